"""Places typed on the command line: metres, or degrees marked with their compass letters."""

import math
import os
import re

import numpy as np

from raytrace.base.errors import InputError, located
from raytrace.base.warn import warn
from raytrace.scene.load.points import look_like_degrees
from raytrace.scene.load.radios import read_sites
from raytrace.scene.load.site import Site
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene

_DEGREES = re.compile(r"(\d+\.?\d*)°?([NSEW])", re.IGNORECASE)


def typed_sites(text: str, scene: Scene, flag: str) -> tuple[Site, ...]:
    """The radios that one --tx or --rx stands for."""
    if os.path.exists(text) or re.search(r"\.[a-z]\w+$|[/\\]", text, re.IGNORECASE):
        return read_sites(text, scene, transmitting=flag == "--tx")
    where = f"{flag} {text}"
    words = words_of(text)
    if len(words) != 3:
        raise InputError(f"{where}: is neither a file nor a point: write x,y,z, such as 0,-2.5,10")
    x, y, in_degrees = place_of(words[:2], scene, where)
    z = number_of(words[2], where)
    with located(where):
        return (Site(Radio((x, y, z + (np.asarray(scene.ground_height(x, y)).item() if in_degrees else 0)))),)


def bounds_of(text: str, scene: Scene) -> tuple[float, float, float, float]:
    """The rectangle between two opposite corners."""
    where, words = f"--bounds {text}", words_of(text)
    if len(words) != 4:
        raise InputError(f"{where}: needs two corners: x0,y0,x1,y1, or 11.56E,48.13N,11.58E,48.15N")
    x, y, _ = zip(place_of(words[:2], scene, where), place_of(words[2:], scene, where), strict=True)
    if x[0] == x[1] or y[0] == y[1]:
        raise InputError(f"{where}: encloses nothing: the order is x0,y0,x1,y1")
    return min(x), min(y), max(x), max(y)


def origin_of(text: str) -> tuple[float, float]:
    where, words = f"--origin {text}", words_of(text)
    if len(words) != 2:
        raise InputError(f"{where}: needs one longitude and one latitude, such as 11.57E,48.14N")
    return _degrees_of(words, where) or (number_of(words[0], where), number_of(words[1], where))


def words_of(text: str) -> list[str]:
    return re.split(r"\s*,\s*|\s+", text.replace("−", "-").strip().strip("()[]").strip())


def number_of(word: str, where: str) -> float:
    try:
        if math.isfinite(number := float(word)):
            return number
    except ValueError:
        pass
    raise InputError(f"{where}: {word!r} is not a finite number")


def place_of(words: list[str], scene: Scene, where: str) -> tuple[float, float, bool]:
    """The x and y of two words, and whether they were a longitude and a latitude."""
    degrees = _degrees_of(words, where)
    if degrees is None:
        x, y = (number_of(word, where) for word in words)
        if look_like_degrees(np.array(x), np.array(y), scene):
            warn(f"{where} is read as metres; for degrees, write it like 11.57E,48.14N")
    else:
        with located(where):
            x, y, _ = np.ravel(scene.from_lonlat(*degrees)).tolist()
    return x, y, degrees is not None


def _degrees_of(words: list[str], where: str) -> tuple[float, float] | None:
    """The longitude and the latitude, if the two words, in either order, carry compass letters."""
    marked = [match for word in words if (match := _DEGREES.fullmatch(word))]
    if not marked:
        return None
    degrees = {match[2].upper() in "EW": float(match[1]) * (-1 if match[2].upper() in "SW" else 1) for match in marked}
    if len(degrees) != 2:
        raise InputError(f"{where}: needs one longitude and one latitude, such as 11.57E,48.14N")
    return degrees[True], degrees[False]
