"""A profile from a table of distance and height."""

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.base.units import LENGTH
from raytrace.files.csv_reader import Column, read_columns

_DISTANCES = {**LENGTH, **dict.fromkeys(("mi", "mile", "miles"), 1609.344)}
_HEIGHTS = {**LENGTH, **dict.fromkeys(("masl", "m asl", "m a.s.l.", "m amsl"), 1.0)}
_COLUMNS = {
    "distance": Column(("dist", "d", "range", "chainage", "station", "distance from tx", "x"), _DISTANCES),
    "height": Column(
        (
            "elevation",
            "elev",
            "altitude",
            "alt",
            "terrain height",
            "ground height",
            "terrain",
            "ground",
            "top",
            "h",
            "z",
        ),
        _HEIGHTS,
    ),
}


def read_profile(path: FilePath, most: int) -> np.ndarray:
    """(N, 2) points in metres, in the order of distance. The file may run either way."""
    table = read_columns(path, _COLUMNS, headerless=("distance", "height"))
    points, lines = np.column_stack([table["distance"], table["height"]]), table.lines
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
    return points[::sign]
