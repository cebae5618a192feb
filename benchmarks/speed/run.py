"""Time raytrace beside Sionna RT on the same cores, and print each figure beside its target, in Markdown.

    python -m venv .venv-peer && .venv-peer/bin/pip install sionna-rt==2.2.0    # it also needs LLVM 19
    .venv/bin/python -m benchmarks.speed.run .venv-peer/bin/python [WORKLOAD ...]

Each figure is one call in a new process, after a warm-up with another transmitter. Loading the scene and the warm-up
are outside that time, and are shown beside it. Times differ severalfold between machines: compare the ratios.
The exit status is 1 if a target is missed.

To see what a change costs, time another checkout in the same run. `start` is the first compile and a small command.

    git worktree add ../before COMMIT
    .venv/bin/python -m benchmarks.speed.run .venv-peer/bin/python links map response start --alone --beside ../before
"""

import argparse
import fnmatch
import json
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path

from benchmarks.cities import city_file
from benchmarks.speed.checkouts import THIS_CHECKOUT, checkout_at, environment_for
from benchmarks.speed.commands import time_commands, time_office
from benchmarks.speed.targets import Figures, Target
from benchmarks.speed.timing import Job
from benchmarks.speed.workloads import Workload, workloads

HERE = Path(__file__).resolve().parent
FIRST_RUN, LATER_RUN = Target("seconds", most=75), Target("seconds", most=3)


def run_side(python: str, side: str, job: Job, environment: Mapping[str, str]) -> Figures:
    def once() -> subprocess.CompletedProcess[str]:
        done = subprocess.run(
            [python, HERE / side], input=json.dumps(job), env=environment, capture_output=True, text=True
        )
        if done.returncode:
            raise SystemExit(f"{side} failed:\n{done.stderr}")
        return done

    done = once()
    if "raytrace: compiling" in done.stderr:  # the compiler would count as loading and memory
        done = once()
    return json.loads(done.stdout.splitlines()[-1])


