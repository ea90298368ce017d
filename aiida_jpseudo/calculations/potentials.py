"""The calcfunctions that give each lattice ion its model potential."""

from typing import Any

from aiida import orm
from aiida.engine import calcfunction

from aiida_jpseudo.calculations.frugal import frugal
from aiida_jpseudo.calculations.functions import outputs_or_refusal
from aiida_jpseudo.database.nodes import JOB_INPUT_VERSION, dict_node, read_cluster
from aiida_jpseudo.embedding.potentials import GENERATOR, model_potential
from aiida_jpseudo.model.elements import SYMBOLS


@calcfunction
def list_lattice_ions(cluster: orm.Dict) -> Any:
    """One `Dict` per kind of lattice ion: its element, charge and Madelung potential."""

    def compute() -> dict[str, Any]:
        return {name: orm.Dict(kind | {"generator": GENERATOR}) for name, kind in _lattice_ions(cluster).items()}

    return outputs_or_refusal(compute)


@calcfunction
def generate_potential(ion: orm.Dict) -> Any:
    """The `potential` of one such ion, from an atomic calculation; it is cached across runs."""

    def compute() -> dict[str, Any]:
        return {"potential": _potential_node(ion.get_dict())}

    return outputs_or_refusal(compute, cacheable=ion.get("generator") == GENERATOR)


@frugal
@calcfunction
def generate_potentials(cluster: orm.Dict) -> Any:
    """The potential of each kind of lattice ion: the two functions above in one process."""

    def compute() -> dict[str, Any]:
        return {name: _potential_node(kind) for name, kind in _lattice_ions(cluster).items()}

    return outputs_or_refusal(compute)


def _lattice_ions(cluster: orm.Dict) -> dict[str, dict[str, Any]]:
    kinds = read_cluster(cluster).lattice_species()
    return {f"{SYMBOLS[kind['number']]}_{index}": kind for index, kind in enumerate(kinds, 1)}


def _potential_node(kind: dict[str, Any]) -> orm.Dict:
    arguments = (kind[key] for key in ("number", "charge", "site_potential", "electrons"))
    return dict_node(model_potential(*arguments).model_dump(), JOB_INPUT_VERSION)
