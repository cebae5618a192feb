"""HFSS's far-field data, `.ffd`: r·E along θ̂ and φ̂ in volts, on an even grid in which φ runs fastest."""

import re
from pathlib import Path

import numpy as np

from raytrace.antennas.patterns.numbers import Line, filled_lines, numbers_of, row_of
from raytrace.antennas.patterns.tabulated import Tabulated, on_a_grid
from raytrace.base.errors import InputError
from raytrace.base.warn import warn

# The gain is (r·E)² over this for each watt put in: the impedance of free space over 2π, as E is a peak value.
_VOLTS_SQUARED_A_WATT = 59.9585
_KEYWORD = re.compile(r"(frequencies|frequency)[\s,;=:]+(.*)", re.IGNORECASE)


def looks_like_ffd(text: str) -> bool:
    first = [line for _, line in filled_lines(text[:2000])][:3]
    has_axes = len(first) == 3 and all(numbers_of(line, 3) for line in first[:2])
    return has_axes and bool(_KEYWORD.match(first[2]) or numbers_of(first[2], 4))


def read_ffd(path: Path, text: str) -> Tabulated:
    """With the gain that the field has if the solver put in one watt, which the file does not say."""
    lines = list(filled_lines(text))
    if len(lines) < 3:
        raise InputError(f"{path}: is cut off: it has no field")
    zeniths, azimuths = (_axis(path, line, len(lines)) for line in lines[:2])
    blocks = _blocks(path, lines[2:])
    for _, rows in blocks:
        if len(rows) != len(zeniths) * len(azimuths):
            expected = f"{len(zeniths)} × {len(azimuths)} directions"
            raise InputError(f"{path}: is cut off or damaged: it announces {expected} but has {len(rows):,} rows")
    frequency, rows = blocks[(len(blocks) - 1) // 2]
    if len(blocks) > 1:
        used = f"the middle one, {frequency:.30} Hz, is used"
        warn(f"{path}: has {len(blocks)} frequencies, and {used}: export the one that you need")
    parts = np.array([row_of(path, line, 4, "the real and imaginary parts of Eθ and Eφ") for line in rows])
    if np.abs(parts).max() > 1e30:
        raise InputError(f"{path}, line {rows[np.abs(parts).max(axis=1).argmax()][0]}: is no field in volts")
    values = (parts[:, ::2] + 1j * parts[:, 1::2]) / np.sqrt(_VOLTS_SQUARED_A_WATT)
    return on_a_grid(np.repeat(zeniths, len(azimuths)), np.tile(azimuths, len(zeniths)), values, path)


def _axis(path: Path, line: Line, most: int) -> np.ndarray:
    start, stop, count = row_of(path, line, 3, "the first angle, the last, and their count")
    if count % 1 or count < 1 or max(abs(start), abs(stop)) > 360:
        raise InputError(f"{path}, line {line[0]}: expected two angles up to 360° and a count, not {line[1][:40]!r}")
    if count > most:
        raise InputError(f"{path}: is cut off or damaged: line {line[0]} announces more angles than there are rows")
    return np.linspace(start, stop, int(count))


def _blocks(path: Path, lines: list[Line]) -> list[tuple[str, list[Line]]]:
    """Each frequency as written, and its rows. A file may name none."""
    blocks: list[tuple[str, list[Line]]] = []
    announced = None
    for line in lines:
        keyword = _KEYWORD.match(line[1])
        if keyword and keyword[1].lower() == "frequencies":
            announced = row_of(path, (line[0], keyword[2]), 1, "a count of frequencies")[0]
        elif keyword:
            blocks.append((keyword[2], []))
        elif blocks:
            blocks[-1][1].append(line)
        else:
            blocks.append(("", [line]))
    if not blocks or announced not in (None, len(blocks)):
        raise InputError(f"{path}: is cut off or damaged: it has {len(blocks)} of its {announced or 1:g} frequencies")
    return blocks
