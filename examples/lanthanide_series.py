"""Submit Cs2NaLnCl6 across the lanthanides to the daemon.

verdi daemon start
verdi run examples/lanthanide_series.py [Ce Pr ...]

The geometries are assumed: the Ln-Cl bond of the Nd example changes by the difference in Shannon
radius, and the Na-Cl bond stays.
"""

import sys

from aiida.engine import submit
from aiida.plugins import WorkflowFactory
from pymatgen.core import Lattice, Species, Structure

BOND = 10.889 / 4


def elpasolite(symbol: str) -> Structure:
    bond = BOND + Species(symbol, 3).get_shannon_radius("VI") - Species("Nd", 3).get_shannon_radius("VI")
    a = 2 * (bond + BOND)
    positions = [[0.25, 0.25, 0.25], [0.5, 0.5, 0.5], [0, 0, 0], [bond / a, 0, 0]]
    return Structure.from_spacegroup("Fm-3m", Lattice.cubic(a), ["Cs", "Na", symbol, "Cl"], positions)


for symbol in sys.argv[1:] or ["Ce", "Pr", "Nd", "Sm", "Tb", "Dy", "Ho", "Er", "Tm", "Yb"]:
    builder = WorkflowFactory("jpseudo.pseudospin").get_builder_from_protocol(
        "openmolcas@jpseudo-local", elpasolite(symbol), "fast"
    )
    print(f"{symbol}: PK {submit(builder).pk}")
