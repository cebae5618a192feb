"""The writer of every CSV file."""

import csv
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.constants import FilePath
from raytrace.files.atomic import replacing

_ROWS_AT_ONCE = 50_000


def write_csv(path: FilePath, columns: Mapping[str, ArrayLike]) -> None:
    """Write columns of one length in UTF-8. Numbers keep every digit; truth values become 0 and 1."""
    write_csv_parts(path, [columns])


def write_csv_parts(path: FilePath, parts: Iterable[Mapping[str, ArrayLike]]) -> None:
    """Write several tables with the same columns one below the other, holding only one at a time."""
    with replacing(path) as draft, open(draft, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for index, columns in enumerate(parts):
            if index == 0:
                writer.writerow(map(_as_text, columns))
            arrays = [np.asarray(column) for column in columns.values()]
            for start in range(0, max(map(len, arrays), default=0), _ROWS_AT_ONCE):
                writer.writerows(zip(*(_cells(array[start : start + _ROWS_AT_ONCE]) for array in arrays), strict=True))


def _cells(column: np.ndarray) -> list[Any]:
    if column.dtype.kind in "iuf":
        return column.tolist()
    if column.dtype.kind == "b":
        return column.astype(int).tolist()
    return [_as_text(cell) if isinstance(cell, str) else cell for cell in column.tolist()]


def _as_text(text: str) -> str:
    """A spreadsheet would run these as formulas; an apostrophe keeps them text."""
    text = text.replace("\r", "\n")
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
