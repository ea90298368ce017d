"""Figures at the size of a journal column."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aiida_jpseudo.model.cluster import Cluster
from aiida_jpseudo.report.cells import energy_format, irrep_name
from aiida_jpseudo.report.tables import curve_names, methods_side_by_side
from aiida_jpseudo.theory.pseudospin.document import Document
from aiida_jpseudo.theory.pseudospin.mixing_angle import MixingAngle

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_STYLE: Any = {
    "font.size": 8,
    "axes.linewidth": 0.7,
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "pdf.fonttype": 42,
    "svg.hashsalt": "aiida-jpseudo",  # the same data gives the same file
}
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_DISTANCE = "metal–ligand distance / Å"

Drawing = Callable[[], Figure]


def render(draw: Drawing, file_format: str) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        draw().savefig(buffer, format=file_format, dpi=300, metadata=_UNDATED[file_format])
    return buffer.getvalue()


def axis_unit(document: Document) -> str:
    return str(document.get("unit", "cm-1")).replace("-1", "$^{-1}$")


def new_panels(rows: int = 1, columns: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(3.4 if columns == 1 else 7.0, 2.7 if rows == 1 else 4.8), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    if len(panels) > 1:
        for letter, panel in zip("abcd", panels, strict=False):
            panel.set_title(f"({letter})", loc="left", fontsize=9)
    return figure, panels


def cluster_figure(cluster: Cluster) -> Figure:
    figure, (panel,) = new_panels()
    # An orthographic view from a direction that hides no ligand of an octahedron or a cube.
    toward = np.array([0.86, 0.40, 0.32]) / np.linalg.norm([0.86, 0.40, 0.32])
    right = np.cross([0, 0, 1], toward) / np.hypot(*toward[:2])
    view = np.array([right, np.cross(toward, right), toward])
    atoms, reach = cluster.positions @ view.T, 2.05 * cluster.distance
    near = cluster.point_charges[np.linalg.norm(cluster.point_charges[:, :3], axis=1) < reach]
    for sign, colour, label in ((1, COLOURS[4], "positive charge"), (-1, COLOURS[5], "negative charge")):
        charges = near[near[:, 3] * sign > 0, :3] @ view.T
        if len(charges):
            panel.plot(charges[:, 0], charges[:, 1], "o", color=colour, markersize=3, label=label, zorder=0)
    for index, (atom, (x, y, depth)) in enumerate(zip(cluster.atoms, atoms, strict=True)):
        panel.plot([0, x], [0, y], color="0.45", linewidth=1.6, zorder=1)
        panel.plot(
            x,
            y,
            "o",
            markersize=13 if index else 17,
            color=COLOURS[2 if index else 0],
            markeredgecolor="white",
            zorder=20 + depth,
        )
        panel.text(
            x, y, atom.symbol, ha="center", va="center_baseline", color="white", fontsize=7, zorder=20.001 + depth
        )
    corner = np.array([-1.15, -0.8]) * reach
    for name, direction in zip("xyz", view[:2].T * 0.25 * reach, strict=True):
        panel.plot(*np.array([corner, corner + direction]).T, color="black", linewidth=0.7)
        tip = corner + direction * (1 + 0.07 * reach / np.linalg.norm(direction))
        panel.text(
            tip[0],
            tip[1],
            f"${name}$",
            ha="center",
            va="center",
        )
    panel.set_aspect("equal")
    panel.set_axis_off()
    if len(near):
        figure.legend(loc="outside lower center", ncols=2, handletextpad=0)
    return figure


def _spread_out(values: list[float], gap: float) -> list[float]:
    """Label heights at least `gap` apart, each as near its value as that allows."""
    from scipy.optimize import isotonic_regression

    steps = gap * np.arange(len(values))
    return list(isotonic_regression(np.array(values) - steps).x + steps)


def _level_name(level: Document) -> str:
    return f"$\\Gamma_{{{irrep_name(level['irrep'])[1:]}}}$" if level["irrep"] else f"×{level['degeneracy']}"


def levels_figure(document: Document, measured: Sequence[float] = ()) -> Figure:
    columns = {entry["method"]: entry for entry in [document.get("estimate")] if entry} | methods_side_by_side(document)
    figure = Figure(figsize=(max(3.4, 1.25 * (len(columns) + 0.6 * bool(measured)) + 0.5), 3.0), layout="constrained")
    panel = figure.subplots()
    top = max(entry["levels"][-1]["energy"] for entry in columns.values()) or 1.0
    irreps = sorted({str(level["irrep"]) for level in document["levels"]} | {str(None)})
    for column, entry in enumerate(columns.values()):
        levels = entry["levels"]
        heights = _spread_out([level["energy"] for level in levels], min(0.062, 0.95 / len(levels)) * top)
        for level, height in zip(levels, heights, strict=True):
            name, energy, error = str(level["irrep"]), level["energy"], level.get("uncertainty", 0)
            colour = COLOURS[irreps.index(name) % 6 if name in irreps else 6]
            panel.fill_between([column, column + 0.3], energy - error, energy + error, color=colour, alpha=0.15, lw=0)
            panel.plot([column, column + 0.3], [energy] * 2, color=colour, linewidth=1.6, solid_capstyle="butt")
            panel.plot([column + 0.3, column + 0.38], [energy, height], color="0.6", linewidth=0.5)
            text = f"{_level_name(level)}  {energy:{energy_format(document, 0 if top > 100 else 1)}}"
            panel.text(column + 0.4, height, text, va="center", fontsize=7 if len(levels) < 14 else 6)
    panel.hlines([0, *measured] if measured else [], len(columns), len(columns) + 0.3, color="black", linewidth=1.2)
    names = [*columns, *["measured"] * bool(measured)]
    panel.set_xticks(np.arange(len(names)) + 0.15, names)
    panel.tick_params(bottom=False)
    panel.set(xlim=(-0.1, len(columns) + (0.45 if measured else -0.05)), ylabel=f"$E$ / {axis_unit(document)}")
    panel.spines[["top", "right", "bottom"]].set_visible(False)
    return figure


def dieke_figure(document: Document) -> Figure:
    """All multiplets on one scale, and beside it the magnetic-dipole lines from the ground level."""
    figure = Figure(figsize=(4.2, 5.0), layout="constrained")
    ladder, lines = figure.subplots(1, 2, sharey=True, width_ratios=[1, 1.2])
    multiplets = sorted(
        document["multiplets"], key=lambda entry: np.mean([level["energy"] for level in entry["levels"]])
    )
    energies = [[level["energy"] for level in entry["levels"]] for entry in multiplets]
    centres = [float(np.mean(row)) for row in energies]
    for entry, row, centre, height in zip(
        multiplets, energies, centres, _spread_out(centres, max(centres) / 30), strict=True
    ):
        colour = COLOURS[int(entry["mixed"])]
        ladder.hlines(row, 0, 1, color=colour, linewidth=0.6)
        ladder.plot([1.03, 1.2], [centre, height], color="0.6", linewidth=0.5)
        label = re.sub(r"(\d)(\w)([\d/]+)", r"$^\1\\mathrm{\2}_{\3}$", entry["label"])
        ladder.text(1.24, height, label, va="center", color=colour)
        strengths = [level["md_strength"] if level["energy"] else 0 for level in entry["levels"]]
        lines.hlines(row, 1e-5, np.maximum(strengths, 1e-5), color=colour, linewidth=0.8)
    ladder.set(xlim=(-0.1, 2), xticks=[], ylabel=f"$E$ / {axis_unit(document)}")
    ladder.spines[["top", "right", "bottom"]].set_visible(False)
    lines.set(xscale="log", xlim=(1e-4, None), xlabel=r"line strength / $\mu_\mathrm{B}^2$")
    return figure


def mixing_figure(mixing: MixingAngle) -> Figure:
    figure, (panel,) = new_panels()
    alpha = np.linspace(-np.pi, np.pi, 361)
    panel.axhline(4.5, color="0.6", linewidth=0.6, linestyle="--")
    panel.plot(alpha, mixing.j10(alpha))
    panel.plot(
        mixing.alpha0, mixing.j10(mixing.alpha0), "o", color=COLOURS[1], label=rf"$\alpha_0$ = {mixing.alpha0:.3f}"
    )
    panel.plot(*mixing.second_maximum, "^", color=COLOURS[1], markerfacecolor="white", label="second maximum")
    panel.set_xticks(np.pi * np.linspace(-1, 1, 5), [r"$-\pi$", r"$-\pi/2$", "0", r"$\pi/2$", r"$\pi$"])
    panel.set(xlim=(-np.pi, np.pi), xlabel=r"$\alpha$ / rad", ylabel="$j_{10}$")
    figure.legend(loc="outside upper center", ncols=2, handletextpad=0)
    return figure


def scan_figure(scan: Document) -> Figure:
    points = scan["points"]
    distances = [point["distance"] for point in points]
    has_second = points[0]["j10_second"] is not None
    figure, panels = new_panels(2, 2) if has_second else new_panels(1, 3)
    *branches, field, levels = panels
    for panel in branches:
        panel.axhline(scan["J"], color="0.6", linewidth=0.6, linestyle="--")
        panel.plot(distances, [point["j10"] for point in points], "o-", label="global maximum")
        panel.set_ylabel("$j_{10}$")
    if has_second:
        branches[0].plot(
            distances, [point["j10_second"] for point in points], "^-", markerfacecolor="white", label="second maximum"
        )
        branches[0].legend(loc="center right")
    for k in (4, 6, 8) if scan["cubic"] else (2, 4, 6):
        if k <= 2 * scan["J"]:
            field.plot(
                distances,
                [point["B_kq"][f"{k},0"][0] for point in points],
                "o-",
                label=f"$B_{{{k}{'' if scan['cubic'] else 0}}}$",
            )
    field.set_ylabel(f"$B$ / {axis_unit(scan)}")
    field.legend()
    for name, label in curve_names(scan["level_curves"]).items():
        label = "$" + re.sub(r"Γ([\d,]+)", r"\\Gamma_{\1}", label).replace("(", "^{(").replace(")", ")}") + "$"
        levels.plot(
            distances, scan["level_curves"][name], "o-", label=label, color=None if scan["cubic"] else COLOURS[0]
        )
    levels.set_ylabel(f"$E$ / {axis_unit(scan)}")
    if scan["cubic"]:
        levels.legend(ncols=1 + len(scan["level_curves"]) // 5)
    for panel in panels:
        panel.set_xlabel(_DISTANCE)
    return figure
