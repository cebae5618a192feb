"""Positions from a table, in metres or in longitude and latitude."""

from typing import TYPE_CHECKING

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.base.units import DEGREES, LENGTH
from raytrace.base.warn import warn
from raytrace.files.csv_reader import Column, Table, read_columns

if TYPE_CHECKING:
    from raytrace.scene.scene import Scene


def _axis(letter: str, *others: str) -> Column:
    forms = ("pos {}", "{} pos", "position {}", "{} position", "{} coord", "{} coordinate", "coord {}", "rx {}")
    return Column((*(form.format(letter) for form in forms), *others), LENGTH, required=False)


_LONGITUDES = ("lon", "long", "lng", "gps longitude", "gps lon", "site longitude")
_LATITUDES = ("lat", "gps latitude", "gps lat", "site latitude")
_HEIGHTS = ("h", "agl", "height agl", "antenna height", "antenna height agl", "ant height", "height above ground")

POSITION_COLUMNS = {
    "x": _axis("x", "east", "easting"),
    "y": _axis("y", "north", "northing"),
    "z": _axis("z"),
    "longitude": Column(_LONGITUDES, DEGREES, required=False, unless=[("x", "y")]),
    "latitude": Column(_LATITUDES, DEGREES, required=False, unless=[("x", "y")]),
    "height": Column(_HEIGHTS, LENGTH, required=False, unless=[("z",)]),
}


def read_points(path: FilePath, *, scene: "Scene | None" = None, height: float | None = None) -> np.ndarray:
    """Read positions from a CSV-like file or a spreadsheet.

    Args:
        path: a table with the columns `x` and `y`, or `longitude` and `latitude`; and `z`, or `height` above the
            ground.
        scene: the site, which gives the ground. Longitudes and latitudes need a georeferenced one.
        height: above the ground in metres, for a file with neither `z` nor `height`.

    Returns:
        (N, 3) positions in the scene's metres.
    """
    return positions_in(read_columns(path, POSITION_COLUMNS, headerless=("x", "y", "z")), path, scene, height)


def positions_in(table: Table, path: FilePath, scene: "Scene | None" = None, height: float | None = None) -> np.ndarray:
    """The positions in a table that was read with `POSITION_COLUMNS` among its columns."""
    if "x" in table and "y" in table:
        x, y = table["x"], table["y"]
        if scene is not None and look_like_degrees(x, y, scene):
            warn(f"{path}: x and y are read as metres; if they are degrees, name them longitude and latitude")
    elif "longitude" in table and "latitude" in table:
        if scene is None:
            raise InputError(f"{path}: longitudes and latitudes need a georeferenced scene: pass scene=")
        try:
            x, y, _ = scene.from_lonlat(table["longitude"], table["latitude"]).T
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    else:
        missing = " or ".join(name for name in "xy" if name not in table)
        raise InputError(f"{path}: no column is named {missing}; it needs x and y, or longitude and latitude")
    if "z" in table:
        return np.column_stack([x, y, table["z"]])
    above = table.get("height", height)
    if above is None:
        raise InputError(f"{path}: no column is named z or height")
    return np.column_stack([x, y, above + (np.zeros(len(x)) if scene is None else scene.ground_height(x, y))])


def look_like_degrees(x: np.ndarray, y: np.ndarray, scene: "Scene") -> bool:
    """Whether these numbers, in either order, are all near the scene's own longitude and latitude."""
    if scene.georeference is None or np.abs([x, y]).max() > 180 or not (np.any(x % 1) and np.any(y % 1)):
        return False
    longitude, latitude = np.ravel(scene.to_lonlat(scene.bounds.mean(axis=0)))[:2]
    return any(np.hypot(east - longitude, north - latitude).max() < 0.1 for east, north in ((x, y), (y, x)))
