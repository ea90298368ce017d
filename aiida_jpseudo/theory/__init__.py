"""From spin-orbit states to pseudospins, parameters and observables; NumPy and SciPy only.

Modules that a release had directly in this package still import under those names.
"""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_HOMES = {
    "model": ("arrays", "cluster", "ions", "states", "units"),
    "theory.algebra": ("angular", "tensors", "stevens", "cubic"),
    "theory.pseudospin": (
        "adiabatic",
        "axes",
        "comparison",
        "conventions",
        "document",
        "levels",
        "mapping",
        "mixing_angle",
        "multiplet",
        "zeeman",
    ),
    "theory.spectra": ("observables",),
}
_ALIASES = {f"{__name__}.{name}": f"aiida_jpseudo.{home}.{name}" for home, names in _HOMES.items() for name in names}


class _Aliases(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in _ALIASES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_ALIASES[module.__name__])


sys.meta_path.append(_Aliases())
