"""Rows of plain numbers, as solvers write them and as spreadsheets save them again."""

import math
import re
from collections.abc import Iterator

from raytrace.base.errors import InputError

Line = tuple[int, str]  # its number in the file, and its text


def filled_lines(text: str) -> Iterator[Line]:
    """Without comments, quotes, or the empty cells that a spreadsheet pads rows with."""
    for number, written in enumerate(text.replace('"', " ").replace("−", "-").split("\n"), 1):
        line = written.strip().strip(";,").strip()
        if line and not line.startswith(("#", "!", "//")):
            yield number, line


def numbers_of(line: str, count: int) -> list[float] | None:
    """The line's `count` finite numbers, whether its commas part them or are decimal marks. None if it is not that."""
    cells = [cell.strip(",") for cell in line.replace(";", " ").split() if cell != ","]
    if len(cells) != count:
        cells = re.split(r"\s*,\s*|[\s;]+", line)
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return None
    return values if len(values) == count and "_" not in line and all(map(math.isfinite, values)) else None


def row_of(path: object, line: Line, count: int, what: str) -> list[float]:
    values = numbers_of(line[1], count)
    if values is None:
        raise InputError(f"{path}, line {line[0]}: expected {what}, not {line[1][:40]!r}")
    return values
