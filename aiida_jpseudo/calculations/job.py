"""What the CalcJobs of both engines share."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, ClassVar

from aiida import orm
from aiida.engine import CalcJob, ProcessState
from aiida.engine.processes.calcjobs.calcjob import validate_calc_job

from aiida_jpseudo.calculations.frugal import FrugalProcess
from aiida_jpseudo.calculations.submission import Waiting
from aiida_jpseudo.database.nodes import read_cluster
from aiida_jpseudo.embedding.potentials import cluster_potentials
from aiida_jpseudo.engines.interface import Engine
from aiida_jpseudo.errors import InputError, validated
from aiida_jpseudo.model.cluster import Cluster
from aiida_jpseudo.model.potentials import ModelPotential, Potentials

PROJECT = "aiida"
LOG_FILE, ERROR_FILE = f"{PROJECT}.out", f"{PROJECT}.err"
_OPTION_NAMES = ("queue_name", "account", "qos", "priority")
# Status, label, message, and whether the cause lies outside the job, so that it must not be cached.
Failure = tuple[int, str, str, bool]
_FAILURES: list[Failure] = [
    (300, "ERROR_OUTPUT_MISSING", "The job left no log: {reason}", True),
    (302, "ERROR_SCHEDULER_REFUSED", "The scheduler refused the job: {reason}", True),
    (303, "ERROR_NOT_STARTED", "PROGRAM did not start: {reason}", True),
    (304, "ERROR_OUTPUT_UNREADABLE", "An output file is missing or unreadable: {reason}", True),
    (305, "ERROR_INTERRUPTED", "The job was interrupted: {reason}", True),
    (410, "ERROR_OUT_OF_MEMORY", "PROGRAM ran out of memory: {reason}", True),
    (411, "ERROR_OUT_OF_WALLTIME", "PROGRAM ran out of wall time: {reason}", True),
    (421, "ERROR_ACTIVE_SPACE_LOST", "The active orbitals are no longer the f shell: {reason}", False),
    (500, "ERROR_MODULE_FAILED", "PROGRAM failed: {reason}", True),
]
STATUS = {label: status for status, label, *_ in _FAILURES}


class ClusterCalculation(CalcJob, FrugalProcess):
    """A job on an embedded cluster."""

    engine: ClassVar[Engine[Any]]
    failures: ClassVar[list[Failure]]

    @classmethod
    def define(cls, spec: Any) -> None:
        super().define(spec)
        spec.input("cluster", valid_type=orm.Dict, help="The cluster, from `build_cluster`.")
        spec.input("point_charges", valid_type=orm.ArrayData, help="Its embedding, from `build_cluster`.")
        spec.input(
            "settings", valid_type=orm.Dict, default=lambda: orm.Dict({}), help=f"The `{cls.engine.section}` settings."
        )
        spec.input_namespace(
            "potentials", valid_type=orm.Dict, required=False, help="From `generate_potentials`; else made in passing."
        )
        options = spec.inputs["metadata"]["options"]
        options["parser_name"].default = cls.engine.plugin
        options["output_filename"].default = LOG_FILE
        options["resources"].default = lambda: {"num_machines": 1, "num_mpiprocs_per_machine": 1}
        spec.inputs.validator = cls._validate
        spec.output("parameters", valid_type=orm.Dict, help="Version, settings, convergence data and timings.")
        spec.output("orbitals", valid_type=orm.ArrayData, required=False, help="The last orbitals that were sound.")
        spec.output("active_space", valid_type=orm.ArrayData, required=False, help="What the f-shell model needs.")
        spec.default_output_node = "parameters"
        for status, label, message, environmental in (*_FAILURES, *cls.failures):
            text = message.replace("PROGRAM", cls.engine.program)
            spec.exit_code(status, label, message=text, invalidates_cache=environmental)

    @classmethod
    def get_state_classes(cls) -> Any:
        return super().get_state_classes() | {ProcessState.WAITING: Waiting}

    @classmethod
    def check_request(cls, options: Mapping[str, Any], code: orm.AbstractCode | None) -> None:
        """Raises `InputError`. The options go into the job script as they are."""
        for name in _OPTION_NAMES:
            if options.get(name) is not None and not re.fullmatch(r"[\w.,@+:/-]+", options[name], re.ASCII):
                raise InputError(f"The {name} {options[name]!r} may hold only letters, digits and . , _ - + : / @.")

    @classmethod
    def check_inputs(cls, inputs: Mapping[str, Any]) -> None:
        cls.check_request(inputs.get("metadata", {}).get("options", {}), inputs.get("code"))
        if "cluster" in inputs and "point_charges" in inputs:
            cls.engine.checked(inputs["settings"].get_dict(), read_cluster(inputs["cluster"], inputs["point_charges"]))

    @classmethod
    def _validate(cls, inputs: Any, namespace: Any) -> str | None:
        try:
            cls.check_inputs(inputs)
        except InputError as error:
            return str(error)
        return validate_calc_job(inputs, namespace)

    def _problem(self) -> tuple[Cluster, Any, Potentials]:
        """The cluster, the settings and the model potentials."""
        cluster = read_cluster(self.inputs.cluster, self.inputs.point_charges)
        settings = self.engine.checked(self.inputs.settings.get_dict(), cluster)
        if not self.inputs.get("potentials"):
            return cluster, settings, cluster_potentials(cluster) if self.engine.generates_potentials(settings) else {}
        given = (validated(ModelPotential, node.get_dict(), "potential") for node in self.inputs.potentials.values())
        return cluster, settings, {(one.number, round(one.charge, 6)): one for one in given}
