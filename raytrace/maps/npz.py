"""The stored form of a coverage map, or of the maps of several floors.

Format 2 adds `channels`, `entry_loss`, an array `layer_NAME` for each optional layer, and `floor_count`, which is 0
for a lone map. With floors, the names of each one's arrays start with `floor0_`, `floor1_` and so on.
"""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.files.npz import Arrays, read_arrays, write_arrays
from raytrace.maps.choices import ENTRY_LOSSES, OPTIONAL_LAYERS, has_scale
from raytrace.maps.data import AnyCoverage, CoverageData, optional_layers_of

KIND, _VERSION = "coverage", 2
_MOST_CLASSES = 1 << 15


def write_coverage_file(path: FilePath, maps: CoverageData | Sequence[CoverageData]) -> None:
    if isinstance(maps, CoverageData):
        stored = _arrays_of(maps) | {"floor_count": 0}
    else:
        stored = {f"floor{n}_{name}": each for n, floor in enumerate(maps) for name, each in _arrays_of(floor).items()}
        stored["floor_count"] = len(maps)
    write_arrays(path, KIND, _VERSION, stored)


def _arrays_of(coverage: CoverageData) -> dict[str, Any]:
    stored = {field.name: getattr(coverage, field.name) for field in fields(coverage) if not field.name.startswith("_")}
    stored |= {name: np.array(stored[name], str) for name in ("names", "channels")}
    stored |= {name: stored[name] or "" for name in ("crs", "entry_loss")}
    return stored | {f"layer_{name}": values for name, values in optional_layers_of(coverage).items()}


def read_coverage_file(path: FilePath, result_type: type[AnyCoverage]) -> AnyCoverage | list[AnyCoverage]:
    """A list if the file holds floors."""
    version, arrays = read_arrays(path, KIND, _VERSION)
    floor_count = int(arrays.checked("floor_count", "iu")) if version > 1 else 0
    if floor_count <= 0:
        return _coverage(arrays, version, result_type)
    return [_coverage(_starting(arrays, f"floor{floor}_"), version, result_type) for floor in range(floor_count)]


def _starting(arrays: Arrays, prefix: str) -> Arrays:
    some = Arrays({name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)})
    some.path = arrays.path
    return some


def _coverage(arrays: Arrays, version: int, result_type: type[AnyCoverage]) -> AnyCoverage:
    count, rows, columns = grid = arrays.checked("gain_db", "f", None, None, None).shape
    shapes: dict[str, tuple[int, ...]] = {
        **dict.fromkeys(("cell", "height", "frequency"), ()),
        **{"x": (columns,), "y": (rows,), "z": (rows, columns), "delay_spread": grid},
        **{"tx_positions": (count, 3), "power_dbm": (count,)},
    }
    numbers: dict[str, Any] = {name: arrays.checked(name, "fiu", *shape) for name, shape in shapes.items()}
    finite = all(np.isfinite(array).all() for array in numbers.values()) and (arrays["gain_db"] < np.inf).all()
    if not (finite and all(grid) and numbers["cell"] > 0 and numbers["frequency"] > 0):
        raise InputError(f"{arrays.path}: is damaged: it has no cell, or a number that a map cannot hold")
    return result_type(
        **{name: array if array.ndim else float(array) for name, array in numbers.items()},  # type: ignore[arg-type]
        gain_db=arrays["gain_db"],
        line_of_sight=arrays.checked("line_of_sight", "b", *grid),
        outdoor=arrays.checked("outdoor", "b", rows, columns),
        names=tuple(arrays.checked("names", "U", count).tolist()),
        crs=arrays.checked("crs", "U").item() or None,
        **(_since_format_2(arrays, grid) if version > 1 else {}),
    )


def _since_format_2(arrays: Arrays, grid: tuple[int, ...]) -> dict[str, Any]:
    entry_loss, layers = arrays.checked("entry_loss", "U").item() or None, _starting(arrays, "layer_")
    if unknown := [name for name in layers if name not in OPTIONAL_LAYERS]:
        raise InputError(f"{arrays.path}: has the layer {unknown[0]!r}, which is not known: upgrade raytrace")
    for name in layers:
        values = layers.checked(name, "f" if has_scale(name) else "i", *grid)
        if np.isnan(values).any() or not (has_scale(name) or -1 <= values.min() <= values.max() < _MOST_CLASSES):
            raise InputError(f"{arrays.path}: is damaged: its layer {name!r} has a number that it cannot hold")
    if entry_loss not in (None, *ENTRY_LOSSES):
        raise InputError(f"{arrays.path}: is damaged: its entry loss is not known")
    channels = tuple(arrays.checked("channels", "U", grid[0]).tolist())
    return {"channels": channels, "entry_loss": entry_loss, "_optional_layers": dict(layers)}
