"""Checks of the values that users give, in a call or in a file.

Each check is named for what it returns. It takes the value and the name by which a message should call it, and
raises an InputError if the value is not of that kind.
"""

import math
import numbers
import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from raytrace.base.errors import InputError, shown, suggestion
from raytrace.base.units import parse_frequency

# Every map projection stays within this many metres, and float64 still resolves 15 nm there.
FARTHEST = 1e8
SMALLEST = 1e-6

Point = tuple[float, ...]


# Single values


def number(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number from `low` to `high`."""
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, complex):
        raise InputError(f"{name} must be a real number, not {value!r}")
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not abs(value) < 1e300:  # type: ignore[operator]
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {allowed}, not {float(value):g}")
    return float(value)


def positive_number(value: Any, name: str) -> float:
    if number(value, name) <= 0:
        raise InputError(f"{name} must be above 0, not {value:g}")
    return float(value)


def whole_number(value: Any, name: str, low: int = 0, high: int | None = None) -> int:
    """An integer from `low` to `high`, which is otherwise the most that a kernel can hold."""
    most = np.iinfo(np.int64).max if high is None else high
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= most:
        allowed = f", {low:,} or more" if high is None else f" from {low:,} to {high:,}"
        raise InputError(f"{name} must be a whole number{allowed}, not {shown(value)}")
    return int(value)


def boolean(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {shown(value)}")
    return bool(value)


def text(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {shown(value)}")
    return value


def choice(value: Any, name: str, known: Collection[str]) -> str:
    """One of the `known` words, whatever its case."""
    word = str(value).strip().lower()
    if word not in known:
        raise InputError(f"unknown {name} {value!r}; {suggestion(word, known)}")
    return word


def local_file(value: Any, folder: str | os.PathLike[str] = "") -> Path:
    """The absolute path of an ordinary file, as written on any system. A relative one starts from `folder`."""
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


# Lists, tables and arrays


def item_list(value: Any, name: str) -> list[Any]:
    """The items of any collection but text and tables."""
    try:
        if not isinstance(value, str | bytes | dict):
            return list(value)
    except TypeError:
        pass
    raise InputError(f"{name} must be a list, not {shown(value)}")


def keyed_table(value: Any, keys: Sequence[str]) -> dict[str, Any]:
    """A copy of a table that has none but these keys. The caller says where it is, with `located`."""
    if not isinstance(value, Mapping):
        raise InputError(f"must be a table with keys such as {', '.join(keys[:4])}, not {shown(value)}")
    for key in value:
        if key not in keys:
            raise InputError(f"unknown key {key!r}: {suggestion(str(key), keys)}")
    return dict(value)


def finite_array(value: Any, name: str, dtype: type = float) -> np.ndarray:
    try:
        if dtype is float and np.iscomplexobj(value):
            raise InputError(f"{name} must be real, not complex")
        array: np.ndarray = np.asarray(value, dtype=dtype)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from error
    if not np.isfinite(array).all():
        raise _not_finite(name)
    return array


def vectors(value: Any, name: str) -> np.ndarray:
    """An array whose last axis is x, y, z."""
    array = finite_array(value, name)
    if array.ndim == 0 or array.shape[-1] != 3:
        raise InputError(f"{name} must have x, y and z along the last axis, but the shape is {array.shape}")
    return array


def unit_vectors(value: Any, name: str) -> np.ndarray:
    array = vectors(value, name)
    lengths = np.linalg.norm(array, axis=-1, keepdims=True)
    if not lengths.all():
        raise InputError(f"{name} must not be the zero vector")
    return array / lengths


def tones(value: Any, name: str = "frequencies") -> np.ndarray:
    """A list of carriers in hertz, from numbers or from text such as "3.5GHz"."""
    if isinstance(value, str):
        value = [value]
    if isinstance(value, list | tuple) and any(isinstance(each, str) for each in value):
        value = [parse_frequency(each, name) for each in value]
    array = np.atleast_1d(finite_array(value, name))
    if array.ndim != 1:
        raise InputError(f"{name} must be one list, but the shape is {array.shape}")
    if array.size and array.min() <= 0:
        raise InputError(f"{name} are absolute, so must be above 0: add the carrier to offsets from it")
    for extreme in (array.min(), array.max()) if array.size else ():
        parse_frequency(extreme, name)
    return array


def _not_finite(name: str) -> InputError:
    return InputError(f"{name} must be finite, but there is a NaN or an infinity")


# Places and sizes in a scene, in metres


def coordinate(value: Any, name: str) -> float:
    return number(value, name, -FARTHEST, FARTHEST)


def size(value: Any, name: str) -> float:
    return number(value, name, SMALLEST, FARTHEST)


def bounded_coordinates(array: np.ndarray, name: str) -> np.ndarray:
    """The same array, if it is finite and within FARTHEST of the origin."""
    if array.size and not (farthest := np.abs(array).max()) <= FARTHEST:
        if not np.isfinite(farthest):
            raise _not_finite(name)
        raise InputError(f"{name} must lie within {FARTHEST:g} m of the origin, not {farthest:g}: check the units")
    return array


def coordinates(value: Any, name: str, form: str, *shape: int | None) -> np.ndarray:
    """A read-only float64 copy of this shape, where None is any length. `form` describes the shape to the user."""
    try:
        array = np.array(value)
        fits = array.ndim == len(shape) and all(n in (None, m) for n, m in zip(shape, array.shape, strict=True))
    except (TypeError, ValueError):
        fits = False
    if not fits or array.dtype.kind not in "iuf":
        raise InputError(f"{name} must be {form}, not {shown(value)}")
    array = bounded_coordinates(array.astype(float), name)
    array.flags.writeable = False
    return array


def point(value: Any, name: str) -> Point:
    return tuple(coordinates(value, name, "[x, y, z]", 3).tolist())


def lonlat(value: Any, name: str) -> Point:
    """A longitude and a latitude in degrees."""
    longitude, latitude = coordinates(value, name, "[longitude, latitude]", 2).tolist()
    return number(longitude, f"{name}'s longitude", -180, 180), number(latitude, f"{name}'s latitude", -90, 90)
