"""Writing a folder whole or not at all."""

import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError

_MARKED_BYTES = 4096


class Layout(NamedTuple):
    """How a folder that this program wrote is known again. Only such a one is ever replaced."""

    files: str  # a pattern that the path of each of its files matches
    marked_file: str
    mark: str  # text near the start of that file


def checked_folder(folder: FilePath, layout: Layout) -> Path:
    """Its absolute path, if it is new, or empty, or holds nothing but an earlier folder of this layout."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"a folder is given by its path, not {folder!r:.60}")
    try:
        target = Path(folder).resolve()
        if Path.cwd().is_relative_to(target):
            raise InputError(f"{folder}: is the working folder or holds it: name a new folder")
        if target.exists() and not target.is_dir():
            raise InputError(f"{folder}: is a file, and a folder is needed")
        if target.exists() and any(target.iterdir()) and not _has_layout(target, layout):
            raise InputError(f"{folder}: holds other files than an earlier export of this kind: name a new folder")
        above = next(each for each in target.parents if each.exists())
        if not above.is_dir() or not os.access(above, os.W_OK):
            raise InputError(f"{folder}: cannot be written: {above} is not a folder that may be written in")
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{folder}: cannot be written: {getattr(error, 'strerror', None) or error}") from None
    return target


def _has_layout(target: Path, layout: Layout) -> bool:
    if not (target / layout.marked_file).is_file():
        return False
    with open(target / layout.marked_file, "rb") as file:
        is_marked = layout.mark.encode() in file.read(_MARKED_BYTES)
    files = (each for each in target.rglob("*") if each.is_symlink() or not each.is_dir())
    return is_marked and all(re.fullmatch(layout.files, each.relative_to(target).as_posix()) for each in files)


@contextmanager
def replacing_folder(folder: FilePath, layout: Layout) -> Iterator[Path]:
    """Give a temporary folder, and move it onto `folder` if the block succeeds."""
    target = checked_folder(folder, layout)
    draft, earlier = (target.with_name(f".{uuid.uuid4().hex[:12]}") for _ in range(2))
    try:
        draft.mkdir(parents=True)
        yield draft
        if target.exists():
            target.rename(earlier)
        draft.rename(target)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from error
    finally:
        if earlier.exists() and not target.exists():
            earlier.rename(target)
        for leftover in (draft, earlier):
            shutil.rmtree(leftover, ignore_errors=True)
