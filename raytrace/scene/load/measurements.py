"""A drive test or a site survey: points, each with a gain, a loss or a received power."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError, counted
from raytrace.base.warn import warn
from raytrace.files.csv_reader import Column, Table, read_columns
from raytrace.scene.load.points import POSITION_COLUMNS, positions_in
from raytrace.scene.load.serving_cells import NONE, SOURCE_COLUMNS, Identities, sources_of
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene

# Loggers write a number where they measured nothing: 0, -200, -999, 2147483647 and the like.
_WEAKEST_DBM = -200.0
_LARGEST_DB = 300.0
_HIGHEST_GAIN_DB = 30.0
# The least RSRP that a phone can report, in LTE and in NR.
_FLOORS_DBM = (-140.0, -141.0, -156.0, -157.0)
_SHARE_ON_A_FLOOR = 0.05
_LINES_SHOWN = 5


def _level(unit: str, *aliases: str, unless: tuple[str, ...] = ()) -> Column:
    return Column(aliases, {unit: 1.0}, required=False, blanks=True, unless=[(name,) for name in unless])


_RSRP = ("rsrp", "ss rsrp", "nr rsrp", "lte rsrp", "serving rsrp", "serving cell rsrp", "rscp")
_POWERS = ("received power", "rx power", *_RSRP, "rssi", "rx level", "rxlev", "level", "signal", "signal strength")
_LEVELS = {
    "gain": _level("db", "path gain", "measured gain"),
    "loss": _level("db", "path loss", "pl", unless=("gain",)),
    "power": _level("dbm", *_POWERS, unless=("gain", "loss")),
}
_LABELS = {
    "group": Column(("phone", "device", "handset", "ue", "imei", "campaign"), required=False, text=True),
    "time": Column(("timestamp", "date time", "time utc", "utc", "gps time"), required=False, text=True),
}
_POSITIONS = {name: column._replace(blanks=True) for name, column in POSITION_COLUMNS.items()}


class Measurements(NamedTuple):
    points: np.ndarray  # (N, 3)
    gains_db: np.ndarray  # (tx, N), with NaN for the transmitters that a row is not about
    labels: dict[str, np.ndarray]  # (N,) text, for each that was asked for and that the file has


def read_measurements(
    path: FilePath,
    scene: Scene,
    radios: Sequence[Radio],
    height: float | None,
    *,
    identities: Identities = (),
    labels: Sequence[str] = (),
) -> Measurements:
    """The rows that hold a measurement of one of these radios. A warning counts each kind of row that is left out.

    `labels` asks for further columns: "group" (the phone or the campaign) and "time". Unless they are asked for, the
    user is told that they were not used.
    """
    table = read_columns(path, _POSITIONS | _LEVELS | SOURCE_COLUMNS | {name: _LABELS[name] for name in labels})
    level = next((name for name in _LEVELS if name in table), None)
    if level is None:
        raise InputError(f"{path}: no column is named gain_db, path_loss_db or power_dbm")
    if height is None and "z" not in table and "height" not in table:
        raise InputError(f"{path}: no column is named z or height: add one, or give --height")
    header = table.headers[level]
    table = _without(table, path, _has_no_place(table), "with no position")
    table = _without(table, path, np.isnan(table[level]), f"where {header} is empty")
    table = _without_values(table, path, level, _is_marker(table[level], level))
    sources = sources_of(table, path, radios, identities)
    table = _without(table, path, sources == NONE, "of other cells than the transmitters")
    sources = sources[sources != NONE]
    gains = -table[level] if level == "loss" else table[level]
    if level == "power":
        gains = gains - np.array([radio.power_dbm for radio in radios])[sources]
        _warn_of_a_floor(table[level], path)
    if np.median(gains) > 0:
        cause = "more is received than sent: check --power" if level == "power" else "its sign is wrong"
        raise InputError(f"{path}, column {header}: {cause} (gains are negative, and losses positive)")
    possible = gains < _HIGHEST_GAIN_DB
    table = _without_values(table, path, level, ~possible)
    by_source = np.full((len(radios), len(table.lines)), np.nan)
    by_source[sources[possible], np.arange(len(table.lines))] = gains[possible]
    points = positions_in(table, path, scene, height)
    return Measurements(points, by_source, {name: table[name] for name in labels if name in table})


def _has_no_place(table: Table) -> np.ndarray:
    """Until it has a fix, a receiver of GPS writes nothing, or zeros."""
    missing = np.zeros(len(table.lines), bool)
    for name in _POSITIONS.keys() & table.keys():
        missing |= np.isnan(table[name])
    if "longitude" in table and "latitude" in table:
        missing |= (table["longitude"] == 0) & (table["latitude"] == 0)
    return missing


def _is_marker(values: np.ndarray, level: str) -> np.ndarray:
    marked = np.abs(values) >= (-_WEAKEST_DBM if level == "power" else _LARGEST_DB)
    marked |= values == _WEAKEST_DBM
    # Among strong readings, as on a bench, 0 is a reading too.
    others = values[~marked & (values != 0)]
    return marked | ((values == 0) & (np.abs(others).min(initial=np.inf) > 10))


def _without_values(table: Table, path: FilePath, level: str, marked: np.ndarray) -> Table:
    values = " or ".join(f"{value:.10g}" for value in np.unique(table[level][marked])[:4])
    return _without(table, path, marked, f"where {table.headers[level]} is {values}, which is no measurement")


def _without(table: Table, path: FilePath, unwanted: np.ndarray, which: str) -> Table:
    if not unwanted.any():
        return table
    if unwanted.all():
        raise InputError(f"{path}: has nothing but rows {which}")
    lines = table.lines[unwanted]
    listed = ", ".join(map(str, lines[:_LINES_SHOWN])) + (", ..." if len(lines) > _LINES_SHOWN else "")
    warn(f"{path}: dropped {counted(len(lines), 'row')} {which} (line{'s' * (len(lines) > 1)} {listed})")
    return table.rows(~unwanted)


def _warn_of_a_floor(powers_dbm: np.ndarray, path: FilePath) -> None:
    least = powers_dbm.min()
    count = int((powers_dbm == least).sum())
    if least in _FLOORS_DBM and count > max(_SHARE_ON_A_FLOOR * len(powers_dbm), 1):
        warn(f"{path}: {counted(count, 'row')} read {least:g} dBm, a phone's floor: the true levels may be far lower")
