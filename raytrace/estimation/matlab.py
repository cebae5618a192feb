"""The numeric variables of a MATLAB file."""

import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from raytrace.errors import InputError
from raytrace.reading.text import read_bytes

_DEEPEST = 4


def read_variables(path: Path) -> dict[str, np.ndarray]:
    """By name. The fields of a struct are named `struct.field`."""
    data = read_bytes(path)
    if data.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
        raise InputError(f"{path}: is HDF5 or Octave's text: save it again with the option -v7")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return dict(_numeric(loadmat(io.BytesIO(data)), "", 0))
    except Exception as error:  # the parser and zlib each fail in several ways of their own
        raise InputError(f"{path}: is cut off, damaged or not a MATLAB file: {error!s:.100}") from None


def _numeric(variables: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in variables.items():
        if not isinstance(value, np.ndarray) or name.startswith("__"):
            continue
        if value.dtype.kind in "iufc":
            yield prefix + name, value
        elif value.dtype.names and value.size == 1 and depth < _DEEPEST:
            fields = {field: value.flat[0][field] for field in value.dtype.names}
            yield from _numeric(fields, f"{prefix}{name}.", depth + 1)
