"""The accuracy study of docs/validation.md: Cs2NaNdCl6, one factor at a time.

python -m tests.benchmarks.accuracy [--jobs 2] [CASE ...]

Needs `aiida-jpseudo setup`. Prints one table row per case; finished jobs come from the cache.
"""

import argparse
import json
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

from tests.benchmarks.measure import JPSEUDO, STRUCTURE

MEASURED = (97, 335)

SMALL = {"states": "ground-term"}
SHIFTED = SMALL | {"caspt2.imaginary_shift": 0.1}
AIMP = {"aimp.host": "auto"}
# The settings of `stringent`, written out.
LARGE = SHIFTED | AIMP | {"basis.metal": "ANO-RCC...7s6p4d7f1g", "basis.ligands": "ANO-RCC-VDZP"}
CASSCF_ONLY = {"caspt2.enabled": False}


def f_shells(count):
    return SHIFTED | {"basis.metal": f"ANO-RCC...6s5p3d{count}f"}


CASES = {
    "balanced": {},
    "35-quartets": {"states": "high-spin"},
    "13-quartets": SMALL,
    "shorter": SMALL | {"--distance": 2.70225},
    "longer": SMALL | {"--distance": 2.74225},
    "ipea": SMALL | {"caspt2.ipea": 0.25},
    "valence": SMALL | {"caspt2.correlate": "valence"},
    "core": SMALL | {"caspt2.correlate": "core"},
    **{f"{count}f": f_shells(count) for count in (1, 2, 3, 5, 7)},
    **{f"{count}f-aimp": f_shells(count) | AIMP for count in (1, 2, 3, 5, 7)},
    "stringent": {"--protocol": "stringent"},
    "large-35-quartets": LARGE | {"states": "high-spin"},
    "large-2f": LARGE | {"basis.metal": "ANO-RCC-VDZP"},
    "large-charges": LARGE | {"aimp.host": None},
    "large-no-functions": LARGE | CASSCF_ONLY | {"aimp.orthogonalization": False},
    "large-minimal-ligands": LARGE | {"basis.ligands": "ANO-RCC-MB"},
    "large-tz-ligands": LARGE | CASSCF_ONLY | {"basis.ligands": "ANO-RCC-VTZP"},
    "large-tz-metal": LARGE | {"basis.metal": "ANO-RCC...8s7p5d7f2g"},
    "large-ipea": LARGE | {"caspt2.ipea": 0.25},
    "large-valence": LARGE | {"caspt2.correlate": "valence"},
    "double-shell": {"--protocol": "double-shell"},
}


def cells(result):
    if result is None:
        return ["", "", ""]
    doublet = next(level["energy"] for level in result["levels"] if level["irrep"] == "Gamma6")
    lower, upper = (level["energy"] for level in result["levels"] if level["irrep"] == "Gamma8")
    levels = (doublet - lower, upper - lower)
    error = (sum((ours - measured) ** 2 for ours, measured in zip(levels, MEASURED, strict=True)) / 2) ** 0.5
    return [f"{value:.1f}" for value in (*levels, error)]


def run(name):
    command = [JPSEUDO, "run", STRUCTURE, "--json"]
    for key, value in CASES[name].items():
        command += [key, str(value)] if key.startswith("--") else ["--set", f"molcas.{key}={json.dumps(value)}"]
    start = time.time()
    finished = subprocess.run(command, capture_output=True, text=True)
    if not finished.stdout:
        print(f"| {name} | failed: {finished.stderr.splitlines()[-1]} |", flush=True)
        return
    result = json.loads(finished.stdout)
    columns = [*cells(result.get("casscf", result)), *cells(result if "casscf" in result else None)]
    spread = max(level["spread"] for level in result["levels"])
    columns += [f"{spread:.1f}", f"{(time.time() - start) / 60:.1f}", str(result["pk"]), "; ".join(result["repairs"])]
    print(f"| {name} | {' | '.join(columns)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    print("| case | CASSCF Γ6 | Γ8 | RMS | XMS-CASPT2 Γ6 | Γ8 | RMS | spread | minutes | PK | repairs |", flush=True)
    with ThreadPoolExecutor(arguments.jobs) as pool:
        list(pool.map(run, arguments.cases or CASES))
