"""Spherical Hartree-Fock for one ion, in even-tempered Gaussians and atomic units.

An open shell is averaged over its configuration. There is no relativity, because OpenMolcas
applies none to the potential of an embedding ion.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.special import betainc, gamma, gammainc, gammaincc

from aiida_jpseudo.errors import InputError
from aiida_jpseudo.model.arrays import Array
from aiida_jpseudo.theory.algebra.angular import clebsch_gordan

_FILLING_ORDER = sorted(((n, ell) for n in range(1, 8) for ell in range(min(n, 4))), key=lambda s: (sum(s), s[0]))
_NOBLE_GASES = (0, 2, 10, 18, 36, 54, 86)
_TIGHTEST = (60.0, 1.5, 0.12, 0.025)  # exponent over Z², by l


@dataclass(frozen=True, eq=False)
class Channel:
    """All of one l: the occupied orbitals (columns, in normalised primitives) and the Fock matrix of an
    added electron."""

    ell: int
    exponents: Array
    occupations: Array
    orbitals: Array
    energies: Array
    fock: Array


@dataclass(frozen=True, eq=False)
class AtomicSolution:
    channels: tuple[Channel, ...]
    energy: float

    def screening(self, radii: Array) -> Array:
        """N − r V_H(r): how much more than its net charge the ion shows at each radius."""
        total = np.zeros_like(radii)
        for channel in self.channels:
            ell, exponents = channel.ell, channel.exponents
            populations = (channel.orbitals * channel.occupations) @ channel.orbitals.T * overlap(ell, exponents)
            sums, pair = np.unique(np.add.outer(exponents, exponents).ravel(), return_inverse=True)
            x = np.multiply.outer(radii**2, sums)
            outer = gammaincc(ell + 1.5, x) - np.sqrt(x) * gamma(ell + 1) / gamma(ell + 1.5) * gammaincc(ell + 1, x)
            total += (outer.take(pair.reshape(populations.shape), axis=1) * populations).sum(axis=(1, 2))
        return total


def configuration(number: int, electrons: int) -> list[list[int]]:
    """The electrons in each occupied shell, by l and then by n."""
    shells, left, valence = {}, max(number, electrons), []
    core = max(count for count in _NOBLE_GASES if count <= electrons and count < number)
    for n, ell in _FILLING_ORDER:
        if left and max(number, electrons) - left >= core:
            valence.append((n, ell))
        shells[n, ell] = min(left, 4 * ell + 2)
        left -= shells[n, ell]
    surplus = number - electrons
    for shell in sorted(valence, reverse=True):  # a cation loses its outermost electrons
        lost = min(max(surplus, 0), shells[shell])
        shells[shell], surplus = shells[shell] - lost, surplus - lost
    for n, ell in valence:  # and holds none in s beside an open d or f shell
        if ell >= 2 and shells[n, ell] and electrons < number:
            moved = min(shells[n + ell - 1, 0], 4 * ell + 2 - shells[n, ell])
            shells[n, ell], shells[n + ell - 1, 0] = shells[n, ell] + moved, shells[n + ell - 1, 0] - moved
    return [[count for (_, kind), count in sorted(shells.items()) if kind == ell and count] for ell in range(4)]


def overlap(ell: int, exponents: Array) -> Array:
    matrix: Array = (2 * np.sqrt(np.outer(exponents, exponents)) / np.add.outer(exponents, exponents)) ** (ell + 1.5)
    return matrix


def _core_hamiltonian(ell: int, exponents: Array, number: int, sphere: tuple[float, float] | None) -> Array:
    sums = np.add.outer(exponents, exponents)
    inverse_radius = np.sqrt(sums) * gamma(ell + 1) / gamma(ell + 1.5)
    matrix = (2 * ell + 3) * np.outer(exponents, exponents) / sums - number * inverse_radius
    if sphere:
        charge, radius = sphere
        x = sums * radius**2
        matrix -= charge * (gammainc(ell + 1.5, x) / radius + inverse_radius * gammaincc(ell + 1, x))
    return np.asarray(matrix * overlap(ell, exponents))


def _pair(first: tuple[int, Array], second: tuple[int, Array]) -> tuple[int, Array, Array]:
    """The products of two sets of primitives, as (m, p, c) in c r^m exp(−p r²), the volume element included."""
    norms = [np.sqrt(2 * (2 * exponents) ** (ell + 1.5) / gamma(ell + 1.5)) for ell, exponents in (first, second)]
    return first[0] + second[0] + 2, np.add.outer(first[1], second[1]), np.outer(*norms)


def _slater(k: int, left: tuple[int, Array, Array], right: tuple[int, Array, Array]) -> Array:
    """R^k between all products of `left` and of `right`; four indices."""
    (p, p_index), (q, q_index) = (np.unique(pair[1].ravel(), return_inverse=True) for pair in (left, right))

    def half(outer_power: int, outer: Array, inner_power: int, inner: Array) -> Array:
        m, n = (outer_power - k) / 2, (inner_power + k + 1) / 2
        return np.asarray(gamma(m) * gamma(n) / (4 * outer**m * inner**n) * betainc(n, m, inner / (outer + inner)))

    table = half(left[0], p[:, None], right[0], q)
    table = table + (table.T if left is right else half(right[0], q, left[0], p[:, None]))
    weights = np.multiply.outer(left[2], right[2])
    return np.asarray(table[np.ix_(p_index, q_index)].reshape(weights.shape) * weights)


def _repulsion(target: tuple[int, Array], source: tuple[int, Array]) -> Array:
    """G[p, q, r, s]: Coulomb less exchange in `target` from a spherical density matrix in `source`."""
    return np.asarray(_slater(0, _pair(target, target), _pair(source, source)) - exchange(target, source))


def exchange(target: tuple[int, Array], source: tuple[int, Array]) -> Array:
    """K[p, q, r, s]: the exchange alone. Each of the two is an l and its exponents."""
    mixed, ranks = _pair(target, source), range(abs(target[0] - source[0]), target[0] + source[0] + 1, 2)
    weights = {k: clebsch_gordan(target[0], 0, source[0], 0, k) ** 2 / (2 * k + 1) for k in ranks}
    return np.asarray(sum(weight / 2 * _slater(k, mixed, mixed) for k, weight in weights.items())).transpose(0, 2, 1, 3)


def _coupled_fock(fock: Array, open_fock: Array, vectors: Array, occupations: Array, share: float) -> Array:
    """Roothaan's one matrix for closed shells and the open last one, in the basis of the present orbitals."""
    closed, opened = vectors.T @ fock @ vectors, vectors.T @ open_fock @ vectors
    last = len(occupations) - 1
    row = opened[last].copy()
    row[:last] = (closed[last, :last] - share * opened[last, :last]) / (1 - share)
    closed[last], closed[:, last] = row, row
    return np.asarray(closed)


