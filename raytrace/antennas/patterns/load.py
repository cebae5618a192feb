"""Choosing the reader of an antenna pattern file."""

from pathlib import Path
from typing import Any

from raytrace.antennas.patterns.analytic import Pattern
from raytrace.antennas.patterns.msi import looks_like_msi, read_msi
from raytrace.antennas.patterns.tabulated import read_tabulated
from raytrace.base.errors import InputError
from raytrace.files.text import read_text


def read_pattern(path: Path, polarization: Any) -> tuple[Pattern, Any]:
    """The file's pattern, and the polarisation asked for or else the file's own."""
    text = read_text(path)
    if path.suffix.lower() in (".msi", ".pln") or looks_like_msi(text):
        cuts, stated = read_msi(path, text)
        return cuts, stated if polarization is None else polarization
    table = read_tabulated(path)
    if table.polarised and polarization is not None:
        raise InputError(f"{path}: gives both components of the field, so it takes no polarization: use roll_deg")
    return table, polarization
