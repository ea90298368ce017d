"""Zeeman parameters of single levels."""

from __future__ import annotations

import numpy as np

from aiida_jpseudo.model.arrays import transformed
from aiida_jpseudo.theory.pseudospin.extraction import Pseudospin
from aiida_jpseudo.theory.pseudospin.levels import Level


def zeeman_parameters(result: Pseudospin, level: Level) -> dict[str, list[float]]:
    """ "g": principal values of a doublet, ascending. "zeeman": (g1, g2) of a Γ8.

    H = μB (g1 B·S + g2 Σ_a B_a S_a³) with S = 3/2 in the paper's Γ8 basis.
    """
    moment = transformed(result.operator("mu"), level.states)
    if level.degeneracy == 2:
        squares = np.linalg.eigvalsh(2 * np.einsum("aij,bji->ab", moment, moment).real)
        return {"g": np.sqrt(squares.clip(0)).tolist()}
    if level.irrep == "Gamma8":
        half, three_halves = -np.diag(moment[2]).real[2:]
        return {"zeeman": np.linalg.solve([[1 / 2, 1 / 8], [3 / 2, 27 / 8]], [half, three_halves]).tolist()}
    return {}
