"""Running a work chain in this process with progress lines, or handing it to the daemon."""

from __future__ import annotations

import contextlib
import logging
import os
import re
import signal
import time
from pathlib import Path
from typing import Any

import click
import kiwipy
from aiida import orm
from aiida.brokers import Broker
from aiida.brokers.zeromq import ZeromqBroker
from aiida.common.log import AIIDA_LOGGER
from aiida.engine import ProcessBuilder, ProcessState, submit
from aiida.engine.daemon import execmanager
from aiida.engine.daemon.client import DaemonException, get_daemon_client
from aiida.manage import get_config, get_manager
from plumpy import LoadSaveContext

from aiida_jpseudo.database.locking import reload_on_demand
from aiida_jpseudo.database.status import (
    DRIVER,
    SILENT_SECONDS,
    daemon_runs,
    is_alive,
    open_processes,
    this_driver,
    top_of,
    unstarted,
    waiting_reason,
)
from aiida_jpseudo.errors import InputError

_PREFIX = re.compile(r"^\[\d+\|\w+\|\w+\]: ")
_RETRY = re.compile(r"iteration \d+ of")
_WATCH_SECONDS = 3
_ROUTINE = re.compile(
    r"launching |work chain completed|remote folders|handler dealt with|"
    r"parser returned exit code|memory limiting|Disabling persistence|already marked as|_parse_submit_output|"
    r"Exception whilst using transport|exception occurred while trying to open transport|maximum attempts \d+ of|"
    r"failed with an unhandled|unhandled failure|updating CalcJob|some text in stderr|could not parse sched"
)


class _Progress(logging.Formatter):
    """AiiDA's reports as short lines with the elapsed time."""

    def __init__(self) -> None:
        super().__init__()
        self.start = time.time()

    def format(self, record: logging.LogRecord) -> str:
        minutes, seconds = divmod(int(record.created - self.start), 60)
        text = _PREFIX.sub("", record.getMessage()).split("Traceback")[0].strip()
        if record.exc_info and _RETRY.match(text):
            text = f"the computer did not answer ({' '.join(str(record.exc_info[1]).split())[:200]}); trying again"
        return f"[{minutes:2d}:{seconds:02d}] {text}"


class _Communicator(kiwipy.LocalCommunicator):  # type: ignore[misc]
    def add_broadcast_subscriber(self, subscriber: Any, identifier: Any = None) -> Any:
        """kiwipy passes a broadcast by keyword, and plumpy reads it by position."""

        def by_position(communicator: Any, body: Any, sender: Any, subject: Any, correlation_id: Any) -> Any:
            return subscriber(communicator, body, sender, subject, correlation_id)

        return super().add_broadcast_subscriber(by_position, identifier)


def _local_runner() -> Any:
    for handler in AIIDA_LOGGER.handlers:
        if isinstance(handler, logging.StreamHandler):
            handler.setFormatter(_Progress())
            handler.addFilter(lambda record: not _ROUTINE.search(record.getMessage()))
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)
    reload_on_demand()
    manager = get_manager()
    # No broker is needed: a step hears of its child's end within this process. Checkpoints let `resume` go on.
    runner = manager.create_runner(with_persistence=True, communicator=_Communicator(), poll_interval=3)
    manager.set_runner(runner)
    return runner


def _drive(runner: Any, process: Any) -> None:
    """To its end; but a paused job would wait for ever, so then the command ends and says what to do."""
    node = process.node
    node.base.extras.set(DRIVER, this_driver())

    def watch() -> None:
        if time.time() - node.base.extras.get(DRIVER)["seen"] > SILENT_SECONDS / 10:
            node.base.extras.set(DRIVER, this_driver())
        paused = orm.QueryBuilder().append(orm.ProcessNode, filters={"attributes.paused": True}).all(flat=True)
        if any(top_of(other).pk == node.pk for other in paused) and (reason := waiting_reason(node)):
            _leave(f"Run {node.pk} has not finished; {reason[1]}")
        runner.loop.call_later(_WATCH_SECONDS, watch)

    def stop(*_: object) -> None:
        runner.loop.call_soon_threadsafe(_stop, node)

    runner.loop.call_later(_WATCH_SECONDS, watch)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    process.execute()


