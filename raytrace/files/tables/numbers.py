"""The cells of a column as numbers in the wanted unit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raytrace.base.errors import InputError
from raytrace.files.numerals import readings, split_unit
from raytrace.files.tables.columns import Column, Conversion

BLANKS = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}


class Cells(NamedTuple):
    """One column of a file."""

    path: str
    name: str
    unit: str  # as its header gives it, or ""
    texts: Sequence[str]
    lines: np.ndarray

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}, column {self.name}"


def numbers_in(cells: Cells, column: Column, mark: str | None) -> tuple[np.ndarray, bool]:
    """The numbers, and whether any had no unit. `mark` is the file's decimal mark, if it shows one."""
    if column.units is not None and cells.unit and cells.unit not in column.units:
        known = ", ".join(column.units)
        raise InputError(f"{cells.path}, column {cells.name}: the unit {cells.unit!r} is not one of {known}")
    written = _plain_numbers(cells.texts) if mark == "." else None
    units = np.full(len(cells.texts), cells.unit, object)
    if written is None:
        written = np.empty(len(units))
        for row in range(len(units)):
            written[row], units[row] = _number(cells, row, column, mark)
    values, given = written.copy(), ~np.isnan(written)
    for unit in set(units) & set(column.units or ()):
        values[units == unit] = _converted(written[units == unit], (column.units or {})[unit])
    for row in np.flatnonzero(given & ~np.isfinite(values))[:1]:
        what = "is not a finite number" if written[row] > 0 else f"cannot be a number of {units[row]!r}"
        raise InputError(f"{cells.place(row)}: {cells.texts[row][:40]!r} {what}")
    return values, bool((given & (units == "")).any())


def _plain_numbers(texts: Sequence[str]) -> np.ndarray | None:
    """The quick way, which serves most files."""
    if "_" in "".join(texts):  # Python would take it for a grouping of digits
        return None
    try:
        values = np.array([float(text) for text in texts])
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _number(cells: Cells, row: int, column: Column, mark: str | None) -> tuple[float, str]:
    """A cell's number as written, and its unit."""
    text = cells.texts[row]
    if column.blanks and text.lower() in BLANKS:
        return math.nan, cells.unit
    numeral, own_unit = split_unit(text) or ("", "")
    found = readings(numeral) if numeral else {}
    value = found.get(mark or "", next(iter(found.values()), math.nan))
    if not math.isfinite(value) or (own_unit and own_unit not in (column.units or (cells.unit,))):
        raise InputError(f"{cells.place(row)}: {f'{text[:40]!r} is not a finite number' if text else 'is empty'}")
    if len(set(found.values())) > 1 and mark is None:
        advice = "write numbers with a decimal point and no grouping"
        raise InputError(f"{cells.place(row)}: {text!r} is ambiguous: {advice}")
    return value, own_unit or cells.unit


@np.errstate(all="ignore")  # what is not finite is refused afterwards
def _converted(values: np.ndarray, conversion: Conversion) -> np.ndarray:
    return conversion(values) if callable(conversion) else values * conversion
