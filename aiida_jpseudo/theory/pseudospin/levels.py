"""Crystal-field levels: labelled by symmetry at a cubic site, grouped by energy elsewhere."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aiida_jpseudo.model.arrays import Array, groups_of_equal, transformed
from aiida_jpseudo.theory.algebra.cubic import adapted_basis, cubic_part


@dataclass(frozen=True, eq=False)
class Level:
    """`states` has shape (2J+1, degeneracy), in the basis |J̃ M⟩.

    With an `irrep` its columns are the paper's Γ-pseudospin states. `spread` is the splitting
    that the level has in the ab initio energies.
    """

    energy: float
    irrep: str | None
    spread: float
    states: Array

    @property
    def degeneracy(self) -> int:
        return int(self.states.shape[1])


def cubic_levels(hamiltonian: Array) -> list[Level]:
    """The levels of the cubic part of H, from projectors and so with no energy threshold."""
    cubic = cubic_part(hamiltonian)
    levels = []
    for irrep, basis in adapted_basis((len(hamiltonian) - 1) / 2).items():
        energies, mixings = np.linalg.eigh(transformed(cubic, basis[:, 0]).real)
        for energy, mixing in zip(energies, mixings.T, strict=True):
            states = basis @ mixing
            states *= np.sign(states[np.argmax(np.abs(states[:, 0]).round(8)), 0])
            spread = np.ptp(np.linalg.eigvalsh(transformed(hamiltonian, states)))
            levels.append(Level(float(energy), irrep, float(spread), states))
    return sorted(levels, key=lambda level: level.energy)


def unlabelled_levels(hamiltonian: Array) -> list[Level]:
    """States within 0.1 cm⁻¹ (less for a narrow multiplet) count as one level."""
    energies, vectors = np.linalg.eigh(hamiltonian)
    tolerance = float(np.clip(1e-3 * np.ptp(energies), 1e-6, 0.1))
    return [
        Level(float(energies[group].mean()), None, float(np.ptp(energies[group])), vectors[:, group])
        for group in groups_of_equal(energies, tolerance)
    ]
