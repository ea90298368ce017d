"""Sparse many-electron operators over the determinants of fⁿ."""

from __future__ import annotations

import itertools
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from aiida_jpseudo.model.arrays import Array
from aiida_jpseudo.theory.fshell.operators import with_spin

_SPIN_ORBITALS = 14
_ROUNDING = 1e-14  # of the largest integral; most of them are no more, since symmetry forbids them
_TWICE_M = np.add.outer(2 * np.arange(-3, 4), [-1, 1]).ravel()


class Determinants:
    """Ordered by M_J, so that an axial Hamiltonian is block diagonal."""

    def __init__(self, electrons: int) -> None:
        choices = itertools.combinations(range(_SPIN_ORBITALS), electrons)
        occupied = np.array(sorted(choices, key=lambda chosen: _TWICE_M[list(chosen)].sum()))
        self.twice_m: Array = _TWICE_M[occupied].sum(axis=1)
        self.masks: Array = (1 << occupied).sum(axis=1)
        self.index = np.zeros(1 << _SPIN_ORBITALS, dtype=int)
        self.index[self.masks] = np.arange(len(self.masks))
        parity = np.array([(-1) ** mask.bit_count() for mask in range(1 << _SPIN_ORBITALS)])
        entries = []
        for target, source in itertools.product(range(_SPIN_ORBITALS), repeat=2):
            emptied = self.masks ^ (1 << source)
            columns = np.flatnonzero((emptied < self.masks) & (emptied >> target & 1 == 0))
            rest = emptied[columns]
            signs = parity[rest & ((1 << source) - 1)] * parity[rest & ((1 << target) - 1)]
            pair = np.full(len(columns), target * _SPIN_ORBITALS + source)
            entries.append([self.index[rest | 1 << target], columns, signs, pair])
        self._rows, self._columns, self._signs, self._pairs = np.concatenate(entries, axis=1)

    def __len__(self) -> int:
        return len(self.masks)

    def one_electron(self, operator: Array) -> sparse.csr_array:
        """Σ_i o(i), for a matrix between the 14 spin-orbitals."""
        values = operator.ravel()[self._pairs] * self._signs
        keep = values != 0
        return sparse.csr_array((values[keep], (self._rows[keep], self._columns[keep])), shape=(len(self),) * 2)

    def _stacked(self, blocks: Array) -> sparse.csr_array:
        """Σ_i o(i) for each of 49 matrices between the orbitals, one below the other."""
        table = with_spin(blocks).reshape(49, -1)
        block, entry = np.nonzero((table != 0)[:, self._pairs])
        values = table[block, self._pairs[entry]] * self._signs[entry]
        places = block * len(self) + self._rows[entry], self._columns[entry]
        return sparse.csr_array((values, places), shape=(49 * len(self), len(self)))

    @cached_property
    def _generators(self) -> sparse.csr_array:
        """The E_ij side by side."""
        return self._stacked(np.eye(49).reshape(49, 7, 7).swapaxes(1, 2)).T.tocsr()

    def two_electron(self, repulsion: Array) -> sparse.csr_array:
        """½ Σ (ij|kl) (E_ij E_kl − δ_jk E_il)."""
        repulsion = np.where(np.abs(repulsion) > _ROUNDING * np.abs(repulsion).max(), repulsion, 0)
        right = self._stacked(repulsion.reshape(49, 7, 7))
        return (self._generators @ right - self.one_electron(with_spin(np.einsum("ijjl->il", repulsion)))) / 2

    def time_reversal(self) -> sparse.csr_array:
        """T in θ = T K. It takes spin-orbital p to 13 − p, with the sign (−1)^(3 − m + ½ − m_s)."""
        bits = self.masks[:, None] >> np.arange(_SPIN_ORBITALS) & 1
        electrons, places = int(bits[0].sum()), np.arange(_SPIN_ORBITALS)
        signs = (-1.0) ** (bits @ (places // 2 + places % 2 + 1) + electrons * (electrons - 1) // 2)
        return sparse.csr_array((signs, (self.index[bits @ (1 << places[::-1])], np.arange(len(self)))))


@lru_cache(maxsize=4)
def determinants(electrons: int) -> Determinants:
    return Determinants(electrons)