def medians(measures: Sequence[Callable[[], Figures]], repeat: int) -> list[Figures]:
    """Of each measure, the run with the median time. They take turns, so that a busy spell slows them alike."""
    rounds = [[measure() for measure in measures] for _ in range(repeat)]
    return [sorted(runs, key=lambda run: run["seconds"])[repeat // 2] for runs in zip(*rounds, strict=True)]


def over_other(ours: Figures, other: Figures) -> str:
    wall, processor = (ours[key] / other[key] for key in ("seconds", "processor_seconds"))
    return f"This checkout takes {wall:.2f}× its time, and {processor:.2f}× its processor time"


def show(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def show_header(*titles: str) -> None:
    print()
    show(*titles)
    show(*["---"] * len(titles))


def compare(
    table: dict[str, Workload], names: list[str], checkouts: list[Path], peer_python: str | None, repeat: int
) -> int:
    """Print a row for each workload on each checkout and for the peer, and count the targets that the first misses."""

    def show_run(name: str, tracer: str, run: Figures, verdicts: str = "") -> None:
        times = [f"{run[key]:.3g} s" for key in ("seconds", "load", "warm_up")]
        show(name, tracer, *times, f"{run['megabytes']:,.0f} MB", run["result"], verdicts)

    @cache
    def ours(name: str) -> list[Figures]:
        job, threads = table[name].job(), table[name].threads
        settings = {"RAYTRACE_THREADS": str(threads)} if threads else {}
        side = partial(run_side, sys.executable, "our_side.py", job)
        return medians([partial(side, environment_for(checkout) | settings) for checkout in checkouts], repeat)

    @cache
    def peers(name: str) -> Figures:
        (run,) = medians([partial(run_side, str(peer_python), "peer_side.py", table[name].job(), os.environ)], repeat)
        show_run(name, "Sionna RT", run)
        return run

    show_header("Workload", "Tracer", "Time", "Loading", "Warm-up", "Peak memory", "Result", "Against its targets")
    missed = 0
    for name in names:
        workload, run, compared = table[name], dict(ours(name)[0]), ""
        if workload.peer and peer_python:
            run["speed"] = peers(workload.peer)["seconds"] / run["seconds"]
        if workload.base:
            base, compared = ours(workload.base)[0], f"Over {workload.base}: "
            run["time_ratio"], run["memory_ratio"] = (run[key] / base[key] for key in ("seconds", "megabytes"))
            if "result_megabytes" in run:
                run["growth"] = (run["megabytes"] - base["megabytes"]) / run["result_megabytes"]
        show_run(name, "raytrace", run, compared + "; ".join(target.verdict(run) for target in workload.targets))
        missed += sum(target.is_missed(run) for target in workload.targets)
        for checkout, other in zip(checkouts[1:], ours(name)[1:], strict=True):
            show_run(name, f"raytrace in {checkout}", other, over_other(run, other))
    return missed


def compare_starts(checkouts: list[Path], scratch: Path, repeat: int, cold: bool) -> int:
    """Time `raytrace trace office` on each checkout, and count the targets that the first misses."""

    def show_runs(command: str, runs: list[Figures], target: Target) -> bool:
        show(command, "raytrace", target.verdict(runs[0]))
        for checkout, other in zip(checkouts[1:], runs[1:], strict=True):
            show(command, f"raytrace in {checkout}", f"{other['seconds']:.3g} s. {over_other(runs[0], other)}")
        return target.is_missed(runs[0])

    show_header("Command", "Tracer", "Time")
    caches = [scratch / f"compiled-{index}" if cold else None for index in range(len(checkouts))]
    measures = [partial(time_office, checkout, cache) for checkout, cache in zip(checkouts, caches, strict=True)]
    first_runs = medians(measures, repeat=1)
    missed = 0
    if cold:
        missed += show_runs("`raytrace trace office`, the first run, which compiles", first_runs, FIRST_RUN)
    return missed + show_runs("`raytrace trace office`", medians(measures, repeat), LATER_RUN)


def compare_commands(munich: Path, footprints: Path | None, scratch: Path) -> int:
    show_header("Command", "Time")
    missed = 0
    for command, seconds, most in time_commands(munich, footprints, scratch):
        target, figures = Target("seconds", most=most), {"seconds": seconds}
        show(command, target.verdict(figures))
        missed += target.is_missed(figures)
    return missed


def main() -> int:
    known = [*workloads("", Path(), Path(), Path()), "start", "commands"]
    listed = f"workloads: {', '.join(known)}"
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("peer", help="a Python that has sionna-rt, whose wheel holds the cities")
    parser.add_argument("names", nargs="*", metavar="WORKLOAD", help=f"a name or a pattern; default: all {listed}")
    parser.add_argument("--repeat", type=int, default=1, help="take the median of this many runs")
    parser.add_argument("--alone", action="store_true", help="do not time the peer")
    parser.add_argument("--warm", action="store_true", help="in `start`, do not time the first run's compilation")
    parser.add_argument(
        "--beside", type=checkout_at, metavar="CHECKOUT", help="also time this checkout, in all but `commands`"
    )
    parser.add_argument(
        "--footprints", type=Path, help="a GeoJSON file of about 1 km², for the workloads that need one"
    )
    parser.add_argument("--hills", type=Path, help="the SRTM tile N44W072.hgt, for the workload of that name")
    arguments = parser.parse_intermixed_args()
    if unknown := [pattern for pattern in arguments.names if not fnmatch.filter(known, pattern)]:
        parser.error(f"nothing matches {unknown[0]!r} among the {listed}")
    names = list(dict.fromkeys(name for pattern in arguments.names or ["*"] for name in fnmatch.filter(known, pattern)))
    print(f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, Python {platform.python_version()}")
    checkouts = [THIS_CHECKOUT, arguments.beside] if arguments.beside else [THIS_CHECKOUT]
    repeat = max(arguments.repeat, 1)
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        table = workloads(arguments.peer, Path(folder), arguments.footprints, arguments.hills)
        if left_out := [name for name in names if name not in (*table, "start", "commands")]:
            print(f"Left out for want of --footprints or --hills: {', '.join(left_out)}")
        if timed := [name for name in names if name in table]:
            missed += compare(table, timed, checkouts, None if arguments.alone else arguments.peer, repeat)
        if "start" in names:
            missed += compare_starts(checkouts, Path(folder), repeat, cold=not arguments.warm)
        if "commands" in names:
            munich = city_file(arguments.peer, "munich")
            missed += compare_commands(munich, arguments.footprints, Path(folder))
    print(f"\nTargets missed: {missed}")
    return min(missed, 1)


if __name__ == "__main__":
    sys.exit(main())
