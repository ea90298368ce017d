"""Reading CIF, POSCAR and CONTCAR files, told apart by content."""

from __future__ import annotations

import os
import re
import warnings
from pathlib import Path

import numpy as np
from pymatgen.core import DummySpecies, Structure
from pymatgen.io.cif import CifParser

from aiida_jpseudo.errors import InputError
from aiida_jpseudo.textfile import open_text

MAX_CHARACTERS = 20_000_000
MAX_ATOMS = 5000


def read_structure(path: str | os.PathLike[str]) -> Structure:
    file = Path(path)
    with open_text(file) as handle:
        text = handle.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{file.name} is too large for a crystal structure (over 20 MB).")
    return parse_structure(text, file.name)


def parse_structure(text: str, name: str) -> Structure:
    is_cif = re.search(r"^\s*_cell[_.]length_a", text, re.MULTILINE | re.IGNORECASE)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            structure = _parse_cif(text, name) if is_cif else _parse_poscar(text, name)
        except InputError:
            raise
        except Exception as error:  # the parsers raise all kinds on broken files
            details = [str(warning.message).splitlines()[-1] for warning in caught] + [str(error)]
            detail = next((line for line in details if "ccupanc" in line), details[-1]).strip().rstrip(".")
            kind = "CIF" if is_cif else "CIF or POSCAR"
            raise InputError(f"Cannot read {name} as a {kind} file ({detail[:200]}).") from None
    for message in (str(warning.message) for warning in caught):
        if "Defaulting to P1" in message:
            raise InputError(f"{name} gives neither symmetry operations nor a known space group.")
        if "Missing elements" in message or "Incorrect stoichiometry" in message:
            raise InputError(
                f"The atoms of {name} do not add up to its formula: some are missing, or the symmetry operations "
                "are, and the coordinates are for another origin."
            )
    return structure


def _parse_cif(text: str, name: str) -> Structure:
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")
    # Snapping near-thirds is left to the symmetrisation, which reports what it moves.
    parser = CifParser.from_str(text, site_tolerance=3e-3, frac_tolerance=0)
    structures = parser.parse_structures(primitive=False)
    if len(structures) > 1:
        raise InputError(f"{name} holds {len(structures)} structures; save the one you want in a file of its own.")
    return structures[0]


def _parse_poscar(text: str, name: str) -> Structure:
    from pymatgen.io.vasp.inputs import Poscar

    # The title is free text and may be blank; velocities after the positions are not needed.
    lines = ["title", *(line for line in text.split("\n")[1:] if line.strip())]
    if len(lines) > 6 and lines[5].split() and all(word.isdigit() for word in lines[5].split()):
        raise InputError(f"{name} names no elements (VASP 4 format); add their line above the atom counts.")
    structure: Structure = Poscar.from_str("\n".join(lines), read_velocities=False).structure
    counts = sum(int(word) for word in lines[6].split() if word.isdigit())
    if len(structure) < counts:
        raise InputError(f"{name} is cut off: it has {len(structure)} of {counts} atoms.")
    return structure


def check_structure(structure: Structure) -> None:
    """Refuse what no cluster can be cut from."""
    if len(structure) > MAX_ATOMS:
        raise InputError(f"The cell has {len(structure)} atoms; the limit is {MAX_ATOMS}.")
    if not (np.isfinite(structure.lattice.matrix).all() and np.isfinite(structure.frac_coords).all()):
        raise InputError("The cell or a position is not a finite number.")
    for site in structure:
        if not site.is_ordered:
            raise InputError(f"The site {site.species_string} has partial occupancy; give an ordered structure.")
        if isinstance(site.specie, DummySpecies):
            raise InputError(f"{site.specie.symbol!r} is not a chemical element; remove that atom.")
    if not structure.volume / len(structure) > 2:
        raise InputError("The cell has under 2 Å³ per atom; check its lengths, which must be in Å.")
    first, second, _, distances = structure.get_neighbor_list(0.5)
    if len(distances):
        raise InputError(f"Atoms {first[0] + 1} and {second[0] + 1} are only {distances[0]:.2f} Å apart.")
