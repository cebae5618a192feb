"""Whole commands, each timed from a new process."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.cities import REFERENCE, TRANSMITTERS, open_spot
from benchmarks.speed.checkouts import THIS_CHECKOUT, environment_for
from benchmarks.speed.targets import Figures

_SECONDS_BEFORE_INTERRUPT = 8


def time_office(checkout: Path, cache: Path | None = None) -> Figures:
    """`raytrace trace office` on a checkout. With an empty folder as the `cache` of compiled code, it compiles."""
    environment = environment_for(checkout) | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    command = [sys.executable, "-m", "raytrace", "trace", "office"]
    before, since = os.times(), time.perf_counter()
    done = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True)
    seconds, after = time.perf_counter() - since, os.times()
    if done.returncode:
        raise SystemExit(f"`raytrace trace office` failed in {checkout}:\n{done.stderr}")
    if cache and not any(cache.rglob("*.nbi")):
        raise SystemExit("numba did not use the empty cache, so the first run cannot be timed: check NUMBA_* variables")
    busy = after.children_user + after.children_system - before.children_user - before.children_system
    return {"seconds": seconds, "processor_seconds": busy}


def time_commands(munich: Path, footprints: Path | None, scratch: Path) -> Iterator[tuple[str, float, float]]:
    """What was run, its time and the most that it should take."""
    environment = environment_for(THIS_CHECKOUT)
    folder = scratch / "commands"
    folder.mkdir()
    for link in (munich, munich.parent / "meshes", REFERENCE / "munich_receivers.csv", footprints):
        if link:
            (folder / link.name).symlink_to(link.resolve())

    def start(*words: str) -> subprocess.Popen[str]:
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, *words], cwd=folder, env=environment, **pipes)

    def finish(process: subprocess.Popen[str], since: float, status: int = 0) -> float:
        _, errors = process.communicate()
        if process.returncode != status:
            raise SystemExit(f"{process.args} ended with {process.returncode}, not {status}:\n{errors}")
        return time.perf_counter() - since

    def timed(*words: str, status: int = 0) -> float:
        since = time.perf_counter()
        return finish(start("-m", "raytrace", *words), since, status)

    def row(command: str, most: float, status: int = 0, note: str = "") -> tuple[str, float, float]:
        return f"`raytrace {command}`{note}", timed(*command.split(), status=status), most

    timed("trace", "office", "--out", "rays.png")  # Matplotlib lists the fonts once
    yield row("trace office --out rays.png", 5)
    timed("coverage", "street", "--cell", "50")
    yield row("coverage street --out map.png", 60)
    if footprints:
        x, y = open_spot(footprints)
        square = f"--tx {x:g},{y:g},27 --frequency 3.5GHz --bounds -500,-500,500,500 --cell 4"
        yield row(f"coverage {footprints.name} {square} --out map.png", 60)

    site = ",".join(f"{axis:g}" for axis in TRANSMITTERS["munich"])
    in_munich = f"trace munich.xml --tx {site} --rx munich_receivers.csv --frequency 3.5GHz"
    yield row(f"{in_munich} --reflections 1000", 1, status=2, note=", to be refused")
    running = start("-m", "raytrace", *f"{in_munich} --reflections 12 --out paths.npz".split())
    try:
        running.wait(_SECONDS_BEFORE_INTERRUPT)
        print(f"12 reflections ended with {running.returncode} before Ctrl-C could be tried", file=sys.stderr)
    except subprocess.TimeoutExpired:
        running.send_signal(signal.SIGINT)
        yield "Ctrl-C, in the same with 12 reflections", finish(running, time.perf_counter(), status=130), 2
