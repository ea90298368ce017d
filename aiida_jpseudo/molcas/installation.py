"""Finding a local OpenMolcas and a Python that its driver runs under."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from aiida_jpseudo.errors import InputError
from aiida_jpseudo.molcas.log import last_lines, parse_log

_TRIAL = "&GATEWAY\n  Coord = 1; helium; He 0 0 0\n  Basis = ANO-RCC-MB\n&SEWARD\n  OneOnly\n"


@dataclass(frozen=True)
class Installation:
    driver: Path
    python_folder: Path
    molcas_root: str | None
    version: str | None


def find_installation(executable: str | None) -> Installation:
    """Prove the installation with a one-atom job.

    `pymolcas` runs the first `python3` on PATH, which in a virtual environment may lack its modules.
    """
    found = shutil.which(executable or "pymolcas")
    if found is None:
        raise InputError(
            f"{executable or 'pymolcas'} was not found. Install OpenMolcas (on Debian or Ubuntu: apt install openmolcas; "
            "elsewhere see https://gitlab.com/Molcas/OpenMolcas) or give its driver with --executable."
        )
    driver, reason = Path(found).absolute(), "no python3 was found"
    for folder in dict.fromkeys(
        Path(python).parent for python in ("/usr/bin/python3", sys.executable, shutil.which("python3") or "")
    ):
        if not (folder / "python3").exists():
            continue
        with tempfile.TemporaryDirectory() as work:
            Path(work, "trial.inp").write_text(_TRIAL)
            variables = {
                "PATH": f"{folder}{os.pathsep}{os.environ.get('PATH', '')}",
                "WorkDir": f"{work}/scratch",
                "Project": "trial",
                "MOLCAS_OUTPUT": work,
            }
            try:
                run = subprocess.run(
                    [driver, "trial.inp"],
                    cwd=work,
                    env=os.environ | variables,
                    capture_output=True,
                    text=True,
                    errors="replace",
                    timeout=120,
                    stdin=subprocess.DEVNULL,
                )
            except (OSError, subprocess.TimeoutExpired) as error:
                reason = str(error)
                continue
            log = parse_log(run.stdout)
            if failure := log.failure():
                reason = last_lines(run.stderr) or failure[1] or "it printed nothing"
            elif not Path(work, "trial.guessorb.h5").exists():
                reason = "it was built without HDF5"
            else:
                return Installation(driver, folder, os.environ.get("MOLCAS"), log.version)
    raise InputError(f"{driver} cannot run a test job: {reason}.")
