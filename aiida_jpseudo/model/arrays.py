"""Array type and the few matrix helpers that every module needs."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def dagger(matrix: Array) -> Array:
    """Hermitian conjugate over the last two axes."""
    return np.swapaxes(matrix, -1, -2).conj()


def transformed(operator: Array, basis: Array) -> Array:
    """The operator(s) in the basis whose vectors are the columns of `basis`."""
    result: Array = dagger(basis) @ operator @ basis
    return result


def inner(first: Array, second: Array) -> float:
    """Re Tr(A† B), summed over any leading axes."""
    return float(np.vdot(first, second).real)


def traceless(matrix: Array) -> Array:
    result: Array = matrix - np.trace(matrix) / len(matrix) * np.eye(len(matrix))
    return result


def groups_of_equal(values: Array, tolerance: float) -> list[Array]:
    """Index groups of ascending `values`, split where neighbours differ by over `tolerance`."""
    return np.split(np.arange(len(values)), np.flatnonzero(np.diff(values) > tolerance) + 1)
