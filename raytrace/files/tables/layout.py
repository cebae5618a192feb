"""How a table's text is laid out: its delimiter, its header, and the rows that hold data."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from raytrace.base.errors import InputError
from raytrace.base.warn import warn
from raytrace.files.numerals import is_number
from raytrace.files.tables.columns import Column, Place, places_in, plain, plain_unit

_DELIMITERS = ("\t", ";", ",", "|", "，", " ")
_PREAMBLE_ROWS = 50
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "average", "mean"}

Row = tuple[int, list[str]]  # the line's number, and its cells


class Header(NamedTuple):
    delimiter: str
    line: int
    cells: list[str]
    places: dict[str, list[Place]]  # of the wanted columns that it names


class Layout(NamedTuple):
    delimiter: str
    header: list[str]  # empty if the file has none
    places: dict[str, Place]
    rows: list[Row]


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """Every row that is not empty."""
    if delimiter == " ":
        text = re.sub(r"[ \t]+(?=[(\[（])", "", text).replace("\t", " ")  # "X (m)" is one cell
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        cells = [cell.strip().strip("\u200b\ufeff") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield reader.line_num, cells


def find_header(text: str, wanted: Mapping[str, Column]) -> Header | None:
    required = {name for name, column in wanted.items() if column.required}
    candidates = []
    for delimiter in _DELIMITERS:
        for line, cells in islice(_rows(text[:100_000], delimiter), _PREAMBLE_ROWS):
            if delimiter == " " and cells[0] == "#":
                cells = cells[1:]
            found = places_in(cells, wanted)
            if found and required <= found.keys():
                candidates.append(Header(delimiter, line, cells, found))
    # A title may name the columns too: prefer a true delimiter to spaces, and then the row nearest the data.
    return max(candidates, key=lambda one: (len(one.places), one.delimiter != " ", -one.line), default=None)


def under_header(path: str, text: str, wanted: Mapping[str, Column], header: Header) -> Layout:
    places = _needed_places(path, wanted, header)
    numeric = [place.position for name, place in places.items() if not wanted[name].text]
    every = [row for row in _rows(text, header.delimiter) if row[1] != header.cells]
    _warn_of_rows_above(path, [row for row in every if row[0] < header.line], numeric)
    rows = [row for row in every if row[0] > header.line and not _is_comment(row[1], numeric)]
    if rows and (with_units := _with_units(places, rows[0][1], wanted)):
        places, rows = with_units, rows[1:]
    if rows and not any(cell.strip("-–=()[]") for cell in rows[0][1]):  # a rule, or a row of units with none
        rows = rows[1:]
    if len(rows) > 1 and plain(rows[-1][1][0]) in _SUMMARIES:
        line, cells = rows.pop()
        warn(f"{path}, line {line}: {cells[0]!r} is taken for a summary row, and left out")
    for line, cells in rows:
        if len(cells) > len(header.cells):
            hint = ": if commas are decimal marks, separate the columns with semicolons" * (header.delimiter == ",")
            raise InputError(f"{path}, line {line}: has {len(cells)} cells under {len(header.cells)} headers{hint}")
    return Layout(header.delimiter, header.cells, places, rows)


def _needed_places(path: str, wanted: Mapping[str, Column], header: Header) -> dict[str, Place]:
    places = {}
    for name, (first, *others) in header.places.items():
        if any(header.places.keys() >= set(group) for group in wanted[name].unless):
            continue
        # One quantity in two units, as in `Power (W)` and `Power (dBm)`, is no riddle: the usual unit is read.
        usual = [place for place in (first, *others) if place.unit and place.unit == wanted[name].usual_unit]
        if others and not (len(usual) == 1 and all(place.unit for place in (first, *others))):
            both = f"{first.header!r} and {others[0].header!r}"
            raise InputError(f"{path}, line {header.line}: both {both} could be {name}: rename one")
        places[name] = usual[0] if others else first
    return places


def _warn_of_rows_above(path: str, rows: list[Row], numeric: list[int]) -> None:
    lines = [line for line, cells in rows if all(i < len(cells) and is_number(cells[i]) for i in numeric)]
    if lines and len(numeric) > 1:
        warn(f"{path}, line {lines[0]}: rows of numbers above the header are left out ({len(lines):,})")


def _is_comment(cells: list[str], numeric: Iterable[int]) -> bool:
    """A name such as "#3" in the first column does not make its row a comment."""
    if not cells[0].startswith(("#", "//")) or cells[0].upper().startswith(("#N/A", "#REF", "#VAL", "#DIV", "#NUM")):
        return False
    return not all(i < len(cells) and is_number(cells[i]) for i in numeric)


def _with_units(places: dict[str, Place], cells: list[str], wanted: Mapping[str, Column]) -> dict[str, Place] | None:
    """The places with the units that this row gives, if it is a row of units."""
    units = {
        name: plain_unit(cells[place.position])
        for name, place in places.items()
        if place.position < len(cells) and not wanted[name].text
    }
    if any(map(is_number, units.values())) or not any(
        unit in (wanted[name].units or ()) for name, unit in units.items()
    ):
        return None
    return {name: place._replace(unit=units.get(name) or place.unit) for name, place in places.items()}


def without_header(path: str, text: str, wanted: Mapping[str, Column], order: Sequence[str]) -> Layout:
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
        missing = [name for name in order or required or wanted if name not in places_in(header, wanted)]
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
    return Layout(delimiter, [], {name: Place(i, "", "") for i, name in enumerate(order)}, rows[first:])
