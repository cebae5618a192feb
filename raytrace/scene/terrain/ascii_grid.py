"""ArcInfo's grids of text. GDAL reads any word in one as 0, and takes none that starts with a mark or a blank line."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from raytrace.base.errors import InputError, shown
from raytrace.files.text import read_text

_HEADER = re.compile(r"\s*(ncols|nrows|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value)\b", re.IGNORECASE)
_NO_NUMBER = re.compile(r"(?<!\S)(?!([-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|-?nan|null)(?!\S))\S+", re.IGNORECASE)


@contextmanager
def as_plain_text(path: Path) -> Iterator[Path]:
    """The file itself, unless it is a grid that GDAL would not know. Then a clean copy, with its side files."""
    if path.suffix.lower() != ".asc" or _starts_with_a_word(path) or not _HEADER.match(text := read_text(path)):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        for side in (path.with_suffix(".prj"), path.with_suffix(".PRJ"), path.with_name(f"{path.name}.aux.xml")):
            if side.is_file():
                shutil.copy(side, folder)
        (copy := Path(folder, path.name)).write_text(text.lstrip(), encoding="utf-8")
        yield copy


def _starts_with_a_word(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(2).isalpha()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def check_numbers(path: Path, expected: int) -> None:
    """The grid must hold as many heights as its header says, and nothing else."""
    count = 0
    with as_plain_text(path) as plain, plain.open(encoding="utf-8", errors="replace") as file:
        for line in file:
            if count == 0 and _HEADER.match(line):
                continue
            if word := _NO_NUMBER.search(line):
                raise InputError(f"{shown(word[0])}, after {count:,} heights, is no number: mark voids by NODATA_value")
            count += len(line.split())
    if count != expected:
        raise InputError(f"is cut off or damaged: it has {count:,} heights, and its header says {expected:,}")
