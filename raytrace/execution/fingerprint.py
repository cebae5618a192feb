"""Telling whether two machines have the same raytrace. Two checkouts may share a version number and differ."""

import hashlib
from functools import cache
from pathlib import Path

_PACKAGES = ("raytrace", "geometry", "materials", "diffraction")


@cache
def source_digest() -> str:
    """Of the packages' code, whatever ends its lines."""
    home, digest = Path(__file__).resolve().parents[2], hashlib.sha256()
    for package in _PACKAGES:
        for file in sorted((home / package).rglob("*.py"), key=Path.as_posix):
            if all(part.isidentifier() for part in file.relative_to(home).with_suffix("").parts):  # no editor's copy
                digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]
