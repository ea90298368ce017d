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
from aiida_jpseudo.model.setting import Setting
from aiida_jpseudo.model.units import unit_factor
from aiida_jpseudo.report import summary, tables
from aiida_jpseudo.report.cells import in_unit
from aiida_jpseudo.report.programs import PROGRAMS, ic1ion_text
from aiida_jpseudo.report.record import Record, ScanRecord
from aiida_jpseudo.theory.pseudospin.conventions import parameters
from aiida_jpseudo.theory.pseudospin.document import Document

FORMATS = ("json", "csv", "latex", *PROGRAMS, "ic1ion")
_CRYSTAL_AXES_BY_DEFAULT = ("mcphase", "ic1ion")
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    **{"⁻¹": "$^{-1}$", "Γ": r"$\Gamma$", "α": r"$\alpha$", "Δ": r"$\Delta$", "Å": r"\AA{}"},
    **{"±": r"$\pm$", "∥": r"$_\parallel$", "⊥": r"$_\perp$", "⟩": r"$\rangle$", "J̃": r"$\tilde J$", "²": "$^2$"},
    **{"μ": r"$\mu$", "χ": r"$\chi$", "ζ": r"$\zeta$", "[": "{[}", "*": "{*}"},
}
_LATEX_PATTERN = re.compile("|".join(map(re.escape, _LATEX)))
_SUBSCRIPTED = re.compile(r"\b([BjΓα])(\d+b?(?:,\d+)?|\(\d+,-?\d+\))(?!\w)")
_NUMBER = re.compile(r"([-+]?[\d.]+)(?:e([-+]\d+))?")


def export(record: Record | ScanRecord, file_format: str, frame: str | None = None, unit: str | None = None) -> str:
    """`frame` is "site" or "crystal", for another program's input; `unit` is for a table."""
    if file_format not in FORMATS:
        raise InputError(f"Unknown format {file_format!r}; choose from {', '.join(FORMATS)}.")
    if unit and file_format not in ("csv", "latex"):
        raise InputError(f"The format {file_format} has a unit of its own; --unit is for csv and latex.")
    if frame == "crystal" and file_format in FORMATS[:3]:
        raise InputError(f"The format {file_format} is in the site's axes; --frame is for other programs' input.")
    if file_format == "json":
        return json.dumps(record.document, indent=2) + "\n"
    if file_format in ("csv", "latex"):
        return (_csv if file_format == "csv" else _latex)(record, in_unit(record.document, unit))
    if isinstance(record, ScanRecord):
        raise InputError(
            "A scan has many sets of parameters; export one of its points, which `aiida-jpseudo list` shows."
        )
    return _program_input(record, file_format, frame)


def _program_input(record: Record, file_format: str, frame: str | None) -> str:
    setting, needs_crystal = Setting.of(record.document), file_format in _CRYSTAL_AXES_BY_DEFAULT
    axes = (
        setting.crystal_axes() if frame == "crystal" or (frame is None and needs_crystal and setting.crystal) else None
    )
    if axes is None:
        table = tables.frame_table(record.document)
        lines = [f"{table.title}: " + ", ".join(f"{name} ({' '.join(row)})" for name, *row in table.rows)]
        lines += [summary.axes_line(record.document).replace("∥", "along")] if setting.crystal else []
        lines += ["These are the site's axes; McPhase takes y along b and z along a x b."] if needs_crystal else []
    else:
        lines = ["Axes of the crystal: y along b, z along a x b."]
        if len(setting.turns) > 1:
            lines.append(f"This is one of {len(setting.turns)} orientations that the site has in the cell.")
    comments = [
        _comment(line) for line in (_title(record), *lines, *(f"Warning: {w}" for w in record.document["warnings"]))
    ]
    if file_format == "ic1ion":
        model = record.require_model()
        turned = model if axes is None else model.in_axes(axes)
        return ic1ion_text(turned, [*comments, *map(_comment, summary.textbook_line(record.document))])
    result = record.require_pseudospin()
    return PROGRAMS[file_format].text(result if axes is None else result.symmetric.in_axes(axes), comments)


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


