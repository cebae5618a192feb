"""How much memory this process may count on."""

import os
from functools import cache
from pathlib import Path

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
