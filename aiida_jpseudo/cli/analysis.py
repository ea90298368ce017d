"""Commands that work on finished calculations."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from aiida_jpseudo.cli import options, sources
from aiida_jpseudo.errors import InputError


@click.command()
@click.argument("file")
@options.multiplet
@options.convention
@click.option("--store", is_flag=True, help="Put the file and the extraction into the AiiDA database.")
@options.profile
@options.as_json
def analyze(
    file: str,
    convention: str | None,
    unit: str | None,
    compare: bool,
    store: bool,
    profile: str | None,
    as_json: bool,
    **multiplet: Any,
) -> None:
    """Get the pseudospin from a rassi.h5 or a SINGLE_ANISO data file."""
    record = sources.with_conventions(sources.file_record(file, multiplet), convention, unit, compare)
    if store:
        record = replace(record, document=record.document | _store(Path(file), profile, sources.given(multiplet)))
    sources.print_result(record.document, as_json)


def _store(path: Path, profile: str | None, settings: dict[str, Any]) -> dict[str, Any]:
    from aiida import orm

    from aiida_jpseudo.calculations.analysis import extract_pseudospin, read_states
    from aiida_jpseudo.database.profile import open_profile

    open_profile(profile)
    states = read_states(orm.SinglefileData(path.absolute()))["states"]
    _, node = extract_pseudospin.run_get_node(states, orm.Dict(settings))
    return {"pk": node.pk, "uuid": node.uuid}


@click.command()
@click.argument("source", metavar="FILE|PK")
@options.multiplet
@click.option(
    "--temperatures", default="2,5,10,20,50,100,200,300", show_default=True, callback=options.numbers, help="In K."
)
@click.option("--fields", default="1,7", show_default=True, callback=options.numbers, help="In T.")
@click.option("--store", is_flag=True, help="Put the values for a PK into the AiiDA database.")
@options.profile
@options.as_json
def properties(
    source: str,
    temperatures: list[float],
    fields: list[float],
    store: bool,
    profile: str | None,
    as_json: bool,
    **multiplet: Any,
) -> None:
    """Compute χT, M, heat capacity, g values and neutron transitions.

    For a file, the last two need --ion or --J.
    """
    from aiida_jpseudo.molcas.readers import read_states
    from aiida_jpseudo.theory.spectra import observables

    if store and sources.is_file(source):
        raise InputError("--store needs a PK; `analyze --store` gives a file one.")
    if sources.is_file(source) and not sources.given(multiplet):
        values = observables.properties(read_states(source), temperatures, fields)
    else:
        record = sources.single(sources.any_record(source, profile, multiplet))
        values = observables.properties(record.pseudospin, temperatures, fields)
        if store:
            from aiida import orm

            from aiida_jpseudo.calculations.analysis import compute_properties

            result: Any = orm.load_node(record.provenance.nodes["result"])
            values["pk"] = compute_properties(result, orm.List(temperatures), orm.List(fields))["properties"].pk
    if as_json:
        sources.print_json(values)
        return
    from aiida_jpseudo.report.tables import properties_tables
    from aiida_jpseudo.report.terminal import print_tables

    notes = [] if "levels" in values else ["Add --ion or --J for g values and neutron transitions."]
    notes += [f"Stored as PK {values['pk']}."] if store else []
    print_tables(None, properties_tables(values), notes, values["warnings"])
