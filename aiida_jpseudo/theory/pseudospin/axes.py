"""Finding the cubic axes of a Hamiltonian, and checking the axes that a user gives."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import ArrayLike

from aiida_jpseudo.errors import InputError
from aiida_jpseudo.model.arrays import Array, traceless, transformed
from aiida_jpseudo.theory.algebra.angular import cartesian_rotation, rotation, spin_matrices
from aiida_jpseudo.theory.algebra.cubic import cubic_part, invariants
from aiida_jpseudo.theory.algebra.tensors import compose, decompose

_GRID = np.radians([-36, -24, -12, 0, 12, 24, 36, 48])  # finer than any rank-6 feature
_STARTS = 4


def breaking(hamiltonian: Array) -> float:
    """‖H − H_cubic‖ / ‖H − mean‖ in the present axes."""
    size = np.linalg.norm(traceless(hamiltonian))
    return float(np.linalg.norm(hamiltonian - cubic_part(hamiltonian)) / size) if size > 1e-9 else 0.0


def find_cubic_axes(hamiltonian: Array) -> Array:
    """The axes (rows) in which H is most nearly cubic; of the 24 equal choices, the least turned."""
    if breaking(hamiltonian) < 1e-9:
        return np.eye(3)
    J = (len(hamiltonian) - 1) / 2
    cubic_space = np.linalg.qr(np.array([compose(J, v).ravel() for v in invariants(J).values()]).T)[0]
    grid = np.array(list(itertools.product(_GRID, repeat=3)))
    # Higher ranks vary too fast for the grid, so ranks 4 and 6 lead the way.
    guide = compose(J, decompose(hamiltonian, [k for k in (4, 6) if k <= 2 * J]))
    if np.linalg.norm(guide) < 1e-6 * np.linalg.norm(traceless(hamiltonian)):
        guide = traceless(hamiltonian)
    turned = transformed(guide, rotation(J, grid)).reshape(len(grid), -1)
    best_first = np.argsort(-np.linalg.norm(turned @ cubic_space.conj(), axis=1))
    refined = [_refine(np.array([guide, hamiltonian]), start) for start in grid[best_first[:_STARTS]]]
    remainder, frame = min(refined, key=lambda candidate: candidate[0])
    if breaking(hamiltonian) - remainder < 1e-6 * min(1, 1e3 * remainder):
        return np.eye(3)  # the gain is numerical noise
    return max((turn @ frame for turn in cube_rotations()), key=lambda axes: float(np.trace(axes)))


def _refine(fields: Array, start: Array) -> tuple[float, Array]:
    """Gauss-Newton descent, over the three rotation angles, of the non-cubic part of each field in turn."""
    J = (fields.shape[-1] - 1) / 2
    spin, frame = spin_matrices(J), cartesian_rotation(start).T
    fields = transformed(fields, rotation(J, start))
    for index in range(len(fields)):
        for _ in range(30):
            field = fields[index]
            terms = [field, *(1j * (spin @ field - field @ spin))]
            rows = np.array([(term - cubic_part(term)).ravel().view(float) for term in terms])
            step = np.linalg.lstsq(rows[1:].T, -rows[0], rcond=None)[0]
            fields, frame = transformed(fields, rotation(J, step)), cartesian_rotation(step).T @ frame
            if np.linalg.norm(step) < 1e-12:
                break
    return breaking(fields[-1]), frame


def cube_rotations() -> list[Array]:
    """The 24 proper rotations of a cube."""
    candidates = (
        np.diag(signs)[list(order)]
        for order in itertools.permutations(range(3))
        for signs in itertools.product((1.0, -1.0), repeat=3)
    )
    return [matrix for matrix in candidates if np.linalg.det(matrix) > 0]


def checked_axes(axes: ArrayLike) -> Array:
    """Rows x, y, z of any length, as an exact rotation matrix."""
    try:
        frame = np.array(axes, dtype=float).reshape(3, 3)
    except (TypeError, ValueError):
        raise InputError("The axes must be nine numbers: the new x, y and z in the present axes.") from None
    lengths = np.linalg.norm(frame, axis=1, keepdims=True)
    if not np.isfinite(frame).all() or lengths.min() == 0:
        raise InputError("Each of the three axes must be a finite vector that is not zero.")
    frame /= lengths
    if np.abs(frame @ frame.T - np.eye(3)).max() > 2e-3:
        raise InputError("The three axes are not perpendicular.")
    if np.linalg.det(frame) < 0:
        raise InputError("The axes are left-handed; reverse one of them.")
    left, _, right = np.linalg.svd(frame)
    exact: Array = left @ right
    return exact
