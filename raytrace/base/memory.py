"""How much memory this process may count on."""

import math
import os
from functools import cache
from pathlib import Path

import numpy as np

from raytrace.base.errors import InputError

# The file that holds a control group's limit: in version 2, and in version 1's hierarchy for memory.
_LIMIT_FILES = {"": "memory.max", "memory": "memory.limit_in_bytes"}


@cache
def machine_memory() -> float:
    """In bytes: the machine's, or the share of it that a container or a batch job has."""
    return min([_installed_memory(), *control_group_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))])


def _installed_memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # as on Windows
        import psutil

        return psutil.virtual_memory().total


def control_group_limits(membership: Path, mount: Path) -> list[int]:
    """In bytes, of each group that `membership` lists and of all above it: Slurm limits the job, not its steps."""
    entries = [line.split(":", 2) for line in _text_of(membership).splitlines() if line.count(":") >= 2]
    limits = []
    for hierarchy, name in _LIMIT_FILES.items():
        own = next((group for _, controllers, group in entries if hierarchy in controllers.split(",")), "")
        group = Path(own.lstrip("/"))
        limits += [_text_of(mount / hierarchy / each / name).strip() for each in (group, *group.parents)]
    return [int(limit) for limit in limits if limit.isdecimal()]


def _text_of(file: Path) -> str:
    try:
        return file.read_text(errors="replace")
    except OSError:
        return ""


def allocate(shape: tuple[int, ...], what: str, dtype: type = complex) -> np.ndarray:
    """Zeros, unless they would take over half of this machine's memory."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size > machine_memory() / 2:
        raise InputError(f"{what} of shape {shape} needs {size / 1e9:,.1f} GB: take fewer radios or tones at a time")
    return np.full(shape, 0, dtype)  # adding to untouched pages, as np.zeros leaves them, faults each one twice
