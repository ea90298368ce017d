"""Sharing the database with other processes: waiting for their locks, and holding ours once for many writes."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from aiida.manage import get_manager
from sqlalchemy import event
from sqlalchemy.exc import SQLAlchemyError

_PATIENCE = 600  # s, where SQLite would give up after five


def _be_patient(connection: Any, *_: object) -> None:
    if isinstance(connection, sqlite3.Connection):
        connection.execute(f"PRAGMA busy_timeout = {1000 * _PATIENCE}")


def _session() -> Any:
    storage: Any = get_manager().get_profile_storage()
    return storage.get_session() if hasattr(storage, "get_session") else None


def wait_for_locks() -> None:
    """For the open connection of the loaded profile, and for all later ones."""
    session = _session()
    if session and session.bind.dialect.name == "sqlite" and not event.contains(session.bind, "checkout", _be_patient):
        event.listen(session.bind, "checkout", _be_patient)
        _be_patient(session.connection().connection.dbapi_connection)


def reload_on_demand() -> None:
    """For a process whose nodes nobody else changes. AiiDA reads a field afresh when it is asked for, and yet loads
    each whole node again after each commit."""
    if session := _session():
        session.expire_on_commit = False


@contextmanager
def one_commit() -> Iterator[None]:
    """AiiDA commits each write and reloads each read, unless it finds a savepoint. Unlike its `transaction`, this one
    survives a commit from within, and keeps what was written before an error, as single commits would."""
    session = _session()
    if session is None or session.in_nested_transaction():
        yield
        return
    wait_for_locks()
    session.commit()
    session.expire_all()
    if session.bind.dialect.name == "sqlite":  # a reader that turns writer would fail, not wait
        session.connection().exec_driver_sql("BEGIN IMMEDIATE")
    session.begin_nested()
    try:
        yield
    except BaseException:
        with suppress(SQLAlchemyError):  # the first error names the cause
            _commit(session)
        raise
    _commit(session)


def _commit(session: Any) -> None:
    try:
        session.commit()
    except SQLAlchemyError:
        session.rollback()
        raise
