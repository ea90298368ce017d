"""What a job measures of the f shell, in its seven active orbitals and in cm⁻¹."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from aiida_jpseudo.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Term:
    """Spin-free states of the ground term: `energies` (2L+1,) and `orbital` L of shape (3, 2L+1, 2L+1)."""

    energies: Array
    orbital: Array


@dataclass(frozen=True, eq=False)
class ActiveSpace:
    """`core` h (7, 7), `repulsion` (ij|kl), `orbital` l (3, 7, 7) and `spin_orbit` (14, 14), with the spin index last.

    `casscf` and `caspt2` are the ground term before and after CASPT2.
    """

    core: Array
    repulsion: Array
    orbital: Array
    spin_orbit: Array
    casscf: Term | None = None
    caspt2: Term | None = None

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> ActiveSpace:
        """From the named arrays of a job's `active_space` output."""
        casscf, caspt2 = (
            Term(arrays[f"{name}_energies"], arrays[f"{name}_L"]) if f"{name}_L" in arrays else None
            for name in ("casscf", "caspt2")
        )
        return cls(arrays["core"], arrays["repulsion"], arrays["orbital"], arrays["spin_orbit"], casscf, caspt2)
