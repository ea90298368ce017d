"""The calcfunctions from spin-orbit states to the pseudospin and to observables."""

from dataclasses import replace
from typing import Any

import numpy as np
from aiida import orm
from aiida.engine import calcfunction
from pydantic import BaseModel, ConfigDict

from aiida_jpseudo import __version__
from aiida_jpseudo.calculations.functions import outputs_or_refusal
from aiida_jpseudo.database import nodes
from aiida_jpseudo.errors import InputError, validated
from aiida_jpseudo.molcas import readers
from aiida_jpseudo.theory.pseudospin import CUBIC_TOLERANCE, extract
from aiida_jpseudo.theory.pseudospin.document import to_document
from aiida_jpseudo.theory.spectra.observables import properties


class AnalysisSettings(BaseModel):
    """The arguments of `analyze_file`, and the repairs for the result to list."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    ion: str | None = None
    J: str | float | None = None
    cubic: bool | None = None
    cubic_tolerance: float = CUBIC_TOLERANCE
    axes: list[float] | list[list[float]] | None = None
    repairs: list[str] = []


@calcfunction
def read_states(file: orm.SinglefileData) -> Any:
    """The `states` in a `rassi.h5` or a SINGLE_ANISO data file."""

    def compute() -> dict[str, Any]:
        with file.as_path() as path:
            return {"states": nodes.states_node(readers.read_states(path))}

    return outputs_or_refusal(compute)


@calcfunction
def extract_pseudospin(
    states: orm.ArrayData,
    settings: orm.Dict | None = None,
    cluster: orm.Dict | None = None,
    calculation: orm.Dict | None = None,
) -> Any:
    """The `result` and its `matrices`. A `cluster` supplies the ion, the symmetry and the axes;
    `calculation`, the `parameters` of the OpenMolcas job, says how the states were made."""

    def compute() -> dict[str, Any]:
        options = validated(AnalysisSettings, settings.get_dict() if settings else {}, "analysis")
        method = states.base.attributes.get("method", None)
        extras: dict[str, Any] = {"method": method, "repairs": options.repairs, "version": __version__}
        warnings: list[str] = []
        if cluster is not None:
            site = nodes.read_cluster(cluster)
            defaults = {"ion": str(site.ion), "cubic": site.cubic and not options.axes, "axes": np.eye(3).tolist()}
            options = AnalysisSettings.model_validate(defaults | options.model_dump(exclude_none=True))
            extras |= {"host": site.host, "site_symmetry": site.site_symmetry, "distance": site.distance}
            extras["crystal_frame"] = site.frame.tolist()
            warnings += site.warnings
        if calculation is not None:
            warnings += calculation["warnings"]
            shift = calculation["settings"]["caspt2"]["imaginary_shift"] if method != "CASSCF" else 0.0
            extras["imaginary_shift"] = shift
            if shift:
                warnings.append(f"CASPT2 used an imaginary level shift of {shift:g} hartree, which moves the levels.")
        result = extract(nodes.read_states_node(states), **options.model_dump(exclude={"repairs"}))
        result = replace(result, warnings=(*warnings, *result.warnings))
        return {"result": nodes.dict_node(to_document(result) | extras), "matrices": nodes.matrices_node(result)}

    return outputs_or_refusal(compute)


@calcfunction
def compute_properties(result: orm.Dict, temperatures: orm.List, fields: orm.List | None = None) -> Any:
    """The observables, as `properties`, of the `result` of a run or an extraction."""

    def compute() -> dict[str, Any]:
        if result.creator is None or "matrices" not in result.creator.outputs:
            raise InputError("This Dict is not the result of a run or of extract_pseudospin.")
        values = properties(nodes.read_pseudospin(result), temperatures.get_list(), fields.get_list() if fields else [])
        return {"properties": nodes.dict_node(values)}

    return outputs_or_refusal(compute)
