"""Choosing a file's format by its extension."""

import os
import re
from collections.abc import Collection
from pathlib import Path

from raytrace.base.errors import InputError, shown

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
MAPS = (*PICTURES, ".tif", ".tiff", ".kmz", ".npz", ".csv")
PAGES = (".html", ".htm")


def output_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not isinstance(name := os.fspath(path), str) or "\0" in name:
        raise InputError(f"a file to write is given by its path, not {shown(path)}")
    return Path(name)


def format_of(path: str | os.PathLike[str], known: Collection[str]) -> str:
    """The extension in lower case, once it is one of `known` and the file looks writable."""
    target = output_path(path)
    if target.suffix.lower() not in known:
        raise InputError(f"{target}: the extension picks the format, and must be one of {', '.join(known)}")
    try:
        if not target.parent.is_dir():
            raise InputError(f"{target}: cannot be written: there is no folder {target.parent}")
        if target.is_dir():
            raise InputError(f"{target}: cannot be written: it is a folder")
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from error
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{target}: cannot be written: no permission to write in {target.parent}")
    return target.suffix.lower()


def campaign_format(path: str | os.PathLike[str]) -> str:
    """As `format_of`. A Touchstone file's extension counts its ports."""
    touchstone = re.fullmatch(r"\.s[1-9]\d{0,5}p", output_path(path).suffix.lower())
    return format_of(path, (".npz", ".mat", ".csv", touchstone[0] if touchstone else ".s2p", *PICTURES))
