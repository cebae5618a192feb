"""Feeds the readers spoilt files. Each must give a finite result or an `InputError`.

    .venv/bin/python -m benchmarks.fuzz --seconds 60 [READER ...]

The first file of each kind of fault is kept, and the exit status is 1 if there was any.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from tests.support.fuzzing import TARGETS, trials


def cpu_seconds() -> float:
    """With those of child processes, in which spreadsheets are read."""
    return sum(os.times()[:4])


def fuzz(name: str, seconds: float, seed: int, folder: Path) -> int:
    """The number of kinds of fault."""
    faults: set[str] = set()
    start = last = cpu_seconds()
    count, read, slowest = 0, 0, 0.0
    for trial in trials(TARGETS[name], folder, seed):
        now = cpu_seconds()
        slowest = max(slowest, now - last) if count else 0.0  # the first imports the reader
        count, read, last = count + 1, read + trial.was_read, now
        places = "".join(line for line in trial.fault.splitlines() if line.startswith("  File")) or trial.fault
        if places and places not in faults:
            faults.add(places)
            kept = folder / f"{name}-{len(faults)}-{TARGETS[name].file}"
            kept.write_bytes(trial.data)
            print(f"{kept}\n{trial.fault}")
        if now - start > seconds:
            break
    print(f"{name}: {count:,} files, {read:,} read, {len(faults)} faults; the slowest took {slowest:.2f} s", flush=True)
    return len(faults)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("readers", nargs="*", metavar="READER", help=f"of {', '.join(TARGETS)}; all by default")
    parser.add_argument("--seconds", type=float, default=60, help="of CPU time, for each reader")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.readers) - set(TARGETS):
        parser.error(f"unknown reader {unknown.pop()}")
    folder = Path(tempfile.mkdtemp(prefix="raytrace-fuzz-"))
    faults = sum(fuzz(name, options.seconds, options.seed, folder) for name in options.readers or TARGETS)
    sys.exit(faults > 0)


if __name__ == "__main__":
    main()
