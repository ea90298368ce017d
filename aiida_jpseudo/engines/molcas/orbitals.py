"""Choosing the active f orbitals by their character, and checking that they keep it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from aiida_jpseudo.embedding.quantum_atoms import bond_pairs, quantum_atoms
from aiida_jpseudo.engines.pyscf.kernel.guess import bond_orbitals
from aiida_jpseudo.errors import InputError
from aiida_jpseudo.model.arrays import Array
from aiida_jpseudo.model.cluster import Cluster

# A covalent 5f orbital keeps over 0.7; an orbital that has left the shell has about none.
LEAST_F_WEIGHT = 0.5


@dataclass(frozen=True, eq=False)
class OrbitalBlock:
    """The orbitals (columns) of one irrep: inactive first, then active, then virtual.

    `functions` has a row (centre, atomic number, shell, l) per basis function; the metal is centre 1,
    and an embedding ion has the number 0.
    """

    coefficients: Array
    overlap: Array
    functions: Array
    inactive: int = 0
    active: int = 0


Orbitals = tuple[OrbitalBlock, ...]


def read_orbitals(path: Path) -> Orbitals:
    """From a `guessorb.h5` or `rasscf.h5`."""
    import h5py  # which a PySCF run does not need

    with h5py.File(path, "r", locking=False) as file:
        sizes = np.atleast_1d(file.attrs["NBAS"])
        ids, numbers = file["BASIS_FUNCTION_IDS"][:], file["CENTER_ATNUMS"][:]
        vectors, overlaps = (
            np.split(file[key][:], np.cumsum(sizes**2)[:-1]) for key in ("MO_VECTORS", "AO_OVERLAP_MATRIX")
        )
        embedding = np.char.startswith(file["CENTER_LABELS"][:].astype(bytes), b"X")
    numbers = np.where(embedding, 0, numbers)
    functions = np.column_stack([ids[:, 0], numbers[ids[:, 0] - 1], ids[:, 1], np.abs(ids[:, 2])])
    return tuple(
        OrbitalBlock(vector.reshape(size, size).T, overlap.reshape(size, size), rows)
        for size, vector, overlap, rows in zip(
            sizes, vectors, overlaps, np.split(functions, np.cumsum(sizes)[:-1]), strict=True
        )
    )


def uses_inversion(cluster: Cluster) -> bool:
    """The bonds of a fragment are guessed in the functions of its own atoms, which symmetry would mix with others."""
    return cluster.inversion and not cluster.fragments


def is_unique(cluster: Cluster, position: Array) -> bool:
    """With inversion OpenMolcas takes one of each pair of centres."""
    return not uses_inversion(cluster) or np.round(position[:3], 6).tolist() >= [0, 0, 0]


def centres_by_basis(cluster: Cluster) -> dict[tuple[str, str], list[int]]:
    """The atoms that the input lists, in its order, by element and grade."""
    groups: dict[tuple[str, str], list[int]] = {}
    for index, (atom, position) in enumerate(zip(quantum_atoms(cluster), cluster.positions, strict=True)):
        groups.setdefault((atom.symbol, atom.grade), []).extend([index] * is_unique(cluster, position))
    return groups


def _owners(block: OrbitalBlock, cluster: Cluster) -> Array:
    """The atom of each function; −1 for an embedding ion."""
    order = [atom for atoms in centres_by_basis(cluster).values() for atom in atoms]
    return np.take([*order, -1], block.functions[:, 0] - 1, mode="clip")


def _is_among(block: OrbitalBlock, cluster: Cluster, shells: list[tuple[int, ...]]) -> Array:
    rows = zip(_owners(block, cluster), block.functions, strict=True)
    return np.array([atom >= 0 and ell < 4 and shell <= shells[atom][ell] for atom, (_, _, shell, ell) in rows])


def _with_bonds(block: OrbitalBlock, cluster: Cluster, filled: Array, order: Array, active: int) -> tuple[Array, int]:
    """Independent vectors: the closed shells, the bonds, and then the functions in this `order` that are still
    needed; and the number of bonds."""
    atoms, owners, unit = quantum_atoms(cluster), _owners(block, cluster), np.eye(len(order))
    levels = [
        atoms[a].levels[ell] if a >= 0 and ell < len(atoms[a].levels) and shell == atoms[a].filled[ell] + 1 else 0.0
        for a, (_, _, shell, ell) in zip(owners, block.functions, strict=True)
    ]
    fragments = ((np.isin(owners, own), pairs) for own, pairs in bond_pairs(cluster))
    bonds = bond_orbitals(block.overlap, filled, np.array(levels), fragments)
    inner = order[: filled.sum() + active]
    taken = np.hstack([unit[:, inner[: filled.sum()]], bonds, unit[:, inner[filled.sum() :]]])
    return np.hstack([taken, np.linalg.qr(taken, "complete")[0][:, taken.shape[1] :]]), bonds.shape[1]


def _is_valence_f(block: OrbitalBlock, cluster: Cluster, count: int = 99) -> Array:
    """The metal's first `count` f shells outside the core, which for an actinide holds the 4f."""
    centre, _, shell, ell = block.functions.T
    above_core = shell - cluster.ion.is_actinide
    mask: Array = (centre == 1) & (ell == 3) & (above_core >= 1) & (above_core <= count)
    return mask


