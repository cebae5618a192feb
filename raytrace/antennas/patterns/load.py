"""Choosing the reader of an antenna pattern file, and settling the gain and the polarisation that it leaves open."""

from pathlib import Path
from typing import Any, NamedTuple

from raytrace.antennas.patterns.cst import looks_like_cst, read_cst
from raytrace.antennas.patterns.hfss import looks_like_ffd, read_ffd
from raytrace.antennas.patterns.msi import looks_like_msi, read_msi
from raytrace.antennas.patterns.polarization_words import polarization_named
from raytrace.antennas.patterns.radio_mobile import looks_like_radio_mobile, read_radio_mobile
from raytrace.antennas.patterns.scale import FilePattern, directivity_db, peak_db, with_peak
from raytrace.antennas.patterns.tabulated import Tabulated, read_tabulated
from raytrace.base.errors import InputError
from raytrace.base.notes import note
from raytrace.base.warn import warn
from raytrace.files.other_formats import reader_of_one_format
from raytrace.files.tables.spreadsheet import is_workbook
from raytrace.files.text import decode, read_bytes

_NEARLY_LOSSLESS_DB = 0.2


class _Contents(NamedTuple):
    pattern: FilePattern
    gain: str = "stated"  # or "doubtful", "at one watt" or "none"
    polarization: str = ""  # as written


@reader_of_one_format
def read_pattern(path: Path, polarization: Any, gain_db: float | None) -> tuple[FilePattern, Any]:
    """The file's pattern and its polarisation. A `polarization` or a peak `gain_db` that is given wins over its own."""
    contents = _contents(path)
    pattern = _scaled(path, contents, gain_db)
    if isinstance(pattern, Tabulated) and pattern.polarised:
        if polarization is not None:
            raise InputError(f"{path}: gives both components of the field, so it takes no polarization: use roll_deg")
        return pattern, None
    return pattern, _own_polarization(path, contents.polarization) if polarization is None else polarization


def _contents(path: Path) -> _Contents:
    data, extension = read_bytes(path), path.suffix.lower()
    if is_workbook(path, data):
        return _Contents(read_tabulated(path))
    text = decode(data, path)
    if extension in (".msi", ".pln") or looks_like_msi(text):
        cuts, polarization = read_msi(path, text)
        return _Contents(cuts, polarization=polarization)
    if looks_like_cst(text):
        table, is_gain = read_cst(path, text)
        return _Contents(table, "stated" if is_gain else "none")
    if extension == ".ffd" or looks_like_ffd(text):
        return _Contents(read_ffd(path, text), "at one watt")
    if extension == ".ant" or looks_like_radio_mobile(text):
        cuts, is_gain = read_radio_mobile(path, text)
        return _Contents(cuts, "doubtful" if is_gain else "none")
    return _Contents(read_tabulated(path))


def _scaled(path: Path, contents: _Contents, gain_db: float | None) -> FilePattern:
    pattern, own_db = contents.pattern, peak_db(contents.pattern)
    if gain_db is None and contents.gain in ("stated", "doubtful"):
        if own_db > 100:
            raise InputError(f"{path}: its peak of {own_db:g} is not a gain in dBi")
        if contents.gain == "doubtful":
            warn(f"{path}: has levels above 0, so they are read as dBi: give gain_db if its peak is not {own_db:g} dBi")
        return pattern
    lossless_db = directivity_db(pattern, path)
    if gain_db is not None:
        return with_peak(pattern, gain_db)
    if contents.gain == "at one watt" and abs(own_db - lossless_db) < _NEARLY_LOSSLESS_DB:
        return pattern
    other = f" (it is {own_db:.2f} dBi if the solver put in 1 W)" if contents.gain == "at one watt" else ""
    warn(f"{path}: states no gain, so it is taken as lossless, with {lossless_db:.2f} dBi: give gain_db{other}")
    return with_peak(pattern, lossless_db)


def _own_polarization(path: Path, written: str) -> str | float | None:
    """One pattern is one port's, so of two polarisations the first is taken."""
    if not written:
        note(f"{path}: states no polarisation, so it is taken as vertical")
        return None
    named = polarization_named(written[:60].strip())
    if named is None:
        warn(
            f"{path}: the polarisation {written[:40]!r} is not understood, and is taken as vertical: give polarization"
        )
    elif named in ("cross", "dual"):
        first, words = (45.0, "+45°") if named == "cross" else ("vertical", "vertical")
        warn(f'{path}: of the polarisations {written!r}, the {words} port is used: polarization="{named}" gives both')
        return first
    return named
