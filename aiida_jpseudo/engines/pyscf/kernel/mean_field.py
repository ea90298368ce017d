"""Coulomb and exchange matrices of the closed and the open orbitals, from fitted integrals in single precision."""

from __future__ import annotations

import numpy as np

from .fitting import Factors
from .shells import Array
from .workers import Workers


class MeanField:
    """The Coulomb matrices are too large for single precision, so only their changes are computed in it."""

    def __init__(self, factors: Factors, workers: Workers) -> None:
        self._factors, self._workers = factors, workers
        self._reference: tuple[Array, Array] | None = None

    def __call__(self, closed: Array, opened: Array) -> tuple[Array, Array]:
        """J and K, each of shape (2, n, n), for one electron in each closed and in each open orbital."""
        factors, count = self._factors, closed.shape[1]
        size, orbitals = len(closed), np.hstack([closed, opened])
        packed = np.array(
            [
                np.bincount(factors.rows.ravel(), (part @ part.T).ravel(), factors.store.rows)
                for part in (closed, opened)
            ]
        )
        change = packed if self._reference is None else (packed - self._reference[0]).astype(np.float32)

        def of_block(index: int) -> tuple[Array, Array]:
            block, weight = factors.store.read(index), len(factors.images[index])
            half = factors.half_transformed(block, orbitals)
            parts = (half[:, :count].reshape(size, -1), half[:, count:].reshape(size, -1))
            return weight * _coulomb(change, block), weight * np.array([part @ part.T for part in parts])

        coulomb, exchange = np.zeros_like(packed), np.zeros((2, size, size))
        widest_first = np.argsort(np.negative(factors.store.widths), kind="stable").tolist()
        for one, other in self._workers.map(of_block, widest_first, ahead=4):
            coulomb += one
            exchange += other
        if self._reference is None:
            self._reference = packed, coulomb
        else:
            coulomb += self._reference[1]
        matrices = self._workers.each(factors.symmetry.symmetric_part, [*coulomb[:, factors.rows], *exchange])
        return np.array(matrices[:2]), np.array(matrices[2:])


def _coulomb(densities: Array, block: Array) -> Array:
    """In the precision of the densities, without a copy of the whole block."""
    pieces = [slice(start, start + 2048) for start in range(0, len(block), 2048)]
    fitted = sum(densities[:, piece] @ block[piece] for piece in pieces)
    return np.hstack([fitted @ block[piece].T for piece in pieces])
