"""What we use of AiiDA beyond its public interface."""

import inspect

import pytest
from aiida.engine import Process
from aiida.engine.processes.builder import ProcessBuilderNamespace
from aiida.engine.processes.calcjobs import tasks


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (tasks.Waiting._launch_task, ["self", "coro", "args", "kwargs"]),
        (tasks.Waiting._kill_job, ["self", "node", "transport_queue"]),
        (tasks.task_submit_job, ["node", "transport_queue", "cancellable"]),
        (tasks.task_update_job, ["node", "job_manager", "cancellable"]),
        (ProcessBuilderNamespace._update, ["self", "args", "kwds"]),
        (Process._setup_inputs, ["self"]),
        (Process._flat_inputs, ["self"]),
        (Process._flat_outputs, ["self"]),
    ],
)
def test_its_signature_is_the_one_that_we_call(function, arguments):
    assert list(inspect.signature(function).parameters) == arguments
