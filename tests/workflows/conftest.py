import pytest
from aiida import orm
from aiida.manage import get_manager

from aiida_jpseudo.database.profile import set_up


@pytest.fixture(scope="module")
def code(aiida_profile):
    """The code that `setup` makes, in the test profile."""
    code = set_up(aiida_profile.name, None, say=lambda _: None)
    orm.load_computer(code.computer.pk).set_minimum_job_poll_interval(1)
    manager = get_manager()
    manager.reset_runner()  # which closes the event loop that a new one would share
    manager.set_runner(manager.create_runner(communicator=None, poll_interval=0.5, with_persistence=False))
    return code
