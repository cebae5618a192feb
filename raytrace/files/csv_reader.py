"""The reader of every CSV-like file: it finds the delimiter, the header, the decimal mark and the units."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.base.warn import warn
from raytrace.files.numerals import decimal_mark, is_number, readings, split_unit
from raytrace.files.text import read_text

MOST_ROWS = 10_000_000

_DELIMITERS = ("\t", ";", ",", "|", " ")
_PREAMBLE_ROWS = 50
_BLANKS = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "average", "mean"}
_BRACKETED_UNIT = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]\W*")

Row = tuple[int, list[str]]  # the line's number, and its cells


class Column(NamedTuple):
    """A wanted column. Headers match its name or an alias, whatever their case, spaces and punctuation."""

    aliases: Sequence[str] = ()  # in order of preference, where a file has several
    units: Mapping[str, float] | None = None  # lower-case unit -> factor; without them, any unit is passed over
    required: bool = True
    text: bool = False
    blanks: bool = False  # whether a cell may be empty or "N/A", which gives NaN


class Table(dict[str, np.ndarray]):
    """The columns found, by their wanted names."""

    lines: np.ndarray  # each row's line in the file, for messages
    headers: dict[str, str]  # each column's header as written; empty if the file has none


class _Place(NamedTuple):
    position: int
    header: str
    unit: str


def read_columns(
    path: FilePath, columns: Mapping[str, Column | Sequence[str]], *, headerless: Sequence[str] = ()
) -> Table:
    """Read the wanted columns, each given as a `Column` or as its aliases. Numbers come back finite, in float64.

    `headerless` is the order of the columns in a file with no header; without it a header is needed.
    """
    wanted = {name: spec if isinstance(spec, Column) else Column(spec) for name, spec in columns.items()}
    text = read_text(path)
    if text.count("\n") > MOST_ROWS:
        raise InputError(f"{path}: has more than the limit of {MOST_ROWS:,} rows: split it")
    try:
        delimiter, places, rows = _find_header(path, text, wanted) or _without_header(path, text, wanted, headerless)
    except csv.Error as error:
        raise InputError(f"{path}: is not a table: {error}") from None
    if not rows:
        raise InputError(f"{path}: has a header but no rows")
    cells = {
        name: [row[place.position] if place.position < len(row) else "" for _, row in rows]
        for name, place in places.items()
    }
    numerals = [cells[name] for name in places if not wanted[name].text]
    plain = not any("," in cell for column in numerals for cell in column)
    mark = "." if plain else decimal_mark((cell for column in numerals for cell in column), delimiter)
    table = Table()
    table.lines = np.array([line for line, _ in rows])
    table.headers = {name: place.header for name, place in places.items() if place.header}
    for name, place in places.items():
        if wanted[name].text:
            table[name] = np.array([re.sub(r"^'(?=[=+\-@])", "", cell) for cell in cells[name]], dtype=object)
        else:
            table[name] = _numbers(path, name, wanted[name], place.unit, cells[name], table.lines, mark)
    return table


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """Every row that is not empty."""
    if delimiter == " ":
        text = re.sub(r"[ \t]+(?=[(\[])", "", text).replace("\t", " ")  # "X (m)" is one cell
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        cells = [cell.strip().strip("\u200b\ufeff") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield reader.line_num, cells


def _key(word: str) -> str:
    return re.sub(r"[\W_]+", "", word.casefold())


def _match(header: str, name: str, column: Column) -> tuple[int, str] | None:
    """How far down the column's names this header stands, and the unit that it gives."""
    header = header.casefold()
    forms = [(header, "")]
    if bracketed := _BRACKETED_UNIT.fullmatch(header):
        forms.insert(0, (bracketed[1], bracketed[2].strip()))
    elif (suffixed := re.fullmatch(r"(.+?)(?: in |[\s_/,.-]+)([^\W_]+)", header)) and suffixed[2] in (
        column.units or ()
    ):
        forms.insert(0, (suffixed[1], suffixed[2]))
    for rank, alias in enumerate((name, *column.aliases)):
        for stem, unit in forms:
            if _key(stem) == _key(alias):
                return rank, unit
    return None


def _places(cells: list[str], wanted: Mapping[str, Column]) -> dict[str, list[_Place]]:
    """For each column that the row names, the cells that name it best."""
    found = {}
    for name, column in wanted.items():
        matches = [
            (match, i) for i, cell in enumerate(cells) if len(cell) < 80 and (match := _match(cell, name, column))
        ]
        if matches:
            best = min(rank for (rank, _), _ in matches)
            found[name] = [_Place(i, cells[i], unit) for (rank, unit), i in matches if rank == best]
    return found


