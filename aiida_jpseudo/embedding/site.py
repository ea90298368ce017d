"""Choosing the f site, the ion on it and its ligands."""

from __future__ import annotations

import numpy as np
from pymatgen.core import Element, Structure

from aiida_jpseudo.embedding.crystal import Crystal, Neighbourhood
from aiida_jpseudo.errors import InputError
from aiida_jpseudo.model.arrays import Array
from aiida_jpseudo.model.cluster import NOBLE_GAS_SHELLS
from aiida_jpseudo.model.ions import F_ELEMENTS, Ion

_LONGEST_BOND = np.array([1.15, 1.45])  # its range, relative to the shortest
_BONDED = 1.25  # relative to a typical bond
# Radii in Å, on the scale of Shannon's crystal radii, which lack H, C and the heavier pnictides.
_METAL_RADIUS, _LARGE_RADIUS, _UNTABULATED = 1.1, 2.0, {1: 1.2, 6: 1.4}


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
            f"--site {_site_name(structure, crystal, index)} "
            f"({symbols[index]}, {crystal.site_symmetry(crystal.image[index])})"
            for index in sorted(sites)[:12]
        )
        raise InputError(f"The structure has {len(sites)} different sites for the ion; choose one: {choices}.")
    return sites[0]


def _site_name(structure: Structure, crystal: Crystal, index: int) -> str:
    """The atom's label if that means this site alone, else its number."""
    label = str(structure[index].label)
    alone = len(set(crystal.orbit[matching_atoms(structure, label, None)])) == 1
    return label if alone and label.isalnum() else str(index + 1)


def ion_on_site(symbol: str, charge: float, ion: Ion | None, guessed: bool) -> Ion:
    if charge <= 0:
        raise InputError(f"The {symbol} site holds an anion; choose a cation site.")
    if ion is None:
        if symbol not in F_ELEMENTS:
            raise InputError(f"{symbol} is not an f element; name the dopant on its site with --ion.")
        if not float(charge).is_integer():
            raise InputError(f"{symbol} has the fractional charge {charge:g}; name the ion with --ion.")
        ion = Ion(symbol, int(charge))
    try:
        return ion.require_open_shell()
    except InputError as error:
        hint = "; its charge is a guess, which --ion or --oxidation corrects." if guessed else "."
        raise InputError(str(error).rstrip(".") + hint) from None


def bond_lengths(around: Neighbourhood) -> Array:
    """Each anion's distance over that of a typical bond, so that O and I compare; infinite for cations."""
    radii = {
        number: float(Element.from_Z(number).average_anionic_radius) or _UNTABULATED.get(number, _LARGE_RADIUS)
        for number in set(around.numbers.tolist())
    }
    typical = _METAL_RADIUS + np.array([radii[number] for number in around.numbers.tolist()])
    return np.where(around.charges < 0, around.distances / typical, np.inf)


def omitted_ligands(around: Neighbourhood, ligands: Array) -> list[str]:
    """A warning if an anion that is near enough to bond is only a point charge."""
    omitted = np.setdiff1d(np.flatnonzero(bond_lengths(around) < _BONDED), ligands)
    if not len(omitted):
        return []
    return [
        f"An anion only {around.distances[omitted].min():.2f} Å from the ion is a point charge, not a ligand; "
        "raise cluster.ligand_cutoff to include it."
    ]


def first_shell(around: Neighbourhood, cutoff: float | None) -> Array:
    """The rows of the ligands: the anions within `cutoff`, or before the widest gap in their bond lengths."""
    ligands: Array = np.flatnonzero((around.charges < 0) & (around.distances <= (cutoff or 4.5) + 1e-6))
    if not len(ligands):
        raise InputError(f"There is no anion within {cutoff or 4.5:g} Å of the ion.")
    if cutoff is None:
        lengths = bond_lengths(around)
        ordered = np.sort(lengths)
        count = np.count_nonzero(ordered <= np.clip(_BONDED, *_LONGEST_BOND * ordered[0]))
        ligands = np.flatnonzero(lengths <= ordered[np.argmax(ordered[1 : count + 1] / ordered[:count])] + 1e-6)
    for number, charge in set(zip(around.numbers[ligands].tolist(), around.charges[ligands].tolist(), strict=True)):
        if number - charge not in NOBLE_GAS_SHELLS:
            raise InputError(
                f"The ligand {Element.from_Z(number).symbol}({charge:+g}) is not a closed-shell ion; "
                "only ionic hosts are supported."
            )
    return ligands
