"""The calcfunction that gathers the points of a scan."""

from typing import Any

import numpy as np
from aiida import orm
from aiida.engine import calcfunction

from aiida_jpseudo.calculations.frugal import frugal
from aiida_jpseudo.calculations.functions import outputs_or_refusal
from aiida_jpseudo.database.nodes import read_dict, result_node
from aiida_jpseudo.model.methods import order_of
from aiida_jpseudo.model.scan_result import Scan
from aiida_jpseudo.model.scans import MODES
from aiida_jpseudo.theory.pseudospin.adiabatic import CRITERION, adiabatic_verdict, follow_levels
from aiida_jpseudo.theory.pseudospin.slopes import coupling_document, field_of, partner_couplings, scan_slopes

_POINT_KEYS = ("distance", "j10", "j10_second", "alpha0", "certified", "levels", "B_kq", "imaginary_shift", "warnings")


@frugal
@calcfunction
def gather_scan(outline: orm.Dict, **results: orm.Dict) -> Any:
    """The scan's `result`. `outline` has its `mode`, what was `varied`, the `failed` points, and under `points`
    the displacement and run UUID for each name in `results`. For vibrations it lists those too."""

    def compute() -> dict[str, Any]:
        plan, documents = outline.get_dict(), {name: read_dict(node) for name, node in results.items()}
        points = [
            plan["points"][name]
            | {key: document[key] for key in _POINT_KEYS}
            | {key: document.get(key) for key in ("B", "symmetry", "atomic_overlap")}
            for name, document in documents.items()
        ]
        points.sort(key=lambda point: (point.get("vibration", -1), point["displacement"]))
        common = documents[min(documents, key=lambda name: abs(plan["points"][name]["displacement"]))]
        J, mode = common["J"], MODES[plan["mode"]]
        adiabatic, verdict = adiabatic_verdict(J, points) if mode.by_bond else (None, "")
        document = {key: common[key] for key in ("ion", "host", "J", "method", "site_symmetry")} | {
            "cubic": all(point["B"] for point in points),
            "engine": common.get("engine"),
            "order": order_of(common),
            "mode": plan["mode"],
            "varied": plan.get("varied", {}),
            "adiabatic": adiabatic,
            "verdict": verdict,
            "criterion": CRITERION,
            "points": points,
            "level_curves": follow_levels(points),
            "failed": plan["failed"],
            "warnings": _warnings(plan, points),
        }
        found = _couplings(J, plan, points) if "vibrations" in plan else scan_slopes(J, points, mode.bonds)
        return {"result": result_node(document | found, Scan)}

    return outputs_or_refusal(compute)


def _warnings(plan: dict[str, Any], points: list[dict[str, Any]]) -> list[str]:
    mode = MODES[plan["mode"]]
    warnings = [
        f"The point at {mode.value(point['displacement'])} failed: {point['reason']}" for point in plan["failed"]
    ]
    for warning in dict.fromkeys(warning for point in points for warning in point["warnings"]):
        where = [f"{point['displacement']:+g}" for point in points if warning in point["warnings"]]
        place = f"At {', '.join(dict.fromkeys(where))} {mode.unit}".strip()
        warnings.append(warning if len(where) == len(points) else f"{place}: {warning}")
    return warnings


def _couplings(J: float, plan: dict[str, Any], points: list[dict[str, Any]]) -> dict[str, Any]:
    """A vibration that lost a point has None for its strength."""
    reference, found = field_of(J, points[0]["B_kq"]), []
    for index, vibration in enumerate(plan["vibrations"]):
        own = [point for point in points if point.get("vibration") == index]
        entry = {"irrep": vibration["irrep"], "partners": vibration["partners"], "strength": None}
        if not vibration["signs"]:
            entry["strength"] = 0.0
        elif len(own) == len(vibration["signs"]) and "vibration" not in points[0]:
            fields = {int(np.sign(point["displacement"])): field_of(J, point["B_kq"]) for point in own}
            step, operations, images = (
                own[-1]["displacement"],
                np.array(plan["operations"]),
                np.array(vibration["images"]),
            )
            entry |= coupling_document(partner_couplings(fields, step, operations, images), reference)
        found.append(entry)
    return {"vibrations": found}
