"""Paths as a table, one row each."""

from typing import TYPE_CHECKING, Any

import numpy as np

from raytrace.antennas.directions import angles
from raytrace.files.csv_writer import write_csv_parts
from raytrace.files.text import FilePath
from raytrace.propagation.records import SPEED_OF_LIGHT

if TYPE_CHECKING:
    from raytrace.paths.data import Paths

_ROWS_AT_ONCE = 20_000


def write_paths(path: FilePath, paths: "Paths") -> None:
    starts = range(0, max(len(paths), 1), _ROWS_AT_ONCE)
    write_csv_parts(path, (_columns(paths[start : start + _ROWS_AT_ONCE]) for start in starts))


def _columns(paths: "Paths") -> dict[str, Any]:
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
