"""Loading a finished run, scan or stored analysis by its PK or UUID."""

from __future__ import annotations

from typing import Any

from aiida import orm
from aiida.common import exceptions

from aiida_jpseudo.database.nodes import read_cluster, read_dict, read_pseudospin
from aiida_jpseudo.errors import InputError
from aiida_jpseudo.report.record import Provenance, Record, ScanRecord

RUN = "aiida.workflows:jpseudo.pseudospin"
SCAN = "aiida.workflows:jpseudo.scan"
EXTRACTION = "aiida.calculations:jpseudo.extract_pseudospin"
_GATHERING = "aiida.calculations:jpseudo.gather_scan"


def load_process(identifier: str | int) -> Any:
    """The process that `identifier` names, or whose result it names, if it has a result."""
    try:
        node: Any = orm.load_node(int(identifier) if str(identifier).isdigit() else identifier)
    except (exceptions.NotExistent, exceptions.MultipleObjectsError, ValueError, OverflowError):
        raise InputError(
            f"There is no node {identifier} in this profile; `aiida-jpseudo list` shows the runs."
        ) from None
    process = node.creator if isinstance(node, orm.Dict) and node.creator else node
    if process.process_type == _GATHERING and process.caller:
        process = process.caller
    if process.process_type not in (RUN, SCAN, EXTRACTION):
        kind = getattr(node, "process_label", None) or type(node).__name__
        raise InputError(
            f"Node {identifier} is a {kind}, not a run, scan or analysis; `aiida-jpseudo list` shows those."
        )
    if not process.is_terminated:
        raise InputError(f"Run {process.pk} has not finished; `verdi process report {process.pk}` shows its stage.")
    if "result" not in process.outputs:
        raise InputError(f"Run {process.pk} has no result: {failure_reason(process)}")
    return process


def failure_reason(process: orm.ProcessNode) -> str:
    if process.exit_message:
        return f"{process.exit_message.rstrip('.')} (exit code {process.exit_status})."
    state = "was killed" if process.is_killed else "raised an exception"
    return f"it {state}; see `verdi process report {process.pk}`."


def load_document(process: Any) -> dict[str, Any]:
    """The JSON document of a process that `load_process` returned."""
    document = {"pk": process.pk, "uuid": process.uuid} | read_dict(process.outputs.result)
    if process.process_type == RUN and process.exit_status:
        document["warnings"].insert(0, failure_reason(process))
    if "casscf" in process.outputs and process.outputs.casscf.pk != process.outputs.result.pk:
        document["casscf"] = read_dict(process.outputs.casscf)
    if "estimate" in process.outputs:
        document["estimate"] = read_dict(process.outputs.estimate)
    return document


def load_record(identifier: str | int) -> Record | ScanRecord:
    process = load_process(identifier)
    if process.process_type == SCAN:
        document = load_document(process)
        first = _record(load_process(document["points"][0]["uuid"]))
        return ScanRecord(document, first)
    return _record(process)


def _record(process: Any) -> Record:
    result = process.outputs.result
    extraction = result.creator
    source = extraction.inputs.states.creator
    nodes = {"result": result.uuid, "extraction": extraction.uuid}
    versions = {
        "aiida-jpseudo": read_dict(result)["version"],
        "AiiDA": extraction.base.attributes.get("version")["core"],
    }
    cluster = calculation = None
    if "calculation" in extraction.inputs:
        calculation = read_dict(extraction.inputs.calculation)
        cluster = read_cluster(source.inputs.cluster, source.inputs.point_charges)
        nodes |= {"OpenMolcas job": source.uuid, "cluster": source.inputs.cluster.uuid}
    if process.process_type == RUN:
        nodes |= {"structure": process.inputs.structure.uuid, "work chain": process.uuid}
    filename = source.inputs.file.filename if source is not None and "file" in source.inputs else None
    provenance = Provenance(versions, nodes, calculation, filename)
    return Record(load_document(process), read_pseudospin(result), provenance, cluster)
