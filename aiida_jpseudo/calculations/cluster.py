"""The calcfunction from a crystal to an embedded cluster."""

from typing import Any

from aiida import orm
from aiida.engine import calcfunction

from aiida_jpseudo.calculations.frugal import frugal
from aiida_jpseudo.calculations.functions import outputs_or_refusal
from aiida_jpseudo.database.nodes import cluster_nodes
from aiida_jpseudo.database.structures import read_structure_node
from aiida_jpseudo.embedding import build
from aiida_jpseudo.embedding.settings import ClusterSettings
from aiida_jpseudo.errors import validated
from aiida_jpseudo.model.cluster import Cluster


def cluster_from(structure: orm.StructureData | orm.CifData, settings: dict[str, Any]) -> Cluster:
    return build.build_cluster(read_structure_node(structure), validated(ClusterSettings, settings, "cluster"))


@frugal
@calcfunction
def build_cluster(structure: orm.StructureData | orm.CifData, settings: orm.Dict | None = None) -> Any:
    """Cut out the f ion and its ligands and embed them; returns `cluster` and `point_charges`."""
    return outputs_or_refusal(lambda: cluster_nodes(cluster_from(structure, settings.get_dict() if settings else {})))
