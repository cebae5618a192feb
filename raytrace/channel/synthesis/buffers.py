"""Buffers that each thread keeps. Fresh memory would cost as much as the sums that fill it."""

import math
import threading

import numpy as np

_here = threading.local()


def scratch(name: str, shape: tuple[int, ...], dtype: type = float) -> np.ndarray:
    """An array that holds anything, and is good until this thread asks for the same name again."""
    if len(vars(_here).get(name, ())) < math.prod(shape):
        vars(_here)[name] = np.empty(math.prod(shape), dtype)
    return vars(_here)[name][: math.prod(shape)].reshape(shape)
