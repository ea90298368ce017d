"""The model potential of a lattice ion: what `embedding` generates and `molcas` writes out."""

from __future__ import annotations

from pydantic import BaseModel, ConfigDict


class _Numbers(BaseModel):
    model_config = ConfigDict(extra="ignore", frozen=True, allow_inf_nan=False)


class Functions(_Numbers):
    """Radial functions of one l; `coefficients` has a row per function, over normalised primitives."""

    exponents: list[float]
    coefficients: list[list[float]]


class Core(Functions):
    """The occupied shells of one l, with their electrons and their energies in the crystal, in hartree."""

    occupations: list[int]
    energies: list[float]


class ModelPotential(_Numbers):
    """V(r) = −(q + Σ c_k exp(−α_k r²))/r, with the projector and the exchange of the `cores`.

    `orthogonalizers` and `acceptors` are the functions that the ion carries if it is bonded to a ligand.
    All lists but the first two go by l.
    """

    number: int
    charge: float
    screening_exponents: list[float]
    screening_charges: list[float]
    cores: list[Core]
    orthogonalizers: list[Functions]
    acceptors: list[Functions]


Potentials = dict[tuple[int, float], ModelPotential]
"""By atomic number and charge."""
