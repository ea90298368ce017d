"""Validated settings of the cluster."""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class ClusterSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    ion: str | None = Field(default=None, description="The f ion; by default the one in the structure.")
    site: str | None = Field(default=None, description="Its site: an element, an atom label or an atom number from 1.")
    distance: float | None = Field(default=None, ge=1.5, le=8, description="Scale the bonds to this mean length, in Å.")
    oxidation_states: dict[str, float] = Field(
        default={}, description="Charge by element; the rest from the file or a guess."
    )
    ligand_cutoff: float | None = Field(
        default=None, gt=0, le=6, description="Anions within this many Å are the ligands."
    )
    symmetry_tolerance: float = Field(
        default=0.02, ge=1e-5, le=0.5, description="Symmetry is found and made exact within this, in Å."
    )
    radius: float = Field(default=10.0, ge=8, le=25, description="Lattice ions within this many Å are formal charges.")
    displacement: float = Field(
        default=0.0, ge=-3, le=5, description="Add this to the bond length, in Å; a scan sets it."
    )
    displacement_mode: Literal["ligands", "lattice"] = Field(
        default="ligands", description="Move the `ligands` or scale the `lattice`."
    )
