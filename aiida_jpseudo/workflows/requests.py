"""What to ask of a computer for a job, and whether it can be had."""

from __future__ import annotations

import os
import shutil
from pathlib import Path
from typing import Any

import psutil
from aiida import orm

from aiida_jpseudo.calculations.molcas import MolcasCalculation, check_options
from aiida_jpseudo.calculations.resources import layout, memory_kb
from aiida_jpseudo.errors import InputError
from aiida_jpseudo.planning.plan import Plan

LIMITS = {"max_memory_kb": "memory", "max_wallclock_seconds": "wall time"}
_MARGIN = 3  # on the cost, which is good to a factor of two


def job_options(plan: Plan, code: orm.AbstractCode, given: dict[str, Any], limits: dict[str, int]) -> dict[str, Any]:
    """The `given` options over defaults that suit the job and stay within the `limits`."""
    for key in sorted(set(given) - set(MolcasCalculation.spec_options)):
        raise InputError(f"Unknown job option {key!r}.")
    for key in sorted(set(limits) - set(LIMITS)):
        raise InputError(f"Unknown limit {key!r}; the limits are {' and '.join(LIMITS)}.")
    check_options(given, code)
    cost, options = plan.cost, {"resources": {"num_machines": 1, "num_mpiprocs_per_machine": 1}} | given
    cores = layout(options["resources"], code.computer)
    needs = {
        "max_memory_kb": cost.memory_mb * 1024,
        "max_wallclock_seconds": cost.seconds / cores.ranks / cores.threads,
    }
    usual = {"max_memory_kb": memory_kb(options, code.computer), "max_wallclock_seconds": 3600 * plan.hours}
    for key, name in LIMITS.items():
        limit = limits.get(key, float("inf"))
        if given.get(key, 0) > limit:
            raise InputError(f"The {name} asked for is above the limit given for it.")
        if needs[key] > limit * (2 if key == "max_wallclock_seconds" else 1):
            raise InputError(f"The job needs {cost}, which cannot fit the limit on its {name}; try --protocol fast.")
        options.setdefault(key, round(min(max(usual[key], _MARGIN * needs[key]), limit)))
    if code.computer and code.computer.transport_type == "core.local" and code.computer.scheduler_type == "core.direct":
        _check_this_machine(plan, code.computer)
    return options


def _check_this_machine(plan: Plan, computer: orm.Computer) -> None:
    folder = Path(os.environ.get("WorkDir") or os.environ.get("MOLCAS_WORKDIR") or "")  # noqa: SIM112
    folder = folder if folder.is_absolute() else Path(computer.get_workdir())
    free = shutil.disk_usage(next(path for path in (folder, *folder.parents) if path.exists())).free
    for have, need, what in (
        (psutil.virtual_memory().total, plan.cost.memory_mb, "of memory"),
        (free, plan.cost.disk_mb, f"free in {folder}"),
    ):
        if need * 1e6 > have:
            raise InputError(f"The job needs {plan.cost}, but this machine has {have / 1e9:.1f} GB {what}.")
