"""Np4+ on the Zr site of Cs2ZrCl6, with the Np-Cl bonds set to 2.61 Å, at the level of the paper.

verdi run examples/np_dopant.py
"""

import sys
from pathlib import Path

from aiida.engine import run_get_node
from aiida.plugins import WorkflowFactory

builder = WorkflowFactory("jpseudo.pseudospin").get_builder_from_protocol(
    "openmolcas@jpseudo-local",
    Path(sys.argv[0]).with_name("Cs2ZrCl6.cif"),
    "minimal",
    {"molcas": {"caspt2": {"enabled": False}}},
    ion="Np4+",
    site="Zr",
    distance=2.61,
)
outputs, node = run_get_node(builder)
if not node.is_finished_ok:
    sys.exit(node.exit_message)

print(f"PK {node.pk}: j10 = {outputs['result']['j10']:.4f}")
for level in outputs["result"]["levels"]:
    print(f"{level['irrep']} {level['energy']:8.2f} cm-1")
