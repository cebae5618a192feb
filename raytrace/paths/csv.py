"""Paths as a table, one row each."""

from typing import Any

import numpy as np

from raytrace.antennas.directions import angles
from raytrace.base.constants import SPEED_OF_LIGHT, FilePath
from raytrace.files.csv_writer import write_csv_parts
from raytrace.paths.data import PathData

_ROWS_AT_ONCE = 20_000


def write_paths(path: FilePath, paths: PathData) -> None:
    starts = range(0, max(len(paths), 1), _ROWS_AT_ONCE)
    write_csv_parts(path, (_columns(paths[start : start + _ROWS_AT_ONCE]) for start in starts))


def _columns(paths: PathData) -> dict[str, Any]:
    columns = {
        "tx": paths.tx,
        "rx": paths.rx,
        "kind": paths.kind,
        "delay": paths.delay,
        "length": paths.delay * SPEED_OF_LIGHT,
        "gain_db": paths.gain_db,
    }
    for end, directions in (("departure", paths.departure), ("arrival", paths.arrival)):
        zenith, azimuth = np.degrees(angles(directions))
        columns |= {f"{end}_azimuth_deg": azimuth, f"{end}_zenith_deg": zenith}
    for name, entry in zip(("vv", "vh", "hv", "hh"), paths.matrix.reshape(-1, 4).T, strict=True):
        columns |= {f"{name}_real": entry.real, f"{name}_imag": entry.imag}
    columns["touched"] = np.array([" > ".join(paths.touched(row)) for row in range(len(paths))], object)
    return columns
