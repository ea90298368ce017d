"""Writing files without losing any."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from aiida_jpseudo.errors import InputError


def check_targets(paths: Iterable[Path], inputs: Sequence[str], force: bool) -> None:
    for path in paths:
        if path.exists() and any(Path(source).exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path} is an input file; choose another name.")
        if os.path.lexists(path) and not force:
            raise InputError(f"{path} exists; choose another name or add --force.")


def write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    click.echo(f"Wrote {path}", err=True)
