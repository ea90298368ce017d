"""`run --protocol fast` beside a conventional input: python -m tests.benchmarks.whole_job [PAIRS]

Both use one core and the same basis, states and charges. The conventional input is handed its
cluster and starting orbitals, and their making is not timed.
"""

import json
import re
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from aiida_jpseudo import analyze_file
from aiida_jpseudo.embedding.build import build_cluster
from aiida_jpseudo.embedding.files import read_structure
from aiida_jpseudo.embedding.settings import ClusterSettings
from aiida_jpseudo.molcas import inputs
from aiida_jpseudo.molcas.log import parse_log
from aiida_jpseudo.molcas.settings import MolcasSettings
from tests.benchmarks.measure import JPSEUDO, STRUCTURE, measure, timed
from tests.fixtures.generate import molcas, prepare

TUNING = re.compile(r"^(>> SHELL|  (Cutoff|Threshold|Multipoles|NoGuessOrb|MaxOrb))\b.*\n", re.MULTILINE)
SINGLE_ANISO = "&SINGLE_ANISO\n  CRYS = Nd\n  QUAX = 3; 1 0 0; 0 1 0; 0 0 1\n"


def stages(log):
    return ", ".join(f"{module.name} {module.seconds:.0f}" for module in parse_log(log).modules)


def conventional(folder):
    cluster = replace(build_cluster(read_structure(STRUCTURE), ClusterSettings()), inversion=False)
    text = inputs.states_input(cluster, MolcasSettings(), prepare(folder, cluster, MolcasSettings()))
    seconds, log = timed(molcas, folder, TUNING.sub("", text).replace("  EJob\n", "  EJob\n  MEES\n") + SINGLE_ANISO)
    assert parse_log(log).failure() is None
    print(f"conventional {seconds:6.1f} s ({stages(log)})", flush=True)
    return seconds, [level.energy for level in analyze_file(folder / "casscf.rassi.h5", "Nd3+").levels]


def ours(folder):
    env = {"AIIDA_PATH": str(folder)}
    measure(JPSEUDO, "setup", env=env)
    seconds, _, output = measure(JPSEUDO, "run", STRUCTURE, "--protocol", "fast", "--json", env=env)
    (log,) = (path.with_name("aiida.out") for path in folder.glob(".aiida/scratch/**/start.orb"))
    print(f"aiida-jpseudo {seconds:5.1f} s ({stages(log.read_text())})", flush=True)
    return seconds, [level["energy"] for level in json.loads(output)["levels"]]


if __name__ == "__main__":
    for _ in range(int(sys.argv[1]) if len(sys.argv) > 1 else 3):
        with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
            (slow, expected), (quick, levels) = conventional(Path(first)), ours(Path(second))
        difference = max(abs(a - b) for a, b in zip(expected, levels, strict=True))
        print(f"ratio {slow / quick:.2f}; levels differ by {difference:.4f} cm-1", flush=True)
