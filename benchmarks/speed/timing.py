"""How both sides are timed. Each runs in a process of its own, reads a job as JSON and prints its figures as JSON.

A side is run as a script and imports this file as its neighbour, so that no other checkout's copy can stand in for it.
"""

import json
import re
import resource
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

Job = dict[str, Any]


class Loaded(NamedTuple):
    """A workload whose scene is in memory."""

    warm_up: Callable[[], Any]  # compiles, with another transmitter and little work
    work: Callable[[], Any]
    describe: Callable[[Any], dict[str, Any]]  # its `result` in words, and any figures that targets are set for


def peak_megabytes() -> float:
    # On Linux ru_maxrss starts from the parent's, so the process's own mark is read where there is one.
    status = Path("/proc/self/status")
    if status.exists() and (mark := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return int(mark[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def serve(loaders: Mapping[str, Callable[[Job], Loaded]]) -> None:
    job = json.load(sys.stdin)
    start = time.perf_counter()
    workload = loaders[job["kind"]](job)
    loaded = time.perf_counter()
    workload.warm_up()
    warm = time.perf_counter()
    busy = time.process_time()
    result = workload.work()
    seconds = time.perf_counter() - warm
    processor_seconds = time.process_time() - busy
    figures = {"seconds": seconds, "load": loaded - start, "warm_up": warm - loaded, "megabytes": peak_megabytes()}
    figures["processor_seconds"] = processor_seconds
    print(json.dumps(figures | workload.describe(result)))


def elsewhere(tx: list[float]) -> list[float]:
    """The warm-up's transmitter, so that nothing found for it can serve the timed call."""
    return [tx[0] + 1.7, tx[1] - 1.3, tx[2] + 0.9]
