"""The self-contained HTML report."""

from __future__ import annotations

import base64
from dataclasses import dataclass, field
from functools import partial
from importlib import resources

import jinja2
import numpy as np

from aiida_jpseudo.report import figures, tables
from aiida_jpseudo.report.methods import methods_paragraph
from aiida_jpseudo.report.record import Record, ScanRecord
from aiida_jpseudo.theory.pseudospin.conventions import parameters
from aiida_jpseudo.theory.pseudospin.document import Document
from aiida_jpseudo.theory.spectra.observables import properties

_TEMPERATURES = (2, 5, 20, 80, 300)
_FIELDS = (0, 0.5, 1, 2, 3, 5, 7)
_TABLE_FIELDS = (1, 3, 7)


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    draw: figures.Drawing

    @property
    def source(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(figures.render(self.draw, "svg")).decode()


@dataclass(frozen=True)
class Section:
    title: str
    plots: list[Plot] = field(default_factory=list)
    tables: list[tables.Table] = field(default_factory=list)
    paragraphs: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Page:
    title: str
    warnings: list[str]
    sections: list[Section]

    def html(self) -> str:
        template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
        return (
            jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
            .from_string(template)
            .render(page=self)
        )

    @property
    def plots(self) -> list[Plot]:
        return [plot for section in self.sections for plot in section.plots]


def make_page(record: Record | ScanRecord) -> Page:
    document = record.document
    if isinstance(record, Record):
        return Page(
            tables.headline(document),
            document["warnings"],
            [*_results(record), *_origin(record, record.provenance.nodes, "")],
        )
    plot = Plot(
        "scan",
        "j10, parameters and levels against the bond length. The dashed line is J.",
        partial(figures.scan_figure, document),
    )
    section = Section(
        "Scan",
        [plot],
        tables.scan_tables(document),
        [tables.verdict_line(document), f"Criterion: {document['criterion']}"],
    )
    moved = "the whole lattice was scaled" if document["mode"] == "lattice" else "only the ligands were moved, radially"
    nodes = {"scan": document["uuid"]} | {
        f"point at {point['displacement']:+g} Å": point["uuid"] for point in document["points"]
    }
    origin = _origin(record.first, nodes, f" This is the first point of the scan; for the others {moved}.")
    return Page(f"Scan of {tables.headline(document)}", document["warnings"], [section, *origin])


def _at_fields(values: Document, fields: tuple[float, ...]) -> Document:
    columns = [values["fields"].index(value) for value in fields]
    return values | {"fields": fields, "magnetization": np.array(values["magnetization"])[:, columns].tolist()}


def _results(record: Record) -> list[Section]:
    document, result = record.document, record.pseudospin
    conventions = [
        "stevens",
        *(["wybourne"] if result.ion and result.ion.hund.L else []),
        *(["llw"] if result.cubic else []),
    ]
    thermal = properties(result.states, np.geomspace(0.5, 300, 150).tolist())
    magnetic = properties(result, _TEMPERATURES, _FIELDS)
    mixing = (
        [
            Plot(
                "j10",
                "j10 against the mixing angle of the two Γ8 quartets.",
                partial(figures.mixing_figure, result.mixing),
            )
        ]
        if result.mixing
        else []
    )
    caption = "(a) χT, (b) powder magnetisation, (c) Schottky heat capacity, (d) neutron transitions."
    return [
        Section(
            "Levels",
            [Plot("levels", "Crystal-field levels of the ground multiplet.", partial(figures.levels_figure, document))],
            [tables.levels_table(entry) for entry in tables.methods_side_by_side(document).values()],
        ),
        Section(
            "Pseudospin",
            mixing,
            [tables.summary_table(document), tables.angular_momentum_table(document), tables.frame_table(document)],
        ),
        Section(
            "Parameters",
            tables=[
                tables.field_table(document),
                *(tables.parameters_table(name, "cm-1", parameters(result, name)) for name in conventions),
            ],
        ),
        Section(
            "Observables",
            [Plot("observables", caption, partial(figures.observables_figure, thermal, magnetic))],
            tables.properties_tables(_at_fields(magnetic, _TABLE_FIELDS))[::2],
            thermal["warnings"],
        ),
    ]


def _origin(record: Record, nodes: dict[str, str], remark: str) -> list[Section]:
    sections = []
    if cluster := record.cluster:
        plot = Plot("cluster", "The cluster and the nearest point charges.", partial(figures.cluster_figure, cluster))
        sections.append(
            Section("Cluster", [plot], tables.cluster_tables(cluster.summary(), len(cluster.point_charges)))
        )
    graph = [tables.Table("Provenance", ["node", "UUID"], [list(pair) for pair in nodes.items()])] if nodes else []
    return [*sections, Section("Methods", tables=graph, paragraphs=[methods_paragraph(record) + remark])]
