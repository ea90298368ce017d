"""The steps of docs/clusters.md on PostgreSQL, RabbitMQ and Slurm. Opt-in: tests/services/run.sh"""

import json
import shutil

import pytest

from tests.conftest import Home
from tests.models import small_host
from tests.test_examples import idle, shown, wait_until

pytestmark = [pytest.mark.molcas, pytest.mark.services]


def test_scan_through_slurm(tmp_path):
    home = Home(tmp_path)
    assert "RabbitMQ server detected" in home.verdi("presto", "--use-postgres", "--profile-name", "big", "-n").stdout
    assert "Using the profile 'big'" in home.jpseudo("setup").stdout
    computer = f"-L slurm -H localhost -T core.local -S core.slurm --work-dir {tmp_path}/work --mpiprocs-per-machine 1"
    home.verdi("computer", "setup", "-n", *computer.split())
    home.verdi("computer", "configure", "core.local", "slurm", "-n", "--safe-interval", 0)
    code = f"-L openmolcas -Y slurm -X {shutil.which('pymolcas')} -P jpseudo.molcas".split()
    home.verdi(
        "code", "create", "core.code.installed", "-n", *code, "--prepend-text", "export PATH=/usr/bin:$PATH PYTHONPATH="
    )
    small_host().to(str(tmp_path / "small.cif"))
    arguments = (
        "--protocol fast --displacements 0,0.2 --code openmolcas@slurm --queue main --memory 3000 --submit --json"
    )
    try:
        pk = json.loads(home.jpseudo("scan", "small.cif", *arguments.split()).stdout)["pk"]
        wait_until(home, idle, 10)
    finally:
        home.verdi("daemon", "stop")
    first, second = shown(home, pk)["points"]
    assert first["j10"] < second["j10"] < 2.5
    scripts = [path.read_text() for path in tmp_path.glob("work/**/_aiidasubmit.sh")]
    assert len(scripts) == 4
    assert all("#SBATCH --partition=main" in script for script in scripts)
