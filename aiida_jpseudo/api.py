"""The pseudospin of a finished calculation, without AiiDA."""

from __future__ import annotations

import os

from numpy.typing import ArrayLike

from aiida_jpseudo.model.states import make_states
from aiida_jpseudo.molcas.readers import read_states
from aiida_jpseudo.theory.pseudospin import CUBIC_TOLERANCE, Pseudospin, extract


def analyze_file(
    path: str | os.PathLike[str],
    ion: str | None = None,
    J: str | float | None = None,
    *,
    cubic: bool | None = None,
    cubic_tolerance: float = CUBIC_TOLERANCE,
    axes: ArrayLike | None = None,
    symmetry: str | None = None,
) -> Pseudospin:
    """From a `rassi.h5` or a SINGLE_ANISO data file. Give the ion or J.

    The site counts as cubic if at most `cubic_tolerance` of its field is not; `cubic` overrides that.
    The rows of `axes` are the wanted x, y and z in the file's axes. `symmetry` names the site's point group,
    such as D3d or -3m; its axes are found, and it must fit within the same tolerance.
    """
    return extract(
        read_states(path), ion, J, cubic=cubic, cubic_tolerance=cubic_tolerance, axes=axes, symmetry=symmetry
    )


def analyze_arrays(
    energies: ArrayLike,
    L: ArrayLike,
    S: ArrayLike,
    ion: str | None = None,
    J: str | float | None = None,
    *,
    cubic: bool | None = None,
    cubic_tolerance: float = CUBIC_TOLERANCE,
    axes: ArrayLike | None = None,
    time_reversal: ArrayLike | None = None,
    symmetry: str | None = None,
) -> Pseudospin:
    """From n energies in cm⁻¹ and L and S of shape (3, n, n), with element [a, i, j] = ⟨i|L_a|j⟩.

    `time_reversal[i, j]` = ⟨i|θ j⟩, if given, fixes the phase of U. The rest is as in `analyze_file`.
    """
    states = make_states(energies, L, S, time_reversal)
    return extract(states, ion, J, cubic=cubic, cubic_tolerance=cubic_tolerance, axes=axes, symmetry=symmetry)
