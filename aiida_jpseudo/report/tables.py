"""The full tables of results, observables, scans and runs."""

from __future__ import annotations

from typing import Any

import numpy as np

from aiida_jpseudo.model.arrays import Array
from aiida_jpseudo.model.ions import format_j
from aiida_jpseudo.model.setting import direction_name
from aiida_jpseudo.model.units import unit_factor
from aiida_jpseudo.report.cells import (
    UNIT_NAMES,
    Table,
    complex_number,
    energy_format,
    irrep_name,
    number,
    unit_name,
    without_empty_columns,
)
from aiida_jpseudo.theory.pseudospin.document import Document

_PARAMETER_TITLES = {
    "paper": "Crystal-field parameters",
    "stevens": "Stevens parameters",
    "wybourne": "Wybourne parameters",
    "llw": "Lea-Leask-Wolf parameters",
    "threefold": "Stevens parameters in the threefold frame",
}


def level_name(level: Document, index: int) -> str:
    return f"{index + 1} {irrep_name(level['irrep'])}".strip()


def headline(document: Document) -> str:
    subject = " in ".join(filter(None, [document.get("ion"), document.get("host")]))
    parts = [
        subject,
        "FITTED to data" if document.get("fitted") else document.get("method"),
        f"J = {format_j(document['J'])}",
        "cubic" if document["cubic"] else document.get("symmetry") or "not cubic",
        document.get("site_symmetry") and f"site {document['site_symmetry']}",
    ]
    return ", ".join(filter(None, parts))


def methods_side_by_side(document: Document) -> dict[str, Document]:
    return {entry.get("method") or "": entry for entry in (document.get("casscf"), document) if entry}


def summary_table(document: Document) -> Table:
    columns = methods_side_by_side(document)
    fields = [
        ("j10", "j10", ".5f"),
        ("α0 / rad", "alpha0", ".4f"),
        ("j10, second maximum", "j10_second", ".4f"),
        ("non-cubic share" if document["cubic"] else "forbidden share", "symmetry_breaking", ".1e"),
    ]
    rows = [
        [name, *(number(entry[key], spec) for entry in columns.values())]
        for name, key, spec in fields
        if document[key] is not None
    ]
    rows.append(
        ["global maximum", *("certified" if entry["certified"] else "NOT certified" for entry in columns.values())]
    )
    return Table("Pseudospin", ["", *(name or "value" for name in columns)], rows)


def levels_table(document: Document) -> Table:
    levels = document["levels"]
    spec = energy_format(document)
    rows = [
        [
            str(index + 1),
            irrep_name(level["irrep"]),
            format(level["energy"], spec),
            str(level["degeneracy"]),
            f"{level['spread']:.2f}" if level.get("spread", 0) >= 0.005 else "",
            ", ".join(f"{value:.3f}" for value in level.get("g", [])),
            ", ".join(f"{value:.3f}" for value in level.get("zeeman", [])),
        ]
        for index, level in enumerate(levels)
    ]
    title = ", ".join(filter(None, ["Levels", document.get("method")]))
    return without_empty_columns(
        title, ["", "irrep", f"E / {unit_name(document)}", "states", "spread", "g", "g1, g2"], rows
    )


def rank_order(name: str) -> tuple[int, str]:
    return int(name.rstrip("b")), name


def ordered_terms(coefficients: dict[str, list[float]]) -> list[str]:
    """The "k,q" keys in order, which a database does not keep."""
    return sorted(coefficients, key=lambda key: tuple(map(int, key.split(","))))


def _terms(coefficients: dict[str, list[float]], floor: float) -> list[str]:
    """The keys with q ≥ 0, which fix the rest, whose value is not negligible."""
    return [key for key in ordered_terms(coefficients) if "-" not in key and abs(complex(*coefficients[key])) > floor]


def _complex(pair: list[float], floor: float) -> str:
    return complex_number(complex(*pair), floor)


def _noise(document: Document) -> float:
    return float(1e-7 * document["levels"][-1]["energy"])


