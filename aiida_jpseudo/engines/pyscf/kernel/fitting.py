"""Fitted repulsion integrals, (μν|λσ) = Σ_k B^k_μν B^k_λσ, with the k of one centre in each orbit.

The fitting functions are made orthonormal orbit by orbit, in a way that commutes with the point group. So the B^k of
the other centres are turned copies, and only one pair of centres in each orbit needs integrals.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .budget import BATCH, BLOCK_WIDTH
from .job import Job
from .shells import Array, Basis, Centre, integrals, slices
from .storage import Store
from .symmetry import Representation
from .workers import Workers

_DEPENDENT = 1e-9  # of a unit Coulomb norm
_STEP = 4 * BLOCK_WIDTH


@dataclass(frozen=True, eq=False)
class Block:
    """`columns` give its k from the first fitting functions; its `images` are the operations that give the rest."""

    columns: Array
    images: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Factors:
    """Row `rows[μ, ν]` of a block in the `store` has the B^k_μν; the last row is zero, for centres that are far
    apart. Each of the `strips` has the μ of one centre, the ν that are near it, and the rows of those pairs."""

    store: Store
    images: list[tuple[int, ...]]
    rows: Array
    symmetry: Representation
    strips: list[tuple[slice, Array, Array]]

    def half_transformed(self, block: Array, orbitals: Array, precision: type = np.float32) -> Array:
        """Σ_ν B^k_μν C_νi, with the indices (μ, i, k)."""
        size, width = len(self.rows), block.shape[1]
        whole: Array = np.ascontiguousarray(orbitals, precision)
        result: Array = np.empty((size, whole.shape[1], width), precision)
        for own, near, rows in self.strips:
            left, step = (whole if len(near) == size else whole[near]).T, max(1, 2**16 // (len(near) * width))
            for start in range(0, len(rows), step):  # a few rows at a time stay in the cache
                unpacked = np.take(block, rows[start : start + step], axis=0, mode="clip")
                np.matmul(left, unpacked, out=result[own][start : start + step])
        return result


def _orthonormal(metric: Array, symmetry: Representation, orbits: list[list[int]], workers: Workers) -> list[Block]:
    """A block Cholesky factorisation with symmetric roots on the diagonal, and its inverse."""
    size, scale = len(metric), np.diag(metric) ** -0.5
    rest, inverse = metric * np.outer(scale, scale), np.eye(size)
    blocks: list[Block] = []
    steps: list[tuple[int, slice, int]] = []
    for orbit in orbits:
        first, end = symmetry.slices[orbit[0]], symmetry.slices[orbit[-1]].stop
        # Centres that the whole group fixes go together, since each step passes over the whole matrix.
        if steps and steps[-1][1].stop == first.start and first.stop == end and end - steps[-1][1].start <= _STEP:
            first = slice(steps.pop()[1].start, end)
        steps.append((orbit[0], first, end))
    for centre, first, end in steps:
        own = slice(first.start, end)
        values, vectors = np.linalg.eigh(rest[own, own])
        root = (vectors * np.where(values > _DEPENDENT, np.abs(values) ** -0.5, 0)) @ vectors.T
        whitened, coupling = inverse[:end, own] @ root, root @ rest[own, end:]
        taken, removed = workers.together(lambda: coupling.T @ coupling, lambda: whitened @ coupling)  # noqa: B023
        rest[end:, end:] -= taken
        inverse[:end, end:] -= removed
        columns = scale[:end, None] * whitened[:, : first.stop - first.start]
        images = tuple(sorted(symmetry.orbit(centre).values()))
        if blocks and blocks[-1].images == images and blocks[-1].columns.shape[1] + columns.shape[1] <= BLOCK_WIDTH:
            earlier = blocks.pop().columns
            columns = np.hstack([np.pad(earlier, ((0, end - len(earlier)), (0, 0))), columns])
        blocks += [
            Block(part.copy(), images) for part in np.array_split(columns, -(-columns.shape[1] // BLOCK_WIDTH), 1)
        ]
    return blocks


def _pair_rows(symmetry: Representation, near: Array) -> tuple[Array, dict[tuple[int, int], int], int]:
    """The row of each μν, the first row of each near pair of centres a ≥ b, and the number of rows."""
    rows, starts, count = np.full((symmetry.size,) * 2, -1, np.intp), {}, 0
    for a, b in np.argwhere(np.tril(near)).tolist():
        left, right = symmetry.slices[a], symmetry.slices[b]
        own = count + np.arange(rows[left, right].size).reshape(rows[left, right].shape)
        rows[right, left], rows[left, right] = own.T, own
        starts[a, b], count = count, count + own.size
    return np.where(rows < 0, count, rows), starts, count + 1


@dataclass(frozen=True, eq=False)
class FittingSet:
    """The fitting `centres`, orbit by orbit, and the `blocks` that make their functions orthonormal."""

    centres: list[Centre]
    symmetry: Representation
    blocks: list[Block]


def fitting_set(job: Job, workers: Workers) -> FittingSet:
    members = [sorted(job.symmetry.orbit(centre)) for centre in job.symmetry.unique_centres()]
    centres = [job.fitting[centre] for orbit in members for centre in orbit]
    ends = np.cumsum([len(orbit) for orbit in members]).tolist()
    orbits = [list(range(end - len(orbit), end)) for end, orbit in zip(ends, members, strict=True)]
    symmetry = Representation(job.operations, centres)
    return FittingSet(centres, symmetry, _orthonormal(integrals("int2c2e", Basis(centres)), symmetry, orbits, workers))


def factorise(job: Job, fit: FittingSet, workers: Workers, memory_bytes: float, scratch: str | None = None) -> Factors:
    symmetry, fitting, centres, blocks, basis = job.symmetry, fit.symmetry, fit.centres, fit.blocks, Basis(fit.centres)
    turns = fitting.matrices
    rows, starts, count = _pair_rows(symmetry, job.near)
    store = Store(count, [block.columns.shape[1] for block in blocks], memory_bytes, scratch)
    bases = [Basis([centre]) for centre in job.centres]

    def of_pairs(a: int, partners: list[int]) -> Array:
        """(P|μν); the operations that leave a pair in place spare the integrals of most P."""
        b = partners[0]
        if len(fixing := symmetry.fixing(a, b)) == 1:
            others = bases[b] if len(partners) == 1 else Basis([job.centres[one] for one in partners])
            return integrals("int3c2e", others, bases[a], basis).T
        images = fitting.images[fixing]
        needed = np.unique(images.min(axis=0))
        some = integrals("int3c2e", bases[b], bases[a], basis.with_shells(np.isin(basis.shells[:, 0], needed))).T
        raw = np.empty((fitting.size, *some.shape[1:]))
        for centre, own in zip(needed, slices([centres[centre] for centre in needed]), strict=True):
            for image, first in zip(*np.unique(images[:, centre], return_index=True), strict=True):
                g = fixing[first]
                turned = symmetry.block(g, a) @ some[own] @ symmetry.block(g, b).T if g else some[own]
                raw[fitting.slices[image]] = np.tensordot(fitting.block(g, centre), turned, 1)
        return raw

    def fill(batch: tuple[int, list[int], list[int]]) -> None:
        a, partners, operations = batch
        raw = of_pairs(a, partners)
        shape, raw = raw.shape[1:], raw.reshape(len(raw), -1)
        parts = slices([job.centres[b] for b in partners])
        for operation in operations:
            image, left = (turns[operation] @ raw if operation else raw).T, symmetry.images[operation, a]
            for index, block in enumerate(blocks):
                values = (image[:, : len(block.columns)] @ block.columns).reshape(*shape, -1)
                values = np.tensordot(symmetry.block(operation, a), values, 1) if operation else values
                for b, part in zip(partners, parts, strict=True):
                    right = symmetry.images[operation, b]
                    own = symmetry.block(operation, b) @ values[:, part] if operation else values[:, part]
                    own = own if left >= right else own.swapaxes(0, 1)
                    store.write(index, starts[max(left, right), min(left, right)], own.reshape(-1, own.shape[2]))

    workers.each(fill, symmetry.batches(job.near, [0] * len(bases), BATCH))
    columns = (np.flatnonzero(rows[own.start] < count - 1) for own in symmetry.slices)
    strips = [(own, near, rows[own, near]) for own, near in zip(symmetry.slices, columns, strict=True)]
    return Factors(store, [block.images for block in blocks], rows, symmetry, strips)
