"""Measured data, in cm⁻¹, K, T, cm³/mol, μB and J/(mol K)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["energy", "intensity", "g", "chi", "M", "C"]


@dataclass(frozen=True)
class Datum:
    """One number; `row` says where it was read. `level` counts from 1 within its `multiplet`, and is None if
    unassigned. `direction` is [uvw], or None for a powder. The intensities of one `series` share a free scale."""

    kind: Kind
    value: float
    error: float
    row: str
    level: int | None = None
    multiplet: str | None = None
    axis: str | None = None
    direction: tuple[float, ...] | None = None
    temperature: float | None = None
    tesla: float | None = None
    q: float | None = None
    series: str = ""


@dataclass(frozen=True)
class Measurements:
    """`spectra` are whole curves of (energy, intensity), which can be drawn but not fitted."""

    data: list[Datum]
    spectra: list[list[tuple[float, float]]] = field(default_factory=list)

    def of_kind(self, kind: Kind) -> list[Datum]:
        return [datum for datum in self.data if datum.kind == kind]
