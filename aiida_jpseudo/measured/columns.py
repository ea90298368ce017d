"""What a header cell means: its quantity and its unit."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from aiida_jpseudo.model.units import BOLTZMANN, GAS_CONSTANT, MOLAR_MAGNETON, PER_WAVENUMBER

_NAMES = {
    "level": "level|levels|levelno|levelnumber|levelindex|no|n|index",
    "multiplet": "multiplet|term|manifold",
    "energy": "energy|energies|e|energytransfer|peak|position|peakposition",
    "intensity": "intensity|i|int|counts|area|relativeintensity|relintensity",
    "g": "g|gvalue|gfactor",
    "g_parallel": "gpar|gpara|gparallel|g∥|g\\|\\|",
    "g_perpendicular": "gperp|gperpendicular|g⊥",
    "chi": "chi|χ|susceptibility|chim|χm",
    "chi_t": "chit|χt|chimt|χmt",
    "inverse_chi": "1/chi|1/χ|chi-1|χ-1|inversechi|invchi|inversesusceptibility",
    "M": "m|magnetization|magnetisation|moment",
    "C": "c|cp|cm|cmag|heatcapacity|specificheat",
    "temperature": "t|temp|temperature",
    "field": "b|h|field|magneticfield|μ0h|mu0h",
    "direction": "direction|axis|orientation|component",
    "q": "q|\\|q\\|",
}
_ERROR = "error|errors|err|sigma|σ|uncertainty|unc|std|stdev|sd|esd|±|\\+/?-|delta|δ|d"
_ENERGY = {name.lower(): 1 / factor for name, factor in PER_WAVENUMBER.items()}
_ENERGY |= {"1/cm": 1.0, "/cm": 1.0, "wavenumber": 1.0, "wavenumbers": 1.0, "ev": 1e3 * _ENERGY["mev"]}
_ENERGY |= {"ghz": 1e-3 * _ENERGY["thz"], "kelvin": BOLTZMANN}
_CHI = (
    "emu/mol",
    "cm3/mol",
    "emu/moloe",
    "emu/mol/oe",
    "emu/oemol",
    "emu/oe/mol",
    "emumol-1",
    "cm3mol-1",
    "emumol-1oe-1",
)
_HEAT = {"j/molk": 1.0, "j/mol/k": 1.0, "j/kmol": 1.0, "j/k/mol": 1.0, "jmol-1k-1": 1.0, "jk-1mol-1": 1.0}
# The factor to our own unit, by the unit as `squeezed` leaves it; and how to name the choice.
UNITS: dict[str, tuple[dict[str, float], str]] = {
    "energy": (_ENERGY, "meV, cm-1, K or THz"),
    "temperature": ({"k": 1.0, "kelvin": 1.0, "mk": 1e-3}, "K"),
    "field": ({"t": 1.0, "tesla": 1.0, "mt": 1e-3, "oe": 1e-4, "koe": 0.1, "g": 1e-4, "kg": 0.1}, "T or Oe"),
    "chi": (
        dict.fromkeys(_CHI, 1.0) | {"m3/mol": 1 / 1.25663706e-5, "μb/t": MOLAR_MAGNETON / 1e4},
        "emu/mol or cm³/mol",
    ),
    "chi_t": (
        dict.fromkeys(("emuk/mol", "cm3k/mol", "emukmol-1", "cm3kmol-1", "cm3mol-1k", "emuk/moloe"), 1.0),
        "cm³ K/mol",
    ),
    "inverse_chi": (
        dict.fromkeys(("mol/emu", "mol/cm3", "moloe/emu", "molcm-3", "molemu-1"), 1.0),
        "mol/emu or mol/cm³",
    ),
    "M": (
        dict.fromkeys(("μb", "mub", "ub", "μb/ion", "mub/ion", "nμb"), 1.0) | {"emu/mol": 1 / MOLAR_MAGNETON},
        "μB or emu/mol",
    ),
    "C": (_HEAT | {f"m{name}": 1e-3 for name in _HEAT} | {"r": GAS_CONSTANT}, "J/(mol K)"),
}
VALUES = ("energy", "intensity", "g", "g_parallel", "g_perpendicular", "chi", "chi_t", "inverse_chi", "M", "C")


@dataclass(frozen=True)
class Column:
    """`quantity` is None for a column that we do not know, and for an error that does not name its own."""

    quantity: str | None
    unit: str = ""
    is_error: bool = False


def squeezed(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).lower().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    return re.sub(r"[\s_^*·⋅.(){}\[\]$\\]", "", plain)


def _named(name: str) -> tuple[str | None, bool] | None:
    for quantity, pattern in _NAMES.items():
        if re.fullmatch(pattern, name):
            return quantity, False
    if re.fullmatch(_ERROR, name):
        return None, True
    for quantity in VALUES:
        if re.fullmatch(f"({_ERROR})(of|in)?-?({_NAMES[quantity]})|({_NAMES[quantity]})-?({_ERROR})", name):
            return quantity, True
    return None


def read_column(cell: str) -> Column:
    """The unit follows the name, in brackets or after a space, a slash, a comma or an underscore."""
    ends = [len(cell), *reversed([match.start() for match in re.finditer(r"[\s(\[/_,]", cell)])]
    for end in ends:
        if found := _named(squeezed(cell[:end])):
            rest = re.sub(r"^[\s/,]*(in\s)?", "", cell[end:], flags=re.IGNORECASE)
            known = any(squeezed(rest) in units for units, _ in UNITS.values())
            if not rest or known or re.match(r"\s*[(\[/]", cell[end:]):
                return Column(found[0], squeezed(rest), found[1])
    return Column(None)
