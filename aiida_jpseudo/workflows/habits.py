"""What the run and the scan share: protocols as in aiida-quantumespresso, who drives them, and cleaning up."""

from __future__ import annotations

import contextlib
from typing import Any

from aiida import orm
from aiida.engine import WorkChain

from aiida_jpseudo.calculations.frugal import FrugalProcess
from aiida_jpseudo.database.status import DRIVER, this_driver, top_of
from aiida_jpseudo.planning.protocols import DEFAULT_PROTOCOL, protocol_values, protocols


class ProtocolWorkChain(WorkChain, FrugalProcess):
    @classmethod
    def get_default_protocol(cls) -> str:
        return DEFAULT_PROTOCOL

    @classmethod
    def get_available_protocols(cls) -> dict[str, dict[str, str]]:
        return {name: {"description": protocol["description"]} for name, protocol in protocols().items()}

    @classmethod
    def get_protocol_inputs(
        cls, protocol: str | None = None, overrides: dict[str, Any] | None = None
    ) -> dict[str, Any]:
        """The settings that a protocol changes for a lanthanide in an ionic crystal, in the form of `overrides`."""
        return protocol_values(protocol, overrides)

    def note_driver(self) -> None:
        """So that others can tell a script that runs this chain from a daemon that is down."""
        if not self.runner.is_daemon_runner and DRIVER not in (top := top_of(self.node)).base.extras.all:
            top.base.extras.set(DRIVER, this_driver())

    def on_terminated(self) -> None:
        super().on_terminated()
        if self.inputs.get("clean_workdir", False):
            for job in (node for node in self.node.called_descendants if isinstance(node, orm.CalcJobNode)):
                with contextlib.suppress(OSError, KeyError, AttributeError):
                    if not job.base.caching.is_created_from_cache:  # else the folder is another job's
                        job.outputs.remote_folder._clean()