def field_table(document: Document) -> Table:
    columns = methods_side_by_side(document)
    if document["cubic"]:
        rows = [
            [f"B{name}", *(number(entry["B"][name]) for entry in columns.values())]
            for name in sorted(document["B"], key=rank_order)
        ]
    else:
        floor = _noise(document)
        rows = [
            [f"B({key})", *(_complex(entry["B_kq"][key], floor) for entry in columns.values())]
            for key in _terms(document["B_kq"], floor)
        ]
    return Table(f"Crystal field / {unit_name(document)}", ["", *(name or "value" for name in columns)], rows)


def angular_momentum_table(document: Document) -> Table:
    keys = [key for key in _terms(document["j_kq"], 1e-7) if not document["cubic"] or int(key.split(",")[1]) % 4 == 0]
    return Table(
        "Jz in pseudospin tensors",
        ["", "value"],
        [[f"j({key})", _complex(document["j_kq"][key], 1e-7)] for key in keys],
    )


def parameters_table(convention: str, unit: str, values: dict[str, float], method: str | None = None) -> Table:
    def label(name: str) -> str:
        if not name[0].isdigit():
            return name
        return f"B{name}" if "," not in name else f"Im B({name[:-1]})" if name.endswith("i") else f"B({name})"

    rows = [[label(name), number(value)] for name, value in values.items()]
    return Table(
        f"{_PARAMETER_TITLES[convention]}{', estimate' * (method == 'estimate')} / {UNIT_NAMES.get(unit, unit)}",
        ["", "value"],
        rows,
    )


def source_axes(document: Document) -> tuple[str, Array]:
    """The result's x, y and z as rows, and whose Cartesian axes they are given in."""
    if "crystal_frame" in document:
        return "structure", np.array(document["frame"]) @ document["crystal_frame"]
    return "source", np.array(document["frame"])


def frame_table(document: Document) -> Table:
    source, frame = source_axes(document)
    rows = [[axis, *(f"{value:.6f}" for value in row)] for axis, row in zip("xyz", frame.round(6) + 0.0, strict=True)]
    return Table(f"Axes, in those of the {source}", ["", "x", "y", "z"], rows)


def result_tables(document: Document) -> list[Table]:
    """Every term of the paper's convention; also the whole view of a result of format 1."""
    tables = [
        *map(levels_table, methods_side_by_side(document).values()),
        summary_table(document),
        field_table(document),
    ]
    if not np.allclose(source_axes(document)[1], np.eye(3), atol=1e-6):
        tables.append(frame_table(document))
    return tables


def requested_tables(document: Document) -> list[Table]:
    """Those of --convention and --compare."""
    asked, method = (document.get("estimate", document).get(key) for key in ("parameters", "method"))
    tables = [parameters_table(**asked, method=method)] if asked and "uncertainties" not in asked else []
    return [*tables, comparison_table(document)] if "compare" in document else tables


def comparison_table(document: Document) -> Table:
    columns = [document, document["compare"]["mu_z"], document["compare"]["J_z"]]
    floor = 100 * _noise(document)
    sizes = {key: [max(abs(complex(*entry["B_kq"][key])) for entry in columns), 0] for key in document["B_kq"]}
    rows = [["j10", *(f"{entry['j10']:.5f}" for entry in columns)]]
    rows += [
        [f"B({key})", *(_complex(entry["B_kq"][key], floor) for entry in columns)] for key in _terms(sizes, floor)[1:]
    ]
    return Table(
        f"Three definitions of the pseudospin / {unit_name(document)}",
        ["", "J̃", "μz eigenstates", "Jz eigenstates"],
        rows,
    )


