"""Options that several commands share."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


def group(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def numbers(_: click.Context, __: click.Parameter, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(word) for word in text.replace(",", " ").replace(";", " ").split()]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers such as 0,0.5,1.") from None


def _oxidation_states(_: click.Context, __: click.Parameter, text: str | None) -> dict[str, float]:
    try:
        pairs = [pair.split("=") for pair in (text or "").split(",") if pair.strip()]
        return {symbol.strip().capitalize(): float(value) for symbol, value in pairs}
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list such as Nd=3,Cl=-1.") from None


def _overrides(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, Any]:
    overrides: dict[str, Any] = {}
    for pair in pairs:
        path, equals, text = pair.partition("=")
        *sections, key = path.strip().split(".")
        target = overrides
        for name in sections:
            target = target.setdefault(name, {}) if isinstance(target, dict) else target
        if not equals or not isinstance(target, dict):
            raise click.BadParameter(f"{pair!r} is not a setting such as molcas.caspt2.ipea=0.25.")
        try:
            target[key] = json.loads(text)
        except ValueError:
            target[key] = text
    return overrides


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
profile = click.option("-p", "--profile", help="The AiiDA profile.  [default: the default profile]")
force = click.option("--force", is_flag=True, help="Overwrite existing files.")

structure: Callable[..., Any] = group(
    click.argument("structure"),
    click.option("--ion", help="The f ion, such as Np4+.  [default: the one in the structure]"),
    click.option("--site", help="Its site: an element, an atom label or an atom number."),
    click.option(
        "--distance", help="The mean bond length in Å, or host, or radii.  [default: radii; for minimal, host]"
    ),
    click.option("--protocol", help="fast, balanced, stringent, minimal or double-shell.  [default: balanced]"),
    click.option(
        "--oxidation", callback=_oxidation_states, metavar="EL=Q,...", help="Oxidation states, such as Nd=3,Cl=-1."
    ),
    click.option(
        "--set",
        "overrides",
        multiple=True,
        callback=_overrides,
        metavar="KEY=VALUE",
        help="Change a setting, such as molcas.states=high-spin; may be repeated.",
    ),
)

job: Callable[..., Any] = group(
    click.option("--code", help="The OpenMolcas code.  [default: the one that setup made]"),
    click.option("--threads", type=click.IntRange(1), help="Cores per job.  [default: 1]"),
    click.option("--memory", type=click.IntRange(1), metavar="MB", help="Memory per job.  [default: 2500]"),
    click.option("--walltime", type=click.IntRange(1), metavar="SECONDS", help="Time limit per job."),
    click.option("--queue", help="The scheduler's queue or partition."),
    click.option("--account", help="The scheduler's account."),
    click.option("--no-cache", is_flag=True, help="Run OpenMolcas even if the same job is in the database."),
    click.option("--submit", is_flag=True, help="Hand the work to the AiiDA daemon and return at once."),
    profile,
    as_json,
)

multiplet: Callable[..., Any] = group(
    click.option("--ion", help="The ion, such as Nd3+."),
    click.option("--J", "J", help="J of the multiplet, such as 9/2."),
    click.option("--cubic/--no-cubic", default=None, help="Override the verdict on cubic symmetry."),
    click.option(
        "--cubic-tolerance", type=float, help="The largest non-cubic share of a cubic field.  [default: 0.03]"
    ),
    click.option("--axes", callback=numbers, metavar="XX,XY,...,ZZ", help="The wanted x, y and z in the file's axes."),
)

convention: Callable[..., Any] = group(
    click.option("--convention", help="Also give the parameters as paper, stevens, wybourne, llw or threefold."),
    click.option("--unit", help="Their unit: cm-1, meV or K."),
    click.option("--compare", is_flag=True, help="Add the parameters from μz and Jz eigenstates."),
)
