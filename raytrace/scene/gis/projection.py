"""Coordinate systems: from longitudes and latitudes, or a national grid, to a scene's metres."""

import importlib
from functools import lru_cache
from typing import Any

import numpy as np

from raytrace.base.errors import InputError, shown

WGS84 = "EPSG:4326"
# The local projection stretches lengths by 0.3% this far from its origin.
WIDEST = 500e3
# National grids keep within this of the true scale; Web Mercator does so only at the equator.
_MOST_STRETCH = 2e-3


def gis_module(name: str, purpose: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"{purpose} needs {name}: install raytrace with its `gis` extra") from None


def local_crs(longitude: float, latitude: float) -> str:
    """Metres east and north of a place."""
    return f"+proj=tmerc +lat_0={latitude:.10f} +lon_0={longitude:.10f} +k=1 +x_0=0 +y_0=0 +datum=WGS84 +units=m"


def convert(x: Any, y: Any, source: str, target: str) -> tuple[np.ndarray, np.ndarray]:
    """Eastings or longitudes come first, whatever order the systems declare."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    if source == target:
        return x, y
    # pyproj takes an array of one element for a number, so lists go in.
    moved = np.array(_transformer(source, target).transform(x.ravel().tolist(), y.ravel().tolist()))
    if not (sound := np.isfinite(moved).all(axis=0)).all():
        place = f"({x.flat[sound.argmin()]:.9g}, {y.flat[sound.argmin()]:.9g})"
        raise InputError(f"{place} cannot be projected: it is off the map, or far from the rest of the scene")
    return moved[0].reshape(x.shape), moved[1].reshape(x.shape)


def project(longitude: np.ndarray, latitude: np.ndarray, crs: str, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of places that must lie near the scene's `centre`."""
    home = np.array(convert(centre[0], centre[1], crs, WGS84))
    east = ((longitude - home[0] + 180) % 360 - 180) * np.cos(np.radians(home[1]))
    stray = (np.hypot(east, latitude - home[1]) * 111e3 > WIDEST) | (np.abs(latitude) > 90) | (np.abs(longitude) > 360)
    if stray.any():
        raise InputError(
            f"longitude {longitude[stray].flat[0]:.8g}, latitude {latitude[stray].flat[0]:.8g} is over "
            f"{WIDEST / 1e3:g} km from the scene, which lies at longitude {home[0]:.5f}, latitude {home[1]:.5f}: "
            "are the two swapped?"
        )
    return convert(longitude, latitude, WGS84, crs)


def is_geographic(crs: str) -> bool:
    return bool(parse_crs(crs).is_geographic)


def is_in_feet(crs: str) -> bool:
    return "foot" in parse_crs(crs).axis_info[0].unit_name.lower()


def crs_about(x: np.ndarray, y: np.ndarray, source: str) -> str:
    """The system for a scene that holds these points: theirs if it is in true metres, else one about their centre."""
    longitude, latitude = convert(x, y, source, WGS84)
    longitude = longitude + 360 * np.round((longitude.flat[0] - longitude) / 360)  # across the date line
    centre = ((longitude.min() + longitude.max()) / 2 + 180) % 360 - 180, (latitude.min() + latitude.max()) / 2
    local = local_crs(*centre)
    if is_geographic(source):
        return local
    corners = np.array(convert([0, 100, 0], [0, 0, 100], local, source))
    steps = (corners[:, 1:] - corners[:, :1]) / 100
    true = np.abs(np.linalg.svd(steps)[1] - 1).max() < _MOST_STRETCH and np.trace(steps) > 1.9
    return source if true else local


@lru_cache(maxsize=32)
def parse_crs(crs: str) -> Any:
    pyproj = gis_module("pyproj", "a place on the Earth")
    try:
        parsed = pyproj.CRS.from_user_input(crs).to_2d()
        if parsed.is_geographic or parsed.is_projected:
            return parsed
    except (pyproj.exceptions.ProjError, ValueError):
        pass
    raise InputError(f"the coordinate system {shown(crs)} is not known: name it like 'EPSG:25832'")


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    pyproj = gis_module("pyproj", "a place on the Earth")
    try:
        return pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"there is no way from the coordinate system {shown(source)} to {shown(target)}") from None
