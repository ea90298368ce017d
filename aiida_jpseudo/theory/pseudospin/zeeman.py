"""Zeeman parameters and compositions of single levels."""

from __future__ import annotations

from typing import Any

import numpy as np

from aiida_jpseudo.model.arrays import Array, transformed
from aiida_jpseudo.theory.algebra.angular import projections
from aiida_jpseudo.theory.algebra.groups import PointGroup
from aiida_jpseudo.theory.pseudospin.extraction import Pseudospin
from aiida_jpseudo.theory.pseudospin.levels import Level


def zeeman_parameters(result: Pseudospin, level: Level) -> dict[str, Any]:
    """For a level of the result. "zeeman" is (g1, g2) of a Γ8, in H = μB (g1 B·S + g2 Σ_a B_a S_a³) with S = 3/2
    in the paper's basis; a doublet has the entries of `g_values`."""
    moment = transformed(result.symmetric.operator("mu"), level.states)
    if level.irrep == "Gamma8" and result.cubic:
        half, three_halves = -np.diag(moment[2]).real[2:]
        return {"zeeman": np.linalg.solve([[1 / 2, 1 / 8], [3 / 2, 27 / 8]], [half, three_halves]).tolist()}
    return g_values(moment, result.group)


def g_values(moment: Array, group: PointGroup | None) -> dict[str, Any]:
    """For μ within a doublet: "g", its principal values, ascending; and with them either "g_parallel" and
    "g_perpendicular" at an axial site, or their directions as the rows of "g_axes"."""
    if moment.shape[-1] != 2:
        return {}
    tensor = 2 * np.einsum("aij,bji->ab", moment, moment).real
    squares, axes = np.linalg.eigh(tensor)
    values: dict[str, Any] = {"g": np.sqrt(np.where(squares > 1e-12, squares, 0)).tolist()}
    if group and group.axial:
        along, across = (
            np.sqrt(value) if value > 1e-12 else 0.0 for value in (tensor[2, 2], np.trace(tensor[:2, :2]) / 2)
        )
        return values | {"g_parallel": float(along), "g_perpendicular": float(across)}
    if group is None or group.order:
        axes = axes * np.sign(axes[np.abs(axes).round(6).argmax(axis=0), range(3)])
        values["g_axes"] = (axes.T.round(9) + 0.0).tolist()
    return values


def composition(level: Level) -> list[dict[str, Any]]:
    """The level's state of largest ⟨J̃z⟩ in |J̃ M⟩, largest weight first; symmetry gives its partners."""
    m = projections((len(level.states) - 1) / 2)
    # The small square term settles the choice where J̃z vanishes within the level.
    state = level.states @ np.linalg.eigh(transformed(np.diag(m + 1e-7 * m**2), level.states))[1][:, -1]
    order = np.lexsort([-m, -np.abs(state).round(6)])
    state = state * np.abs(state[order[0]]) / state[order[0]]
    return [
        {
            "M": float(m[i]),
            "weight": float(abs(state[i]) ** 2),
            "amplitude": [round(float(part), 9) + 0.0 for part in (state[i].real, state[i].imag)],
        }
        for i in order
        if abs(state[i]) > 1e-4
    ]
