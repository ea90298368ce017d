"""AiiDA's structure nodes to pymatgen and back, with oxidation states kept in the kind names."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path

from aiida import orm
from pymatgen.core import Element, Species, Structure

from aiida_jpseudo.embedding.files import check_structure, read_structure
from aiida_jpseudo.errors import InputError

_CHARGED_KIND = re.compile(r"[A-Z][a-z]?(\d+(?:\.\d+)?)?([+-])")


def structure_node(structure: Structure) -> orm.StructureData:
    check_structure(structure)
    node = orm.StructureData(cell=structure.lattice.matrix.tolist(), pbc=(True, True, True))
    for site in structure:
        symbol, charge = site.specie.symbol, getattr(site.specie, "oxi_state", None)
        name = f"{symbol}{abs(charge):g}{'+' if charge > 0 else '-'}" if charge else symbol
        node.append_atom(position=site.coords.tolist(), symbols=symbol, name=name)
    return node


def read_structure_node(node: orm.StructureData | orm.CifData) -> Structure:
    if isinstance(node, orm.CifData):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, node.filename)
            path.write_bytes(node.get_content("rb"))
            return read_structure(path)
    if not all(node.pbc):
        raise InputError("The structure is not periodic in three dimensions; a crystal is needed.")
    species: dict[str, Element | Species] = {}
    for kind in node.kinds:
        if kind.is_alloy or kind.has_vacancies:
            raise InputError(f"The kind {kind.name} has partial occupancy; give an ordered structure.")
        match = _CHARGED_KIND.fullmatch(kind.name)
        species[kind.name] = (
            Species(kind.symbol, float(match[2] + (match[1] or "1"))) if match else Element(kind.symbol)
        )
    sites = node.sites
    return Structure(
        node.cell,
        [species[site.kind_name] for site in sites],
        [site.position for site in sites],
        coords_are_cartesian=True,
    )
