"""The orbital basis of an element, from the Basis Set Exchange.

PySCF's own copy of ANO-RCC has other contractions for Eu and Yb, which move levels by a quarter.
"""

from __future__ import annotations

import json
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from aiida_jpseudo.engines.pyscf.settings import CONTRACTION, SMALL_BASES
from aiida_jpseudo.errors import InputError
from aiida_jpseudo.model.elements import SYMBOLS
from aiida_jpseudo.model.potentials import Functions

LAST_ANO_RCC_ELEMENT = 96
_LETTERS = "spdfgh"
_RATIO = 2.5  # of the exponents that are added to ANO-DK3


@cache
def _data_file(name: str) -> Any:
    package = find_spec("basis_set_exchange")
    return json.loads(Path(str(package and package.origin)).with_name("data").joinpath(name).read_bytes())


@cache
def _entry(name: str, number: int) -> Any:
    if name.startswith("ANO-RCC"):  # stored as it is needed; the package would take a quarter of a second to say so
        with suppress(OSError, KeyError):
            return _data_file(f"ano/{name}.1.json")["elements"][str(number)]
    import basis_set_exchange

    entry: Any = basis_set_exchange.get_basis(name, elements=[number], make_general=True)
    return entry["elements"][str(number)]


@cache
def _library(name: str, number: int) -> list[Functions]:
    shells = _entry(name, number)["electron_shells"]
    return [Functions(exponents=shell["exponents"], coefficients=shell["coefficients"]) for shell in shells]


def has_core_potential(name: str, number: int) -> bool:
    return name in SMALL_BASES and (18 < number <= 57 or 72 <= number <= 83)


def core_potential(number: int) -> tuple[int, list[Any]]:
    """The electrons that LANL2DZ replaces, and its terms as the kernel takes them."""
    entry, terms = _entry("LANL2DZ", number), []
    local = max(channel["angular_momentum"][0] for channel in entry["ecp_potentials"])
    for channel in entry["ecp_potentials"]:
        rows = np.array([channel["r_exponents"], channel["gaussian_exponents"], channel["coefficients"][0]], float)
        rows, ell = rows[:, np.argsort(-rows[1])], channel["angular_momentum"][0]
        terms += [[-1 if ell == local else ell, int(n), *rows[1:, rows[0] == n].tolist()] for n in np.unique(rows[0])]
    return entry["ecp_electrons"], terms


def _overlap(ell: int, left: list[float], right: list[float]) -> Any:
    return (2 * np.sqrt(np.outer(left, right)) / np.add.outer(left, right)) ** (ell + 1.5)


def _tight_first(shell: Functions) -> Any:
    rows = np.array(shell.coefficients)
    return rows[np.argsort(-(rows**2) @ np.log(shell.exponents) / (rows**2).sum(axis=1))]


def small_basis(name: str, number: int, needed: list[int]) -> list[Functions]:
    """Its span, in functions of which the first are the atom's orbitals. P and its neighbours get a d function."""
    if has_core_potential(name, number):
        return [
            Functions(exponents=one.exponents, coefficients=_tight_first(one).tolist())
            for one in _library("LANL2DZ", number)
        ]
    if number > 18:
        return orbital_basis("ANO-RCC-VDZ", number, needed)
    found = []
    for ell, shell in enumerate(_library("6-31G*" if number > 12 and name == "6-31G" else name, number)):
        rows, count = _tight_first(shell), min(needed[ell], len(shell.coefficients))
        if count:
            atomic = _library("ANO-RCC", number)[ell]
            shared = rows @ _overlap(ell, shell.exponents, atomic.exponents) @ np.array(atomic.coefficients[:count]).T
            metric = rows @ _overlap(ell, shell.exponents, shell.exponents) @ rows.T
            rows[:count] = np.linalg.solve(metric, shared).T @ rows
        found.append(Functions(exponents=shell.exponents, coefficients=rows.round(10).tolist()))
    return found


def function_counts(name: str, number: int) -> list[int]:
    """Contracted functions by l."""
    if match := CONTRACTION.fullmatch(name):
        return [int(count) for count in match.groups() if count]
    return [len(shell.coefficients) for shell in _library(name, min(number, LAST_ANO_RCC_ELEMENT))]


def orbital_basis(name: str, number: int, filled: list[int]) -> list[Functions]:
    """By l. The first functions are the atom's orbitals, of which `filled` are needed."""
    counts = function_counts(name, number)
    for ell, needed in enumerate(filled):
        if needed > (counts[ell] if ell < len(counts) else 0):
            raise InputError(f"The basis {name} is too small: {SYMBOLS[number]} needs {needed} {_LETTERS[ell]} shells.")
    if number > LAST_ANO_RCC_ELEMENT:
        return [_beyond_curium(number, ell, count, (*filled, 0, 0)[ell]) for ell, count in enumerate(counts)]
    shells = _library("ANO-RCC", number)
    for ell, count in enumerate(counts):
        if count > (most := len(shells[ell].coefficients) if ell < len(shells) else 0):
            raise InputError(
                f"ANO-RCC has {most} {_LETTERS[ell]} functions for {SYMBOLS[number]}; {name} asks for more."
            )
    return [
        Functions(exponents=shell.exponents, coefficients=shell.coefficients[:count])
        for shell, count in zip(shells, counts, strict=False)
    ]


def _beyond_curium(number: int, ell: int, count: int, filled: int) -> Functions:
    """The occupied shells of the minimal ANO-DK3, then single primitives up to the count; curium's for l > 3."""
    if ell > 3:
        return orbital_basis(f"ANO-RCC...1s1p1d1f{'1g' * (ell - 4)}{count}{_LETTERS[ell]}", LAST_ANO_RCC_ELEMENT, [])[
            ell
        ]
    shell = _library("ANO-DK3", number)[ell]
    softer = [] if ell == 0 else [shell.exponents[-1] / _RATIO]
    exponents = [*shell.exponents, *softer]
    rows = [[*row, *(0.0 for _ in softer)] for row in shell.coefficients[:filled]]
    free = range(len(exponents) - 1, len(exponents) - 1 - (count - filled), -1)
    return Functions(
        exponents=exponents, coefficients=rows + [[float(at == one) for at in range(len(exponents))] for one in free]
    )
