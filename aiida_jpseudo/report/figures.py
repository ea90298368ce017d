"""Figures at the size of a journal column."""

from __future__ import annotations

import io
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aiida_jpseudo.model.cluster import Cluster
from aiida_jpseudo.report.tables import curve_names, irrep_name, methods_side_by_side
from aiida_jpseudo.theory.pseudospin.document import Document
from aiida_jpseudo.theory.pseudospin.mixing_angle import MixingAngle

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_STYLE: Any = {
    "font.size": 8,
    "axes.linewidth": 0.7,
    "axes.prop_cycle": f"cycler(color={_COLOURS})",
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
_ENERGY = "$E$ / cm$^{-1}$"
_DISTANCE = "metal–ligand distance / Å"

Drawing = Callable[[], Figure]


def render(draw: Drawing, file_format: str) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        draw().savefig(buffer, format=file_format, dpi=300, metadata=_UNDATED[file_format])
    return buffer.getvalue()


def _panels(rows: int = 1, columns: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(3.4 if columns == 1 else 7.0, 2.7 if rows == 1 else 4.8), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    if len(panels) > 1:
        for letter, panel in zip("abcd", panels, strict=False):
            panel.set_title(f"({letter})", loc="left", fontsize=9)
    return figure, panels


def cluster_figure(cluster: Cluster) -> Figure:
    figure, (panel,) = _panels()
    # An orthographic view from a direction that hides no ligand of an octahedron or a cube.
    toward = np.array([0.86, 0.40, 0.32]) / np.linalg.norm([0.86, 0.40, 0.32])
    right = np.cross([0, 0, 1], toward) / np.hypot(*toward[:2])
    view = np.array([right, np.cross(toward, right), toward])
    atoms, reach = cluster.positions @ view.T, 2.05 * cluster.distance
    near = cluster.point_charges[np.linalg.norm(cluster.point_charges[:, :3], axis=1) < reach]
    for sign, colour, label in ((1, _COLOURS[4], "positive charge"), (-1, _COLOURS[5], "negative charge")):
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
            color=_COLOURS[2 if index else 0],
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


def levels_figure(document: Document) -> Figure:
    figure, (panel,) = _panels()
    columns = methods_side_by_side(document)
    top = max(entry["levels"][-1]["energy"] for entry in columns.values()) or 1.0
    for column, entry in enumerate(columns.values()):
        energies = [level["energy"] for level in entry["levels"]]
        for level, height in zip(entry["levels"], _spread_out(energies, 0.062 * top), strict=True):
            colour = _COLOURS[int(level["irrep"][-1]) % 6] if level["irrep"] else _COLOURS[0]
            energy, name = level["energy"], irrep_name(level["irrep"]) or f"×{level['degeneracy']}"
            panel.plot([column, column + 0.4], [energy] * 2, color=colour, linewidth=1.6, solid_capstyle="butt")
            panel.plot([column + 0.4, column + 0.47], [energy, height], color="0.6", linewidth=0.5)
            name = name.replace("Γ", r"\Gamma_").replace("×", r"\times")
            panel.text(
                column + 0.49, height, f"${name}$  {energy:{'.1f' if top > 1 else '.3g'}}", va="center", fontsize=7.5
            )
    panel.set_xticks(np.arange(len(columns)) + 0.2, list(columns))
    panel.tick_params(bottom=False)
    panel.set(xlim=(-0.1, len(columns) - 0.05), ylabel=_ENERGY)
    panel.spines[["top", "right", "bottom"]].set_visible(False)
    return figure


def mixing_figure(mixing: MixingAngle) -> Figure:
    figure, (panel,) = _panels()
    alpha = np.linspace(-np.pi, np.pi, 361)
    panel.axhline(4.5, color="0.6", linewidth=0.6, linestyle="--")
    panel.plot(alpha, mixing.j10(alpha))
    panel.plot(
        mixing.alpha0, mixing.j10(mixing.alpha0), "o", color=_COLOURS[1], label=rf"$\alpha_0$ = {mixing.alpha0:.3f}"
    )
    panel.plot(*mixing.second_maximum, "^", color=_COLOURS[1], markerfacecolor="white", label="second maximum")
    panel.set_xticks(np.pi * np.linspace(-1, 1, 5), [r"$-\pi$", r"$-\pi/2$", "0", r"$\pi/2$", r"$\pi$"])
    panel.set(xlim=(-np.pi, np.pi), xlabel=r"$\alpha$ / rad", ylabel="$j_{10}$")
    figure.legend(loc="outside upper center", ncols=2, handletextpad=0)
    return figure


def observables_figure(thermal: Document, magnetic: Document) -> Figure:
    """`thermal` has many temperatures; `magnetic` a few, with many fields."""
    figure, (chi, moment, heat, neutron) = _panels(2, 2)
    chi.plot(thermal["temperatures"], thermal["chi_t"])
    chi.set(xlabel="$T$ / K", ylabel=r"$\chi T$ / cm$^3$ K mol$^{-1}$")
    for kelvin, values in zip(magnetic["temperatures"], magnetic["magnetization"], strict=True):
        moment.plot(magnetic["fields"], values, "o-", markersize=2.5, label=f"{kelvin:g} K")
    moment.set(xlabel="$B$ / T", ylabel=r"$M$ / $\mu_\mathrm{B}$")
    moment.margins(y=0.28)
    moment.legend(ncols=3, loc="upper left", columnspacing=1)
    heat.plot(thermal["temperatures"], thermal["heat_capacity"])
    heat.set(xlabel="$T$ / K", ylabel="$C$ / J mol$^{-1}$ K$^{-1}$")
    energies = [line["energy"] for line in magnetic["neutron"]]
    for index, width, colour in ((-1, 3.5, _COLOURS[4]), (0, 1.2, _COLOURS[0])):
        intensities = [line["intensity"][index] for line in magnetic["neutron"]]
        neutron.vlines(
            energies, 0, intensities, color=colour, linewidth=width, label=f"{magnetic['temperatures'][index]:g} K"
        )
    neutron.set(xlabel="neutron energy loss / cm$^{-1}$", ylabel="cross section / mb sr$^{-1}$")
    neutron.margins(y=0.25)
    neutron.legend(ncols=2, loc="upper right")
    for panel in (chi, moment, heat, neutron):
        panel.set_xlim(left=0)
        panel.set_ylim(bottom=0)
    return figure


def scan_figure(scan: Document) -> Figure:
    points = scan["points"]
    distances = [point["distance"] for point in points]
    has_second = points[0]["j10_second"] is not None
    figure, panels = _panels(2, 2) if has_second else _panels(1, 3)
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
    field.set_ylabel("$B$ / cm$^{-1}$")
    field.legend()
    for name, label in curve_names(scan["level_curves"]).items():
        label = "$" + label.replace("Γ", r"\Gamma_").replace("(", "^{(").replace(")", ")}") + "$"
        levels.plot(
            distances, scan["level_curves"][name], "o-", label=label, color=None if scan["cubic"] else _COLOURS[0]
        )
    levels.set_ylabel(_ENERGY)
    if scan["cubic"]:
        levels.legend(ncols=1 + len(scan["level_curves"]) // 5)
    for panel in panels:
        panel.set_xlabel(_DISTANCE)
    return figure
