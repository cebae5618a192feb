"""Checks of the numbers that users pass to the channel functions."""

import math
import numbers
from typing import Any

import numpy as np

from raytrace.base.errors import InputError, suggestion
from raytrace.base.memory import machine_memory
from raytrace.base.units import parse_frequency


def number(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number from `low` to `high`."""
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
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


def allocate(shape: tuple[int, ...], what: str, dtype: type = complex) -> np.ndarray:
    """Zeros, unless they would take over half of this machine's memory."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size > machine_memory() / 2:
        raise InputError(f"{what} of shape {shape} needs {size / 1e9:,.1f} GB: take fewer radios or tones at a time")
    return np.full(shape, 0, dtype)  # adding to untouched pages, as np.zeros leaves them, faults each one twice
