"""Electrostatic potentials, in volts, of an infinite crystal and of a finite set of charges."""

from __future__ import annotations

import itertools

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import erfc

from aiida_jpseudo.model.arrays import Array
from aiida_jpseudo.model.units import COULOMB

_DECAY = 4.6  # both sums stop where their terms have fallen to exp(−4.6²) ≈ 1e-9
_REAL_CUTOFF = 12.0  # Å


def _lattice_points(basis: Array, radius: float) -> Array:
    extent = np.ceil(radius * np.linalg.norm(np.linalg.inv(basis), axis=0)).astype(int)
    points = np.array(list(itertools.product(*(range(-n, n + 1) for n in extent)))) @ basis
    inside: Array = points[np.linalg.norm(points, axis=1) <= radius]
    return inside


def coulomb_matrix(points: Array, sources: Array) -> Array:
    """The potential at each point of a unit charge at each source."""
    matrix: Array = COULOMB / cdist(points, sources)
    return matrix


def ewald_potential(lattice: Array, positions: Array, charges: Array, points: Array) -> Array:
    """The potential of the neutral crystal at `points` near the origin; its mean over the cell is zero."""
    volume = abs(np.linalg.det(lattice))
    cutoff = max(_REAL_CUTOFF, volume ** (1 / 3))
    split = _DECAY / cutoff
    reach = cutoff + np.linalg.norm(points, axis=1).max()
    fractions = positions @ np.linalg.inv(lattice)
    positions = (fractions - fractions.round()) @ lattice
    images = _lattice_points(lattice, reach + np.linalg.norm(positions, axis=1).max())[:, None] + positions
    near = np.linalg.norm(images, axis=2) <= reach
    distances = cdist(points, images[near])
    real = (erfc(split * distances) / distances) @ np.broadcast_to(charges, near.shape)[near]

    waves = _lattice_points(2 * np.pi * np.linalg.inv(lattice).T, 2 * split * _DECAY)
    waves = waves[waves.any(axis=1)]
    squares = (waves**2).sum(axis=1)
    amplitudes = np.exp(-1j * waves @ positions.T) @ charges * np.exp(-squares / (4 * split**2)) / squares
    reciprocal = 4 * np.pi / volume * (np.exp(1j * points @ waves.T) @ amplitudes).real
    potential: Array = COULOMB * (real + reciprocal)
    return potential
