"""Paths as a MATLAB file."""

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.files.atomic import replacing
from raytrace.paths.csv import touched_in_words
from raytrace.paths.data import PathData

_VERSION = 1
_FIELDS = (
    "tx",
    "rx",
    "delay",
    "gain_db",
    "departure",
    "arrival",
    "matrix",
    "frequency",
    "tx_positions",
    "rx_positions",
)
_MOST_PATHS = 2**31 // 160  # a variable of version 5 holds under 2 GB


def write_paths_mat(path: FilePath, paths: PathData) -> None:
    """Each field under its own name, with a row for each path. `tx` and `rx` count from 0, as they do in Python."""
    from scipy.io import savemat

    if len(paths) > _MOST_PATHS:
        raise InputError(f"{path}: a MATLAB file holds {_MOST_PATHS:,} paths at most: save them in parts, or as .npz")
    variables = {"format_version": _VERSION, **{name: getattr(paths, name) for name in _FIELDS}}
    variables |= {"kind": np.array(paths.kind, object), "touched": touched_in_words(paths)}
    with replacing(path) as draft, open(draft, "wb") as file:
        savemat(file, variables, oned_as="column")
