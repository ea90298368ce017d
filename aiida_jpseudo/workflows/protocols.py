"""Protocols: from a structure, a protocol name and overrides to checked inputs."""

from __future__ import annotations

import os
from importlib import resources
from typing import Any

import yaml
from aiida import orm
from pymatgen.core import Structure

from aiida_jpseudo.calculations.cluster import cluster_from
from aiida_jpseudo.calculations.molcas import MolcasCalculation, check_code, check_settings
from aiida_jpseudo.calculations.settings import merged
from aiida_jpseudo.database.profile import find_code
from aiida_jpseudo.database.structures import structure_node
from aiida_jpseudo.embedding.build import build_cluster
from aiida_jpseudo.embedding.files import check_structure, read_structure
from aiida_jpseudo.embedding.settings import ClusterSettings
from aiida_jpseudo.embedding.site import matching_atoms
from aiida_jpseudo.errors import InputError, validated
from aiida_jpseudo.molcas.settings import LAST_ANO_RCC_ELEMENT

DEFAULT_PROTOCOL = "balanced"
_SECTIONS = ("cluster", "molcas")

StructureLike = orm.StructureData | orm.CifData | Structure | str | os.PathLike[str]


def protocols() -> dict[str, dict[str, Any]]:
    loaded: dict[str, dict[str, Any]] = yaml.safe_load(
        resources.files(__package__).joinpath("protocols.yaml").read_text("utf-8")
    )
    return loaded


def protocol_inputs(
    code: orm.AbstractCode | str,
    structure: StructureLike,
    protocol: str | None,
    overrides: dict[str, Any] | None,
    options: dict[str, Any] | None,
    **cluster_arguments: Any,
) -> dict[str, Any]:
    """The inputs of a `PseudospinWorkChain`. Raises `InputError` for all that can be known beforehand."""
    name = DEFAULT_PROTOCOL if protocol is None else protocol
    if name not in protocols():
        raise InputError(f"Unknown protocol {name!r}; choose from {', '.join(protocols())}.")
    chosen, overrides = protocols()[name], overrides or {}
    for key, section in overrides.items():
        if key not in _SECTIONS or not isinstance(section, dict):
            raise InputError(f"Unknown override {key!r}; overrides go in the sections {' and '.join(_SECTIONS)}.")
    for key in sorted(set(options or {}) - set(MolcasCalculation.spec_options)):
        raise InputError(f"Unknown job option {key!r}.")
    given = overrides.get("cluster", {}) | {key: value for key, value in cluster_arguments.items() if value is not None}
    cluster_settings = validated(ClusterSettings, given, "cluster").model_dump()
    node = _as_node(structure, cluster_settings)
    cluster = cluster_from(node, cluster_settings)

    molcas = merged(chosen["molcas"], chosen.get("actinides", {}) if cluster.ion.is_actinide else {})
    if cluster.ion.atomic_number > LAST_ANO_RCC_ELEMENT and "basis" not in molcas:
        molcas = molcas | {"basis": {"metal": "ANO-DK3", "ligands": "ANO-DK3"}}
    molcas_settings = check_settings(merged(molcas, overrides.get("molcas", {})), cluster).model_dump()
    code = find_code(code) if isinstance(code, str) else code
    check_code(code)
    defaults = {
        "max_wallclock_seconds": 3600 * chosen["hours"],
        "resources": {"num_machines": 1, "num_mpiprocs_per_machine": 1},
    }
    return {
        "structure": node,
        "cluster_settings": orm.Dict(cluster_settings),
        "job": {
            "molcas": {
                "code": code,
                "settings": orm.Dict(molcas_settings),
                "monitors": {"stage": orm.Dict({"entry_point": "jpseudo.stage", "minimum_poll_interval": 2})},
                "metadata": {"options": defaults | (options or {})},
            }
        },
        "metadata": {"label": f"{cluster.ion} in {cluster.host}", "description": f"protocol {name}"},
    }


def _as_node(structure: StructureLike, cluster_settings: dict[str, Any]) -> orm.StructureData | orm.CifData:
    """A node has no atom labels, so a site chosen by label is rewritten to its number in the settings."""
    if isinstance(structure, orm.StructureData | orm.CifData):
        return structure
    if not isinstance(structure, Structure | str | os.PathLike):
        raise InputError(f"A {type(structure).__name__} is not a structure; give a StructureData, a CifData or a file.")
    crystal = structure if isinstance(structure, Structure) else read_structure(structure)
    check_structure(crystal)
    site = cluster_settings["site"]
    if site is not None and site.strip().capitalize() not in crystal.symbol_set:
        build_cluster(crystal, ClusterSettings(**cluster_settings))  # refuses a label that means several sites
        cluster_settings["site"] = str(matching_atoms(crystal, site, None)[0] + 1)
    return structure_node(crystal)
