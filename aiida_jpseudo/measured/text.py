"""Finding the tables in a text file, and the numbers in their cells, as people save them."""

from __future__ import annotations

import csv
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from aiida_jpseudo.errors import InputError
from aiida_jpseudo.measured.columns import VALUES, Column, read_column
from aiida_jpseudo.textfile import leading_bytes, open_text

MAX_CHARACTERS = 5_000_000
_HASH = r"#(?!N/A|[A-Z/0]+[!?])"  # a spreadsheet's #N/A or #DIV/0! starts no comment
_COMMENT = re.compile(rf"\s*\"?({_HASH}|%|!|//)+")
_WORD = re.compile(r"\"[^\"]*\"|\[[^\]]*\]|\S+")
_HEADER_WORD = re.compile(r"\"[^\"]*\"|[^\s(\[]+(?:\s*\((?:[^()]|\([^()]*\))*\)|\s*\[[^\]]*\]|\s+/\s*\S+)?")
_MISSING = ("", "-", "--", "?", "na", "n/a", "nan", "none", "null", "#n/a", "\N{EN DASH}", "\N{EM DASH}")


@dataclass
class Block:
    """One header and the rows below it, each with its place in the file."""

    where: str
    columns: list[Column]
    delimiter: str | None
    rows: list[tuple[str, list[str]]] = field(default_factory=list)


def _split(line: str, delimiter: str | None, header: bool = False) -> list[str]:
    if delimiter is None:
        line = re.sub(r"(?<=\d)\s*(±|\+/-)\s*(?=\d)", "±", line)
        return [word.strip('"') for word in (_HEADER_WORD if header else _WORD).findall(line)]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _header(line: str, where: str) -> Block | None:
    """With the delimiter under which most columns are known. A title has too many words that are not."""
    blocks = []
    for delimiter in (*(mark for mark in "\t;,|" if mark in line), None):
        cells = _split(line, delimiter, header=True)
        columns = [read_column(cell) for cell in cells]
        known = sum(column != Column(None) for column in columns)
        numeric = any(re.fullmatch(r"[-+]?[\d.,]+", cell) for cell in cells)
        enough = known == len(cells) or known >= (2 if delimiter else max(2, len(cells) - 1))
        if enough and not numeric and any(column.quantity in VALUES for column in columns):
            blocks.append((known, Block(where, columns, delimiter)))
    return max(blocks, key=lambda pair: pair[0])[1] if blocks else None


def read_blocks(path: Path) -> list[Block]:
    if leading_bytes(path).startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path.name} is a spreadsheet; save it as CSV.")
    with open_text(path, legacy=True) as handle:
        text = handle.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS or "\0" in text:
        raise InputError(f"{path.name} is not a text table of under 5 MB.")
    blocks: list[Block] = []
    for number, line in enumerate(text.replace("\ufeff", "").replace("\xa0", " ").split("\n"), 1):
        where, comment = f"{path.name}, row {number}", _COMMENT.match(line)
        if not re.search(r"\w", line):
            continue
        try:
            header = _header(line[comment.end() :] if comment and '"' not in comment[0] else line, where)
            if header and (not comment or len(header.columns) > 1):
                blocks.append(header)
            elif blocks and not comment:
                cells = _split(re.sub(rf"\s+{_HASH}.*", "", line), blocks[-1].delimiter)
                # Words alone are the next table's title; a row with a number is never passed over.
                if any(re.match(r"[-+\N{MINUS SIGN}~<>]?[.,]?\d", cell) for cell in cells):
                    blocks[-1].rows.append((where, cells))
        except csv.Error as error:
            raise InputError(f"{where} cannot be read ({error}).") from None
    if not any(block.rows for block in blocks):
        raise InputError(
            f"{blocks[-1].where} is a header with no data below it."
            if blocks
            else f"{path.name} has no header row that names its columns, such as: level, energy (meV), error."
        )
    return [block for block in blocks if block.rows]


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


class Numbers:
    """Reads 1,234 and 1.234 by the decimal mark that the other cells show."""

    def __init__(self, cells: list[str]) -> None:
        parts = [part for cell in cells for part in re.findall(r"[\d.,]*\d", cell)]
        plain = [part for part in parts if not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", part)]
        self.marks = {match[1] for part in plain if (match := re.search(r"([.,])\d+$", part))}

    def read(self, cell: str, where: str) -> tuple[float, float | None]:
        """The value, and the error of a cell such as 50.8(5) or 50.8 ± 0.5."""
        text = cell.replace("\N{MINUS SIGN}", "-").replace("+/-", "±")
        if "±" in text:
            value, error = (self._plain(part, cell, where) for part in text.split("±", 1))
            return value, error
        if match := re.fullmatch(r"(.*?(?:[.,](\d*))?)\s*\((\d+)\)", text):
            return self._plain(match[1], cell, where), int(match[3]) / 10 ** len(match[2] or "")
        return self._plain(text, cell, where), None

    def _plain(self, text: str, cell: str, where: str) -> float:
        text = re.sub(r"(?<=\d)[ '’\u202f\u2009](?=\d{3}(\D|$))", "", text.strip())
        if grouped := re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*((?!\1)[.,]\d+)?", text):
            mark = grouped[1]
            if grouped[2] or text.count(mark) > 1 or self.marks == {".", ","} - {mark}:
                text = text.replace(mark, "")
            elif mark == "," and self.marks != {","}:
                raise InputError(f"{where}: {cell} is ambiguous; write it with a decimal point or with no comma.")
        try:
            value = float(re.sub(r"(?<=\d)[dD](?=[-+]?\d)", "e", text.replace(",", ".")))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{where}: {cell!r} is not a number.")
        return value
