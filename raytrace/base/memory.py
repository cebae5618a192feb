"""How much memory this process may count on."""

import math
import os
from functools import cache
from pathlib import Path

import numpy as np

from raytrace.base.errors import InputError

_ASSUMED_MEMORY = 16e9
_CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))


@cache
def machine_memory() -> float:
    """In bytes: the machine's, or a container's share of it."""
    try:
        sizes: list[float] = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    except (AttributeError, ValueError):
        sizes = [_ASSUMED_MEMORY]
    limits = [file.read_text().strip() for file in _CONTAINER_LIMITS if os.access(file, os.R_OK)]
    return min(sizes + [int(limit) for limit in limits if limit.isdecimal()])


def allocate(shape: tuple[int, ...], what: str, dtype: type = complex) -> np.ndarray:
    """Zeros, unless they would take over half of this machine's memory."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size > machine_memory() / 2:
        raise InputError(f"{what} of shape {shape} needs {size / 1e9:,.1f} GB: take fewer radios or tones at a time")
    return np.full(shape, 0, dtype)  # adding to untouched pages, as np.zeros leaves them, faults each one twice
