"""Paths as a table, one row each."""

import numpy as np

from raytrace.antennas.directions import angles
from raytrace.base.constants import SPEED_OF_LIGHT, FilePath
from raytrace.files.csv_writer import write_csv_parts
from raytrace.paths.data import PathData

_ROWS_AT_ONCE = 20_000


def write_paths(path: FilePath, paths: PathData) -> None:
    starts = range(0, max(len(paths), 1), _ROWS_AT_ONCE)
    write_csv_parts(path, (columns_of(paths[start : start + _ROWS_AT_ONCE]) for start in starts))


def columns_of(paths: PathData) -> dict[str, np.ndarray]:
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
    columns["touched"] = touched_in_words(paths)
    return columns


def touched_in_words(paths: PathData) -> np.ndarray:
    """What each path meets, such as "north wall > floor"."""
    return np.array([" > ".join(paths.touched(row)) for row in range(len(paths))], object)
