"""Whole commands, each timed from a new process."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from cities import REFERENCE, TRANSMITTERS, open_spot

_SECONDS_BEFORE_INTERRUPT = 8


def time_commands(
    munich: Path, footprints: Path | None, scratch: Path, cold: bool
) -> Iterator[tuple[str, float, float]]:
    """What was run, its time and the most that it should take. `cold` starts from an empty cache of compiled code."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(scratch / "compiled")} if cold else {})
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

    first = row("trace office", 75, note=", the first run, which compiles")
    if cold:
        yield first
    yield row("trace office", 3)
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
