"""The adiabatic connection of Nd3+ in Cs2NaNdCl6: move the six Cl outward and follow j10.

verdi run examples/nd_scan.py
"""

import sys
from pathlib import Path

from aiida.engine import run_get_node
from aiida.plugins import WorkflowFactory

builder = WorkflowFactory("jpseudo.scan").get_builder_from_protocol(
    "openmolcas@jpseudo-local",
    Path(sys.argv[0]).with_name("Cs2NaNdCl6.cif"),
    "minimal",
    {"molcas": {"caspt2": {"enabled": False}}},
    displacements=[0, 0.25, 0.5, 0.75, 1.0, 1.5],
)
outputs, node = run_get_node(builder)
if not node.is_finished_ok:
    sys.exit(node.exit_message)

print(f"PK {node.pk}: {outputs['result']['verdict']}")
for point in outputs["result"]["points"]:
    print(f"{point['distance']:.3f} Å  j10 = {point['j10']:.4f}  second branch = {point['j10_second']:.4f}")
