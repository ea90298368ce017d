"""Thermal averages. `energies` (..., n) and `moment` (..., 3, n, n) may have leading axes, one per model."""

from __future__ import annotations

import numpy as np

from aiida_jpseudo.model import units
from aiida_jpseudo.model.arrays import Array

_CURIE_GAP = 1e-6  # of the lowest kT; closer states count as degenerate


def populations(energies: Array, temperatures: Array) -> Array:
    """Boltzmann populations; shape (temperature, ..., state)."""
    excess = energies - energies.min(axis=-1, keepdims=True)
    weights = np.exp(-np.multiply.outer(1 / (units.BOLTZMANN * temperatures), excess))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def chi_t(energies: Array, moment: Array, temperatures: Array, directions: Array | None = None) -> Array:
    """χT at zero field (Van Vleck), in cm³ K/mol: the mean over `directions`, by default a powder's."""
    along = moment if directions is None else np.einsum("da,...aij->...dij", directions, moment)
    strengths = (along.real**2 + along.imag**2).mean(axis=-3)
    gaps = energies[..., None, :] - energies[..., :, None]
    equal = np.abs(gaps) < _CURIE_GAP * units.BOLTZMANN * temperatures.min()
    curie, van_vleck = (strengths * equal).sum(axis=-1), (2 * strengths / np.where(equal, np.inf, gaps)).sum(axis=-1)
    terms = curie / units.BOLTZMANN + np.multiply.outer(temperatures, van_vleck)
    return np.asarray(units.MOLAR_SUSCEPTIBILITY * (populations(energies, temperatures) * terms).sum(axis=-1))


def in_field(energies: Array, moment: Array, fields: Array, direction: Array) -> tuple[Array, Array]:
    """The energies, and the moments along the field; shape (field, ..., state)."""
    along = np.einsum("a,...aij->...ij", direction, moment)
    zeeman = units.BOHR_MAGNETON * np.multiply.outer(fields, along)
    levels, vectors = np.linalg.eigh(energies[..., None] * np.eye(energies.shape[-1]) - zeeman)
    return levels, (vectors.conj() * (along @ vectors)).sum(axis=-2).real


def magnetization(
    energies: Array, moment: Array, temperatures: Array, fields: Array, directions: Array, weights: Array
) -> Array:
    """M in μB, exact in the field, as the weighted mean over `directions`; shape (temperature, field, ...)."""
    total = np.zeros((len(temperatures), len(fields), *energies.shape[:-1]))
    for direction, weight in zip(directions, weights / weights.sum(), strict=True):
        levels, moments = in_field(energies, moment, fields, direction)
        total += weight * (populations(levels, temperatures) * moments).sum(axis=-1)
    return total


def heat_capacity(energies: Array, temperatures: Array) -> Array:
    """The Schottky heat capacity at zero field, in J/(mol K); shape (temperature, ...)."""
    shares = populations(energies, temperatures)
    variance = (shares * (energies - (shares * energies).sum(axis=-1, keepdims=True)) ** 2).sum(axis=-1)
    return np.asarray((variance.T * units.GAS_CONSTANT / (units.BOLTZMANN * temperatures) ** 2).T)


def distinct_directions(directions: Array, weights: Array, rotations: Array) -> tuple[Array, Array]:
    """One of each set that the site's `rotations` or reversal of the field make equal, with the set's weight."""
    images = np.abs(np.einsum("gab,db,ea->deg", rotations, directions, directions)).max(axis=2) > 1 - 1e-9
    first = images.argmax(axis=1)
    return directions[np.unique(first)], np.bincount(first, weights)[np.unique(first)]


def powder(order: int, rotations: Array) -> tuple[Array, Array]:
    """The distinct directions and weights of a Lebedev rule."""
    from scipy.integrate import lebedev_rule

    directions, weights = lebedev_rule(order)
    return distinct_directions(directions.T, weights, rotations)
