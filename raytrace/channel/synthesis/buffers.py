"""Buffers that each thread keeps. Fresh memory would cost as much as the sums that fill it."""

import math
import threading

import numpy as np

_LINE = 64  # bytes: a SIMD vector that straddles two lines of the cache is slow to load
_here = threading.local()


def scratch(name: str, shape: tuple[int, ...], dtype: type = float) -> np.ndarray:
    """An array that holds anything, and is good until this thread asks for the same name again."""
    if len(vars(_here).get(name, ())) < math.prod(shape):
        room: np.ndarray = np.empty(math.prod(shape) + _LINE, dtype)
        vars(_here)[name] = room[-room.ctypes.data % _LINE // room.itemsize :]
    return vars(_here)[name][: math.prod(shape)].reshape(shape)
