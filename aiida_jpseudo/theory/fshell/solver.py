"""The lowest eigenstates of an f-shell Hamiltonian."""

from __future__ import annotations

import itertools

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from aiida_jpseudo.model.arrays import Array, dagger

_DENSE_LIMIT = 1000
_RESIDUAL = 0.05  # cm⁻¹; it lies in far states, so the energies are good to 1e-6
_ROUNDING = 1e-8  # cm⁻¹
_SPARE = 200  # states above the wanted ones that every iteration treats exactly


def lowest_states(hamiltonian: sparse.csr_array, twice_m: Array, count: int) -> tuple[Array, Array]:
    """Energies and vectors (columns); `twice_m` is 2 M_J of each determinant, ascending."""
    size = hamiltonian.shape[0]
    count, hamiltonian = min(count, size), _without_rounding(hamiltonian)
    parts, part_of = connected_components(hamiltonian.astype(bool), directed=False)
    large = np.bincount(part_of).max() > _DENSE_LIMIT
    found = _davidson(hamiltonian, twice_m, count) if large and count <= size // 4 else None
    energies, vectors = found or _by_blocks(hamiltonian, [np.flatnonzero(part_of == n) for n in range(parts)], count)
    return energies, vectors.astype(complex)


def _by_blocks(hamiltonian: sparse.csr_array, blocks: list[Array], count: int) -> tuple[Array, Array]:
    """An n-fold axis splits the determinants into n sets that do not mix."""
    solved = []
    for rows in blocks:
        most = {"subset_by_index": (0, count - 1)} if 4 * count < len(rows) else {"driver": "evd"}
        energies, vectors = linalg.eigh(hamiltonian[rows][:, rows].toarray(), overwrite_a=True, **most)
        solved += [(energy, rows, vector) for energy, vector in zip(energies[:count], vectors.T, strict=False)]
    lowest = sorted(solved, key=lambda state: state[0])[:count]
    vectors = np.zeros((hamiltonian.shape[0], count), hamiltonian.dtype)
    for column, (_, rows, vector) in enumerate(lowest):
        vectors[rows, column] = vector
    return np.array([energy for energy, _, _ in lowest]), vectors


def _without_rounding(hamiltonian: sparse.csr_array) -> sparse.csr_array:
    """What a site's symmetry forbids is mere rounding; without it the matrix is far sparser, and often real."""
    cleaned = (
        hamiltonian.real.copy() if np.abs(hamiltonian.data.imag).max(initial=0) < _ROUNDING else hamiltonian.copy()
    )
    cleaned.data[np.abs(cleaned.data) < _ROUNDING] = 0
    cleaned.eliminate_zeros()
    return cleaned


def _davidson(hamiltonian: sparse.csr_array, twice_m: Array, count: int) -> tuple[Array, Array] | None:
    """The axial part holds the whole free ion and splits by M_J; its eigenstates leave only a weak rest."""
    edges = [0, *(np.flatnonzero(np.diff(twice_m)) + 1), len(twice_m)]
    blocks = [slice(start, stop) for start, stop in itertools.pairwise(edges)]
    solved = [np.linalg.eigh(hamiltonian[block, block].toarray()) for block in blocks]
    diagonal = np.concatenate([values for values, _ in solved])
    order = np.argsort(diagonal)
    inner, rest = order[: count + _SPARE], order[count + _SPARE :]

    def in_determinants(rows: Array, coefficients: Array) -> Array:
        vectors = np.zeros((len(diagonal), coefficients.shape[1]), dtype=hamiltonian.dtype)
        vectors[rows] = coefficients
        return np.vstack([basis @ vectors[block] for block, (_, basis) in zip(blocks, solved, strict=True)])

    def applied(rows: Array, coefficients: Array) -> Array:
        product = hamiltonian @ in_determinants(rows, coefficients)
        return np.vstack([dagger(basis) @ product[block] for block, (_, basis) in zip(blocks, solved, strict=True)])

    side = applied(inner, np.eye(len(inner)))
    corner, side = side[inner], side[rest]
    energies, head = (part[..., :count] for part in np.linalg.eigh(corner))
    tail, residuals = 0, side @ head
    for _ in range(15):
        tail = tail - residuals / np.maximum(diagonal[rest, None] - energies, 100)
        sizes, axes = np.linalg.eigh(dagger(tail) @ tail)
        sound = sizes > 1e-13 * sizes[-1] + 1e-20
        extra = tail @ (axes[:, sound] / np.sqrt(sizes[sound]))
        product = applied(rest, extra)
        small = np.block([[corner, product[inner]], [dagger(product[inner]), dagger(extra) @ product[rest]]])
        energies, mixing = (part[..., :count] for part in np.linalg.eigh(small))
        head, outer = mixing[: len(inner)], mixing[len(inner) :]
        tail = extra @ outer
        residuals = side @ head + product[rest] @ outer - tail * energies
        if np.linalg.norm(residuals, axis=0).max() < _RESIDUAL:
            return energies, in_determinants(order, np.vstack([head, tail]))
    return None
