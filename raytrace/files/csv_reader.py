"""The reader of every table, as text or as a spreadsheet. It finds the header, the decimal mark and the units."""

import csv
import re
from collections.abc import Mapping, Sequence

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.base.notes import note
from raytrace.base.warn import warn
from raytrace.files.numerals import decimal_mark
from raytrace.files.other_formats import naming_other_formats
from raytrace.files.tables.columns import Column, plain
from raytrace.files.tables.layout import Layout, find_header, under_header, without_header
from raytrace.files.tables.numbers import Cells, numbers_in
from raytrace.files.tables.spreadsheet import is_workbook, sheets_of
from raytrace.files.text import decode, read_bytes

MOST_ROWS = 10_000_000

_MOST_LISTED = 30
_UNIT_SPELLINGS = {"db": "dB", "dbi": "dBi", "dbm": "dBm", "deg": "degrees", "m": "metres"}


class Table(dict[str, np.ndarray]):
    """The columns found, by their wanted names."""

    lines: np.ndarray  # each row's line in the file, for messages
    headers: dict[str, str]  # each column's header as written; empty if the file has none

    def rows(self, chosen: np.ndarray) -> "Table":
        table = Table({name: column[chosen] for name, column in self.items()})
        table.lines, table.headers = self.lines[chosen], self.headers
        return table


def read_columns(
    path: FilePath, columns: Mapping[str, Column | Sequence[str]], *, headerless: Sequence[str] = ()
) -> Table:
    """Read the wanted columns, each given as a `Column` or as its aliases. Numbers come back finite, in float64.

    `headerless` is the order of the columns in a file with no header; without it a header is needed. One line tells the
    user which columns were used: a note, or a warning if others were not.
    """
    data = read_bytes(path)
    if is_workbook(path, data):
        return columns_of_sheets(path, sheets_of(path, data), columns, headerless=headerless)
    with naming_other_formats(path):
        return columns_of_sheets(path, {"": decode(data, path)}, columns, headerless=headerless)


def columns_of_sheets(
    path: FilePath,
    sheets: Mapping[str, str],
    columns: Mapping[str, Column | Sequence[str]],
    *,
    headerless: Sequence[str] = (),
) -> Table:
    """As `read_columns`, from the first of these texts that names the most columns. A lone text is named ""."""
    wanted = {name: spec if isinstance(spec, Column) else Column(spec) for name, spec in columns.items()}
    try:
        headers = {sheet: find_header(text, wanted) for sheet, text in sheets.items()}
        named = {sheet: len(header.places) if header else 0 for sheet, header in headers.items()}
        sheet = max(named, key=lambda sheet: named[sheet], default="")
        text, header = sheets.get(sheet, ""), headers.get(sheet)
        source = f"{path}, sheet {sheet!r}" if len(sheets) > 1 else str(path)
        if text.count("\n") > MOST_ROWS:
            raise InputError(f"{source}: has more than the limit of {MOST_ROWS:,} rows: split it")
        layout = (
            under_header(source, text, wanted, header) if header else without_header(source, text, wanted, headerless)
        )
    except csv.Error as error:
        raise InputError(f"{path}: is not a table: {error}") from None
    if not layout.rows:
        raise InputError(f"{source}: has a header but no rows")
    table, bare = _filled(source, layout, wanted)
    _report(source, layout, wanted, bare, [f"the sheet {other!r}" for other in sheets if other != sheet])
    return table


def _filled(source: str, layout: Layout, wanted: Mapping[str, Column]) -> tuple[Table, list[str]]:
    """The table, and its columns that gave numbers with no unit."""
    texts = {name: _texts(layout, place.position) for name, place in layout.places.items()}
    numerals = [column for name, column in texts.items() if not wanted[name].text]
    has_commas = any("," in cell for column in numerals for cell in column)
    mark = decimal_mark((cell for column in numerals for cell in column), layout.delimiter) if has_commas else "."
    table, bare = Table(), []
    table.lines = np.array([line for line, _ in layout.rows])
    table.headers = {name: place.header for name, place in layout.places.items() if place.header}
    for name, place in layout.places.items():
        if wanted[name].text:
            table[name] = np.array([re.sub(r"^'(?=[=+\-@])", "", cell) for cell in texts[name]], dtype=object)
            continue
        table[name], is_bare = numbers_in(Cells(source, name, place.unit, texts[name], table.lines), wanted[name], mark)
        if is_bare and wanted[name].usual_unit:
            bare.append(name)
    return table, bare


def _texts(layout: Layout, position: int) -> list[str]:
    return [cells[position] if position < len(cells) else "" for _, cells in layout.rows]


def _report(source: str, layout: Layout, wanted: Mapping[str, Column], bare: list[str], sheets: list[str]) -> None:
    used = []
    for name, place in sorted(layout.places.items(), key=lambda pair: pair[1].position):
        words = place.header or f"column {place.position + 1}"
        words += "" if plain(words).startswith(plain(name)) else f" as {name.replace('_', ' ')}"
        unit = wanted[name].usual_unit
        used.append(f"{words} (taken in {_UNIT_SPELLINGS.get(unit, unit)})" if name in bare else words)
    unused = [*_unused(layout), *sheets]
    listed = ", ".join(unused[:_MOST_LISTED]) + f" and {len(unused) - _MOST_LISTED:,} more" * (
        len(unused) > _MOST_LISTED
    )
    line = f"{source}: used {', '.join(used)}" + f"; did not use {listed}" * bool(unused)
    if doubtful := [name for name in bare if wanted[name].doubtful_unit]:
        warn(f"{line}; give the unit of {' and '.join(doubtful)} in the header, in brackets")
    elif unused:
        warn(line)
    else:
        note(line)


def _unused(layout: Layout) -> list[str]:
    taken = {place.position for place in layout.places.values()}
    unused = []
    for position, header in enumerate(layout.header):
        # A column with no header may be a margin, or the numbers that pandas gives to rows.
        if position not in taken and (
            header or any(cell and not cell.isdecimal() for cell in _texts(layout, position))
        ):
            unused.append(repr(header[:40]) if header else f"column {position + 1}")
    return unused
