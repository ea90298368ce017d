"""How the site's point group acts on centres and on their functions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from .shells import Array, Centre, harmonics, slices

_DIRECTIONS = np.random.default_rng(0).normal(size=(64, 3))
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)


def images_of(operations: Array, positions: Array) -> Array:
    """[g, a] is the point that operation g makes of point a."""
    moved = positions @ operations.transpose(0, 2, 1)
    return np.array([np.argmin(np.sum(positions**2, axis=1) - 2 * points @ positions.T, axis=1) for points in moved])


def orbit_weights(operations: Array, positions: Array) -> Array:
    """The size of its orbit for one point of each, and zero for the others."""
    return np.bincount(images_of(operations, positions).min(axis=0), minlength=len(positions))


def _turn(ell: int, operation: Array) -> Array:
    """D in Y(g r) = D Y(r)."""
    matrix = np.linalg.lstsq(harmonics(ell, _DIRECTIONS), harmonics(ell, _DIRECTIONS @ operation.T), rcond=None)[0].T
    return np.where(np.abs(matrix) < 1e-12, 0, matrix)


class Representation:
    """The functions of the `centres` under the `operations`, of which the first is the identity."""

    def __init__(self, operations: Array, centres: Sequence[Centre]) -> None:
        self.operations, self.slices = operations, slices(centres)
        self.size = self.slices[-1].stop
        self.images = images_of(operations, np.array([centre.position for centre in centres]))
        self._kinds = [tuple(shell.ell for shell in centre.shells for _ in shell.coefficients.T) for centre in centres]
        turns = [[_turn(ell, g) for ell in range(max(map(max, self._kinds)) + 1)] for g in operations]
        self._blocks = {
            kind: [block_diag(*(by_ell[ell] for ell in kind)) for by_ell in turns] for kind in set(self._kinds)
        }

    def block(self, operation: int, centre: int) -> Array:
        """Takes a centre's functions to those of its image."""
        return np.asarray(self._blocks[self._kinds[centre]][operation])

    @cached_property
    def matrices(self) -> list[sparse.csr_array]:
        found = []
        for operation, images in enumerate(self.images):
            blocks = sparse.block_diag(
                [sparse.csr_array(self.block(operation, centre)) for centre in range(len(images))], "csr"
            )
            rows = np.concatenate([np.arange(self.slices[image].start, self.slices[image].stop) for image in images])
            found.append(sparse.csr_array(blocks[np.argsort(rows)]))
        return found

    @cached_property
    def _cosets(self) -> list[list[int]]:
        """Coset representatives along a chain of subgroups: a mean over 48 operations takes six turns."""
        flat = self.operations.reshape(-1, 9)
        table = np.array([np.argmax((g @ self.operations).reshape(-1, 9) @ flat.T, axis=1) for g in self.operations])

        def closed(members: set[int]) -> set[int]:
            products = set(table[np.ix_(list(members), list(members))].ravel().tolist())
            return members if products <= members else closed(members | products)

        group, chain = {0}, []
        while len(group) < len(table):
            larger = min((closed(group | {g}) for g in range(len(table)) if g not in group), key=len)
            chain.append(sorted({int(table[g, list(group)].min()) for g in larger} - {0}))
            group = larger
        return chain

    def symmetric_part(self, operator: Array) -> Array:
        """The mean of a symmetric matrix over the group."""
        for others in self._cosets:
            turned = (self.matrices[g] @ np.ascontiguousarray((self.matrices[g] @ operator).T) for g in others)
            operator = sum(turned, operator) / (len(others) + 1)
        return operator

    def orbit(self, centre: int) -> dict[int, int]:
        """An operation for each image of the centre."""
        images, first = np.unique(self.images[:, centre], return_index=True)
        return dict(zip(images.tolist(), first.tolist(), strict=True))

    def fixing(self, *centres: int) -> list[int]:
        """The operations that leave each of the centres in its place."""
        return [g for g, images in enumerate(self.images) if tuple(images[list(centres)]) == centres]

    def unique_centres(self) -> list[int]:
        return sorted(set(self.images.min(axis=0).tolist()))

    def batches(self, near: Array, kinds: Sequence[object], most: int) -> list[tuple[int, list[int], list[int]]]:
        """The unique pairs that are `near`, as a centre, its partners, and an operation for each image of those pairs.

        Partners of one of the `kinds` go together, up to `most` pairs of functions, unless symmetry fixes their pair.
        """
        found: list[tuple[int, list[int], list[int]]] = []
        unfilled: dict[object, list[int]] = {}
        sizes = [own.stop - own.start for own in self.slices]
        for (a, b), operations in self.unique_pairs().items():
            if near[a, b]:
                key = a, tuple(operations), kinds[b], b if a == b or len(self.fixing(a, b)) > 1 else None
                if key not in unfilled or sizes[a] * sum(sizes[one] for one in (*unfilled[key], b)) > most:
                    unfilled[key] = []
                    found.append((a, unfilled[key], operations))
                unfilled[key].append(b)

        def cost(batch: tuple[int, list[int], list[int]]) -> tuple[bool, int]:
            a, partners, operations = batch
            return 0 in partners, sizes[a] * sum(sizes[b] for b in partners) * len(operations)

        # The metal's are the dearest. Late, they would keep one thread busy after the others have ended.
        return sorted(found, key=cost, reverse=True)

    def unique_pairs(self) -> dict[tuple[int, int], list[int]]:
        """One pair a ≥ b of each orbit, with an operation for each of its images."""
        found: dict[tuple[int, int], list[int]] = {}
        seen: set[frozenset[int]] = set()
        for a in range(len(self.slices)):
            for b in range(a + 1):
                for operation, image in enumerate(map(frozenset, self.images[:, [a, b]].tolist())):
                    if image not in seen:
                        seen.add(image)
                        found.setdefault((a, b), []).append(operation)
        return found
