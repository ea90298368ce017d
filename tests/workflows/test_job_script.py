"""What the job script does around OpenMolcas, with a driver that only writes to its scratch folder."""

import os
import subprocess

import pytest
from aiida import orm
from aiida.engine import run_get_node

from aiida_jpseudo.calculations.cluster import build_cluster
from aiida_jpseudo.calculations.molcas import MolcasCalculation
from aiida_jpseudo.database.structures import structure_node
from tests.models import elpasolite


@pytest.fixture
def run_script(aiida_localhost, tmp_path, monkeypatch):
    """Runs the script; returns the scratch folder that the driver saw."""
    monkeypatch.chdir(tmp_path)
    driver = tmp_path / "driver"
    driver.write_text(f'#!/bin/sh\ntouch "$WorkDir/integrals"\nprintf %s "$WorkDir" > "{tmp_path}/seen"\n')
    driver.chmod(0o755)
    code = orm.InstalledCode(computer=aiida_localhost, filepath_executable=str(driver), label="driver").store()

    def run(environment=None, **options):
        inputs = build_cluster(structure_node(elpasolite()))
        run_get_node(MolcasCalculation, code=code, metadata={"options": options, "dry_run": True}, **inputs)
        (script,) = tmp_path.glob("submit_test/*/_aiidasubmit.sh")
        subprocess.run(["bash", script], cwd=script.parent, env=os.environ | (environment or {}), check=True)
        assert not list(tmp_path.rglob("scratch.*"))
        return (tmp_path / "seen").read_text()

    return run


@pytest.fixture
def own_folder(tmp_path):
    folder = tmp_path / "it's mine"
    folder.mkdir()
    for name in ("thesis.tex", "aiida.rassi.h5"):
        (folder / name).write_text("years of work")
    return folder


@pytest.mark.parametrize("where", ["prepend_text", "append_text"])
@pytest.mark.parametrize("lines", ['export WorkDir="{}"', 'export MOLCAS_WORKDIR="{}"', 'cd "{}"'])
def test_a_job_removes_only_what_it_made(run_script, own_folder, where, lines):
    run_script(**{where: lines.format(own_folder)})
    assert (own_folder / "thesis.tex").read_text() == (own_folder / "aiida.rassi.h5").read_text() == "years of work"


def test_scratch_goes_below_molcas_workdir(run_script, own_folder):
    assert run_script({"MOLCAS_WORKDIR": str(own_folder)}).startswith(f"{own_folder}/scratch.")
    assert (own_folder / "thesis.tex").exists()


def test_molcas_workdir_may_be_pwd(run_script):
    assert "/submit_test/" in run_script({"MOLCAS_WORKDIR": "PWD"})


@pytest.mark.parametrize("variable", ["WorkDir", "MOLCAS_WORKDIR"])
def test_the_jobs_own_lines_choose_scratch_and_keep_their_trap(run_script, own_folder, variable):
    lines = f'export {variable}="{own_folder}"; trap "touch {own_folder.parent}/trapped" EXIT'
    assert run_script(prepend_text=lines).startswith(f"{own_folder}/scratch.")
    assert (own_folder.parent / "trapped").exists()


def test_molcasrc_chooses_scratch(run_script, tmp_path):
    (tmp_path / ".Molcas").mkdir()
    (tmp_path / ".Molcas" / "molcasrc").write_text("# MOLCAS_WORKDIR=/no\nMOLCAS_WORKDIR = $HOME/fast \n")
    assert run_script({"HOME": str(tmp_path)}).startswith(f"{tmp_path}/fast/scratch.")
