"""Radios from a table: a file of points that may also give names, powers and antennas."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from raytrace.antennas.patterns.analytic import DIPOLE_DB
from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError, located
from raytrace.base.units import DEGREES
from raytrace.base.warn import warn
from raytrace.files.csv_reader import Column, Table, read_columns
from raytrace.files.tables.columns import Conversion
from raytrace.files.tables.numbers import BLANKS
from raytrace.scene.load.points import POSITION_COLUMNS, positions_in
from raytrace.scene.load.site import Site
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene


def _in_dbm(milliwatts: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda values: 10 * np.log10(values * milliwatts)


_POWERS: dict[str, Conversion] = {
    "dbm": 1.0,
    "dbw": lambda values: values + 30,
    "mw": _in_dbm(1),
    **dict.fromkeys(("w", "watt", "watts"), _in_dbm(1e3)),
    "kw": _in_dbm(1e6),
}
_GAINS: dict[str, Conversion] = {"dbi": 1.0, "db": 1.0, "dbd": lambda values: values + DIPOLE_DB}


def _text(*aliases: str) -> Column:
    return Column(aliases, required=False, text=True)


def _angle(*aliases: str) -> Column:
    return Column(aliases, DEGREES, required=False, blanks=True)


def _power(*aliases: str, unless: tuple[str, ...] = ()) -> Column:
    groups = [(name,) for name in unless]
    return Column(aliases, _POWERS, required=False, blanks=True, unless=groups, doubtful_unit=True)


# The numbers by which a phone knows a cell. A drive test has the same columns.
IDENTITY_COLUMNS = {
    "cell_id": _text("cid", "ci", "eci", "nci", "cell identity", "serving cell id", "serving cell"),
    "pci": _text(
        "physical cell id", "phys cell id", "physical cell identity", "serving pci", "nr pci", "lte pci", "psc"
    ),
}
_NAME = {"name": _text("cell name", "sector name", "cell", "site name", "site", "tx", "transmitter", "site id")}
_EQUIPMENT = {
    "power": _power("tx power", "transmit power", "transmitter power", "output power", "max power", "ptx", "tx pwr"),
    "eirp": _power("tx eirp", "max eirp", unless=("power",)),
    "erp": _power("tx erp", "max erp", unless=("power", "eirp")),
    "antenna": _text("pattern", "antenna pattern", "antenna file", "pattern file", "antenna model", "antenna type"),
    "gain": Column(("antenna gain", "ant gain"), _GAINS, required=False, blanks=True),
    "azimuth": _angle("antenna azimuth", "az"),
    "bearing": _angle("heading", "antenna bearing", "antenna heading", "compass bearing"),
    "tilt": _angle(
        *("total tilt", "total downtilt", "downtilt", "antenna tilt", "mechanical tilt", "mechanical downtilt"),
        *("mech tilt", "mech downtilt", "m tilt", "mdt"),
    ),
    "channel": _text("channel number", "carrier", "arfcn", "earfcn", "nr arfcn"),
    **IDENTITY_COLUMNS,
}


def read_sites(path: FilePath, scene: Scene, *, transmitting: bool, height: float | None = None) -> tuple[Site, ...]:
    """Only transmitters take equipment: beside receivers, a `power` is a measurement and a `bearing` a heading."""
    columns = POSITION_COLUMNS | (
        _NAME | _EQUIPMENT if transmitting else {"name": _text("rx name", "site name", "site")}
    )
    table = read_columns(path, columns, headerless=("x", "y", "z"))
    if "azimuth" in table and "bearing" in table:
        raise InputError(f"{path}: has both {table.headers['azimuth']!r} and {table.headers['bearing']!r}: keep one")
    if "azimuth" in table and "longitude" in table:
        message = "azimuth runs from east towards north; if it runs clockwise from north, name the column bearing"
        warn(f"{path}: {message}")
    sites = []
    for row, position in enumerate(positions_in(table, path, scene, height)):
        with located(f"{path}, line {table.lines[row]}"):
            sites.append(_site(str(path), table, row, position))
    return tuple(sites)


def _site(file: str, table: Table, row: int, position: np.ndarray) -> Site:
    cells = {name: column[row] for name, column in table.items() if _is_given(name, column[row])}
    identities = tuple((name, cells[name]) for name in IDENTITY_COLUMNS if name in cells)
    return Site(
        Radio(
            position, name=cells.get("name", identities[0][1] if identities else ""), channel=cells.get("channel", "")
        ),
        file,
        int(table.lines[row]),
        tuple(table),
        identities,
        pattern=cells.get("antenna", ""),
        gain_db=cells.get("gain"),
        azimuth_deg=90 - cells["bearing"] if "bearing" in cells else cells.get("azimuth"),
        tilt_deg=cells.get("tilt"),
        power_dbm=cells.get("power"),
        eirp_dbm=cells["erp"] + DIPOLE_DB if "erp" in cells else cells.get("eirp"),
    )


def _is_given(name: str, cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(cell) if name == "name" else cell.lower() not in BLANKS
    return not math.isnan(cell)