def _rows(document: Document, unit: str) -> Iterator[list[Any]]:
    for name, own in (("j10", ""), ("j10_second", ""), ("alpha0", "rad")):
        if document[name] is not None:
            yield [name, "", document[name], "", own]
    for index, level in enumerate(document["levels"], 1):
        label = " ".join(filter(None, [str(index), level["irrep"]]))
        yield ["energy", label, level["energy"], "", unit]
        yield ["degeneracy", label, level["degeneracy"], "", ""]
        for name, own in (("uncertainty", unit), ("g_parallel", ""), ("g_perpendicular", "")):
            if name in level:
                yield [name, label, level[name], "", own]
    for name, value in sorted((document.get("B") or {}).items(), key=lambda item: tables.rank_order(item[0])):
        yield ["B", f"k={name}", value, "", unit]
    field = document.get("ligand_field", {})
    for name, source, own in (("B_kq", document, unit), ("j_kq", document, ""), ("wybourne", field, unit)):
        for key in tables.ordered_terms(source.get(name, {})):
            yield [name, "k={} q={}".format(*key.split(",")), *source[name][key], own]
    for name in ("F2", "F4", "F6", "zeta", "orbital_reduction"):
        if field.get(name) is not None:
            yield [name, field["free_ion"], field[name], "", "" if name == "orbital_reduction" else unit]
    for multiplet in document.get("multiplets", []):
        for index, level in enumerate(multiplet["levels"], 1):
            yield ["multiplet_energy", f"{multiplet['label']} {index} {level['irrep']}", level["energy"], "", unit]


def _csv(record: Record | ScanRecord, document: Document) -> str:
    header, unit = ["quantity", "label", "value", "imaginary", "unit"], document["unit"]
    if isinstance(record, ScanRecord):
        header = ["displacement", "distance", *header]
        rows = [
            [point["displacement"], point["distance"], *row]
            for point in document["points"]
            for row in _rows(point, unit)
        ]
    else:
        rows = [["source", record.provenance.filename or _title(record), "", "", ""], *_rows(document, unit)]
        for key, value in (parameters(record.pseudospin, "stevens", unit) if record.pseudospin else {}).items():
            rows.append(["stevens", "k={} q={}".format(*key.split(",")), value, "", unit])
        if document.get("fitted"):
            fitted = document["parameters"]
            rows.append(["fitted", "chi2", document["chi2"], "", ""])
            rows += [
                [
                    f"{fitted['convention']}_uncertainty",
                    name,
                    fitted["uncertainties"][name] * unit_factor(unit),
                    "",
                    unit,
                ]
                for name in fitted["names"]
            ]
    rows += [[*[""] * (len(header) - 5), "warning", warning, "", "", ""] for warning in document["warnings"]]
    return "".join(_csv_line([_spreadsheet_safe(cell) for cell in row]) for row in [header, *rows])


def _csv_line(cells: list[Any]) -> str:
    """The writer quotes only the characters of its own line ending, so it is given both."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\r\n").writerow(cells)
    return buffer.getvalue()[:-2] + "\n"


def _spreadsheet_safe(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    is_formula = isinstance(cell, str) and unicodedata.normalize("NFKC", cell).lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def latex_text(text: str) -> str:
    """What is no symbol of ours becomes ASCII before it is escaped, since that can make a backslash."""
    pieces = re.split(f"({_LATEX_PATTERN.pattern})", text)
    return "".join(_LATEX.get(piece) or _LATEX_PATTERN.sub(lambda m: _LATEX[m[0]], _ascii(piece)) for piece in pieces)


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


def _latex(record: Record | ScanRecord, document: Document) -> str:
    lines = [f"% Warning: {_ascii(warning)}" for warning in document["warnings"]]
    for table in tables.scan_tables(document) if isinstance(record, ScanRecord) else summary.overview(document)[0]:
        header, *rows = (" & ".join(map(_latex_cell, row)) + r" \\" for row in (table.header, *table.rows))
        lines += [
            r"\begin{table}",
            r"\centering" + r"\scriptsize" * (len(table.header) > 6),
            rf"\caption{{{latex_text(f'{table.title}: {_title(record)}')}.}}",
            rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
            *(r"\hline", header, r"\hline", *rows, r"\hline"),
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    return "\n".join(lines)
