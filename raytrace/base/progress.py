"""A progress bar on standard error, which appears only once work has proved long."""

import sys
import time
from typing import Any, Self

_PATIENCE = 1.5
_SECONDS_A_LINE = 5.0  # in a log, where a bar cannot be redrawn


class Progress:
    def __init__(self, shown: bool) -> None:
        self._due = time.monotonic() + _PATIENCE if shown else float("inf")
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def report(self, stage: str, done: int, total: int) -> None:
        if time.monotonic() < self._due:
            return
        if self._bar is None and not (sys.stderr.isatty() or "ipykernel" in sys.modules):
            print(f"raytrace: {stage}: {100 * done // total}% ({done:,} of {total:,})", file=sys.stderr, flush=True)
            self._due = time.monotonic() + _SECONDS_A_LINE
            return
        if self._bar is None:
            from rich import console, progress

            self._bar = progress.Progress(console=console.Console(stderr=True), transient=True)
            self._bar.start()
            self._bar.add_task(stage)
        self._bar.update(self._bar.task_ids[0], description=stage, completed=done, total=total)
