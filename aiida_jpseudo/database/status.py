"""Why an unfinished run is not moving, and who drives it."""

from __future__ import annotations

import socket
from typing import Any

import psutil
from aiida import orm
from aiida.engine.daemon.client import get_daemon_client
from aiida.manage import get_manager

DRIVER = "driver"  # the extra that names the command which runs a work chain without the daemon


def this_driver() -> dict[str, Any]:
    process = psutil.Process()
    return {"host": socket.gethostname(), "pid": process.pid, "started": round(process.create_time())}


def is_alive(driver: dict[str, Any]) -> bool:
    if driver["host"] != socket.gethostname():
        return True  # it cannot be known from here
    try:
        process = psutil.Process(driver["pid"])
        return bool(abs(process.create_time() - driver["started"]) < 5 and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def top_of(process: orm.ProcessNode) -> orm.ProcessNode:
    return process if process.caller is None else top_of(process.caller)


def open_processes(process: orm.ProcessNode) -> list[orm.ProcessNode]:
    return [node for node in (process, *process.called_descendants) if not node.is_terminated]


def waiting_reason(process: orm.ProcessNode) -> tuple[str, str] | None:
    """A word for the state and a sentence on what to do, if the run will not go on by itself."""
    top = top_of(process)
    driver, resume = top.base.extras.get(DRIVER, None), f"`aiida-jpseudo resume {top.pk}`"
    for node in open_processes(process):
        if node.paused:
            return (
                "paused",
                f"it is paused ({(node.process_status or 'by request').rstrip('.')}), and {resume} goes on.",
            )
    if driver and not is_alive(driver):
        return "interrupted", f"the command that ran it has ended, and {resume} picks it up."
    if not driver and top.checkpoint and get_manager().get_broker() and not get_daemon_client().is_daemon_running:
        return "daemon down", f"the daemon is not running, and {resume} or `verdi daemon start` starts it."
    return None
