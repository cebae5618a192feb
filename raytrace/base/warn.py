"""Warning of doubtful input."""

import inspect
import warnings

from raytrace.base.errors import InputWarning

_NOT_THE_CALLER = ("raytrace.", "contextlib")  # a context manager that decorates a function has a frame of its own


def warn(message: str) -> None:
    """Laid to the caller's own line, however deep in this package it arose."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_NOT_THE_CALLER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)
