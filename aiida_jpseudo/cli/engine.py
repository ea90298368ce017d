"""Running a work chain in this process with progress lines, or handing it to the daemon."""

from __future__ import annotations

import logging
import re
import time

import click
from aiida import orm
from aiida.common.log import AIIDA_LOGGER
from aiida.engine import ProcessBuilder, submit
from aiida.engine.daemon.client import DaemonException, get_daemon_client
from aiida.manage import get_manager

from aiida_jpseudo.errors import InputError

_PREFIX = re.compile(r"^\[\d+\|\w+\|\w+\]: ")
_ROUTINE = re.compile(
    r"launching |work chain completed|remote folders|handler dealt with|"
    r"parser returned exit code|memory limiting|Disabling persistence|already marked as"
)


class _Progress(logging.Formatter):
    """AiiDA's reports as short lines with the elapsed time."""

    def __init__(self) -> None:
        super().__init__()
        self.start = time.time()

    def format(self, record: logging.LogRecord) -> str:
        minutes, seconds = divmod(int(record.created - self.start), 60)
        return f"[{minutes:2d}:{seconds:02d}] {_PREFIX.sub('', super().format(record))}"


def run_here(builder: ProcessBuilder) -> orm.ProcessNode:
    for handler in AIIDA_LOGGER.handlers:
        if isinstance(handler, logging.StreamHandler):
            handler.setFormatter(_Progress())
            handler.addFilter(lambda record: not _ROUTINE.search(record.getMessage()))
    manager = get_manager()
    # No broker is needed, and short polls save seconds between the steps.
    runner = manager.create_runner(with_persistence=False, communicator=None, poll_interval=0.2)
    manager.set_runner(runner)
    return runner.run_get_node(builder).node


def submit_to_daemon(builder: ProcessBuilder) -> orm.ProcessNode:
    if get_manager().get_broker() is None:
        raise InputError(
            "This profile has no broker, so no daemon; add one with `verdi profile configure-broker` "
            "or leave out --submit."
        )
    client = get_daemon_client()
    if not client.is_daemon_running:
        click.echo("Starting the AiiDA daemon; `verdi daemon stop` ends it.", err=True)
        try:
            client.start_daemon(timeout=60)
        except DaemonException as error:
            raise InputError(f"The daemon did not start: {error}") from None
    return submit(builder)
