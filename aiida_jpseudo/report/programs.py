"""Stevens parameters as input for fitting programs.

All four use the same operators as `theory.stevens`; they differ in names, units and highest rank.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from aiida_jpseudo.model.arrays import inner
from aiida_jpseudo.model.ions import LANTHANIDES
from aiida_jpseudo.model.units import MEGAHERTZ, PER_WAVENUMBER
from aiida_jpseudo.theory.algebra.angular import spin_matrices
from aiida_jpseudo.theory.algebra.stevens import RealCoefficients, stevens_parameters
from aiida_jpseudo.theory.pseudospin import Pseudospin
from aiida_jpseudo.theory.pseudospin.conventions import significant_terms, truncation_shift


def _g_factor(result: Pseudospin) -> float:
    """The first-rank part of the ab initio moment: μ ≈ −g J̃."""
    pure = spin_matrices(result.J)
    return -inner(pure, result.operator("mu")) / inner(pure, pure)


def _twin(result: Pseudospin) -> str | None:
    """The trivalent lanthanide with the ion's f count, and so its J and Landé factor."""
    return LANTHANIDES[result.ion.f_electrons] if result.ion else None


def _mantid(result: Pseudospin, values: RealCoefficients) -> list[str]:
    terms = [f"    {'IB' if q < 0 else 'B'}{k}{abs(q)}={value!r}," for (k, q), value in values.items()]
    note = [] if result.ion else ["# With only J given, Mantid takes g = 2."]
    return [
        *note,
        "from CrystalField import CrystalField",
        "",
        "cf = CrystalField(",
        f'    "{_twin(result) or f"J{result.J:g}"}",',
        '    "C1",',
        *terms,
        ")",
    ]


def _easyspin(result: Pseudospin, values: RealCoefficients) -> list[str]:
    rows = [
        f"Sys.B{k} = [{' '.join(repr(values.get((k, q), 0.0)) for q in range(k, -k - 1, -1))}];  % q = {k} ... {-k}"
        for k in sorted({k for k, _ in values})
    ]
    return [f"Sys.S = {result.J:g};", f"Sys.g = {_g_factor(result):.6f};", *rows]


def _mcphase(result: Pseudospin, values: RealCoefficients) -> list[str]:
    terms = [f"B{k}{abs(q)}{'S' if q < 0 else ''}={value!r}" for (k, q), value in values.items()]
    return [
        f"IONTYPE={f'{_twin(result)}3+' if result.ion else f'S={result.J:g}'}",
        f"GJ={_g_factor(result):.6f}",
        *terms,
    ]


def _pycrystalfield(result: Pseudospin, values: RealCoefficients) -> list[str]:
    lines = ["import PyCrystalField as cef", ""]
    if result.ion:
        return [
            *lines,
            "parameters = {",
            *(f'    "B{k}{q}": {value!r},' for (k, q), value in values.items()),
            "}",
            f'cf = cef.CFLevels.Bdict("{_twin(result)}3+", parameters)',
        ]
    operators = f"[cef.StevensOp({result.J:g}, k, q) for k, q in parameters]"
    return [
        *lines,
        "parameters = {",
        *(f"    {key}: {value!r}," for key, value in values.items()),
        "}",
        f"cf = cef.CFLevels({operators}, list(parameters.values()))",
    ]


@dataclass(frozen=True)
class Program:
    write: Callable[[Pseudospin, RealCoefficients], list[str]]
    unit: str = "meV"
    highest_rank: int = 6
    comment: str = "#"
    first_lines: tuple[str, ...] = ()
    names_ion: bool = True

    def notes(self, result: Pseudospin) -> list[str]:
        notes = []
        if self.highest_rank + 2 <= 2 * result.J:
            shift = truncation_shift(result, self.highest_rank)
            notes.append(
                f"The format stops at rank {self.highest_rank}; "
                f"dropping higher ranks moves the levels by up to {shift:.2g} cm-1."
            )
        if self.names_ion and result.ion and str(result.ion) != f"{_twin(result)}3+":
            notes.append(
                f"{_twin(result)}3+ stands in for {result.ion}: same J and Lande factor, but another form factor."
            )
        return notes

    def text(self, result: Pseudospin, comments: list[str]) -> str:
        factor = (PER_WAVENUMBER | {"MHz": MEGAHERTZ})[self.unit]
        every = stevens_parameters(result.J, significant_terms(result))
        values = {key: value * factor for key, value in every.items() if value and key[0] <= self.highest_rank}
        header = [
            f"{self.comment} {line}" for line in (*comments, f"Stevens parameters in {self.unit}.", *self.notes(result))
        ]
        return "\n".join([*self.first_lines, *header, *self.write(result, values), ""])


PROGRAMS = {
    "mantid": Program(_mantid),
    "easyspin": Program(_easyspin, unit="MHz", highest_rank=12, comment="%", names_ion=False),
    "mcphase": Program(_mcphase, first_lines=("#!MODULE=so1ion", "#<!--mcphase.sipf-->")),
    "pycrystalfield": Program(_pycrystalfield),
}
