"""A MATLAB file on standard input becomes .npy arrays on standard output: the variables' names, then each of them.

It runs as a process of its own, since one wrong byte in a file can crash scipy's parser outright.
"""

import io
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat


def _numeric(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    for name, value in variables.items():
        if not isinstance(value, np.ndarray) or name.startswith("__"):
            continue
        if value.dtype.kind in "iufc":
            yield prefix + name, value
        elif value.dtype.names and value.size == 1:
            yield from _numeric({field: value.flat[0][field] for field in value.dtype.names}, f"{prefix}{name}.")


if __name__ == "__main__":
    found, stream = dict(_numeric(loadmat(io.BytesIO(sys.stdin.buffer.read())))), io.BytesIO()
    for array in (np.array(list(found), str), *found.values()):
        np.save(stream, array, allow_pickle=False)
    sys.stdout.buffer.write(stream.getbuffer())