def solve_ion(
    number: int, electrons: int, softest: float, ratio: float, sphere: tuple[float, float] | None = None
) -> AtomicSolution:
    """Exponents rise from `softest` by `ratio`. `sphere` is the charge and radius of a Watson sphere.

    The s, p and d channels are always there, so that their empty orbitals can be used.
    """
    shells = [np.array(counts, dtype=float) for counts in configuration(number, electrons)]
    bases = []
    for ell in range(4 if len(shells[3]) else 3):
        lowest = softest * (ratio if ell == 3 else 1)
        count = max(4, int(np.ceil(np.log(_TIGHTEST[ell] * number**2 / lowest) / np.log(ratio))) + 1)
        bases.append((ell, lowest * ratio ** np.arange(count)))
    cores = [_core_hamiltonian(ell, exponents, number, sphere) for ell, exponents in bases]
    filled = [ell for ell, _ in bases if len(shells[ell])]
    repulsion = {(ell, other): _repulsion(basis, bases[other]) for ell, basis in enumerate(bases) for other in filled}
    vectors = [eigh(core, overlap(*basis))[1] for core, basis in zip(cores, bases, strict=True)]
    levels = [np.zeros(0) for _ in bases]
    densities, lasts = [np.zeros_like(core) for core in cores], [np.zeros_like(core) for core in cores]
    for iteration in range(600):
        change, step = 0.0, 0.3 if iteration else 1.0
        for ell in filled:
            occupied = vectors[ell][:, : len(shells[ell])]
            difference = (occupied * shells[ell]) @ occupied.T - densities[ell]
            densities[ell] += step * difference
            lasts[ell] += step * (shells[ell][-1] * np.outer(occupied[:, -1], occupied[:, -1]) - lasts[ell])
            change = max(change, np.abs(difference).max())
        focks = [
            core + sum(np.tensordot(repulsion[ell, other], densities[other]) for other in filled)
            for ell, core in enumerate(cores)
        ]
        energy = sum(np.vdot(densities[ell], cores[ell] + focks[ell]) for ell in filled) / 2
        for ell in filled:
            count, room = shells[ell][-1], 4 * ell + 2
            matrix = vectors[ell].T @ focks[ell] @ vectors[ell]
            if count < room:  # an electron of an open shell does not repel itself
                excess = (1 - (count - 1) / count * room / (room - 1)) * np.tensordot(repulsion[ell, ell], lasts[ell])
                energy -= np.vdot(lasts[ell], excess) / 2
                matrix = _coupled_fock(focks[ell], focks[ell] - excess, vectors[ell], shells[ell], count / room)
            levels[ell], turn = np.linalg.eigh(matrix)
            vectors[ell] = vectors[ell] @ turn
        if change < 1e-8:
            channels = (
                Channel(ell, exponents, shells[ell], vectors[ell][:, :size], levels[ell][:size], focks[ell])
                for (ell, exponents), size in zip(bases, map(len, shells), strict=False)
            )
            return AtomicSolution(tuple(channels), float(energy))
    raise InputError(f"No model potential exists for Z = {number} with {electrons} electrons; check its charge.")
