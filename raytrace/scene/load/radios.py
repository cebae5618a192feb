"""Radios from a table: a file of points that may also give names, powers and antennas."""

import math
from pathlib import Path
from typing import Any

from raytrace.antennas.from_table import antenna_from_table
from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError, located
from raytrace.base.units import DEGREES
from raytrace.base.warn import warn
from raytrace.files.csv_reader import Column, Table, read_columns
from raytrace.scene.load.points import POSITION_COLUMNS, positions_in
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene


def _angle(*aliases: str) -> Column:
    return Column(aliases, DEGREES, required=False, blanks=True)


_NAME = {"name": Column(("cell name", "site name", "site"), required=False, text=True)}
_EQUIPMENT = {
    "power": Column(("tx power", "transmit power"), {"dbm": 1.0}, required=False, blanks=True),
    "antenna": Column(("pattern",), required=False, text=True),
    "azimuth": _angle(),
    "bearing": _angle(),
    "tilt": _angle("downtilt"),
}


def read_radios(path: FilePath, scene: Scene, *, transmitting: bool) -> tuple[Radio, ...]:
    """Only transmitters take equipment: beside receivers, a `power` is a measurement and a `bearing` a heading."""
    columns = POSITION_COLUMNS | _NAME | (_EQUIPMENT if transmitting else {})
    table = read_columns(path, columns, headerless=("x", "y", "z"))
    if "azimuth" in table and "bearing" in table:
        raise InputError(f"{path}: has both an azimuth and a bearing: keep one")
    if "azimuth" in table and "antenna" in table and "x" not in table:
        message = "azimuth runs from east towards north; if it runs clockwise from north, name the column bearing"
        warn(f"{path}: {message}")
    radios = []
    for row, position in enumerate(positions_in(table, path, scene)):
        with located(f"{path}, line {table.lines[row]}"):
            radios.append(Radio(position, **_settings(table, row, Path(path).parent)))
    return tuple(radios)


def _settings(table: Table, row: int, folder: Path) -> dict[str, Any]:
    cells = {name: table[name][row] for name in (*_NAME, *_EQUIPMENT) if name in table}
    cells = {name: cell for name, cell in cells.items() if (cell if isinstance(cell, str) else not math.isnan(cell))}
    settings = {key: cells[name] for name, key in (("name", "name"), ("power", "power_dbm")) if name in cells}
    if "antenna" in cells:
        azimuth = 90 - cells["bearing"] if "bearing" in cells else cells.get("azimuth", 0)
        facing = {"azimuth_deg": azimuth, "tilt_deg": cells.get("tilt", 0)}
        settings["antenna"] = antenna_from_table({"pattern": cells["antenna"], **facing}, folder)
    return settings
