"""What is refused before any job starts, and what the job script holds."""

import io

import numpy as np
import pytest
from aiida import orm
from aiida.engine import run_get_node

from aiida_jpseudo import InputError
from aiida_jpseudo.calculations.cluster import build_cluster
from aiida_jpseudo.calculations.molcas import MolcasCalculation
from aiida_jpseudo.database import records
from aiida_jpseudo.database.structures import read_structure_node, structure_node
from aiida_jpseudo.workflows.protocols import protocols
from aiida_jpseudo.workflows.pseudospin import PseudospinWorkChain
from aiida_jpseudo.workflows.scan import ScanWorkChain
from tests.models import EXAMPLES, PAPER, elpasolite, fluorite


@pytest.fixture
def unused_code(aiida_code_installed):
    """For inputs that never run."""
    return aiida_code_installed(default_calc_job_plugin="jpseudo.molcas", filepath_executable="pymolcas")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"protocol": "best"}, "Unknown protocol 'best'"),
        ({"overrides": {"basis": {}}}, "Unknown override 'basis'"),
        ({"overrides": {"molcas": {"bases": {}}}}, "Unknown setting 'molcas.bases'"),
        ({"protocol": "double-shell", "overrides": {"molcas": {"basis": {"metal": "ANO-RCC-MB"}}}}, "too small"),
        ({"options": {"walltime": 5}}, "Unknown job option"),
        ({"ion": "Lu3+"}, "f14"),
        ({"displacements": [0, 2.5]}, "point charge"),
        ({"displacements": [0, 0.5, 0.5]}, "twice"),
        ({"displacements": []}, "list of finite"),
    ],
)
def test_builder_refusals(unused_code, arguments, cause):
    with pytest.raises(InputError, match=cause):
        ScanWorkChain.get_builder_from_protocol(unused_code, elpasolite(), **arguments)


@pytest.mark.parametrize("protocol", protocols())
@pytest.mark.parametrize("ion", ["Nd3+", "Np4+"])
def test_every_protocol_fits_both_series(unused_code, protocol, ion):
    builder = PseudospinWorkChain.get_builder_from_protocol(unused_code, elpasolite(), protocol, ion=ion)
    assert builder.job.molcas.settings["caspt2"]["enabled"] == (protocol != "fast")


def test_ions_beyond_curium_get_a_basis_that_has_them(unused_code):
    assert "Es3+" in PAPER["table_I"]["8"]["ions"]
    builder = PseudospinWorkChain.get_builder_from_protocol(unused_code, elpasolite(), "fast", ion="Es3+")
    assert builder.job.molcas.settings["basis"] == {"metal": "ANO-DK3", "ligands": "ANO-DK3"}


def test_a_hand_made_builder_stops_before_any_job(unused_code):
    node = run_get_node(
        PseudospinWorkChain, structure=structure_node(fluorite()), job={"molcas": {"code": unused_code}}
    ).node
    assert node.exit_status == 200
    assert not any(isinstance(child, orm.CalcJobNode) for child in node.called_descendants)
    with pytest.raises(InputError, match="has no result: CaF2 has no f element"):
        records.load_record(node.pk)


def test_an_unfinished_run_is_named_as_such():
    node = orm.WorkChainNode(process_type=records.RUN).store()
    with pytest.raises(InputError, match="has not finished"):
        records.load_record(node.pk)


def test_structure_data_and_cif_data_give_the_same_cluster():
    cif = orm.CifData(
        file=io.BytesIO((EXAMPLES / "Cs2NaNdCl6.cif").read_bytes()), filename="nd.cif", parse_policy="lazy"
    )
    first, second = (build_cluster(node) for node in (cif, orm.StructureData(pymatgen=elpasolite())))
    np.testing.assert_allclose(first["point_charges"].get_array(), second["point_charges"].get_array(), atol=1e-6)
    assert not first["cluster"].creator.base.caching.is_valid_cache


def test_oxidation_states_and_labels_survive_the_node(unused_code):
    charged = elpasolite().add_oxidation_state_by_element({"Cs": 1, "Na": 1, "Nd": 3, "Cl": -1})
    assert read_structure_node(structure_node(charged)).species == charged.species
    builder = PseudospinWorkChain.get_builder_from_protocol(
        unused_code, EXAMPLES / "Cs2ZrCl6.cif", ion="U4+", site="Zr1"
    )
    assert builder.structure.sites[int(builder.cluster_settings["site"]) - 1].kind_name == "Zr"


def test_slurm_script_takes_memory_and_threads_from_the_options(aiida_computer, tmp_path, monkeypatch):
    computer = aiida_computer(scheduler_type="core.slurm", configuration_kwargs={})
    code = orm.InstalledCode(computer=computer, filepath_executable="pymolcas", label="remote").store()
    options = {
        "resources": {"num_machines": 1, "num_mpiprocs_per_machine": 1, "num_cores_per_mpiproc": 4},
        "max_memory_kb": 10_240_000,
        "max_wallclock_seconds": 5400,
    }
    monkeypatch.chdir(tmp_path)
    inputs = build_cluster(structure_node(elpasolite()))
    run_get_node(MolcasCalculation, code=code, metadata={"options": options, "dry_run": True}, **inputs)
    script = next(tmp_path.glob("submit_test/*/_aiidasubmit.sh")).read_text()
    for line in ("--cpus-per-task=4", "--mem=10000", "--time=01:30:00", "MOLCAS_MEM=8000", "OMP_NUM_THREADS=4"):
        assert line in script
    assert "mpirun" not in script


def test_a_space_in_the_work_directory_is_named(aiida_computer):
    computer = aiida_computer(configuration_kwargs={})
    computer.set_workdir("/data/my runs")
    code = orm.InstalledCode(computer=computer, filepath_executable="pymolcas", label="spaced").store()
    with pytest.raises(InputError, match="space"):
        PseudospinWorkChain.get_builder_from_protocol(code, elpasolite())
