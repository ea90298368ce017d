"""From the rows of users' tables to measurements."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from aiida_jpseudo.errors import InputError
from aiida_jpseudo.measured.columns import UNITS, VALUES, squeezed
from aiida_jpseudo.measured.text import Block, Numbers, is_missing, read_blocks
from aiida_jpseudo.model.measurements import Datum, Measurements

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
_LABELS = ("multiplet", "direction")
_MOST_PEAKS = 17  # the most levels that one multiplet has
_G_AXES = {"": "mean", "iso": "mean", "1": "1", "2": "2", "3": "3", "x": "x", "y": "y", "z": "z"}
_G_AXES |= dict.fromkeys(("par", "para", "parallel", "∥", "||"), "z")
_G_AXES |= dict.fromkeys(("perp", "perpendicular", "⊥"), "xy")
_DIRECTIONS = {"a": (1.0, 0.0, 0.0), "b": (0.0, 1.0, 0.0), "c": (0.0, 0.0, 1.0)}
_DIRECTIONS |= dict(zip("xyz", _DIRECTIONS.values(), strict=True))


@dataclass(frozen=True)
class _Row:
    where: str
    labels: dict[str, str]
    values: dict[str, float]
    errors: dict[str, float]

    def need(self, quantity: str, name: str) -> float:
        if quantity not in self.values:
            raise InputError(
                f"{self.where}: {name} needs a {quantity}, in a column such as '{quantity} ({UNITS[quantity][1][0]})'."
            )
        if self.values[quantity] <= 0 and quantity == "temperature":
            raise InputError(f"{self.where}: the temperature must be above 0 K.")
        return self.values[quantity]


def read_measurements(paths: Paths, unit: str | None = None, need_errors: bool = True) -> Measurements:
    """`unit` is that of energies whose header names none."""
    found = Measurements([])
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        blocks = read_blocks(Path(path))
        numbers = Numbers([cell for block in blocks for cell in _numeric_cells(block)])
        for block in blocks:
            rows = list(_rows(block, numbers, unit))
            if len(rows) > _MOST_PEAKS and all(_is_curve(row) for row in rows):
                found.spectra.append([(row.values["energy"], row.values["intensity"]) for row in rows])
            else:
                found.data.extend(datum for row in rows for datum in _data(row, block.where, need_errors))
    return found


def _is_curve(row: _Row) -> bool:
    return {"energy", "intensity"} <= set(row.values) and "level" not in row.values and "multiplet" not in row.labels


def _numeric_cells(block: Block) -> list[str]:
    used = [(column.quantity or column.is_error) and column.quantity not in _LABELS for column in block.columns]
    return [cell for _, cells in block.rows for cell, numeric in zip(cells, used, strict=False) if numeric]


def _meanings(block: Block, unit: str | None) -> list[tuple[str | None, bool, float]]:
    """Per column: its quantity, whether it is that quantity's error, and the factor to our unit."""
    given = {column.quantity: column.unit for column in block.columns if column.quantity and not column.is_error}
    meanings: list[tuple[str | None, bool, float]] = []
    last = next(column.quantity for column in block.columns if column.quantity in VALUES)
    for column in block.columns:
        quantity = column.quantity or (last if column.is_error else None)
        last = quantity if quantity in VALUES else last
        name, factor = column.unit or given.get(quantity or "", ""), 1.0
        if column.is_error and name == "%":
            raise InputError(f"{block.where}: give errors in the unit of their values, not in per cent.")
        if quantity in UNITS:
            name = name or (squeezed(unit) if quantity == "energy" and unit else "")
            factors, choices = UNITS[quantity]
            if name not in factors:
                fault = f"has the unknown unit {name!r}" if name else "has no unit"
                other = ", or give --unit" if quantity == "energy" and not name else ""
                raise InputError(f"{block.where}: the {quantity} column {fault}; put {choices} in its header{other}.")
            factor = factors[name]
        if quantity and (quantity, column.is_error) in [meaning[:2] for meaning in meanings]:
            raise InputError(f"{block.where}: two columns give the {quantity}{' error' * column.is_error}; keep one.")
        meanings.append((quantity, column.is_error, factor))
    return meanings


