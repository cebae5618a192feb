"""Places typed on the command line: metres, or degrees marked with their compass letters."""

import math
import os
import re
import warnings
from typing import TYPE_CHECKING

import numpy as np

from raytrace.errors import InputError, InputWarning
from raytrace.reading.points import read_points

if TYPE_CHECKING:
    from raytrace.scene.scene import Scene

_DEGREES = re.compile(r"(\d+\.?\d*)°?([NSEW])", re.IGNORECASE)


def points_of(text: str, scene: "Scene", flag: str) -> np.ndarray:
    """The (N, 3) positions that one --tx or --rx stands for."""
    if os.path.exists(text) or re.search(r"\.[a-z]\w+$|[/\\]", text, re.IGNORECASE):
        return read_points(text, scene=scene)
    where = f"{flag} {text}"
    words = words_of(text)
    if len(words) != 3:
        raise InputError(f"{where}: is neither a file nor a point: write x,y,z, such as 0,-2.5,10")
    x, y, in_degrees = place_of(words[:2], scene, where)
    z = number_of(words[2], where)
    return np.array([[x, y, z + (np.asarray(scene.ground_height(x, y)).item() if in_degrees else 0)]])


def words_of(text: str) -> list[str]:
    return re.split(r"\s*,\s*|\s+", text.replace("−", "-").strip().strip("()[]").strip())


def number_of(word: str, where: str) -> float:
    try:
        if math.isfinite(number := float(word)):
            return number
    except ValueError:
        pass
    raise InputError(f"{where}: {word!r} is not a finite number")


def place_of(words: list[str], scene: "Scene", where: str) -> tuple[float, float, bool]:
    """The x and y of two words, and whether they were a longitude and a latitude, in either order."""
    marked = [match for word in words if (match := _DEGREES.fullmatch(word))]
    if not marked:
        x, y = (number_of(word, where) for word in words)
        _warn_if_degrees(x, y, scene, where)
        return x, y, False
    degrees = {match[2].upper() in "EW": float(match[1]) * (-1 if match[2].upper() in "SW" else 1) for match in marked}
    if len(degrees) != 2:
        raise InputError(f"{where}: needs one longitude and one latitude, such as 11.57E,48.14N")
    try:
        x, y, _ = np.ravel(scene.from_lonlat(degrees[True], degrees[False]))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return float(x), float(y), True


def _warn_if_degrees(x: float, y: float, scene: "Scene", where: str) -> None:
    if scene.georeference is None or not (x % 1 and y % 1):
        return
    longitude, latitude = np.ravel(scene.to_lonlat(scene.bounds.mean(axis=0)))[:2]
    if min(math.dist((x, y), (longitude, latitude)), math.dist((y, x), (longitude, latitude))) < 0.1:
        warnings.warn(f"{where} is read as metres; for degrees, write it like 11.57E,48.14N", InputWarning, 2)
