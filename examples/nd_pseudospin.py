"""Levels and B_k of Nd3+ in Cs2NaNdCl6.

verdi run examples/nd_pseudospin.py [PROTOCOL]
"""

import sys
from pathlib import Path

from aiida.engine import run_get_node
from aiida.plugins import WorkflowFactory

structure = Path(sys.argv[0]).with_name("Cs2NaNdCl6.cif")
protocol = sys.argv[1] if len(sys.argv) > 1 else "balanced"

builder = WorkflowFactory("jpseudo.pseudospin").get_builder_from_protocol(
    "openmolcas@jpseudo-local", structure, protocol
)
outputs, node = run_get_node(builder)
if not node.is_finished_ok:
    sys.exit(node.exit_message)

result = outputs["result"]
print(f"PK {node.pk}: {result['method']}, j10 = {result['j10']:.4f}, B4 = {result['B']['4']:.2f} cm-1")
for level in result["levels"]:
    print(f"{level['irrep']} {level['energy']:8.2f} cm-1")