def _rows(block: Block, numbers: Numbers, unit: str | None) -> Iterator[_Row]:
    meanings = _meanings(block, unit)
    for where, cells in block.rows:
        if any(cells[len(meanings) :]) or (block.delimiter is None and len(cells) < len(meanings)):
            hint = "; decimal commas need semicolons between the columns" if block.delimiter == "," else ""
            raise InputError(f"{where} has {len(cells)} cells, but its header has {len(meanings)}{hint}.")
        row = _Row(where, {}, {}, {})
        for cell, (quantity, is_error, factor) in zip(cells, meanings, strict=False):
            if quantity is None or is_missing(cell):
                continue
            if quantity in _LABELS:
                row.labels[quantity] = cell
                continue
            value, error = numbers.read(cell.lstrip("±") if is_error else cell, where)
            (row.errors if is_error else row.values)[quantity] = value * factor
            if error is not None:
                row.errors[quantity] = error * factor
        yield row


def _direction(row: _Row) -> tuple[float, ...] | None:
    text = row.labels.get("direction", "").lower().replace("\N{MINUS SIGN}", "-").strip("[]<>() ")
    if text in ("", "powder"):
        return None
    words = re.findall(r"-?\d", text) if re.fullmatch(r"(-?\d){3}", text) else re.split(r"[\s,;]+", text)
    try:
        direction = _DIRECTIONS.get(text) or tuple(map(float, words))
    except ValueError:
        direction = ()
    if len(direction) != 3 or not any(direction):
        raise InputError(f"{row.where}: {text!r} is no direction; write powder, a, b, c or like [1 1 0].")
    return direction


def _data(row: _Row, series: str, need_errors: bool) -> Iterator[Datum]:
    level = row.values.get("level")
    if level is not None and (level < 1 or level % 1):
        raise InputError(f"{row.where}: the level is {level:g}, but levels count from 1, the ground level.")
    place: dict[str, Any] = {"level": level and int(level), "multiplet": row.labels.get("multiplet")}
    if row.values.get("energy") == 0 and level in (None, 1):  # the ground level is the zero, not a datum
        row = replace(row, values={key: x for key, x in row.values.items() if key not in ("energy", "intensity")})
    for quantity in (name for name in VALUES if name in row.values):
        value, error = row.values[quantity], row.errors.get(quantity)
        if (error is not None and error < 0) or (need_errors and not error):
            fault = "has no error" if error is None else f"has {'a negative' if error else 'a zero'} error"
            raise InputError(f"{row.where}: the {quantity} {fault}; each value needs one above zero.")
        error = error or 0.0
        if quantity == "energy" and value <= 0:
            raise InputError(f"{row.where}: an energy counts from the ground level and must be above zero.")
        if quantity in ("energy", "intensity"):
            if level is None and "energy" not in row.values:
                raise InputError(f"{row.where}: an intensity needs its level or its energy.")
            series_of_row = f"{series} {row.values.get('temperature')}"
            yield Datum(quantity, value, error, row.where, q=row.values.get("q"), series=series_of_row, **place)  # type: ignore[arg-type]
        elif quantity.startswith("g"):
            axis = quantity[2:] or squeezed(row.labels.get("direction", ""))
            if axis not in _G_AXES:
                raise InputError(f"{row.where}: the axis of g is parallel, perpendicular, x, y, z, 1, 2 or 3.")
            yield Datum("g", abs(value), error, row.where, place["level"] or 1, place["multiplet"], _G_AXES[axis])
        else:
            yield _thermal(row, quantity, value, error)


def _thermal(row: _Row, quantity: str, value: float, error: float) -> Datum:
    kelvin = row.need("temperature", quantity)
    if quantity == "C":
        if row.values.get("field"):
            raise InputError(f"{row.where}: only the heat capacity at zero field is modelled.")
        return Datum("C", value, error, row.where, temperature=kelvin)
    if quantity == "M":
        tesla = row.need("field", quantity)
        value, tesla = (-value, -tesla) if tesla < 0 else (value, tesla)
        return Datum("M", value, error, row.where, direction=_direction(row), temperature=kelvin, tesla=tesla)
    if value <= 0:
        raise InputError(f"{row.where}: a paramagnet's susceptibility is above zero; subtract the diamagnetism.")
    chi = {"chi": value, "chi_t": value / kelvin, "inverse_chi": 1 / value}[quantity]
    return Datum("chi", chi, chi * error / value, row.where, direction=_direction(row), temperature=kelvin)
