"""The second-order terms that have an f index, as an operator within a term of fⁿ.

Closed orbitals are i and j, the f orbitals t, u and v, and empty ones a and b. Each class of excitations is
−Σ V†V/Δ over its outer orbitals, where V is a polynomial in the f operators with integrals for coefficients. Δ depends
on the f shell through its mean levels alone, so the sum over the outer orbitals comes first and leaves a small matrix
between the monomials. Excitations ij → ab shift all states alike and are left out.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .fitting import Factors
from .shells import Array
from .terms import States
from .workers import Workers

_SPIN_PAIRS = ((0, 0), (0, 1), (1, 0), (1, 1))


@dataclass(frozen=True, eq=False)
class Denominators:
    """Levels of the closed and the empty orbitals; the energy to `add` an f electron, the level of one to `remove`,
    and the `repulsion` that a second one costs more. `shift` is an imaginary level shift."""

    closed: Array
    empty: Array
    add: float
    remove: float
    repulsion: float = 0.0
    shift: float = 0.0

    def inverse(self, gaps: Array) -> Array:
        if not self.shift:
            return 1 / gaps
        damped = gaps / (gaps**2 + self.shift**2)
        return np.asarray(damped * (2 - gaps * damped))  # Hylleraas's functional of the damped amplitudes

    def least(self) -> float:
        """Of the single excitations; all others are sums of these."""
        return float(
            min(self.add - self.closed.max(), self.empty.min() - self.remove, self.empty.min() - self.closed.max())
        )


def transformed(factors: Factors, left: Array, right: Array, workers: Workers, precision: type = np.float32) -> Array:
    """B^k_pq of every k, with the indices (p, k, q)."""
    tasks, size = [], 0
    for index, images in enumerate(factors.images):
        tasks.append((index, size))
        size += len(images) * factors.store.widths[index]
    result: Array = np.empty((left.shape[1], size, right.shape[1]), precision)
    turned = {
        operation: [(factors.symmetry.matrices[operation].T @ part).astype(precision) for part in (left, right)]
        for operation in set().union(*factors.images)
    }

    def fill(task: tuple[int, int]) -> None:
        index, at = task
        block = factors.store.read(index)
        for operation in factors.images[index]:
            half = factors.half_transformed(block, turned[operation][0], precision)
            product = half.reshape(len(half), -1).T @ turned[operation][1]
            result[:, at : at + block.shape[1]] = product.reshape(len(result), block.shape[1], -1)
            at += block.shape[1]

    workers.each(fill, sorted(tasks, key=lambda task: -len(factors.images[task[0]]) * factors.store.widths[task[0]]))
    return result


def _weighted(coefficients: Array, weights: Array) -> Array:
    rows = coefficients.reshape(weights.size, -1).astype(float)
    return np.asarray(rows.T @ (rows * weights.reshape(-1, 1)))


class SecondOrder:
    """`fock` is the inactive Fock matrix and `active` the B^k_tp, both over the closed, f and empty orbitals."""

    def __init__(self, fock: Array, active: Array, levels: Denominators, workers: Workers) -> None:
        count, self.levels, self._workers = len(levels.closed), levels, workers
        i, t, a = slice(count), slice(count, count + 7), slice(count + 7, None)
        self._fock_ia = fock[i, a]
        self._ti, self._tu, self._ta = (
            active[:, :, part].transpose(1, 0, 2).reshape(active.shape[1], -1) for part in (i, t, a)
        )
        closed, empty, inverse = levels.closed, levels.empty, levels.inverse

        def pairs(factor: Array, gaps: Array) -> Array:
            values = (factor.T @ factor).reshape(7, len(gaps), 7, -1).transpose(1, 3, 0, 2)
            return _weighted(values, inverse(gaps[:, None] + gaps + levels.repulsion)) / 2

        def singles(one_electron: Array, factor: Array, gaps: Array) -> Array:
            values = (factor.T.astype(float) @ self._tu).reshape(7, len(gaps), 49).transpose(1, 0, 2).reshape(-1, 343)
            return _weighted(np.hstack([one_electron, values]), inverse(gaps))

        work = {
            "tu>ab": lambda: pairs(self._ta, empty - levels.remove),
            "t>a": lambda: singles(fock[a, t], self._ta, empty - levels.remove),
            "ij>tu": lambda: pairs(self._ti, levels.add - closed),
            "i>t": lambda: singles(fock[i, t], self._ti, levels.add - closed),
        }
        self.sums = dict(zip(work, workers.together(*work.values()), strict=True))
        self.sums |= {"i>a": np.zeros((99, 99)), "it>ab": np.zeros((7, 7))}
        self._ij_ta = np.zeros((count, 7, count, len(empty)), np.float32)

    def take(self, first: int, factors: Array) -> None:
        """The B^k_ia of the closed orbitals from `first` on, with the indices (i, k, a). Each is given once."""
        levels, count, size = self.levels, len(self.levels.closed), len(self.levels.empty)
        pair_levels = (levels.empty[:, None] + levels.empty - levels.remove).astype(np.float32)

        def of_orbital(i: int) -> tuple[Array, Array]:
            own = factors[i - first]
            values = (self._ta.T @ own).reshape(7, size, size)
            amplitudes = (values * levels.inverse(pair_levels - np.float32(levels.closed[i]))).reshape(7, -1)
            doubles = amplitudes.astype(float) @ (2 * values - values.swapaxes(1, 2)).reshape(7, -1).T
            self._ij_ta[i] = (self._ti.T @ own).reshape(7, count, size)
            crossed = (self._ti[:, i::count].T @ self._ta).reshape(49, size)
            singles = np.column_stack([self._fock_ia[i], own.T @ self._tu, crossed.T])
            return doubles, _weighted(singles, levels.inverse(levels.empty - levels.closed[i]))

        for doubles, singles in self._workers.each(of_orbital, range(first, first + len(factors))):
            self.sums["it>ab"] += doubles
            self.sums["i>a"] += singles

    def _holes(self) -> Array:
        levels, values, total = self.levels, self._ij_ta, np.zeros((7, 7))
        for j, level in enumerate(levels.closed):
            weights = levels.inverse(levels.add + levels.empty - levels.closed[:, None] - level)
            total += (values[j] * weights).reshape(7, -1) @ (2 * values[j] - values[:, :, j].swapaxes(0, 1)).reshape(
                7, -1
            ).T
        return total

    def operator(self, term: States) -> Array:
        """Between the states of the `term`, up to a constant."""
        count, excited = len(term.vectors), term.excited()
        plain, paired = term.flat(count), excited.flat(count)

        def stacked(*parts: States) -> Array:
            return np.concatenate([part.flat(count) for part in parts])

        def removed_first(spin: int) -> Array:
            fewer = term.removed(spin)
            return stacked(fewer, States(np.moveaxis(fewer.excited().vectors, 2, 0), fewer.electrons))

        def moved(old: int, new: int) -> Array:
            """An electron leaves i with the spin `old`, and one enters a with the spin `new`."""
            swapped = -term.removed(new).added(old).flat(count)
            return np.concatenate([*((plain, paired) if old == new else [np.zeros((50, *swapped.shape[1:]))]), swapped])

        monomials: dict[str, Iterable[Array]] = {
            "i>a": (moved(*spins) for spins in _SPIN_PAIRS),
            "i>t": (stacked(term.added(spin), excited.added(spin)) for spin in (0, 1)),
            "t>a": (removed_first(spin) for spin in (0, 1)),
            "ij>tu": (term.added(first).added(second).flat(count) for first, second in _SPIN_PAIRS),
            "tu>ab": (term.removed(first).removed(second).flat(count) for first, second in _SPIN_PAIRS),
        }

        def of_class(name: str) -> Array:
            products = (
                np.tensordot(part, np.tensordot(self.sums[name], part, 1), ((0, 2), (0, 2))) for part in monomials[name]
            )
            return np.asarray(sum(products))

        total = np.tensordot(self._holes() - self.sums["it>ab"], term.one_electron(), 2)
        total -= sum(self._workers.each(of_class, monomials))
        return np.asarray((total + total.T) / 2)
