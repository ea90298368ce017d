"""Processes that store the same provenance with fewer queries and commits, which would else cost seconds a run."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from functools import cached_property
from typing import Any, TypeVar

import plumpy
from aiida import orm
from aiida.common.links import LinkType, validate_link_label
from aiida.common.log import LOG_LEVEL_REPORT
from aiida.engine import Process, WorkChain
from aiida.orm.entities import EntityTypes
from aiida.orm.utils.links import LinkTriple

from aiida_jpseudo.database.locking import one_commit
from aiida_jpseudo.database.repository import look_at_loose_files_first

_Function = TypeVar("_Function")


def _link_to_new(source: orm.Node, target: orm.Node, kind: LinkType, label: str) -> None:
    """AiiDA would search the database for cycles and duplicates, which a node that is not yet stored cannot have."""
    validate_link_label(label)
    source.base.links.validate_outgoing(target, kind, label)
    target.base.links.incoming_cache.append(LinkTriple(source, kind, label))


class _CommitsBeforeTelling(plumpy.Process):
    """Comes between AiiDA, which stores a new state, and plumpy, which tells other workers of it."""

    @cached_property
    def _writes(self) -> ExitStack:
        return ExitStack()

    def on_entered(self, from_state: Any) -> None:
        self._writes.close()
        super().on_entered(from_state)


class FrugalProcess(Process, _CommitsBeforeTelling):
    """List it after the kind of process, as in `class Job(CalcJob, FrugalProcess)`."""

    _linked: frozenset[str] = frozenset()

    def transition_to(self, new_state: Any, **kwargs: Any) -> None:
        self._writes.close()  # a transition that fails starts another
        look_at_loose_files_first()
        with self._writes:
            # A work chain that starts to wait talks to the broker, for which no other writer should have to wait.
            if not (isinstance(self, WorkChain) and isinstance(new_state, plumpy.Waiting)):
                self._writes.enter_context(one_commit())
            super().transition_to(new_state, **kwargs)

    def _are_plain_data(self, nodes: dict[str, Any]) -> bool:
        """Anything else is left to AiiDA, which names the fault."""
        return all(isinstance(node, orm.Data) and node.backend is self.node.backend for node in nodes.values())

    def _setup_inputs(self) -> None:
        inputs = {label: node for label, node in self._flat_inputs().items() if node is not None}
        if not self._are_plain_data(inputs):
            return super()._setup_inputs()
        kind = LinkType.INPUT_CALC if isinstance(self.node, orm.CalculationNode) else LinkType.INPUT_WORK
        for label, node in inputs.items():
            _link_to_new(node, self.node, kind, label)

    def update_outputs(self) -> None:
        outputs = self._flat_outputs()
        if not self.metadata.store_provenance or outputs.keys() <= self._linked:
            return
        kinds = (LinkType.CREATE, LinkType.RETURN)
        stored = self.node.base.links.get_outgoing(link_type=kinds, only_uuid=True).all_link_labels()
        link = self._create if isinstance(self.node, orm.CalculationNode) else self._return
        new = {label: node for label, node in outputs.items() if label not in stored}
        if not (self._are_plain_data(new) and link(new)):
            super().update_outputs()
        self._linked = frozenset(outputs)

    def _create(self, outputs: dict[str, Any]) -> bool:
        for label, node in outputs.items():
            if node.is_stored or node.base.links.incoming_cache:
                return False
            _link_to_new(self.node, node, LinkType.CREATE, label)
            node.store()
        return True

    def _return(self, outputs: dict[str, Any]) -> bool:
        if not all(node.is_stored for node in outputs.values()):
            return False
        for label, node in outputs.items():
            validate_link_label(label)
            self.node.base.links.validate_outgoing(node, LinkType.RETURN, label)
        link = {"input_id": self.node.pk, "type": LinkType.RETURN.value}
        rows = [link | {"output_id": node.pk, "label": label} for label, node in outputs.items()]
        self.node.backend.bulk_insert(EntityTypes.LINK, rows)
        return True

    @cached_property
    def _encoded(self) -> dict[int, str]:
        return {}

    def encode_input_args(self, inputs: Any) -> Any:
        """Each checkpoint holds the inputs, which never change, and the outputs, which do."""
        if id(inputs) not in (id(self.inputs), id(self.raw_inputs)):
            return super().encode_input_args(inputs)
        if id(inputs) not in self._encoded:
            self._encoded[id(inputs)] = super().encode_input_args(inputs)
        return self._encoded[id(inputs)]

    def report(self, msg: str, *args: Any, **kwargs: Any) -> None:
        """AiiDA reads the source of the whole stack for the caller's name."""
        origin = f"{self.node.pk}|{type(self).__name__}|{sys._getframe(1).f_code.co_name}"
        self.logger.log(LOG_LEVEL_REPORT, f"[{origin}]: {msg}", *args, **kwargs)


def frugal(function: _Function) -> _Function:
    """For a calcfunction, whose process class AiiDA makes itself."""
    process_class = function.process_class  # type: ignore[attr-defined]
    process_class.__bases__ = (*process_class.__bases__, FrugalProcess)
    return function
