"""The tables of a fit."""

from __future__ import annotations

from aiida_jpseudo.model.measurements import Datum, Measurements
from aiida_jpseudo.model.setting import direction_name
from aiida_jpseudo.model.units import unit_factor
from aiida_jpseudo.report.cells import Table, energy_format, irrep_name, two_digits, unit_name, with_error
from aiida_jpseudo.theory.pseudospin.document import Document

_NAMES = {"chi": "χ / cm³ mol⁻¹", "M": "M / μB", "C": "C / J mol⁻¹ K⁻¹"}
_AXES = {"z": "z", "xy": "⊥", "mean": ""}


def _factor(document: Document) -> float:
    return unit_factor(document.get("unit", "cm-1"))


def _label(name: str) -> str:
    if not name[0].isdigit():
        return name.replace("zeta", "ζ")
    return f"Im B({name[:-1]})" if name.endswith("i") else f"B({name})"


def parameters_table(document: Document) -> Table:
    parameters, factor = document["parameters"], _factor(document)
    rows = [
        [
            _label(name),
            with_error(parameters["values"][name] * factor, parameters["uncertainties"][name] * factor, ".5g"),
            f"{parameters['ab_initio'][name] * factor:.5g}",
            two_digits(parameters["prior_widths"][name] * factor) if document["fit"]["prior_width"] else "none",
            "no" if name in parameters["unconstrained"] else "yes",
        ]
        for name in parameters["names"]
    ]
    title = f"Fitted {parameters['convention'].capitalize()} parameters / {unit_name(document)}"
    return Table(title, ["", "fitted", "start", "prior width", "set by the data"], rows)


def _what(datum: Document, unit: str) -> str:
    axis = str(datum.get("axis"))
    if datum["kind"] in _NAMES:
        where = [direction_name(datum["direction"])] if "direction" in datum else []
        fields = [f"{datum['tesla']:g} T"] if "tesla" in datum else []
        return ", ".join([_NAMES[datum["kind"]], f"{datum['temperature']:g} K", *fields, *where])
    name = {"energy": f"E / {unit}", "intensity": "intensity"}.get(datum["kind"]) or "g" + _AXES.get(axis, axis)
    level = " ".join(filter(None, [datum.get("multiplet"), f"level {datum['level']}"]))
    return f"{name}, {level}" + ("" if datum["assigned"] else " (assigned by the fit)")


def data_table(document: Document, curves: bool = True) -> Table:
    rows = []
    for datum in document["fit"]["data"]:
        if curves or datum["kind"] not in _NAMES:
            factor = _factor(document) if datum["kind"] == "energy" else 1
            measured = with_error(datum["value"] * factor, datum["error"] * factor, ".5g")
            decimals = len(measured.split(" ")[0].partition(".")[2])
            model, start = (f"{datum[key] * factor:.{decimals}f}" for key in ("model", "start"))
            miss = (datum["model"] - datum["value"]) / datum["error"]
            rows.append([_what(datum, unit_name(document)), measured, model, f"{miss:+.1f}", start])
    return Table("Data beside the model", ["", "measured", "model", "miss / error", "start"], rows)


def solutions_table(document: Document) -> Table:
    spec = energy_format(document, 0)
    rows = [
        [
            f"{solution['weight']:.1%}",
            f"{solution['chi2']:.3g}",
            "; ".join(f"{irrep_name(level['irrep'])} {level['energy']:{spec}}" for level in solution["levels"]),
        ]
        for solution in document["solutions"]
    ]
    return Table("Distinct solutions", ["weight", "χ²", f"levels / {unit_name(document)}"], rows)


def fit_lines(document: Document) -> list[str]:
    details, lines = document["fit"], []
    for kind, name in _NAMES.items():
        if misses := [((d["model"] - d["value"]) / d["error"]) ** 2 for d in details["data"] if d["kind"] == kind]:
            lines.append(
                f"{name.split()[0]}: {len(misses)} values, "
                f"missed by {(sum(misses) / len(misses)) ** 0.5:.2f} errors RMS."
            )
    if any(details["mean_field"]):
        lines.append(
            f"Mean-field constant: {with_error(details['mean_field'][0], details['mean_field'][1], 'g')} mol/cm³."
        )
    if loose := document["parameters"].get("unconstrained"):
        lines.append(f"The data do not constrain {', '.join(map(_label, loose))}.")
    return lines


def fitted_data(document: Document) -> Measurements:
    rows = document["fit"]["data"] if document.get("fitted") else []
    known: list[Document] = [{key: row[key] for key in row.keys() & Datum.__dataclass_fields__.keys()} for row in rows]
    for row in (row for row in known if "direction" in row):
        row["direction"] = tuple(row["direction"])
    return Measurements([Datum(**row) for row in known])
