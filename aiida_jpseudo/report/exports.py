"""A record as JSON, CSV, LaTeX or another program's input. Text from users' files stays text."""

from __future__ import annotations

import csv
import io
import json
import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from aiida_jpseudo.errors import InputError
from aiida_jpseudo.report import tables
from aiida_jpseudo.report.programs import PROGRAMS
from aiida_jpseudo.report.record import Record, ScanRecord
from aiida_jpseudo.theory.pseudospin.conventions import parameters
from aiida_jpseudo.theory.pseudospin.document import Document

FORMATS = ("json", "csv", "latex", *PROGRAMS)
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    **{"⁻¹": "$^{-1}$", "Γ": r"$\Gamma$", "α": r"$\alpha$", "Δ": r"$\Delta$", "Å": r"\AA{}"},
}
_LATEX_PATTERN = re.compile("|".join(map(re.escape, _LATEX)))
_SUBSCRIPTED = re.compile(r"\b([BjΓα])(\d+b?|\(\d+,\d+\))(?!\w)")
_NUMBER = re.compile(r"([-+]?[\d.]+)(?:e([-+]\d+))?")


def export(record: Record | ScanRecord, file_format: str) -> str:
    if file_format not in FORMATS:
        raise InputError(f"Unknown format {file_format!r}; choose from {', '.join(FORMATS)}.")
    if file_format == "json":
        return json.dumps(record.document, indent=2) + "\n"
    if file_format == "csv":
        return _csv(record)
    if file_format == "latex":
        return _latex(record)
    if isinstance(record, ScanRecord):
        raise InputError(
            "A scan has many sets of parameters; export one of its points, which `aiida-jpseudo list` shows."
        )
    frame = tables.frame_table(record.document)
    axes = f"{frame.title}: " + ", ".join(f"{name} ({' '.join(row)})" for name, *row in frame.rows)
    comments = [_title(record), axes, *(f"Warning: {warning}" for warning in record.document["warnings"])]
    return PROGRAMS[file_format].text(record.pseudospin, [_comment(line) for line in comments])


def _title(record: Record | ScanRecord) -> str:
    filename = record.provenance.filename if isinstance(record, Record) else None
    return tables.headline(record.document) + (f", from {filename}" if filename else "")


def _ascii(text: str) -> str:
    return "".join(
        character if " " <= character <= "~" else "?"
        for character in unicodedata.normalize("NFKD", text).replace("\u2212", "-")
        if not unicodedata.combining(character)
    )


def _comment(text: str) -> str:
    """One line that nothing reads: McPhase and Python act on some comments that hold = or :."""
    return re.sub(r"coding(?=[:=])", "coding ", _ascii(text)).replace(" = ", " ").replace("=", " ")


def _rows(document: Document) -> Iterator[list[Any]]:
    for name, unit in (("j10", ""), ("j10_second", ""), ("alpha0", "rad")):
        if document[name] is not None:
            yield [name, "", document[name], "", unit]
    for index, level in enumerate(document["levels"], 1):
        label = " ".join(filter(None, [str(index), level["irrep"]]))
        yield ["energy", label, level["energy"], "", "cm-1"]
        yield ["degeneracy", label, level["degeneracy"], "", ""]
    for name, value in sorted((document.get("B") or {}).items(), key=lambda item: tables.rank_order(item[0])):
        yield ["B", f"k={name}", value, "", "cm-1"]
    for name, unit in (("B_kq", "cm-1"), ("j_kq", "")):
        for key in tables.ordered_terms(document.get(name, {})):
            yield [name, "k={} q={}".format(*key.split(",")), *document[name][key], unit]


def _csv(record: Record | ScanRecord) -> str:
    header = ["quantity", "label", "value", "imaginary", "unit"]
    if isinstance(record, ScanRecord):
        header = ["displacement", "distance", *header]
        rows = [
            [point["displacement"], point["distance"], *row]
            for point in record.document["points"]
            for row in _rows(point)
        ]
    else:
        rows = [["source", record.provenance.filename or _title(record), "", "", ""], *_rows(record.document)]
        for key, value in parameters(record.pseudospin, "stevens").items():
            rows.append(["stevens", "k={} q={}".format(*key.split(",")), value, "", "cm-1"])
    rows += [[*[""] * (len(header) - 5), "warning", warning, "", "", ""] for warning in record.document["warnings"]]
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [header, *([_spreadsheet_safe(cell) for cell in row] for row in rows)]
    )
    return buffer.getvalue()


def _spreadsheet_safe(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def latex_text(text: str) -> str:
    return _ascii(_LATEX_PATTERN.sub(lambda match: _LATEX[match[0]], text))


def _latex_cell(cell: str) -> str:
    """A cell of one of our own tables, with its numbers and symbols set as mathematics."""
    if cell and not re.search("[^-+.,ei0-9 ]", cell):
        return (
            "$"
            + _NUMBER.sub(lambda match: match[1] + (rf" \times 10^{{{int(match[2])}}}" if match[2] else ""), cell)
            + "$"
        )
    pieces = _SUBSCRIPTED.split(cell)
    symbols = [
        f"${_LATEX.get(letter, letter).strip('$')}_{{{index.strip('()')}}}$"
        for letter, index in zip(pieces[1::3], pieces[2::3], strict=True)
    ]
    return "".join(latex_text(text) + symbol for text, symbol in zip(pieces[::3], [*symbols, ""], strict=True))


def _latex(record: Record | ScanRecord) -> str:
    document = record.document
    lines = [f"% Warning: {_ascii(warning)}" for warning in document["warnings"]]
    for table in tables.scan_tables(document) if isinstance(record, ScanRecord) else tables.result_tables(document):
        header, *rows = (" & ".join(map(_latex_cell, row)) + r" \\" for row in (table.header, *table.rows))
        lines += [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{latex_text(f'{table.title}: {_title(record)}')}.}}",
            rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
            *(r"\hline", header, r"\hline", *rows, r"\hline"),
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    return "\n".join(lines)
