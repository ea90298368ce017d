"""Query the database for the elpasolite series and plot B4 across it.

verdi run examples/plot_b4.py [b4.png]

The paper's B4 holds the ion's Stevens factor and so jumps in sign; Wybourne's does not.
"""

import re
import sys

from aiida import orm
from matplotlib.figure import Figure
from pymatgen.core import Element

from aiida_jpseudo import wybourne_factor

query = orm.QueryBuilder()
query.append(orm.WorkChainNode, filters={"process_type": "aiida.workflows:jpseudo.pseudospin"}, tag="run")
query.append(
    orm.Dict,
    with_incoming="run",
    edge_filters={"label": "casscf"},
    filters={"attributes.host": {"like": "Cs2Na%Cl6"}, "attributes.cubic": True},
    project=["attributes.ion", "attributes.B"],
)
query.append(orm.Dict, with_incoming="run", edge_filters={"label": "cluster"}, filters={"attributes.displacement": 0})
newest = {ion: parameters["4"] for ion, parameters in query.order_by({"run": "ctime"}).all()}
symbols = {ion: re.sub(r"\d\+", "", ion) for ion in newest}
ions = sorted(
    (ion for ion in newest if Element(symbols[ion]).is_lanthanoid and wybourne_factor(ion, 4)),
    key=lambda ion: Element(symbols[ion]).Z,
)
if not ions:
    sys.exit("No elpasolite has finished yet; submit them with lanthanide_series.py.")

numbers = [Element(symbols[ion]).Z for ion in ions]
figure = Figure(figsize=(5, 4.5), layout="constrained")
paper, wybourne = figure.subplots(2, sharex=True)
paper.plot(numbers, [newest[ion] for ion in ions], "o")
paper.axhline(0, color="0.7", linewidth=0.7)
paper.set_ylabel("$B_4$ / cm$^{-1}$")
wybourne.plot(numbers, [newest[ion] / wybourne_factor(ion, 4) for ion in ions], "o-")
wybourne.set_ylabel("Wybourne $B^4_0$ / cm$^{-1}$")
wybourne.set_xticks(numbers, [symbols[ion] for ion in ions])
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "b4.png", dpi=200)
for ion in ions:
    print(f"{ion} B4 = {newest[ion]:8.2f} cm-1, Wybourne {newest[ion] / wybourne_factor(ion, 4):7.0f} cm-1")
