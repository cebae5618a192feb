"""The largest scene accepted, and the checks that its parts share."""

import numbers
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from raytrace.base.check_numbers import number
from raytrace.base.errors import InputError

MOST_TRIANGLES = 10_000_000
# Every map projection stays within this, and float64 still resolves 15 nm there.
FARTHEST = 1e8
SMALLEST = 1e-6
TOUCHING = 1e-4  # a radio this near a surface lies on it

Point = tuple[float, ...]


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, if there is one, before the message of any bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith(('x', 'sh')) else 's'}"


def coordinate(value: Any, name: str) -> float:
    return number(value, name, -FARTHEST, FARTHEST)


def size(value: Any, name: str) -> float:
    return number(value, name, SMALLEST, FARTHEST)


def coordinates(value: Any, name: str, form: str, *shape: int | None) -> np.ndarray:
    """A read-only float64 copy of this shape, where None is any length. `form` describes the shape to the user."""
    try:
        array = np.array(value)
        fits = array.ndim == len(shape) and all(n in (None, m) for n, m in zip(shape, array.shape, strict=True))
    except (TypeError, ValueError):
        fits = False
    if not fits or array.dtype.kind not in "iuf":
        raise InputError(f"{name} must be {form}, not {shown(value)}")
    array = within_reach(array.astype(float), name)
    array.flags.writeable = False
    return array


def point(value: Any, name: str) -> Point:
    return tuple(coordinates(value, name, "[x, y, z]", 3).tolist())


def lonlat(value: Any, name: str) -> Point:
    longitude, latitude = coordinates(value, name, "[longitude, latitude]", 2).tolist()
    return number(longitude, f"{name}'s longitude", -180, 180), number(latitude, f"{name}'s latitude", -90, 90)


def within_reach(array: np.ndarray, name: str) -> np.ndarray:
    if array.size and not (farthest := np.abs(array).max()) <= FARTHEST:
        if not np.isfinite(farthest):
            raise InputError(f"{name} must be finite, but there is a NaN or an infinity")
        raise InputError(f"{name} must lie within {FARTHEST:g} m of the origin, not {farthest:g}: check the units")
    return array


def limit_triangles(count: int) -> None:
    if count > MOST_TRIANGLES:
        raise InputError(
            f"{count:,} triangles are more than the limit of {MOST_TRIANGLES:,}: crop or simplify the scene"
        )


def text(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {shown(value)}")
    return value


def switch(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {shown(value)}")
    return bool(value)


def count(value: Any, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not 0 <= int(value) < 2**63:
        raise InputError(f"{name} must be a whole number, 0 or more, not {shown(value)}")
    return int(value)


def listed(value: Any, name: str) -> list[Any]:
    """The items of any collection but text and tables."""
    try:
        if not isinstance(value, str | bytes | dict):
            return list(value)
    except TypeError:
        pass
    raise InputError(f"{name} must be a list, not {shown(value)}")


def local_file(value: Any, folder: str | os.PathLike[str] = "") -> Path:
    """The absolute path of an ordinary file, as written on any system."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"file must be a path, not {shown(value)}")
    written = os.fspath(value)
    if re.match(r"\w{2,}:/", written):
        raise InputError(f"{written}: is a URL, and nothing is fetched: download it, and give its path")
    if "\0" not in written:
        for spelling in (written, os.path.expanduser(written.strip().replace("\\", "/"))):
            if os.path.isfile(path := os.path.join(folder, spelling)):
                # Only the system knows where ".." leads from a linked folder.
                return Path(
                    os.path.realpath(os.path.dirname(path)) if ".." in path else os.path.dirname(path),
                    os.path.basename(path),
                ).absolute()
    path = os.path.join(folder, written)
    raise InputError(f"{path}: {'is not an ordinary file' if os.path.exists(path) else 'no such file'}")


def shown(value: object) -> str:
    words = " ".join(repr(value).split())
    return words if len(words) <= 60 else f"{words[:57]}..."
