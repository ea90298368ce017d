"""The calcfunction that puts error bars on the best result of a run."""

from typing import Any

from aiida import orm
from aiida.engine import calcfunction

from aiida_jpseudo.calculations.frugal import frugal
from aiida_jpseudo.calculations.functions import outputs_or_refusal
from aiida_jpseudo.database import nodes
from aiida_jpseudo.theory.spectra.estimate import estimate


@frugal
@calcfunction
def estimate_levels(
    best: orm.Dict, cluster: orm.Dict, casscf: orm.Dict | None = None, caspt2: orm.Dict | None = None
) -> Any:
    """The `estimate`: the result `best` with an uncertainty on each level, and what that rests on."""

    def compute() -> dict[str, Any]:
        ends = [nodes.read_dict(node) for node in (casscf, caspt2) if node is not None]
        return {"estimate": nodes.result_node(estimate(nodes.read_dict(best), nodes.read_cluster(cluster), ends))}

    return outputs_or_refusal(compute)
