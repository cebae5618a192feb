"""Time raytrace beside Sionna RT on the same cores, and print each figure beside its target, in Markdown.

    python -m venv .venv-peer && .venv-peer/bin/pip install sionna-rt==2.2.0    # it also needs LLVM 19
    .venv/bin/python benchmarks/run.py .venv-peer/bin/python [WORKLOAD ...]

Each figure is one call in a new process, after a warm-up with another transmitter. Loading the scene and the warm-up
are outside that time, and are shown beside it. Times differ severalfold between machines: compare the ratios.
The exit status is 1 if a target is missed.
"""

import argparse
import fnmatch
import json
import os
import platform
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from cities import city_file
from commands import time_commands
from targets import Figures, Target
from timing import Job
from workloads import Workload, workloads

HERE = Path(__file__).resolve().parent


def measure(python: str, side: str, job: Job, repeat: int, threads: int | None = None) -> Figures:
    """The figures of the run with the median time."""
    environment = os.environ | ({"RAYTRACE_THREADS": str(threads)} if threads else {})

    def once() -> subprocess.CompletedProcess[str]:
        done = subprocess.run(
            [python, HERE / side], input=json.dumps(job), env=environment, capture_output=True, text=True
        )
        if done.returncode:
            raise SystemExit(f"{side} failed:\n{done.stderr}")
        return done

    first = once()
    runs = [] if "raytrace: compiling" in first.stderr else [first]  # the compiler would count as loading and memory
    runs += [once() for _ in range(repeat - len(runs))]
    figures = (json.loads(run.stdout.splitlines()[-1]) for run in runs)
    return sorted(figures, key=lambda run: run["seconds"])[repeat // 2]


def show(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def show_header(*titles: str) -> None:
    print()
    show(*titles)
    show(*["---"] * len(titles))


def compare(table: dict[str, Workload], names: list[str], peer_python: str | None, repeat: int) -> int:
    """Print a row for each workload and for the peer's side of it, and count the targets missed."""

    def show_run(name: str, tracer: str, run: Figures, verdicts: str = "") -> None:
        times = [f"{run[key]:.3g} s" for key in ("seconds", "load", "warm_up")]
        show(name, tracer, *times, f"{run['megabytes']:,.0f} MB", run["result"], verdicts)

    @cache
    def ours(name: str) -> Figures:
        return measure(sys.executable, "our_side.py", table[name].job(), repeat, table[name].threads)

    @cache
    def peers(name: str) -> Figures:
        run = measure(str(peer_python), "peer_side.py", table[name].job(), repeat)
        show_run(name, "Sionna RT", run)
        return run

    show_header("Workload", "Tracer", "Time", "Loading", "Warm-up", "Peak memory", "Result", "Against its targets")
    missed = 0
    for name in names:
        workload, run, compared = table[name], dict(ours(name)), ""
        if workload.peer and peer_python:
            run["speed"] = peers(workload.peer)["seconds"] / run["seconds"]
        if workload.base:
            base, compared = ours(workload.base), f"Over {workload.base}: "
            run["time_ratio"], run["memory_ratio"] = (run[key] / base[key] for key in ("seconds", "megabytes"))
            if "result_megabytes" in run:
                run["growth"] = (run["megabytes"] - base["megabytes"]) / run["result_megabytes"]
        show_run(name, "raytrace", run, compared + "; ".join(target.verdict(run) for target in workload.targets))
        missed += sum(target.is_missed(run) for target in workload.targets)
    return missed


def compare_commands(munich: Path, footprints: Path | None, scratch: Path, cold: bool) -> int:
    show_header("Command", "Time")
    missed = 0
    for command, seconds, most in time_commands(munich, footprints, scratch, cold):
        target, figures = Target("seconds", most=most), {"seconds": seconds}
        show(command, target.verdict(figures))
        missed += target.is_missed(figures)
    return missed


def main() -> int:
    known = [*workloads("", Path(), Path()), "commands"]
    listed = f"workloads: {', '.join(known)}"
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("peer", help="a Python that has sionna-rt, whose wheel holds the cities")
    parser.add_argument("names", nargs="*", metavar="WORKLOAD", help=f"a name or a pattern; default: all {listed}")
    parser.add_argument("--repeat", type=int, default=1, help="take the median of this many runs")
    parser.add_argument("--alone", action="store_true", help="do not time the peer")
    parser.add_argument("--warm", action="store_true", help="in `commands`, do not time the first run's compilation")
    parser.add_argument(
        "--footprints", type=Path, help="a GeoJSON file of about 1 km², for the workloads that need one"
    )
    arguments = parser.parse_intermixed_args()
    if unknown := [pattern for pattern in arguments.names if not fnmatch.filter(known, pattern)]:
        parser.error(f"nothing matches {unknown[0]!r} among the {listed}")
    names = list(dict.fromkeys(name for pattern in arguments.names or ["*"] for name in fnmatch.filter(known, pattern)))
    print(f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, Python {platform.python_version()}")
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        table = workloads(arguments.peer, Path(folder), arguments.footprints)
        if left_out := [name for name in names if name not in (*table, "commands")]:
            print(f"Left out for want of --footprints: {', '.join(left_out)}")
        if timed := [name for name in names if name in table]:
            missed += compare(table, timed, None if arguments.alone else arguments.peer, max(arguments.repeat, 1))
        if "commands" in names:
            munich = city_file(arguments.peer, "munich")
            missed += compare_commands(munich, arguments.footprints, Path(folder), cold=not arguments.warm)
    print(f"\nTargets missed: {missed}")
    return min(missed, 1)


if __name__ == "__main__":
    sys.exit(main())
