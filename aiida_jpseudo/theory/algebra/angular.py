"""Pure angular momentum in the basis |J M⟩, M ascending, with Condon-Shortley phases."""

from __future__ import annotations

from functools import cache
from math import comb, sqrt

import numpy as np

from aiida_jpseudo.model.arrays import Array, dagger


def dimension(J: float) -> int:
    return round(2 * J) + 1


def projections(J: float) -> Array:
    return np.arange(dimension(J)) - float(J)


@cache
def spin_matrices(J: float) -> Array:
    """Jx, Jy, Jz; shape (3, 2J+1, 2J+1)."""
    m = projections(J)
    raising = np.diag(np.sqrt(J * (J + 1) - m[:-1] * (m[:-1] + 1)), -1)
    matrices = np.array([(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(m)])
    matrices.flags.writeable = False
    return matrices


def rotation(J: float, vectors: Array) -> Array:
    """exp(−i v·J), the active rotation by |v| about v; `vectors` has shape (..., 3)."""
    values, basis = np.linalg.eigh(np.tensordot(vectors, spin_matrices(J), axes=1))
    result: Array = (basis * np.exp(-1j * values)[..., None, :]) @ dagger(basis)
    return result


def cartesian_rotation(vectors: Array) -> Array:
    """The 3 × 3 matrices of the same rotations."""
    pauli = spin_matrices(0.5)
    half = rotation(0.5, vectors)[..., None, :, :]
    result: Array = 2 * np.einsum("aij,...bji->...ab", pauli, half @ pauli @ dagger(half)).real
    return result


def time_reversal(J: float) -> Array:
    """T in θ = T K, from θ|J M⟩ = (−1)^(J−M) |J −M⟩."""
    return np.diag((-1.0) ** np.rint(J - projections(J)))[::-1]


def clebsch_gordan(j1: float, m1: float, j2: float, m2: float, J: float) -> float:
    """⟨j1 m1 j2 m2 | J, m1+m2⟩, summed in integers so that high ranks lose no digits."""
    M = m1 + m2
    a, b, c = round(j1 + j2 - J), round(j1 - j2 + J), round(j2 - j1 + J)
    if min(a, b, c) < 0 or abs(m1) > j1 or abs(m2) > j2 or abs(M) > J:
        return 0.0
    down, up = round(j1 - m1), round(j2 + m2)
    total = sum((-1) ** z * comb(a, z) * comb(b, down - z) * comb(c, up - z) for z in range(min(a, down, up) + 1))
    numerator = comb(a + b, a) * comb(a + c, a)
    denominator = comb(a + b + c + 1, a) * comb(a + b, down) * comb(a + c, up) * comb(b + c, round(J - M))
    return float(total * sqrt(numerator / denominator))
