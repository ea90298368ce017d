"""Commands that find, show and write out results."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from aiida_jpseudo.cli import options, sources
from aiida_jpseudo.errors import InputError


@click.command("list")
@click.option("--ion", help="Only this ion (Nd3+) or element (Nd).")
@click.option("--host", help="Only this host, by formula.")
@click.option("--method", help="Only results whose method contains this, such as caspt2.")
@options.profile
@options.as_json
def list_command(profile: str | None, as_json: bool, **filters: str | None) -> None:
    """Tabulate the runs, scans and stored analyses."""
    from aiida_jpseudo.database.listing import list_runs
    from aiida_jpseudo.database.profile import open_profile
    from aiida_jpseudo.report.tables import runs_table
    from aiida_jpseudo.report.terminal import print_tables

    open_profile(profile)
    runs = list_runs(**filters)
    if as_json:
        sources.print_json(runs)
    elif runs:
        print_tables(None, [runs_table(runs)])
    else:
        click.echo("No runs match." if sources.given(filters) else "There are no runs yet.")


@click.command()
@click.argument("pk")
@options.convention
@options.profile
@options.as_json
def show(pk: str, convention: str | None, unit: str | None, compare: bool, profile: str | None, as_json: bool) -> None:
    """Print a stored result."""
    record = sources.stored_record(pk, profile)
    if convention or unit or compare:
        record = sources.with_conventions(sources.single(record), convention, unit, compare)
    sources.print_result(record.document, as_json)


@click.command()
@click.argument("source", metavar="FILE|PK")
@options.multiplet
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    default="report.html",
    show_default=True,
    help="The page to write.",
)
@click.option(
    "--figures",
    type=click.Choice(["png", "svg", "pdf"]),
    multiple=True,
    help="Also write each figure beside the page; may be repeated.",
)
@options.force
@options.profile
def report(
    source: str, output: Path, figures: tuple[str, ...], force: bool, profile: str | None, **multiplet: Any
) -> None:
    """Write a self-contained HTML page."""
    from aiida_jpseudo.report.figures import render
    from aiida_jpseudo.report.page import make_page

    record = sources.any_record(source, profile, multiplet)
    _check_targets([output], source, force)
    page = make_page(record)
    images = {
        output.with_name(f"{output.stem}-{plot.name}.{kind}"): (plot, kind) for kind in figures for plot in page.plots
    }
    _check_targets(images, source, force)
    _write(output, page.html().encode(errors="replace"))
    for path, (plot, kind) in images.items():
        _write(path, render(plot.draw, kind))


@click.command()
@click.argument("source", metavar="FILE|PK")
@options.multiplet
@click.option(
    "--format", "file_format", required=True, help="json, csv, latex, mantid, easyspin, mcphase or pycrystalfield."
)
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The file to write.  [default: standard output]",
)
@options.force
@options.profile
def export(
    source: str, file_format: str, output: Path | None, force: bool, profile: str | None, **multiplet: Any
) -> None:
    """Write a result as a table or as input for another program."""
    from aiida_jpseudo.report import exports
    from aiida_jpseudo.report.programs import PROGRAMS

    record, name = sources.any_record(source, profile, multiplet), file_format.lower()
    text = exports.export(record, name)
    if output is None:
        click.echo(text, nl=False)
        return
    _check_targets([output], source, force)
    _write(output, text.encode(errors="replace"))
    notes = PROGRAMS[name].notes(sources.single(record).pseudospin) if name in PROGRAMS else []
    for note in [*notes, *(f"Warning: {warning}" for warning in record.document["warnings"])]:
        click.echo(note, err=True)


def _check_targets(paths: Iterable[Path], source: str, force: bool) -> None:
    for path in paths:
        if path.exists() and Path(source).exists() and path.samefile(source):
            raise InputError(f"{path} is the input file; choose another --output.")
        if path.exists() and not force:
            raise InputError(f"{path} exists; choose another --output or add --force.")


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    click.echo(f"Wrote {path}", err=True)
