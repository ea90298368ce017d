"""The f-shell model for every n, each in a new process: python -m tests.benchmarks.f_shell [N ...]"""

import sys

from tests.benchmarks.measure import cpu_timed, measure

SCRIPT = """
import aiida_jpseudo as jp
from aiida_jpseudo.model.ions import LANTHANIDES
field = {{(2, 0): 400, (2, 1): [90, 50], (4, 0): -1000, (4, 3): [300, -80], (4, 4): -1200, (6, 4): [-900, 200]}}
model = jp.FShell.from_parameters(LANTHANIDES[{n}] + "3+", zeta=1500, F2=85e3, F4=60e3, F6=44e3, wybourne=field)
jp.solve_f_shell(model, "C1", {count}).document()
"""

for n in map(int, sys.argv[1:] or range(1, 14)):
    script = SCRIPT.format(n=n, count=2 if n in (1, 13) else 4)
    seconds, (_, megabytes, _) = cpu_timed(measure, sys.executable, "-c", script, env={"OPENBLAS_NUM_THREADS": "1"})
    print(f"f{n}: {seconds:.1f} s, {megabytes:.0f} MB", flush=True)
