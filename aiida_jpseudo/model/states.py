"""Spin-orbit states: energies and the matrices of L and S between them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from aiida_jpseudo.errors import InputError
from aiida_jpseudo.model.arrays import Array, dagger, inner
from aiida_jpseudo.model.units import G_ELECTRON

# Enough for the whole ground term of every ion, and for the 6F term of f5 and f9.
KEPT_STATES = 128
DEGENERATE = 0.05  # cm⁻¹


@dataclass(frozen=True, eq=False)
class SpinOrbitStates:
    """`energies` (n,) ascend from zero, in cm⁻¹; `orbital` and `spin` have shape (3, n, n), in ħ.

    `time_reversal` is T in θ = T K, and `elements` the atomic numbers, where the source has them.
    """

    energies: Array
    orbital: Array
    spin: Array
    time_reversal: Array | None = None
    elements: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.energies)

    @property
    def total(self) -> Array:
        """J = L + S."""
        result: Array = self.orbital + self.spin
        return result

    @property
    def moment(self) -> Array:
        """μ = −(L + g_e S), in μB."""
        result: Array = -(self.orbital + G_ELECTRON * self.spin)
        return result

    def in_axes(self, frame: Array) -> SpinOrbitStates:
        """The same states, with vector components along the rows of `frame`."""
        orbital, spin = (np.tensordot(frame, operator, axes=1) for operator in (self.orbital, self.spin))
        return replace(self, orbital=orbital, spin=spin)

    def check_commutator(self) -> None:
        """Refuse a transposed matrix or a wrong sign, which would give plausible wrong numbers."""
        # The highest of many states have lost partners to the cut, so only the lower half is judged.
        total, rows = self.total, len(self) // 2 if len(self) > 32 else len(self)
        after, before = total[[1, 2, 0]], total[[2, 0, 1]]
        size = inner(total[:, :rows], total[:, :rows])
        ratio = inner(total[:, :rows], -1j * (after @ before - before @ after)[:, :rows]) / size if size else 0.0
        # Covalency and the cut at the highest state keep the ratio a little below 1.
        if not 0.65 < ratio < 1.15:
            raise InputError(
                f"L + S does not obey [Jx, Jy] = iJz (the ratio is {ratio:.2f}, not 1): "
                "a matrix is transposed, has the wrong sign or covers only part of a multiplet."
            )


def kept_indices(energies: Array) -> Array:
    """The lowest states, at most `KEPT_STATES`, ending on a whole level."""
    order = np.argsort(energies, kind="stable")
    count = min(len(order), KEPT_STATES)
    if count < len(order):
        whole = np.flatnonzero(np.diff(energies[order[: count + 1]]) > DEGENERATE)
        count = whole[-1] + 1 if len(whole) else count
    return order[:count]


def make_states(
    energies: ArrayLike,
    orbital: ArrayLike,
    spin: ArrayLike,
    time_reversal: ArrayLike | None = None,
    elements: tuple[int, ...] = (),
) -> SpinOrbitStates:
    """Check plain arrays, sort them by energy and keep the lowest states."""
    try:
        if np.iscomplexobj(energies):
            raise TypeError
        levels = np.asarray(energies, dtype=float)
        operators = {"L": np.asarray(orbital, dtype=complex), "S": np.asarray(spin, dtype=complex)}
    except (TypeError, ValueError):
        raise InputError("The energies must be an array of real numbers, and L and S arrays of numbers.") from None
    if levels.ndim != 1 or not levels.size or not np.isfinite(levels).all():
        raise InputError("The energies must be a list of finite numbers.")
    count, keep = len(levels), kept_indices(levels)
    for name, operator in operators.items():
        if operator.shape != (3, count, count):
            raise InputError(f"{name} has shape {operator.shape}, but {count} energies need (3, {count}, {count}).")
        operator = operator[:, keep[:, None], keep]
        if not np.isfinite(operator).all():
            raise InputError(f"{name} holds values that are not finite.")
        if np.abs(operator - dagger(operator)).max() > 1e-4:
            raise InputError(f"The matrices of {name} are not Hermitian.")
        operators[name] = (operator + dagger(operator)) / 2
    reversal = None
    if time_reversal is not None:
        reversal = np.asarray(time_reversal, dtype=complex)
        if reversal.shape != (count, count):
            raise InputError(f"The time-reversal matrix must have shape ({count}, {count}).")
        reversal = reversal[keep[:, None], keep]
    return SpinOrbitStates(levels[keep] - levels.min(), operators["L"], operators["S"], reversal, elements)
