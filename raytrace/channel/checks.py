"""Checks of the numbers that users pass to the channel functions."""

import math
import numbers
from typing import Any

import numpy as np

from raytrace.errors import InputError, suggestion


def number(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number from `low` to `high`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not abs(value) < 1e300:  # type: ignore[operator]
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {allowed}, not {float(value):g}")
    return float(value)


def positive(value: Any, name: str) -> float:
    if number(value, name) <= 0:
        raise InputError(f"{name} must be above 0, not {value:g}")
    return float(value)


def whole(value: Any, name: str, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return int(value)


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
        raise InputError(f"{name} must be finite, but there is a NaN or an infinity")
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


def choice(value: Any, name: str, known: Any) -> str:
    word = str(value).strip().lower()
    if word not in known:
        raise InputError(f"unknown {name} {value!r}; {suggestion(word, known)}")
    return word
