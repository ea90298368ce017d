"""Choosing the f site, the ion on it and its ligands."""

from __future__ import annotations

import numpy as np
from pymatgen.core import Element, Structure

from aiida_jpseudo.embedding.crystal import Crystal, Neighbourhood
from aiida_jpseudo.errors import InputError
from aiida_jpseudo.theory.arrays import Array
from aiida_jpseudo.theory.cluster import NOBLE_GAS_SHELLS
from aiida_jpseudo.theory.ions import F_ELEMENTS, Ion

_LONGEST_BOND = 1.45  # relative to the shortest


def matching_atoms(structure: Structure, site: str | None, ion: Ion | None) -> list[int]:
    """The atoms that `site` can mean: an atom number from 1, an element or a label."""
    symbols = [atom.specie.symbol for atom in structure]
    if site is None:
        own = [index for index, symbol in enumerate(symbols) if ion and symbol == ion.symbol]
        atoms = own or [index for index, symbol in enumerate(symbols) if symbol in F_ELEMENTS]
        if not atoms:
            raise InputError(
                f"{structure.composition.reduced_formula} has no f element; "
                "for a dopant give both the ion and the site, as in --ion Np4+ --site Zr."
            )
        return atoms
    name = site.strip().lower()
    atoms = [
        index
        for index, atom in enumerate(structure)
        if name in (str(index + 1), symbols[index].lower(), str(atom.label).lower())
    ]
    if not atoms:
        raise InputError(
            f"There is no site {site!r}; give an atom number, a label or one of {', '.join(dict.fromkeys(symbols))}."
        )
    return atoms


def choose_atom(structure: Structure, crystal: Crystal, atoms: list[int], charges: Array, ion: Ion | None) -> int:
    """The first of `atoms`, if they are all the same site."""
    symbols = [atom.specie.symbol for atom in structure]
    if ion is None:  # La3+ or Lu3+ beside a magnetic ion is the host
        f_atoms = [index for index in atoms if symbols[index] in F_ELEMENTS]
        atoms = [index for index in f_atoms if Ion(symbols[index], round(charges[index])).f_electrons % 14] or atoms
    sites = list({int(crystal.orbit[index]): index for index in reversed(atoms)}.values())
    if len(sites) > 1:
        choices = ", ".join(
            f"--site {index + 1} ({symbols[index]}, {crystal.site_symmetry(crystal.image[index])})"
            for index in sorted(sites)[:12]
        )
        raise InputError(f"The structure has {len(sites)} different sites for the ion; choose one: {choices}.")
    return sites[0]


def ion_on_site(symbol: str, charge: float, ion: Ion | None) -> Ion:
    if charge <= 0:
        raise InputError(f"The {symbol} site holds an anion; choose a cation site.")
    if ion is None:
        if symbol not in F_ELEMENTS:
            raise InputError(f"{symbol} is not an f element; name the dopant on its site with --ion.")
        if not float(charge).is_integer():
            raise InputError(f"{symbol} has the fractional charge {charge:g}; name the ion with --ion.")
        ion = Ion(symbol, int(charge))
    return ion.require_multiplet()


def first_shell(around: Neighbourhood, cutoff: float | None) -> Array:
    """The rows of the ligands: the anions within `cutoff`, or before the widest gap in their distances."""
    anions = np.flatnonzero(around.charges < 0)
    distances = around.distances[anions]
    if not len(anions) or distances[0] > (cutoff or 4.5):
        raise InputError(f"There is no anion within {cutoff or 4.5:g} Å of the ion.")
    if cutoff is None:
        ratios = (distances[1:] / distances[:-1])[distances[:-1] <= _LONGEST_BOND * distances[0]]
        cutoff = float(distances[np.argmax(ratios)])
    ligands: Array = anions[distances <= cutoff + 1e-6]
    for number, charge in set(zip(around.numbers[ligands].tolist(), around.charges[ligands].tolist(), strict=True)):
        if number - charge not in NOBLE_GAS_SHELLS:
            raise InputError(
                f"The ligand {Element.from_Z(number).symbol}({charge:+g}) is not a closed-shell ion; "
                "only ionic hosts are supported."
            )
    return ligands
