"""CST's export of a far field as text: headers such as `Theta [deg.]` and `Abs(Gain)[dBi ]`, and a rule of dashes."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raytrace.antennas.patterns.numbers import filled_lines, row_of
from raytrace.antennas.patterns.tabulated import Tabulated, on_a_grid
from raytrace.base.errors import InputError
from raytrace.base.notes import note
from raytrace.base.units import DEGREES
from raytrace.base.warn import warn
from raytrace.files.tables.columns import plain

_HEADER_LINE = re.compile(r"(?im)^\W{0,9}(?:theta|phi|elev|azim|alpha|epsilon)[^\n]{0,80}\babs ?\([^\n]*")
_HEADER = re.compile(r"([A-Za-z][\w.]*(?: ?\([^()]*\))?) *(?:\[([^\]]*)\])?")
_GAINS = {"absgain": "", "absgrlz": "", "absdir": "; it is a directivity, so the antenna's losses are left out"}
_COMPONENTS = ("abstheta", "phasetheta", "absphi", "phasephi")
_AMPLITUDE_UNITS, _POWER_UNITS = ("vm", "am", "v"), ("", "wm2", "vam2")


class _Column(NamedTuple):
    header: str
    unit: str
    values: np.ndarray


def looks_like_cst(text: str) -> bool:
    return bool(_HEADER_LINE.search(text[:5000]))


def read_cst(path: Path, text: str) -> tuple[Tabulated, bool]:
    """The pattern, and whether the file gives a gain, not a field or a density of power."""
    columns = _columns(path, text)
    if "theta" not in columns or "phi" not in columns:
        raise InputError(f"{path}: its angles are not Theta and Phi: export it in CST's spherical coordinates")
    total = next(name for name in columns if name.startswith("abs"))
    if columns.keys() >= set(_COMPONENTS):
        used = list(_COMPONENTS)
        parts = [_amplitudes(path, columns[f"abs{part}"]) for part in ("theta", "phi")]
        phases = [_degrees(path, columns[f"phase{part}"]) for part in ("theta", "phi")]
        values = np.column_stack(parts) * np.exp(1j * np.radians(np.column_stack(phases)))
    elif total in _COMPONENTS:
        raise InputError(f"{path}: needs the total, or both Abs(Theta) and Abs(Phi) with their phases")
    else:
        used, values = [total], _amplitudes(path, columns[total])[:, None].astype(complex)
    _report(path, columns, ["theta", "phi", *used], _GAINS.get(total, ""))
    pattern = on_a_grid(_degrees(path, columns["theta"]), _degrees(path, columns["phi"]), values, path)
    return pattern, total in _GAINS or columns[used[0]].unit == "dbi"


def _columns(path: Path, text: str) -> dict[str, _Column]:
    header = _HEADER_LINE.search(text[:5000])
    assert header is not None
    headers, above = list(_HEADER.finditer(header[0])), text.count("\n", 0, header.end()) + 1
    lines = [line for line in filled_lines(text) if line[0] > above and line[1].strip("-–=;, \t")]
    if not lines:
        raise InputError(f"{path}: is cut off: it has a header but no rows")
    if repeated := [number for number, line in lines if _HEADER_LINE.match(line)]:
        raise InputError(
            f"{path}, line {repeated[0]}: a second far field starts: keep one frequency and one port a file"
        )
    table = np.array([row_of(path, line, len(headers), f"{len(headers)} numbers") for line in lines])
    columns = {
        plain(each[1]): _Column(re.sub(r"\s+", "", each[0]), plain(each[2] or ""), values)
        for each, values in zip(headers, table.T, strict=True)
    }
    if not any(name.startswith("abs") for name in columns):
        raise InputError(f"{path}, line {above}: no column is named like Abs(Gain)")
    return columns


def _degrees(path: Path, column: _Column) -> np.ndarray:
    if column.unit not in ("", *DEGREES) or np.abs(column.values).max() > 1e6:
        raise InputError(f"{path}: {column.header} must be an angle in degrees")
    return column.values * DEGREES.get(column.unit, 1.0)


def _amplitudes(path: Path, column: _Column) -> np.ndarray:
    """Decibels are the same for a field and a power. CST leaves the unit empty for a gain as a plain ratio."""
    if column.unit.startswith("db") and column.values.max() <= 200:
        return 10 ** (column.values / 20)
    if column.unit in (*_AMPLITUDE_UNITS, *_POWER_UNITS) and 0 <= column.values.min() <= column.values.max() <= 1e20:
        return column.values if column.unit in _AMPLITUDE_UNITS else np.sqrt(column.values)
    raise InputError(
        f"{path}: the unit of {column.header} is unknown, or its values do not fit it: export the gain in dBi"
    )


def _report(path: Path, columns: dict[str, _Column], used: list[str], remark: str) -> None:
    line = f"{path}: used {', '.join(columns[name].header for name in used)}"
    if unused := [column.header for name, column in columns.items() if name not in used]:
        line += f"; did not use {', '.join(unused)}"
    # The total and the axial ratio only repeat what the two components say.
    if len(used) == 3 and any(name.startswith("phase") or name.endswith("phase") for name in columns):
        warn(f"{line}{remark}: for its own polarisation and phase, export the components Theta and Phi")
    else:
        note(line + remark)
