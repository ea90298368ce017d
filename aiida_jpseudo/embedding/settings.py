"""Validated settings of the cluster."""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class ClusterSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    ion: str | None = None
    site: str | None = None
    distance: float | None = Field(None, ge=1.5, le=8)
    oxidation_states: dict[str, float] = {}
    ligand_cutoff: float | None = Field(None, gt=0, le=6)
    symmetry_tolerance: float = Field(0.02, ge=1e-5, le=0.5)
    radius: float = Field(10.0, ge=8, le=25)
    displacement: float = Field(0.0, ge=-3, le=5)
    displacement_mode: Literal["ligands", "lattice"] = "ligands"
