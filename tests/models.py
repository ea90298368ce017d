"""Crystals and spin-orbit states whose answers are known without the code under test."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
from pymatgen.core import Lattice, Structure
from scipy.stats import unitary_group

from aiida_jpseudo.model.arrays import groups_of_equal, transformed
from aiida_jpseudo.theory.algebra.angular import spin_matrices
from aiida_jpseudo.theory.algebra.stevens import stevens_operator

FIXTURES = Path(__file__).with_name("fixtures")
ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
PAPER = json.loads((FIXTURES / "paper.json").read_text())
CASSCF_ONLY = {"molcas": {"caspt2": {"enabled": False}}}  # with the protocol minimal, the quickest real job
QUICK = ["--protocol", "minimal", "--set", "molcas.caspt2.enabled=false"]
ALL_J = [half / 2 for half in range(4, 17)]


def key(J):
    return str(Fraction(J))


def diagonalised(hamiltonian, orbital, spin, rng=None):
    """Energies, L and S in the eigenbasis; with `rng`, in random phases and mixtures within levels."""
    energies, vectors = np.linalg.eigh(hamiltonian)
    for group in groups_of_equal(energies, 1e-10) if rng else []:
        mixing = (
            unitary_group.rvs(len(group), random_state=rng)
            if len(group) > 1
            else np.exp(2j * np.pi * rng.random((1, 1)))
        )
        vectors = vectors.astype(complex)
        vectors[:, group] = vectors[:, group] @ mixing
    return energies, transformed(orbital, vectors), transformed(spin, vectors)


def pure_multiplet(hamiltonian, g=1.25, rng=None):
    pure = spin_matrices((len(hamiltonian) - 1) / 2)
    return diagonalised(hamiltonian, (2 - g) * pure, (g - 1) * pure, rng)


def ls_term(L, S, coupling, field, rng=None):
    """A whole term with H = λ L·S + `field`, which acts on L; the field mixes the multiplets."""
    orbital = np.array([np.kron(component, np.eye(round(2 * S) + 1)) for component in spin_matrices(float(L))])
    spin = np.array([np.kron(np.eye(2 * L + 1), component) for component in spin_matrices(float(S))])
    hamiltonian = coupling * (orbital @ spin).sum(axis=0) + np.kron(field, np.eye(round(2 * S) + 1))
    return diagonalised(hamiltonian, orbital, spin, rng)


def cubic_field(J, fourth, sixth):
    """The textbook O4 and O6, each scaled to the given width."""
    field = 0
    for size, k, ratio in ((fourth, 4, 5), (sixth, 6, -21)):
        if k <= 2 * J:
            term = stevens_operator(float(J), k, 0) + ratio * stevens_operator(float(J), k, 4)
            field = field + size * term / np.ptp(np.linalg.eigvalsh(term))
    return field


def mixed_multiplet(J, fourth=300, sixth=-110, rng=None):
    """A cubic model with J-mixing whose ground multiplet is J = L + S."""
    S = 1.0 if int(J) == J else 0.5
    L = max(round(J - S), 2)
    return (
        ls_term(L, S, -800 if J > L else 1500, cubic_field(L, fourth, sixth), rng)
        if J != L
        else ls_term(3, 1.0, 900, cubic_field(3, fourth, sixth), rng)
    )


def turned(states, matrix):
    energies, orbital, spin = states
    return energies, np.tensordot(matrix, orbital, axes=1), np.tensordot(matrix, spin, axes=1)


def elpasolite(metal="Nd", halogen="Cl", a=10.889, x=0.25):
    positions = [[0.25, 0.25, 0.25], [0.5, 0.5, 0.5], [0, 0, 0], [x, 0, 0]]
    return Structure.from_spacegroup("Fm-3m", Lattice.cubic(a), ["Cs", "Na", metal, halogen], positions)


def small_host(metal="Ce"):
    """A made-up hydride, whose integrals take a few seconds."""
    return elpasolite(metal, "H", a=9.3)


def fluorite(cation="Ca", anion="F", a=5.463):
    return Structure.from_spacegroup("Fm-3m", Lattice.cubic(a), [cation, anion], [[0, 0, 0], [0.25, 0.25, 0.25]])


def zinc_blende():
    return Structure.from_spacegroup("F-43m", Lattice.cubic(5.41), ["Zn", "S"], [[0, 0, 0], [0.25, 0.25, 0.25]])


def pyrochlore():
    positions = [[0.625] * 3, [0.125] * 3, [0.21, 0, 0], [0.5] * 3]
    return Structure.from_spacegroup("Fd-3m", Lattice.cubic(10.68), ["Nd", "Zr", "O", "O"], positions)


def scheelite():
    """LiErF4: the site is S4, with no inversion and no twofold axis across it."""
    positions = [[0, 0, 0], [0, 0, 0.5], [0.282, 0.164, 0.081]]
    return Structure.from_spacegroup(88, Lattice.tetragonal(5.162, 10.70), ["Li", "Er", "F"], positions)
