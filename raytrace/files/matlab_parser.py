"""A MATLAB file on standard input becomes .npy arrays on standard output: the variables' names, then each of them.

It runs as a process of its own, since one wrong byte in a file can crash scipy's parser or HDF5's outright. Its
arguments are the layout, "classic" or "hdf5", and the most bytes that the arrays may take.
"""

import faulthandler
import os
import sys
from collections.abc import Iterator
from types import SimpleNamespace
from typing import IO, Any

import numpy as np

_OUT_OF_MEMORY = 12
_LEAST_SECONDS, _SLOWEST_BYTES_A_SECOND = 120, 1e5
_NUMERIC_CLASSES = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}


def _classic_arrays(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    for name, value in variables.items():
        if not isinstance(value, np.ndarray) or name.startswith("__"):
            continue
        if value.dtype.kind in "iufc":
            yield prefix + name, value
        elif value.dtype.names and value.size == 1:
            fields = {field: value.flat[0][field] for field in value.dtype.names}
            yield from _classic_arrays(fields, f"{prefix}{name}.")


def _read_classic(file: IO[bytes], most_bytes: int) -> dict[str, np.ndarray]:
    from scipy.io import loadmat

    arrays = dict(_classic_arrays(loadmat(file)))
    if sum(array.nbytes for array in arrays.values()) > most_bytes:
        raise MemoryError
    return arrays


def _matlab_class(item: Any, default: str) -> str:
    name = item.attrs.get("MATLAB_class", default)
    return name.decode() if isinstance(name, bytes) else str(name)


def _numeric_datasets(group: Any, seen: set[Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nothing that points outside the file is followed."""
    import h5py

    seen.add(group.id)
    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        if isinstance(item, h5py.Group):
            if _matlab_class(item, "struct") == "struct" and item.id not in seen:
                yield from _numeric_datasets(item, seen, f"{prefix}{name}.")
        elif isinstance(item, h5py.Dataset) and not item.external and not item.is_virtual:
            numbers = item.dtype.kind in "iufc" or item.dtype.names == ("real", "imag")
            # An empty array is stored as the list of its lengths.
            if numbers and _matlab_class(item, "double") in _NUMERIC_CLASSES and not item.attrs.get("MATLAB_empty"):
                yield prefix + name, item


def _values(dataset: Any) -> np.ndarray:
    """With MATLAB's order of axes, which HDF5 lists backwards."""
    values = np.asarray(dataset[()])
    if values.dtype.names:
        part = np.result_type(values.dtype["real"], np.float32)
        pairs = values.astype([("real", part), ("imag", part)], copy=False)
        values = pairs.view(np.result_type(part, np.complex64))
    return np.atleast_2d(values.T)


def _read_hdf5(file: IO[bytes], most_bytes: int) -> dict[str, np.ndarray]:
    import h5py

    with h5py.File(file, "r") as root:
        datasets = dict(_numeric_datasets(root, set()))
        if sum(dataset.nbytes for dataset in datasets.values()) > most_bytes:
            raise MemoryError
        return {name: _values(dataset) for name, dataset in datasets.items()}


def _main(layout: str, most_bytes: str) -> int:
    # A wrong byte can also send a parser round in circles.
    seconds = _LEAST_SECONDS + os.fstat(sys.stdin.fileno()).st_size / _SLOWEST_BYTES_A_SECOND
    faulthandler.dump_traceback_later(seconds, exit=True)
    try:
        arrays = (_read_hdf5 if layout == "hdf5" else _read_classic)(sys.stdin.buffer, int(most_bytes))
    except MemoryError:
        return _OUT_OF_MEMORY
    stream = SimpleNamespace(write=sys.stdout.buffer.write)  # numpy would seek in a real file
    for array in (np.array(list(arrays), str), *arrays.values()):
        np.lib.format.write_array(stream, array, allow_pickle=False)  # type: ignore[arg-type]
    return 0


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
