"""Our processes take short cuts through AiiDA; what they store must be what AiiDA's own would."""

import re
import sqlite3
import threading
from contextlib import closing, suppress

import kiwipy
import numpy as np
import pytest
from aiida import orm
from aiida.engine import WorkChain, calcfunction
from aiida.manage import get_manager
from aiida.storage.sqlite_temp import SqliteTempBackend

from aiida_jpseudo.calculations.frugal import FrugalProcess, frugal
from aiida_jpseudo.database.locking import one_commit
from aiida_jpseudo.database.repository import look_at_loose_files_first

pytestmark = pytest.mark.usefixtures("code")


def parts(number, other):
    if number.value < 0:
        return {"sum": number}
    return {"sum": orm.Int(number.value + other.value), "range": orm.ArrayData({"values": np.arange(number.value)})}


plain_parts, frugal_parts = calcfunction(parts), frugal(calcfunction(parts))


class Plain(WorkChain):
    function = staticmethod(plain_parts)

    @classmethod
    def define(cls, spec):
        super().define(spec)
        spec.input("number", valid_type=orm.Int)
        spec.input_namespace("more", dynamic=True)
        spec.outline(cls.first, cls.second)
        spec.outputs.dynamic = True

    def first(self):
        self.out_many(self.function(self.inputs.number, self.inputs.more.same))
        self.report("%s is done", "the first")

    def second(self):
        self.out("again", self.outputs["sum"] if self.inputs.number.value else orm.Int(0))


class Frugal(Plain, FrugalProcess):
    function = staticmethod(frugal_parts)


def stored_by(chain, number):
    """All that the run left, without what names the two chains and their nodes."""
    value = orm.Int(number)
    process = get_manager().get_runner().instantiate_process(chain, number=value, more={"same": value})
    try:
        process.execute()
    except ValueError as error:
        fault = re.sub(r"<\w+>", "", str(error))
    else:
        fault = None

    def described(node):
        links = [*node.base.links.get_incoming(), *node.base.links.get_outgoing()]
        data = [(one.link_type.value, one.link_label, one.node.base.caching.get_hash()) for one in links]
        logs = [log.message.split("|")[-1] for log in orm.Log.collection.get_logs_for(node) if not fault]
        kept = sorted(entry if "call" not in entry[0] else entry[:2] for entry in data)
        return node.process_state, node.is_sealed, node.checkpoint, sorted(node.base.attributes.keys()), kept, logs

    return fault, [described(node) for node in (process.node, *process.node.called)]


@pytest.mark.parametrize(("number", "fault"), [(3, None), (0, "an unstored `Data`"), (-1, "a cycle in the graph")])
def test_the_provenance_and_the_refusals_are_those_of_aiida(number, fault):
    ours = stored_by(Frugal, number)
    assert ours == stored_by(Plain, number)
    assert fault in ours[0] if fault else len(ours[1][0][4]) == 6


def test_a_node_of_another_database_is_refused():
    foreign = orm.Int(7, backend=SqliteTempBackend(SqliteTempBackend.create_profile("other"))).store()
    with pytest.raises(ValueError, match="same backend"):
        frugal_parts(foreign, orm.Int(1))


def other_connection():
    return closing(sqlite3.connect(get_manager().get_profile_storage().filepath_database, check_same_thread=False))


def test_other_workers_can_read_a_state_when_they_hear_of_it():
    heard = []

    class Listening(kiwipy.LocalCommunicator):
        def broadcast_send(self, body, sender=None, subject=None, correlation_id=None):
            with other_connection() as other:
                query = "SELECT json_extract(attributes, '$.process_state') FROM db_dbnode WHERE id = ?"
                heard.append((subject.split(".")[-1], *other.execute(query, [sender]).fetchone()))

    runner = get_manager().create_runner(with_persistence=True, communicator=Listening())
    runner.run(Frugal, number=orm.Int(2), more={"same": orm.Int(1)})
    assert {told for told, _ in heard} == {"created", "running", "finished"}
    assert all(told == read for told, read in heard)


def test_one_commit_waits_for_another_writer_and_keeps_what_came_before_an_error():
    node = orm.Int(1).store()
    with other_connection() as other:
        other.execute("UPDATE db_dbnode SET label = 'theirs' WHERE id = ?", [node.pk])
        threading.Timer(0.3, other.commit).start()
        with suppress(ZeroDivisionError), one_commit():
            node.description = f"after {node.label}"
            node.label = str(1 / 0)
        assert other.execute("SELECT description FROM db_dbnode WHERE id = ?", [node.pk]).fetchone() == (
            "after theirs",
        )


def test_files_are_read_before_and_after_they_are_packed():
    look_at_loose_files_first()
    node = frugal_parts(orm.Int(17), orm.Int(1))["range"]
    repository = node.backend.get_repository()
    for _ in range(2):
        again = orm.load_node(node.pk)
        assert again.get_array("values").tolist() == list(range(17))
        assert again.base.caching.compute_hash() == node.base.caching.get_hash()
        repository.maintain(live=False)
    assert repository._container.count_objects().loose == 0
    with pytest.raises(FileNotFoundError), repository.open("0" * 64):
        pass
