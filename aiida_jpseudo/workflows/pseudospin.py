"""The main work chain: from a crystal structure to the pseudospin and B_k."""

from __future__ import annotations

from typing import Any

from aiida import orm
from aiida.engine import ExitCode, ProcessBuilder, ToContext, WorkChain

from aiida_jpseudo.calculations.analysis import extract_pseudospin
from aiida_jpseudo.calculations.cluster import build_cluster
from aiida_jpseudo.calculations.functions import call
from aiida_jpseudo.calculations.molcas import check_code, check_settings
from aiida_jpseudo.calculations.orbitals import select_orbitals
from aiida_jpseudo.database.nodes import read_cluster
from aiida_jpseudo.database.records import failure_reason
from aiida_jpseudo.errors import InputError
from aiida_jpseudo.workflows.base import REPAIRS, MolcasBaseWorkChain
from aiida_jpseudo.workflows.protocols import StructureLike, protocol_inputs


class PseudospinWorkChain(WorkChain):
    """Cluster, active space, OpenMolcas and pseudospin."""

    @classmethod
    def define(cls, spec: Any) -> None:
        super().define(spec)
        spec.input("structure", valid_type=(orm.StructureData, orm.CifData), help="The crystal.")
        spec.input(
            "cluster_settings", valid_type=orm.Dict, default=lambda: orm.Dict({}), help="The `cluster` settings."
        )
        spec.expose_inputs(
            MolcasBaseWorkChain, namespace="job", exclude=("molcas.cluster", "molcas.point_charges", "molcas.orbitals")
        )
        spec.outline(cls.make_cluster, cls.run_basis, cls.run_states, cls.extract)
        spec.output("cluster", valid_type=orm.Dict, help="Atoms, site symmetry and embedding error.")
        spec.output("point_charges", valid_type=orm.ArrayData, help="The embedding.")
        spec.output("result", valid_type=orm.Dict, help="The pseudospin at the highest level of theory reached.")
        spec.output("matrices", valid_type=orm.ArrayData, help="Its U, and H, J and μ in the pseudospin basis.")
        spec.output("states", valid_type=orm.ArrayData, help="Its spin-orbit energies, L and S.")
        spec.output("casscf", valid_type=orm.Dict, help="The pseudospin from CASSCF.")
        spec.output("parameters", valid_type=orm.Dict, help="Version, settings and convergence data of the job.")
        spec.exit_code(200, "ERROR_BAD_INPUT", message="{reason}")
        spec.exit_code(400, "ERROR_MOLCAS_FAILED", message="OpenMolcas failed in {reason}")
        spec.exit_code(410, "ERROR_CASPT2_FAILED", message="Only the CASSCF result is kept; CASPT2 failed in {reason}")
        spec.exit_code(420, "ERROR_EXTRACTION_FAILED", message="The states give no pseudospin: {reason}")

    @classmethod
    def get_builder_from_protocol(
        cls,
        code: orm.AbstractCode | str,
        structure: StructureLike,
        protocol: str | None = None,
        overrides: dict[str, Any] | None = None,
        options: dict[str, Any] | None = None,
        *,
        ion: str | None = None,
        site: str | int | None = None,
        distance: float | None = None,
    ) -> ProcessBuilder:
        """A builder that is ready to launch; raises `InputError` on bad input.

        `overrides` has the sections "cluster" and "molcas"; `options` are AiiDA's job options.
        """
        builder = cls.get_builder()
        builder._update(
            protocol_inputs(code, structure, protocol, overrides, options, ion=ion, site=site, distance=distance)
        )
        return builder

    def _exit(self, label: str, reason: object) -> ExitCode:
        code: ExitCode = self.exit_codes[label].format(reason=reason)
        self.report(str(code.message))
        return code

    def _submit_job(self, label: str, **inputs: orm.Data) -> orm.ProcessNode:
        job = self.exposed_inputs(MolcasBaseWorkChain, "job")
        job["molcas"].update(cluster=self.ctx.cluster, point_charges=self.ctx.point_charges, **inputs)
        if not inputs:
            job["molcas"].pop("monitors", None)
        job.setdefault("metadata", {})["call_link_label"] = label
        return self.submit(MolcasBaseWorkChain, **job)

    def make_cluster(self) -> ExitCode | None:
        outputs, refusal = call(build_cluster, self.inputs.structure, self.inputs.cluster_settings)
        if refusal:
            return self._exit("ERROR_BAD_INPUT", refusal)
        self.ctx.cluster, self.ctx.point_charges = outputs["cluster"], outputs["point_charges"]
        self.out_many(outputs)
        cluster = read_cluster(self.ctx.cluster, self.ctx.point_charges)
        try:
            check_settings(self.inputs.job.molcas.settings.get_dict(), cluster)
            check_code(self.inputs.job.molcas.code)
        except InputError as error:
            return self._exit("ERROR_BAD_INPUT", error)
        self.report(
            f"cluster: {cluster.ion} in {cluster.host}, site {cluster.site_symmetry}, "
            f"{len(cluster.atoms) - 1} ligands at "
            f"{cluster.distance:.3f} Å, {len(cluster.point_charges)} charges, "
            f"potential within {cluster.potential_error * 1e3:.2g} mV"
        )
        return None

    def run_basis(self) -> Any:
        return ToContext(basis=self._submit_job("basis"))

    def run_states(self) -> Any:
        basis = self.ctx.basis
        if not basis.is_finished_ok:
            return self._exit("ERROR_MOLCAS_FAILED", basis.exit_message or failure_reason(basis))
        outputs, refusal = call(
            select_orbitals, basis.outputs.orbitals, self.ctx.cluster, self.inputs.job.molcas.settings
        )
        if refusal:
            return self._exit("ERROR_BAD_INPUT", refusal)
        self.report("active space chosen; running OpenMolcas")
        return ToContext(states=self._submit_job("states", orbitals=outputs["orbitals"]))

    def extract(self) -> ExitCode | None:
        job = self.ctx.states
        reason = None if job.is_finished_ok else job.exit_message or failure_reason(job)
        if "casscf_states" not in job.outputs:
            return self._exit("ERROR_MOLCAS_FAILED", reason)
        settings = orm.Dict({"repairs": job.base.extras.get(REPAIRS, [])})
        self.out("parameters", job.outputs.parameters)
        for method in ("casscf", "caspt2"):
            if f"{method}_states" in job.outputs:
                states = job.outputs[f"{method}_states"]
                outputs, refusal = call(
                    extract_pseudospin,
                    states,
                    settings,
                    self.ctx.cluster,
                    job.outputs.parameters,
                    metadata={"call_link_label": method},
                )
                if refusal and method == "casscf":
                    return self._exit("ERROR_EXTRACTION_FAILED", refusal)
                if refusal:
                    reason = f"the extraction: {refusal}"
                    break
                highest = {**outputs, "states": states}
                if method == "casscf":
                    self.out("casscf", outputs["result"])
        self.out_many(highest)
        return self._exit("ERROR_CASPT2_FAILED", reason) if reason else None
