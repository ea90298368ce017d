"""Thermal observables from the ab initio energies and moments, excited multiplets included."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from aiida_jpseudo.errors import InputError
from aiida_jpseudo.model import units
from aiida_jpseudo.model.arrays import Array, inner
from aiida_jpseudo.model.states import SpinOrbitStates
from aiida_jpseudo.theory.pseudospin import Pseudospin
from aiida_jpseudo.theory.pseudospin.zeeman import zeeman_parameters

_POWDER_ORDER = 35  # Lebedev rule with 434 directions


def _populations(energies: Array, temperatures: Array) -> Array:
    """Boltzmann populations; shape (temperature, ..., state)."""
    excess = energies - energies.min(axis=-1, keepdims=True)
    weights = np.exp(-np.multiply.outer(1 / (units.BOLTZMANN * temperatures), excess))
    populations: Array = weights / weights.sum(axis=-1, keepdims=True)
    return populations


def chi_t(states: SpinOrbitStates, temperatures: Array) -> Array:
    """Powder χT at zero field (Van Vleck), in cm³ K/mol."""
    strengths = (np.abs(states.moment) ** 2).mean(axis=0)
    gaps = np.abs(np.subtract.outer(states.energies, states.energies))
    values = []
    for temperature, populations in zip(temperatures, _populations(states.energies, temperatures), strict=True):
        # (p_i − p_j)/(E_j − E_i), in a form that passes smoothly into the Curie term.
        x = np.maximum(gaps / (units.BOLTZMANN * temperature), 1e-300)
        values.append(np.sum(strengths * np.maximum.outer(populations, populations) * -np.expm1(-x) / x))
    return np.asarray(np.array(values) * units.MOLAR_SUSCEPTIBILITY / units.BOLTZMANN)


def magnetization(states: SpinOrbitStates, temperatures: Array, fields: Array) -> Array:
    """Powder M in μB, by exact diagonalisation in the field; shape (temperature, field)."""
    from scipy.integrate import lebedev_rule

    directions, weights = lebedev_rule(_POWDER_ORDER)
    upper_half = np.array([1e-6, 1e-3, 1]) @ directions > 0  # M is even under reversal of the field
    moment = states.moment
    result = np.zeros((len(temperatures), len(fields)))
    for direction, weight in zip(directions.T[upper_half], weights[upper_half], strict=True):
        along = np.tensordot(direction, moment, axes=1)
        zeeman = units.BOHR_MAGNETON * np.multiply.outer(fields, along)
        energies, vectors = np.linalg.eigh(np.diag(states.energies) - zeeman)
        moments = (vectors.conj() * (along @ vectors)).sum(axis=1).real
        result += weight / (2 * np.pi) * (_populations(energies, temperatures) * moments).sum(axis=-1)
    return result


def heat_capacity(states: SpinOrbitStates, temperatures: Array) -> Array:
    """The Schottky heat capacity at zero field, in J/(mol K)."""
    populations = _populations(states.energies, temperatures)
    deviations = states.energies - (populations @ states.energies)[:, None]
    variance = (populations * deviations**2).sum(axis=1)
    capacity: Array = units.GAS_CONSTANT * variance / (units.BOLTZMANN * temperatures) ** 2
    return capacity


def neutron_transitions(result: Pseudospin, temperatures: Array) -> list[dict[str, Any]]:
    """Powder magnetic-dipole transitions within the multiplet, at Q = 0 and k_f = k_i."""
    moment, levels = result.symmetric.operator("mu"), result.levels
    counts = [level.degeneracy for level in levels]
    energies = np.concatenate(
        [np.repeat([level.energy for level in levels], counts), result.symmetric.states.energies[len(result.U) :]]
    )
    populations = _populations(energies, temperatures)[:, np.cumsum(counts) - 1]
    transitions = []
    for initial, final in itertools.combinations(range(len(levels)), 2):
        block = levels[final].states.conj().T @ moment @ levels[initial].states
        strength = 2 / 3 * inner(block, block)
        transitions.append(
            {
                "initial": initial,
                "final": final,
                "energy": levels[final].energy - levels[initial].energy,
                "strength": strength,
                "intensity": (units.NEUTRON_CROSS_SECTION * strength * populations[:, initial]).tolist(),
            }
        )
    return transitions


def _checked(values: Sequence[float], name: str) -> Array:
    try:
        array = np.array(values, dtype=float).ravel()
    except (TypeError, ValueError):
        array = np.array([np.nan])
    if not np.isfinite(array).all():
        raise InputError(f"The {name} must be finite numbers.")
    return array


def properties(
    source: Pseudospin | SpinOrbitStates, temperatures: Sequence[float], fields: Sequence[float] = ()
) -> dict[str, Any]:
    """All observables as a JSON document; temperatures in K, fields in T.

    Zeeman parameters and neutron transitions need the levels, and so a `Pseudospin`.
    """
    kelvin, tesla = _checked(temperatures, "temperatures"), _checked(fields, "fields")
    if not kelvin.size or kelvin.min() <= 0:
        raise InputError("Give at least one temperature, and each above 0 K.")
    if (tesla < 0).any():
        raise InputError("A field is a magnitude and cannot be negative.")
    if kelvin.min() < 1e-6 or kelvin.max() > 1e6 or (tesla > 1e4).any():
        raise InputError("Temperatures must lie between 1e-6 and 1e6 K, and fields below 1e4 T.")
    states = source.symmetric.states if isinstance(source, Pseudospin) else source
    states.check_commutator()
    document: dict[str, Any] = {
        "temperatures": kelvin.tolist(),
        "fields": tesla.tolist(),
        "chi_t": chi_t(states, kelvin).tolist(),
        "heat_capacity": heat_capacity(states, kelvin).tolist(),
        "magnetization": magnetization(states, kelvin, tesla).tolist() if tesla.size else [[] for _ in kelvin],
        "warnings": [],
    }
    if _populations(states.energies, kelvin)[:, -1].max() > 1e-3:
        document["warnings"].append(
            f"The highest state, at {states.energies[-1]:.0f} cm⁻¹, is populated at {kelvin.max():g} K; "
            "any states above it are missing from the sums."
        )
    if isinstance(source, Pseudospin):
        document["levels"] = [
            {"energy": level.energy, "degeneracy": level.degeneracy, "irrep": level.irrep}
            | zeeman_parameters(source, level)
            for level in source.levels
        ]
        document["neutron"] = neutron_transitions(source, kelvin)
        document["warnings"] += source.warnings
    return document
