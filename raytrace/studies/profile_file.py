"""A profile from a table of distance and height."""

from typing import NamedTuple

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.base.units import LENGTH
from raytrace.files.csv_reader import Column, read_columns

_DISTANCES = {**LENGTH, **dict.fromkeys(("mi", "mile", "miles"), 1609.344)}
_HEIGHTS = {**LENGTH, **dict.fromkeys(("masl", "m asl", "m a.s.l.", "m amsl"), 1.0)}
_TALLEST = 1000.0
_COLUMNS = {
    "distance": Column(("dist", "d", "range", "chainage", "station", "distance from tx", "x"), _DISTANCES),
    "elevation": Column(
        ("elev", "altitude", "alt", "terrain height", "ground height", "terrain", "ground", "top", "z"),
        _HEIGHTS,
        required=False,
    ),
    "height": Column(("h",), _HEIGHTS, required=False, blanks=True),
    "clutter": Column(
        ("clutter height", "obstacle height", "obstruction height", "building height", "tree height", "height agl"),
        _HEIGHTS,
        required=False,
        blanks=True,
    ),
}


class FileProfile(NamedTuple):
    """(N, 2) points in metres, in the order of distance."""

    ground: np.ndarray
    tops: np.ndarray | None  # of what stands on the ground, if the file has a column for that


def read_profile(path: FilePath, most: int) -> FileProfile:
    """The file may run either way. A height is the ground's own, unless there is an elevation for it to stand on."""
    table = read_columns(path, _COLUMNS, headerless=("distance", "height"))
    given = [name for name in ("elevation", "height", "clutter") if name in table]
    if given in ([], ["clutter"]):
        raise InputError(f"{path}: no column is named height or elevation")
    if len(given) > 2:
        both = " and ".join(repr(table.headers[name]) for name in given[1:])
        raise InputError(f"{path}: both {both} could stand on the elevation: rename one")
    points, lines = np.column_stack([table["distance"], table[given[0]]]), table.lines
    for blank in np.flatnonzero(np.isnan(points[:, 1]))[:1]:
        raise InputError(f"{path}, line {lines[blank]}: has no height")
    sign = _direction(path, points, lines, most)
    if len(given) == 1:
        return FileProfile(points[::sign], None)
    heights = np.nan_to_num(table[given[1]])  # nothing stands where a cell is empty
    for wrong in np.flatnonzero((heights < 0) | (heights > _TALLEST))[:1]:
        raise InputError(f"{path}, line {lines[wrong]}: {heights[wrong]:g} m is no height above the elevation")
    return FileProfile(points[::sign], np.column_stack([points[:, 0], points[:, 1] + heights])[::sign])


def _direction(path: FilePath, points: np.ndarray, lines: np.ndarray, most: int) -> int:
    """Check the points, and give 1 if their distances rise, or else −1."""
    if len(points) > most:
        raise InputError(f"{path}: has {len(points):,} points, more than the limit of {most:,}: thin them out")
    for far in np.flatnonzero(abs(points).max(axis=1) > 1e7)[:1]:
        raise InputError(f"{path}, line {lines[far]}: {abs(points[far]).max():g} m is no distance or height on earth")
    for void in np.flatnonzero(points[:, 1] <= -9999)[:1]:
        raise InputError(
            f"{path}, line {lines[void]}: the height {points[void, 1]:g} marks missing data: remove the row"
        )
    sign = -1 if points[-1, 0] < points[0, 0] else 1
    for back in np.flatnonzero(sign * np.diff(points[:, 0]) < 0)[:1]:
        here, before = points[back + 1, 0], points[back, 0]
        raise InputError(f"{path}, line {lines[back + 1]}: the distance turns back, from {before:g} to {here:g} m")
    return sign
