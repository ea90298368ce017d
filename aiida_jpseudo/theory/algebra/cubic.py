"""The cubic double group O*: its irreps in the paper's bases, and its invariant tensors."""

from __future__ import annotations

from functools import cache

import numpy as np

from aiida_jpseudo.model.arrays import Array, dagger, transformed
from aiida_jpseudo.theory.algebra.angular import dimension, projections, rotation
from aiida_jpseudo.theory.algebra.tensors import Coefficients

IRREPS = tuple(f"Gamma{number}" for number in range(1, 9))
_GENERATORS = np.array([[0, np.pi / 2, 0], [0, 0, np.pi / 2]])  # C4y, C4z
# Every irrep but Γ3 is a small spin, times Γ2 (−1 for both generators) or not.
_SPIN_AND_SIGN = {
    "Gamma1": (0.0, 1),
    "Gamma2": (0.0, -1),
    "Gamma4": (1.0, 1),
    "Gamma5": (1.0, -1),
    "Gamma6": (0.5, 1),
    "Gamma7": (0.5, -1),
    "Gamma8": (1.5, 1),
}


@cache
def _words() -> tuple[tuple[int, int], ...]:
    """Elements 1 to 47 of O*, each as (generator, earlier element that it multiplies)."""
    generators = rotation(0.5, _GENERATORS)
    elements = [np.eye(2, dtype=complex)]
    words = []
    for parent, element in enumerate(elements):
        for index, generator in enumerate(generators):
            product = generator @ element
            if np.abs(np.array(elements) - product).max(axis=(1, 2)).min() > 1e-6:
                elements.append(product)
                words.append((index, parent))
    return tuple(words)


def _generated(generators: Array) -> Array:
    matrices = [np.eye(generators.shape[-1], dtype=complex)]
    for index, parent in _words():
        matrices.append(generators[index] @ matrices[parent])
    return np.array(matrices)


@cache
def spin_representation(J: float) -> Array:
    """D^J(g) for the 48 elements; shape (48, 2J+1, 2J+1)."""
    return _generated(rotation(J, _GENERATORS))


@cache
def irrep_matrices(irrep: str) -> Array:
    """The matrices of an irrep, in the same order of elements."""
    if irrep == "Gamma3":
        theta_epsilon = np.array([[0, 0, 1, 0, 0], [0.5**0.5, 0, 0, 0, 0.5**0.5]]).T
        return transformed(spin_representation(2.0), theta_epsilon)
    spin, sign = _SPIN_AND_SIGN[irrep]
    return _generated(sign * rotation(spin, _GENERATORS))


def cubic_part(operator: Array) -> Array:
    """The average of an operator over the group."""
    matrices = spin_representation((len(operator) - 1) / 2)
    average: Array = (matrices @ operator @ dagger(matrices)).mean(axis=0)
    return average


@cache
def adapted_basis(J: float) -> dict[str, Array]:
    """Real states that transform as each irrep in J; shape (2J+1, component, copy)."""
    bases = {}
    for irrep in IRREPS:
        matrices = irrep_matrices(irrep)
        weights = matrices[:, :, 0].conj() * matrices.shape[1] / len(matrices)
        transfer = np.tensordot(weights, spin_representation(J), axes=(0, 0)).real
        values, vectors = np.linalg.eigh(transfer[0])
        if (values > 0.5).any():
            bases[irrep] = np.swapaxes(transfer @ vectors[:, values > 0.5], 0, 1)
    return bases


@cache
def invariants(J: float) -> dict[str, Coefficients]:
    """The paper's cubic tensors V_k up to rank 2J, keyed "0", "4", "6", ..., "12", "12b", ...

    The first of a rank has v_k0 = 1. Where there are two, they are (v_k0, v_k4) = (1, 0) and (0, 1).
    """
    tensors = {}
    for k in range(0, dimension(J), 2):
        values, vectors = np.linalg.eigh(spin_representation(float(k)).mean(axis=0).real)
        space = vectors[:, values > 0.5]
        pivots = [k, k + 4][: space.shape[1]]
        if not pivots:
            continue
        for suffix, vector in zip(("", "b"), (space @ np.linalg.inv(space[pivots])).T, strict=False):
            tensors[f"{k}{suffix}"] = {
                (k, round(q)): complex(v) for q, v in zip(projections(k), vector, strict=True) if abs(v) > 1e-12
            }
    return tensors


def cubic_parameters(J: float, coefficients: Coefficients) -> dict[str, float]:
    """The B_k in H = Σ B_k V_k, from the B_kq of a cubic Hamiltonian."""
    return {name: coefficients[int(name.rstrip("b")), 4 if name.endswith("b") else 0].real for name in invariants(J)}