def properties_tables(values: Document) -> list[Table]:
    temperatures = values["temperatures"]
    header = ["T / K", "χT / cm³ K mol⁻¹", "C / J mol⁻¹ K⁻¹", *(f"M({field:g} T) / μB" for field in values["fields"])]
    columns = zip(temperatures, values["chi_t"], values["heat_capacity"], values["magnetization"], strict=True)
    rows = [
        [f"{kelvin:g}", f"{chi:.5f}", f"{heat:.4f}", *(f"{m:.5f}" for m in moments)]
        for kelvin, chi, heat, moments in columns
    ]
    tables = [Table("Powder averages", header, rows)]
    for along in values.get("directions", []):
        name = direction_name(along["direction"])
        rows = [
            [f"{kelvin:g}", f"{chi:.5f}", *(f"{m:.5f}" for m in moments)]
            for kelvin, chi, moments in zip(temperatures, along["chi_t"], along["magnetization"], strict=True)
        ]
        tables.append(Table(f"Along {name}, mean over the sites", [*header[:2], *header[3:]], rows))
        for site in along["sites"] if values["fields"] else []:
            rows = [
                [str(index), *(format(energy, energy_format(values)) for energy in row)]
                for index, row in enumerate(zip(*site["energies"], strict=True), 1)
            ]
            title = f"States in a field along {name} / {unit_name(values)}, {site['share']:.0%} of the sites"
            tables.append(Table(title, ["", *(f"{field:g} T" for field in values["fields"])], rows))
    if "levels" in values:
        levels = values["levels"]
        shown = sorted({0, len(temperatures) - 1})
        transitions = [
            [
                " → ".join(level_name(levels[line[end]], line[end]) for end in ("initial", "final")),
                format(line["energy"], energy_format(values)),
                f"{line['strength']:.4f}",
                *(f"{line['intensity'][index]:.2f}" for index in shown),
            ]
            for line in values["neutron"]
            if line["strength"] >= 5e-5
        ]
        header = [
            "levels",
            f"E / {unit_name(values)}",
            "strength / μB²",
            *(f"mb/sr, {temperatures[index]:g} K" for index in shown),
        ]
        tables += [levels_table(values), Table("Neutron transitions", header, transitions)]
    if spectrum := values.get("spectrum"):
        factor = unit_factor(values.get("unit", "cm-1"))
        rows = [
            [format(energy, energy_format(values)), *(f"{value / factor:.4g}" for value in row)]
            for energy, *row in zip(spectrum["energies"], *spectrum["intensity"], strict=True)
        ]
        title = f"Neutron spectrum at Q = {spectrum['q']:g} Å⁻¹ / mb sr⁻¹ per {unit_name(values)}"
        tables.append(Table(title, [f"E / {unit_name(values)}", *(f"{kelvin:g} K" for kelvin in temperatures)], rows))
    return tables


def curve_names(curves: dict[str, list[float]]) -> dict[str, str]:
    """Display names in order of the first point's energies; a lone Γ6(1) is just Γ6."""
    ordered = sorted(curves, key=lambda name: curves[name][0])
    return {
        name: irrep_name(name if name.replace("(1)", "(2)") in curves else name.removesuffix("(1)")) for name in ordered
    }


def scan_tables(scan: Document) -> list[Table]:
    points, curves = scan["points"], scan["level_curves"]
    ranks = sorted((name for name in points[0]["B"] or {} if name != "0"), key=rank_order)[:3]
    rows = [
        [
            f"{point['displacement']:+g}",
            f"{point['distance']:.3f}",
            f"{point['j10']:.4f}",
            number(point["j10_second"], ".4f"),
            number(point["alpha0"], ".3f"),
            *(f"{point['B'][name]:.4g}" for name in ranks),
        ]
        for point in points
    ]
    header = ["Δ / Å", "d / Å", "j10", "second j10", "α0", *(f"B{name}" for name in ranks)]
    names = curve_names(curves)
    energies = [
        [f"{point['distance']:.3f}", *(format(curves[name][index], energy_format(scan)) for name in names)]
        for index, point in enumerate(points)
    ]
    return [
        without_empty_columns(f"Scan (B in {unit_name(scan)})", header, rows),
        Table(f"Levels / {unit_name(scan)}", ["d / Å", *names.values()], energies),
    ]


def verdict_line(scan: Document) -> str:
    word = {True: "holds", False: "does not hold", None: "is undecided"}[scan["adiabatic"]]
    return f"The adiabatic connection {word}: {scan['verdict']}"


def runs_table(runs: list[dict[str, Any]]) -> Table:
    rows = [
        [
            str(run["pk"]),
            f"point of {run['parent']}" if run["parent"] and run["kind"] == "run" else run["kind"],
            run["stalled"] or run["state"],
            *(run[key] or "" for key in ("ion", "host", "method")),
            number(run["distance"], ".3f"),
            number(run["j10"], ".4f"),
            *(number((run["B"] or {}).get(name), ".4g") for name in ("4", "6")),
        ]
        for run in runs
    ]
    return Table("Runs (B in cm⁻¹)", ["PK", "kind", "state", "ion", "host", "method", "d / Å", "j10", "B4", "B6"], rows)
