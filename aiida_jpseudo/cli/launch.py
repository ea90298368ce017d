"""Commands that set up, preview and start calculations."""

from __future__ import annotations

import warnings
from typing import Any

import click

from aiida_jpseudo.cli import options, sources
from aiida_jpseudo.errors import InputError, validated


@click.command()
@click.option("-p", "--profile", help="The profile to use or create.  [default: the default one, else 'jpseudo']")
@click.option("--executable", help="The OpenMolcas driver.  [default: pymolcas on PATH]")
def setup(profile: str | None, executable: str | None) -> None:
    """Prepare a profile, a local computer and the OpenMolcas code; safe to repeat."""
    warnings.filterwarnings("ignore", "Creating AiiDA configuration folder")
    from aiida_jpseudo.database.profile import set_up

    set_up(profile, executable, click.echo)


def _with_oxidation(overrides: dict[str, Any], oxidation: dict[str, float]) -> dict[str, Any]:
    section = overrides.get("cluster", {})
    if not isinstance(section, dict):
        raise InputError("`cluster` is a section; set one of its keys, as in cluster.radius=12.")
    return overrides | {"cluster": section | ({"oxidation_states": oxidation} if oxidation else {})}


@click.command()
@options.structure
@options.as_json
def cluster(structure: str, oxidation: dict[str, float], overrides: dict[str, Any], as_json: bool, **site: Any) -> None:
    """Preview the embedded cluster; needs no profile."""
    from aiida_jpseudo.embedding.build import build_cluster
    from aiida_jpseudo.embedding.files import read_structure
    from aiida_jpseudo.embedding.settings import ClusterSettings
    from aiida_jpseudo.molcas.settings import MolcasSettings
    from aiida_jpseudo.report.tables import cluster_tables
    from aiida_jpseudo.report.terminal import print_tables

    for unknown in sorted(set(overrides) - {"cluster", "molcas"}):
        raise InputError(f"Unknown override {unknown!r}; overrides go in the sections cluster and molcas.")
    settings = validated(
        ClusterSettings, _with_oxidation(overrides, oxidation)["cluster"] | sources.given(site), "cluster"
    )
    validated(MolcasSettings, overrides.get("molcas"), "molcas")
    built = build_cluster(read_structure(structure), settings)
    if as_json:
        sources.print_json(built.summary() | {"point_charges": built.point_charges.tolist()})
    else:
        print_tables(None, cluster_tables(built.summary(), len(built.point_charges)), warnings=built.warnings)


@click.command()
@options.structure
@options.job
def run(**arguments: Any) -> None:
    """Go from a CIF or POSCAR file to levels and crystal-field parameters."""
    _launch("jpseudo.pseudospin", **arguments)


@click.command()
@options.structure
@click.option(
    "--displacements",
    default="0,0.25,0.5,1,1.5",
    show_default=True,
    callback=options.numbers,
    help="Changes of the metal-ligand distance, in Å.",
)
@click.option(
    "--mode",
    type=click.Choice(["ligands", "lattice"]),
    help="Move the ligands or scale the lattice.  [default: ligands]",
)
@click.option("--max-concurrent", type=click.IntRange(1), help="Points at a time.  [default: what this machine holds]")
@options.job
def scan(**arguments: Any) -> None:
    """Scan the metal-ligand distance and check the adiabatic connection."""
    _launch("jpseudo.scan", **arguments)


def _launch(
    entry_point: str,
    *,
    oxidation: dict[str, float],
    overrides: dict[str, Any],
    code: str | None,
    threads: int | None,
    memory: int | None,
    walltime: int | None,
    queue: str | None,
    account: str | None,
    no_cache: bool,
    submit: bool,
    profile: str | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    from aiida.plugins import WorkflowFactory

    from aiida_jpseudo.cli import engine
    from aiida_jpseudo.database import records
    from aiida_jpseudo.database.profile import find_code, open_profile

    open_profile(profile)
    job_options = {
        "resources": threads and {"num_machines": 1, "num_mpiprocs_per_machine": 1, "num_cores_per_mpiproc": threads},
        "max_memory_kb": memory and memory * 1024,
        "max_wallclock_seconds": walltime,
        "queue_name": queue,
        "account": account,
    }
    workchain: Any = WorkflowFactory(entry_point)
    builder = workchain.get_builder_from_protocol(
        find_code(code),
        overrides=_with_oxidation(overrides, oxidation),
        options=sources.given(job_options),
        **arguments,
    )
    if no_cache:
        builder.job.molcas.metadata.disable_cache = True
    if submit:
        node = engine.submit_to_daemon(builder)
        if as_json:
            sources.print_json({"pk": node.pk, "uuid": node.uuid})
        else:
            click.echo(
                f"Submitted as PK {node.pk}. Follow it with `aiida-jpseudo list`, then `aiida-jpseudo show {node.pk}`."
            )
        return
    node = engine.run_here(builder)
    sources.print_result(records.load_document(records.load_process(node.pk or 0)), as_json)
    if not node.is_finished_ok:
        raise click.ClickException(records.failure_reason(node))