def _stop(node: orm.ProcessNode) -> None:
    """Cancel the jobs and mark all as killed; without a broker, AiiDA's kill does not reach a work chain's children."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    for child in reversed(open_processes(node)):
        if isinstance(child, orm.CalcJobNode) and child.get_job_id():
            with contextlib.suppress(Exception), child.get_transport() as transport:
                execmanager.kill_calculation(child, transport)
        child.set_process_state(ProcessState.KILLED)
        child.delete_checkpoint()
        child.seal()
    _leave(f"Run {node.pk} was stopped.")


def _leave(reason: str) -> None:
    """At once, since unwinding the event loop would end processes that are to be picked up again."""
    with contextlib.suppress(OSError):  # whoever read our errors may be gone
        click.echo(f"Error: {reason}", err=True)
    os._exit(1)


def _put_in_group(node: orm.ProcessNode, group: str | None) -> orm.ProcessNode:
    if group is not None:
        orm.Group.collection.get_or_create(group)[0].add_nodes(node)
    return node


def run_here(builder: ProcessBuilder, group: str | None = None) -> orm.ProcessNode:
    runner = _local_runner()
    process = runner.instantiate_process(builder)
    click.echo(f"Started as PK {_put_in_group(process.node, group).pk}.", err=True)
    _drive(runner, process)
    return process.node  # type: ignore[no-any-return]


def resume(node: orm.ProcessNode) -> bool:
    """Go on with an unfinished run; returns whether that was done here, and not by the daemon."""
    from aiida.engine.processes import control

    reason, driver = waiting_reason(node), node.base.extras.get(DRIVER, None)
    if driver is None and node.checkpoint and (broker := get_manager().get_broker()):
        lost = _without_a_task(node, broker)
        _start_daemon()
        for child in lost:
            get_manager().get_process_controller().continue_process(child.pk, nowait=False, no_reply=True)
        if paused := [child for child in open_processes(node) if child.paused]:
            control.play_processes(paused, timeout=60)
        return False
    if driver is None or not (node.checkpoint or is_alive(driver)):
        raise InputError(f"Run {node.pk} has no checkpoint; start it again, and its finished jobs come from the cache.")
    if reason is None or is_alive(driver):
        elsewhere = driver["host"] != this_driver()["host"]
        later = f"; if that has ended, try again in {SILENT_SECONDS // 60} minutes" * elsewhere
        raise InputError(f"Run {node.pk} is still driven by process {driver['pid']} on {driver['host']}{later}.")
    runner = _local_runner()
    context, processes = LoadSaveContext(loop=runner.loop, runner=runner), []
    for child in open_processes(node):
        if isinstance(child, orm.CalcFunctionNode):  # its caller's step runs again
            child.set_process_state(ProcessState.KILLED)
            child.seal()
        else:
            processes.append(runner.persister.load_checkpoint(child.pk).unbundle(context))
            processes[-1].play()
    for process in processes[1:]:
        runner.loop.create_task(process.step_until_terminated())
    _drive(runner, processes[0])
    return True


def _without_a_task(node: orm.ProcessNode, broker: Broker) -> list[orm.ProcessNode]:
    """The broker's tasks can be listed only while no daemon holds them; a second task would run a step twice."""
    from aiida.engine.processes import control

    if daemon_runs():
        return []
    tasks = set(control.get_process_tasks(broker))
    return [child for child in unstarted(node) if child.pk not in tasks]


def submit_to_daemon(builder: ProcessBuilder, group: str | None = None) -> orm.ProcessNode:
    if get_manager().get_broker() is None:
        raise InputError(
            "This profile has no broker, so no daemon; add one with `verdi profile configure-broker` "
            "or leave out --submit."
        )
    _start_daemon()
    return _put_in_group(submit(builder), group)


def _forget_a_dead_broker() -> None:
    """New workers would take its address from the file that it left, and wait there for ever."""
    broker = get_manager().get_broker()
    if isinstance(broker, ZeromqBroker) and not broker.check_service_reachable():
        folder = get_config().filepaths(get_daemon_client().profile)["broker_service"]["dir"]
        Path(folder, "broker.sockets").unlink(missing_ok=True)


def _start_daemon() -> None:
    if not daemon_runs():
        _forget_a_dead_broker()
        click.echo("Starting the AiiDA daemon; `verdi daemon stop` ends it.", err=True)
        try:
            get_daemon_client().start_daemon(timeout=60)
        except DaemonException as error:
            raise InputError(f"The daemon did not start: {error}") from None
