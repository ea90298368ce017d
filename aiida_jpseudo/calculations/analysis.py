"""The calcfunctions from spin-orbit states to the pseudospin and to observables."""

from typing import Any

import numpy as np
from aiida import orm
from aiida.engine import calcfunction
from pydantic import BaseModel, ConfigDict

from aiida_jpseudo import __version__
from aiida_jpseudo.calculations.frugal import frugal
from aiida_jpseudo.calculations.functions import outputs_or_refusal
from aiida_jpseudo.database import nodes
from aiida_jpseudo.database.origins import read_subject
from aiida_jpseudo.engines.files import read_source
from aiida_jpseudo.engines.registry import ENGINES
from aiida_jpseudo.errors import validated
from aiida_jpseudo.model.cluster import Cluster
from aiida_jpseudo.model.methods import default_method, engine_of, order_of
from aiida_jpseudo.planning.protocols import recipe_of
from aiida_jpseudo.theory.algebra.groups import cluster_group
from aiida_jpseudo.theory.fshell.matching import textbook_overlap
from aiida_jpseudo.theory.fshell.solution import result_of
from aiida_jpseudo.theory.pseudospin import CUBIC_TOLERANCE, extract
from aiida_jpseudo.theory.pseudospin.document import to_document


class AnalysisSettings(BaseModel):
    """The arguments of `analyze_file`, and the repairs for the result to list."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    ion: str | None = None
    J: str | float | None = None
    cubic: bool | None = None
    cubic_tolerance: float = CUBIC_TOLERANCE
    axes: list[float] | list[list[float]] | None = None
    symmetry: str | None = None
    repairs: list[str] = []


@calcfunction
def read_states(file: orm.SinglefileData, settings: orm.Dict | None = None) -> Any:
    """The `states` in a `rassi.h5`, a SINGLE_ANISO data file or an ORCA output. For the last, `settings` may hold the
    `ion` and the `method`, and there may be a `model`."""

    def compute() -> dict[str, Any]:
        with file.as_path() as path:
            found = read_source(path, *(settings.get(key) if settings else None for key in ("ion", "method")))
        states = nodes.states_node(found.states, found.method, found.order)
        if found.ion:
            states.base.attributes.set_many({"ion": str(found.ion), "warnings": found.warnings})
        return {"states": states, **({"model": nodes.model_node(found.model)} if found.model else {})}

    return outputs_or_refusal(compute)


@frugal
@calcfunction
def extract_pseudospin(
    states: orm.ArrayData,
    settings: orm.Dict | None = None,
    cluster: orm.Dict | None = None,
    calculation: orm.Dict | None = None,
    f_shell: orm.Dict | None = None,
) -> Any:
    """The `result` and its `matrices`. A `cluster` supplies the ion, the symmetry and the axes;
    `calculation`, the `parameters` of the job, says how the states were made. With the `summary` of
    `solve_f_shell` as `f_shell`, states that have no pseudospin still give a `result`."""

    def compute() -> dict[str, Any]:
        options = validated(AnalysisSettings, settings.get_dict() if settings else {}, "analysis")
        site = None if cluster is None else nodes.read_cluster(cluster)
        arguments = options.model_dump(exclude={"repairs"}, exclude_none=True)
        if site:
            arguments = {"ion": str(site.ion), "axes": np.eye(3)} | _site_symmetry(site, options) | arguments
        spin_orbit, attributes = nodes.read_states_node(states), states.base.attributes.all
        if site and f_shell is not None:
            document, result = result_of(spin_orbit, f_shell.get_dict(), site.ion, cluster_group(site))
        else:
            arguments.setdefault("ion", attributes.get("ion"))
            result = extract(spin_orbit, **arguments)
            document = to_document(result) | {"warnings": [*attributes.get("warnings", []), *result.warnings]}
            document |= {"atomic_overlap": textbook_overlap(result, site.ion)} if site else {}
        document |= {"method": attributes.get("method"), "order": order_of(attributes)}
        document = with_origin(document, options.repairs, site, None if calculation is None else calculation.get_dict())
        return {"result": nodes.result_node(document), **({"matrices": nodes.matrices_node(result)} if result else {})}

    return outputs_or_refusal(compute)


def with_origin(
    document: dict[str, Any], repairs: list[str], site: Cluster | None, calculation: dict[str, Any] | None
) -> dict[str, Any]:
    """The result with what is known of its crystal and its job."""
    made, remarks = ({}, []) if calculation is None else _how_made(calculation, document["order"], site)
    warnings = [*(site.warnings if site else ()), *remarks, *document["warnings"]]
    extras = {"repairs": repairs, "version": __version__, "warnings": warnings}
    return document | (site.setting() if site else {}) | made | extras


def _site_symmetry(site: Cluster, options: AnalysisSettings) -> dict[str, Any]:
    if options.axes or options.symmetry or options.cubic not in (None, site.cubic):
        return {} if options.symmetry else {"cubic": False}
    return {"symmetry": cluster_group(site), "imposed": True}


def _how_made(calculation: dict[str, Any], order: int | None, site: Cluster | None) -> tuple[dict[str, Any], list[str]]:
    program = engine_of(calculation)
    engine, warnings = ENGINES[program["name"]], list(calculation["warnings"])
    settings = engine.model.model_validate(calculation["settings"])
    shift = 0.0 if order == 1 else engine.imaginary_shift(settings)
    protocol, version = (site and recipe_of(engine, settings, site)) or (None, None)
    if shift and not protocol:  # a protocol's own shift is part of what was validated
        method = engine.methods[1].removeprefix("XMS-")
        warnings.append(f"{method} used an imaginary level shift of {shift:g} hartree, which moves the levels.")
    if engine.has_minimal_basis(settings):
        warnings.append("A minimal basis is not for prediction: its levels can be off by a factor of two or more.")
    made = {"engine": program, "protocol": protocol, "recipe_version": version}
    return made | {"imaginary_shift": shift, "default_method": default_method(made)}, warnings


@calcfunction
def compute_properties(
    result: orm.Dict,
    temperatures: orm.List,
    fields: orm.List | None = None,
    settings: orm.Dict | None = None,
    states: orm.ArrayData | None = None,
    matrices: orm.ArrayData | None = None,
    model: orm.ArrayData | None = None,
) -> Any:
    """The observables, as `properties`, of a `result` or an `estimate`, with the `properties` settings. Without
    `states` it takes those that the result was made with, and their `matrices` and `model`."""

    def compute() -> dict[str, Any]:
        subject = read_subject(result, states=states, matrices=matrices, model=model)
        options = settings.get_dict() if settings else {}
        values = subject.properties(temperatures.get_list(), fields.get_list() if fields else [], **options)
        return {"properties": nodes.dict_node(values)}

    return outputs_or_refusal(compute)
