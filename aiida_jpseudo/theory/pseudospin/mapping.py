"""The unitary U that maps 2J+1 states onto |J̃ M⟩ by maximising j10.

j10(U) = Σ_a Tr(U† J_a U T_a) / ((2J+1)(J+1)), with T_a the pure spin matrices.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from aiida_jpseudo.model.arrays import Array, dagger, inner, transformed
from aiida_jpseudo.theory.algebra.angular import spin_matrices, time_reversal

_NEARLY_PURE = 0.1  # the mean square of J − J̃; another maximum would need a turn that costs 2 or more


def _pure(total: Array) -> Array:
    return spin_matrices((total.shape[-1] - 1) / 2)


def _polar(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    factor: Array = left @ right
    return factor


def _quadratic_form(total: Array) -> Array:
    """Q with objective x†Qx for x = vec(U) in row-major order."""
    size = total.shape[-1]
    return np.tensordot(total, _pure(total), (0, 0)).transpose(0, 3, 1, 2).reshape(size**2, size**2)


def _gradient(total: Array, unitary: Array) -> Array:
    gradient: Array = (total @ unitary @ _pure(total)).sum(axis=0)
    return gradient


def first_rank(total: Array, unitary: Array) -> float:
    """j10 for `total` = (Jx, Jy, Jz) of shape (3, n, n); U's columns are |J̃ M⟩, M ascending."""
    size = len(unitary)
    return inner(_pure(total), transformed(total, unitary)) / (size * (size + 1) / 2)


@cache
def _inverse_curvature(size: int) -> Array:
    """Of j10 about a pure spin, where a turn U exp(X) by a tensor of rank k costs k(k + 1)."""
    pure = spin_matrices((size - 1) / 2)
    phase = np.outer(np.eye(size), np.eye(size)) / size  # rank 0 costs nothing, and is left out
    return np.linalg.inv((size**2 - 1) / 2 * np.eye(size**2) - 2 * _quadratic_form(pure).real + phase) - phase


def _newton(total: Array, unitary: Array) -> Array | None:
    """A few steps with that curvature, where the plain ascent takes a thousand; None for states too far from it."""
    size, before = len(unitary), np.inf
    for _ in range(60):
        product = dagger(unitary) @ _gradient(total, unitary)
        slope = (product - dagger(product)).ravel()
        step = (_inverse_curvature(size) @ np.column_stack([slope.real, slope.imag]) @ [1, 1j]).reshape(size, size)
        if (length := np.abs(step).max()) < 1e-13:
            return unitary
        if length > min(before, 0.3):
            break
        unitary, before = _polar(unitary + unitary @ (step if np.iscomplexobj(unitary) else step.real)), length
    return None


def _nearly_pure(total: Array) -> Array | None:
    """From the eigenstates of Jz, which saves a large eigenproblem. So near a pure spin there is one maximum only."""
    size, states = total.shape[-1], np.linalg.eigh(total[2])[1]
    ladder = np.diag(transformed(total[0] + 1j * total[1], states), -1)
    start = states * np.exp(1j * np.cumsum([0, *np.angle(ladder)]))
    rest = transformed(total, start) - _pure(total)
    return _newton(total, start) if inner(rest, rest) < _NEARLY_PURE * size else None


def maximise(total: Array) -> Array:
    """The U of the largest j10, up to one phase."""
    size = total.shape[-1]
    J = (size - 1) / 2
    if size > 7 and (found := _nearly_pure(total)) is not None:
        return found
    unitary = _polar(np.linalg.eigh(_quadratic_form(total))[1][:, -1].reshape(size, size))
    if (found := _newton(total, unitary)) is not None:
        return found
    for iteration in range(5000):
        # The small shift converges fast; the large one makes every step an ascent.
        shift = J if iteration < 2000 else J * (J + 1)
        previous, unitary = unitary, _polar(_gradient(total, unitary) + shift * unitary)
        if np.abs(unitary - previous).max() < 1e-12:  # rounding keeps a step above about 1e-14
            break
    return unitary


def certificate(total: Array, unitary: Array) -> tuple[float, float]:
    """The two lowest eigenvalues of the dual matrix.

    U is the global maximum if the first is zero, and the only one if the second is positive.
    """
    gradient, one = _gradient(total, unitary), np.eye(len(unitary))
    bound = (np.kron(gradient @ dagger(unitary), one) + np.kron(one, (dagger(unitary) @ gradient).T)) / 2
    values = np.linalg.eigvalsh((bound + dagger(bound)) / 2 - _quadratic_form(total))
    return float(values[0]), float(values[1])


def with_fixed_phase(unitary: Array, reversal: Array | None) -> Array:
    """Choose U's free phase so that θ|J̃ M⟩ = (−1)^(J−M) |J̃ −M⟩, where θ of the states is known."""
    pivot = unitary.flat[np.argmax(np.abs(unitary).round(8))]
    unitary = np.asarray(unitary * abs(pivot) / pivot)
    if reversal is None:
        return unitary
    size = len(unitary)
    wanted = unitary @ time_reversal((size - 1) / 2)
    phase = np.angle(np.vdot(wanted, reversal[:size, :size] @ unitary.conj()))
    result: Array = unitary * np.exp(0.5j * phase)
    return result