def select_active_space(orbitals: Orbitals, cluster: Cluster, active_shells: int) -> Orbitals:
    """Ionic starting orbitals: closed shells, then the metal's f shell(s), each orthogonal to those before.

    The functions of an ANO basis are the atomic orbitals, so this needs no orbital energies, whose
    order a guess often gets wrong, and it has the symmetry of the site exactly.
    """
    blocks = []
    for block in orbitals:
        filled = _is_among(block, cluster, [atom.filled for atom in quantum_atoms(cluster)])
        active, first_shell = _is_valence_f(block, cluster, active_shells), _is_valence_f(block, cluster, 1)
        order = np.argsort(np.select([filled, first_shell, active], [0, 1, 2], 3), kind="stable")
        vectors, bonds = np.eye(len(order))[:, order], 0
        if cluster.fragments:
            vectors, bonds = _with_bonds(block, cluster, filled, order, int(active.sum()))
        coefficients = vectors @ np.linalg.inv(np.linalg.cholesky(vectors.T @ block.overlap @ vectors)).T
        inactive = int(filled.sum()) + bonds
        blocks.append(replace(block, coefficients=coefficients.round(12), inactive=inactive, active=int(active.sum())))
    electrons = sum(atom.number for atom in cluster.atoms) - cluster.charge - cluster.ion.f_electrons
    if sum(block.active for block in blocks) != 7 * active_shells:
        raise InputError(f"The basis is too small for the active space: it lacks {active_shells} valence f shell(s).")
    if 2 * sum(block.inactive for block in blocks) != electrons:
        raise InputError("The basis is too small: it lacks functions for the closed shells of the cluster.")
    return tuple(blocks)


def least_f_weight(orbitals: Orbitals, cluster: Cluster) -> float:
    """The smallest weight of the metal's valence f functions in any combination of active orbitals."""
    weights = []
    for block in orbitals:
        if block.active:
            mask = _is_valence_f(block, cluster)
            overlaps = block.overlap[mask] @ block.coefficients[:, block.inactive : block.inactive + block.active]
            projector = overlaps.T @ np.linalg.solve(block.overlap[np.ix_(mask, mask)], overlaps)
            weights.append(np.linalg.eigvalsh(projector)[0])
    return float(min(weights))


def frozen_counts(orbitals: Orbitals, cluster: Cluster, correlate: str) -> list[int]:
    """Orbitals per irrep that CASPT2 leaves uncorrelated."""
    frozen = [atom.frozen for atom in quantum_atoms(cluster, correlate)]
    return [int(_is_among(block, cluster, frozen).sum()) for block in orbitals]


def inporb_text(orbitals: Orbitals, electrons: int) -> str:
    """The orbitals in OpenMolcas's INPORB 2.2 format."""

    def rows(values: Array) -> list[str]:
        return ["".join(f" {value:21.14E}" for value in values[at : at + 5]) for at in range(0, len(values), 5)]

    sizes = "".join(f"{len(block.overlap):8d}" for block in orbitals)
    lines = ["#INPORB 2.2", "#INFO", "* Starting orbitals", f"{0:8d}{len(orbitals):8d}{0:8d}", sizes, sizes, "#ORB"]
    for irrep, block in enumerate(orbitals, 1):
        for number, orbital in enumerate(block.coefficients.T, 1):
            lines += [f"* ORBITAL{irrep:5d}{number:5d}", *rows(np.where(np.abs(orbital) < 1e-99, 0, orbital))]
    lines += ["#OCC", "* OCCUPATION NUMBERS"]
    for block in orbitals:
        counts = [block.inactive, block.active, len(block.overlap) - block.inactive - block.active]
        lines += rows(np.repeat([2.0, electrons / max(block.active, 1), 0.0], counts))
    return "\n".join(lines) + "\n"
