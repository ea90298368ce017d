"""The benchmark of docs/validation.md: python -m tests.benchmarks.accuracy [--jobs 2] [--protocol P] [CASE ...]

Runs the cases, keeps their results beside this file, and rewrites the tables of that page.
Finished jobs come from the cache, so it can be stopped and started again.
"""

import argparse
import subprocess
from concurrent.futures import ThreadPoolExecutor, as_completed

from tests.benchmarks.accuracy import running
from tests.benchmarks.accuracy.cases import CASES, score
from tests.benchmarks.measure import JPSEUDO

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
parser.add_argument("--protocol", action="append", help="may be repeated; default: fast and balanced")
parser.add_argument("--jobs", type=int, default=1)
arguments = parser.parse_args()

subprocess.run([JPSEUDO, "setup"], check=True, stdout=subprocess.DEVNULL)
with ThreadPoolExecutor(arguments.jobs) as pool:
    work = [
        (protocol, name) for protocol in arguments.protocol or ("fast", "balanced") for name in arguments.cases or CASES
    ]
    started = {pool.submit(running.run, *task): task for task in work}
    for future in as_completed(started):
        if future.result():
            protocol, name = started[future]
            kept = running.keep(protocol, name, *future.result())
            for method in ("CASSCF", "XMS-CASPT2"):
                if method in kept and len(kept[method]) > 1:
                    levels = [{"energy": energy, "degeneracy": count} for energy, count in kept[method]]
                    print(
                        f"{name}, {protocol}, {method}: {score(name, levels):.1f} % in {kept['seconds']} s", flush=True
                    )
