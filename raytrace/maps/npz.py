"""The stored form of a coverage map."""

from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.files.npz import read_arrays, write_arrays
from raytrace.maps.data import CoverageData

KIND, _VERSION = "coverage", 1

AnyCoverage = TypeVar("AnyCoverage", bound=CoverageData)


def write_coverage_file(path: FilePath, coverage: CoverageData) -> None:
    stored = {field.name: getattr(coverage, field.name) for field in fields(coverage)}
    write_arrays(path, KIND, _VERSION, stored | {"names": np.array(coverage.names, str), "crs": coverage.crs or ""})


def read_coverage_file(path: FilePath, result_type: type[AnyCoverage]) -> AnyCoverage:
    _, arrays = read_arrays(path, KIND, _VERSION)
    count, rows, columns = grid = arrays.checked("gain_db", "f", None, None, None).shape
    shapes: dict[str, tuple[int, ...]] = {
        **dict.fromkeys(("cell", "height", "frequency"), ()),
        **{"x": (columns,), "y": (rows,), "z": (rows, columns), "delay_spread": grid},
        **{"tx_positions": (count, 3), "power_dbm": (count,)},
    }
    numbers: dict[str, Any] = {name: arrays.checked(name, "fiu", *shape) for name, shape in shapes.items()}
    finite = all(np.isfinite(array).all() for array in numbers.values()) and (arrays["gain_db"] < np.inf).all()
    if not (finite and all(grid) and numbers["cell"] > 0 and numbers["frequency"] > 0):
        raise InputError(f"{path}: is damaged: it has no cell, or a number that a map cannot hold")
    return result_type(
        **{name: array if array.ndim else float(array) for name, array in numbers.items()},  # type: ignore[arg-type]
        gain_db=arrays["gain_db"],
        line_of_sight=arrays.checked("line_of_sight", "b", *grid),
        outdoor=arrays.checked("outdoor", "b", rows, columns),
        names=tuple(arrays.checked("names", "U", count).tolist()),
        crs=arrays.checked("crs", "U").item() or None,
    )
