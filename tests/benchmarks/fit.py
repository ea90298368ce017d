"""The fit on real and synthetic data: python -m tests.benchmarks.fit [TRIALS]"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from aiida_jpseudo.cli.sources import print_result
from aiida_jpseudo.measured import read_measurements
from aiida_jpseudo.theory.spectra.fit.posterior import FitSettings
from tests.benchmarks.accuracy.cases import CASES
from tests.benchmarks.measure import cpu_timed
from tests.fit.synthetic import SITES, covered
from tests.report.stored import stored_record


def fitted(folder, name, multiplets, error, count=None):
    """The sources give no errors, so `error` is assumed."""
    rows = [
        f"{label},{n},{energy},{error}" for label, levels in multiplets.items() for n, energy in enumerate(levels, 1)
    ]
    (folder / "data.csv").write_text("\n".join(["multiplet,level,energy (cm-1),error", *rows[:count]]))
    start = stored_record(name).best
    seconds, fit = cpu_timed(start.refined, read_measurements(folder / "data.csv"), FitSettings())
    print_result(fit.document, False)
    print(f"{name}: {seconds:.1f} s\n", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for count in (None, 4):
            fitted(Path(name), "Er2Ti2O7", {"4I15/2": CASES["Er2Ti2O7"]["levels"]}, 2, count)
        fitted(Path(name), "Nd:LiYF4", {"4I9/2": CASES["Nd:LiYF4"]["levels"]} | CASES["Nd:LiYF4"]["multiplets"], 5)
        for site in SITES if (trials := int(sys.argv[1]) if len(sys.argv) > 1 else 30) else ():
            hits = zip(*(covered(site, seed, Path(name)) for seed in range(trials)), strict=True)
            print(
                "{}: {:.0%} of the parameters and {:.0%} of the levels".format(site, *(np.mean(x) for x in hits)),
                flush=True,
            )