def _find_header(
    path: FilePath, text: str, wanted: Mapping[str, Column]
) -> tuple[str, dict[str, _Place], list[Row]] | None:
    required = {name for name, column in wanted.items() if column.required}
    candidates = []
    for delimiter in _DELIMITERS:
        for line, cells in islice(_rows(text[:100_000], delimiter), _PREAMBLE_ROWS):
            if delimiter == " " and cells[0] == "#":
                cells = cells[1:]
            found = _places(cells, wanted)
            if found and required <= found.keys():
                candidates.append((delimiter, line, cells, found))
    if not candidates:
        return None
    # A title may name the columns too: prefer a true delimiter to spaces, and then the row nearest the data.
    delimiter, header_line, header, found = max(candidates, key=lambda one: (len(one[3]), one[0] != " ", -one[1]))
    for name, (first, *others) in found.items():
        if others:
            both = f"{first.header!r} and {others[0].header!r}"
            raise InputError(f"{path}, line {header_line}: both {both} could be {name}: rename one")
    places = {name: place for name, (place,) in found.items()}
    rows = [row for row in _rows(text, delimiter) if row[0] > header_line and row[1] != header]
    numeric = [place.position for name, place in places.items() if not wanted[name].text]
    rows = [row for row in rows if not _is_comment(row[1], numeric)]
    if rows and (with_units := _with_units(places, rows[0][1], wanted)):
        places, rows = with_units, rows[1:]
    elif rows and not any(cell.strip("-–()[]") for cell in rows[0][1]):  # a rule, or a row of units with none
        rows = rows[1:]
    if len(rows) > 1 and _key(rows[-1][1][0]) in _SUMMARIES:
        line, cells = rows.pop()
        warn(f"{path}, line {line}: {cells[0]!r} is taken for a summary row, and left out")
    for line, cells in rows:
        if len(cells) > len(header):
            hint = ": if commas are decimal marks, separate the columns with semicolons" if delimiter == "," else ""
            raise InputError(f"{path}, line {line}: has {len(cells)} cells under {len(header)} headers{hint}")
    return delimiter, places, rows


def _is_comment(cells: list[str], numeric: Iterable[int]) -> bool:
    """A name such as "#3" in the first column does not make its row a comment."""
    if not cells[0].startswith(("#", "//")) or cells[0].upper().startswith(("#N/A", "#REF", "#VAL", "#DIV", "#NUM")):
        return False
    return not all(i < len(cells) and is_number(cells[i]) for i in numeric)


def _with_units(places: dict[str, _Place], cells: list[str], wanted: Mapping[str, Column]) -> dict[str, _Place] | None:
    """The places with the units that this row gives, if it is a row of units."""
    units = {
        name: cells[place.position].strip("()[]").lower()
        for name, place in places.items()
        if place.position < len(cells) and not wanted[name].text
    }
    if any(map(is_number, units.values())) or not any(
        unit in (wanted[name].units or ()) for name, unit in units.items()
    ):
        return None
    return {name: place._replace(unit=units.get(name) or place.unit) for name, place in places.items()}


def _without_header(
    path: FilePath, text: str, wanted: Mapping[str, Column], order: Sequence[str]
) -> tuple[str, dict[str, _Place], list[Row]]:
    required = [name for name, column in wanted.items() if column.required]
    needed = ", ".join(order or required or wanted)

    def numeric_cells(delimiter: str) -> int:
        rows = islice(_rows(text[:100_000], delimiter), _PREAMBLE_ROWS)
        return sum(sum(map(is_number, cells)) for _, cells in rows)

    # "1,5;2,5" also splits at its commas, so a tab or a semicolon between numbers wins outright.
    marked = [mark for mark in "\t;" if re.search(rf"\d\"? *{mark} *\"?[-+−\d]", text[:100_000])]
    delimiter = marked[0] if marked and numeric_cells(marked[0]) else max(_DELIMITERS, key=numeric_cells)
    rows = [row for row in _rows(text, delimiter) if not row[1][0].startswith(("#", "//"))]
    first = next((i for i, (_, cells) in enumerate(rows) if any(map(is_number, cells))), None)
    if first is None:
        raise InputError(f"{path}: has no rows of numbers; it needs the columns {needed}")
    line, cells = rows[first]
    if first and len(rows[first - 1][1]) >= len(cells):
        line, header = rows[first - 1]
        missing = [name for name in order or required or wanted if name not in _places(header, wanted)]
        raise InputError(
            f"{path}, line {line}: no column is named {' or '.join(missing)}; the headers are {header[:20]}"
        )
    if not order:
        raise InputError(f"{path}, line {line}: needs a header above it that names the columns {needed}")
    for line, cells in rows[first:]:
        if len(cells) != len(order):
            raise InputError(
                f"{path}, line {line}: has {len(cells)} cells and no header, "
                f"so it is ambiguous which are {needed}: add a header that names them"
            )
    return delimiter, {name: _Place(i, "", "") for i, name in enumerate(order)}, rows[first:]


def _numbers(
    path: FilePath, name: str, column: Column, unit: str, cells: list[str], lines: np.ndarray, mark: str | None
) -> np.ndarray:
    def factor(unit: str, place: str) -> float:
        if column.units is None or not unit:
            return 1.0
        if unit not in column.units:
            raise InputError(f"{place}: the unit {unit!r} is not one of {', '.join(column.units)}")
        return column.units[unit]

    def number(cell: str, line: int) -> float:
        place = f"{path}, line {line}, column {name}"
        if column.blanks and cell.lower() in _BLANKS:
            return math.nan
        numeral, own_unit = split_unit(cell) or ("", "")
        found = readings(numeral) if numeral else {}
        if not found or (own_unit and own_unit not in (column.units or (unit,))):
            raise InputError(f"{place}: {cell[:40]!r} is not a finite number" if cell else f"{place}: is empty")
        if len(set(found.values())) > 1 and mark is None:
            raise InputError(f"{place}: {cell!r} is ambiguous: write numbers with a decimal point and no grouping")
        value = found.get(mark or "", next(iter(found.values()))) * (factor(own_unit, place) if own_unit else scale)
        if not math.isfinite(value):
            raise InputError(f"{place}: {cell[:40]!r} is not a finite number")
        return value

    scale = factor(unit, f"{path}, column {name}")
    if mark == "." and "_" not in "".join(cells):
        try:
            values = np.array([float(cell) * scale for cell in cells])
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass
    return np.array([number(cell, line) for cell, line in zip(cells, lines, strict=True)])
