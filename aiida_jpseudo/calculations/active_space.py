"""The calcfunction from a job's active space to all results of a run.

It does in one process what `solve_f_shell`, `extract_pseudospin` and `estimate_levels` do in seven, since each costs
AiiDA more time than the science in it.
"""

from typing import Any

from aiida import orm
from aiida.engine import calcfunction

from aiida_jpseudo.calculations.analysis import with_origin
from aiida_jpseudo.calculations.frugal import frugal
from aiida_jpseudo.calculations.fshell import FShellSettings
from aiida_jpseudo.calculations.functions import outputs_or_refusal
from aiida_jpseudo.database import nodes
from aiida_jpseudo.errors import InputError
from aiida_jpseudo.model.methods import engine_of
from aiida_jpseudo.theory.algebra.groups import cluster_group
from aiida_jpseudo.theory.fshell.ab_initio import caspt2_correction, corrected_model
from aiida_jpseudo.theory.fshell.operators import crystal_field
from aiida_jpseudo.theory.fshell.solution import Solution, result_of, solve, solve_as_measured
from aiida_jpseudo.theory.spectra.estimate import calibration_of, estimate
from aiida_jpseudo.theory.spectra.spread import Spread


@frugal
@calcfunction
def analyse_active_space(
    active_space: orm.ArrayData, cluster: orm.Dict, calculation: orm.Dict, repairs: orm.List | None = None
) -> Any:
    """The results `casscf` and `caspt2` of the first and the second order, and the `estimate`; each with its own
    `_states`, `_model` and `_matrices`. If the second order gives none, `refusal` says why. `calculation` is the
    job's `parameters`."""

    def compute() -> dict[str, Any]:
        space, site = nodes.read_active_space_node(active_space), nodes.read_cluster(cluster)
        parameters, group, outputs = calculation.get_dict(), cluster_group(site), dict[str, Any]()
        repaired = [] if repairs is None else repairs.get_list()

        solutions = dict[str, Solution]()

        def solved(label: str, weights: tuple[float, float, float], measured: bool = False) -> dict[str, Any]:
            method, order = FShellSettings(caspt2_weights=weights).method(engine_of(parameters)["name"])
            method = "estimate" if label == "estimate" else method
            model = corrected_model(space, site.ion, weights)
            solution = solutions[label] = solve_as_measured(model, group) if measured else solve(model, group)
            states = solution.states
            document, result = result_of(states, solution.document(), site.ion, group)
            outputs[f"{label}_states"] = nodes.states_node(states, method, order)
            outputs[f"{label}_model"] = nodes.model_node(solution.model)
            outputs.update({f"{label}_matrices": nodes.matrices_node(result)} if result else {})
            return with_origin(document | {"method": method, "order": order}, repaired, site, parameters)

        results = {"casscf": (best := solved("casscf", (0, 0, 0)))}
        spread = None
        try:
            if space.has_second_order:
                best = results["caspt2"] = solved("caspt2", (1, 1, 1))
                if shares := (calibration := calibration_of(best)).weights_for(site):
                    best = solved("estimate", shares, calibration.sampled)
                if calibration.sampled:
                    spread = Spread(solutions["estimate"], crystal_field(caspt2_correction(space, site.ion)))
        except InputError as error:
            outputs["refusal"] = orm.Str(str(error))
        results["estimate"] = estimate(best, site, list(results.values()), spread)
        return outputs | {label: nodes.result_node(document) for label, document in results.items()}

    return outputs_or_refusal(compute)
