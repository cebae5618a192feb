"""A drive test or a site survey: points, each with a gain, a loss or a received power."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError, counted, suggestion
from raytrace.base.warn import warn
from raytrace.files.csv_reader import Column, Table, read_columns
from raytrace.scene.load.points import POSITION_COLUMNS, positions_in
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene


def _level(unit: str, *aliases: str) -> Column:
    return Column(aliases, {unit: 1.0}, required=False, blanks=True)


_LEVELS = {
    "gain": _level("db", "path gain", "measured gain"),
    "loss": _level("db", "path loss", "pl"),
    "power": _level("dbm", "received power", "rx power", "rsrp", "rssi", "rx level", "level", "signal"),
}
_COLUMNS = POSITION_COLUMNS | _LEVELS | {"tx": Column(("transmitter", "cell", "site"), required=False, text=True)}


def read_measurements(
    path: FilePath, scene: Scene, radios: Sequence[Radio], height: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """The (N, 3) points, and the (tx, N) gains in dB, with NaN for the transmitters that a row is not about."""
    table = read_columns(path, _COLUMNS)
    level = next((name for name in _LEVELS if name in table), None)
    if level is None:
        raise InputError(f"{path}: no column is named gain_db, path_loss_db or power_dbm")
    if height is None and "z" not in table and "height" not in table:
        raise InputError(f"{path}: no column is named z or height: add one, or give --height")
    points, source = positions_in(table, path, scene, height), _sources(table, path, radios)
    values = -table[level] if level == "loss" else table[level]
    if level == "power":
        values = values - np.array([radio.power_dbm for radio in radios])[source]
    if blank := int(np.isnan(values).sum()):
        warn(f"{path}: {table.headers[level]} is empty in {counted(blank, 'row')}")
    if blank < len(values) and np.nanmedian(values) > 0:
        cause = "more is received than sent: check --power" if level == "power" else "its sign is wrong"
        raise InputError(f"{path}, column {table.headers[level]}: {cause} (gains are negative, and losses positive)")
    gains = np.full((len(radios), len(points)), np.nan)
    gains[source, np.arange(len(points))] = values
    return points, gains


def _sources(table: Table, path: FilePath, radios: Sequence[Radio]) -> np.ndarray:
    """Each row's transmitter, by its name or else its number from 0."""
    if "tx" not in table:
        if len(radios) > 1:
            raise InputError(f"{path}: there are {len(radios)} transmitters: add a column tx with each row's name")
        return np.zeros(len(table.lines), int)
    words = [_loose(word) for word in table["tx"]]
    if len(radios) == 1 and len(set(words)) == 1:
        return np.zeros(len(words), int)
    names = [_loose(radio.name) for radio in radios]
    known = {name: n for n, name in enumerate(names) if name and names.count(name) == 1}
    if not any(map(str.isdecimal, known)):  # beside names such as "1", a number from 0 would be ambiguous
        known |= {str(n): n for n in range(len(radios))}
    for word, cell, line in zip(words, table["tx"], table.lines, strict=True):
        if word not in known:
            raise InputError(f"{path}, line {line}: no one transmitter is named {cell!r}: {suggestion(word, known)}")
    return np.array([known[word] for word in words])


def _loose(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
