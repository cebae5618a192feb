"""The files that a command will write, which it must not also read: the result would replace its own input."""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

from raytrace.base.errors import InputError

_outputs: ContextVar[tuple[Path, ...]] = ContextVar("outputs", default=())


@contextlib.contextmanager
def guarding_inputs() -> Iterator[None]:
    """The span of one command. Its options are parsed, and so its outputs declared, before anything is read."""
    token = _outputs.set(())
    try:
        yield
    finally:
        _outputs.reset(token)


def declare_output(name: str) -> Path:
    _outputs.set((*_outputs.get(), Path(name)))
    return Path(name)


def refuse_if_output(path: str | os.PathLike[str]) -> None:
    for output in _outputs.get():
        if os.path.exists(path) and output.exists() and output.samefile(path):
            raise InputError(f"{path}: is an input, and the output {output} would replace it: choose another name")
