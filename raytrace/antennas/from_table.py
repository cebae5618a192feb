"""Antennas and arrays as a scene file writes them."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from raytrace.antennas.antenna import ANGLES, Antenna, Radiator, design_of, library_name
from raytrace.antennas.array import Array, layout_of
from raytrace.base.checks import choice
from raytrace.base.errors import InputError, suggestion

_ANTENNA_KEYS = ("pattern", "polarization", "gain_db", "beamwidth_deg")
# Each shape's constructor, the keys that it needs, and those that it may have.
_SHAPES: dict[str, tuple[Callable[..., Array], tuple[str, ...], tuple[str, ...]]] = {
    "linear": (Array.linear, ("count", "spacing"), ("axis",)),
    "planar": (Array.planar, ("rows", "columns", "spacing"), ("plane",)),
    "circular": (Array.circular, ("count", "radius"), ()),
}
_SHAPE_KEYS = {key for _, needed, optional in _SHAPES.values() for key in needed + optional}


def antenna_from_table(table: Any, folder: str | os.PathLike[str] | None = None) -> Radiator:
    """The antenna or array of a radio's `antenna` entry. Pattern files are looked for from `folder`."""
    if isinstance(table, Radiator):
        return table
    if isinstance(table, str):
        table = {"pattern": table}
    if not isinstance(table, Mapping):
        raise InputError(f"antenna must be a pattern's name, a file or a table, not {table!r:.60}")
    known = {*_ANTENNA_KEYS, *ANGLES, *_SHAPE_KEYS, "array", "positions", "elements"}
    for key in table:
        if key not in known:
            raise InputError(f"unknown antenna key {key!r}; {suggestion(str(key), known)}")
    return _unturned(table, Path(folder or ".")).turned(**_picked(table, ANGLES))


def _unturned(table: Mapping[str, Any], folder: Path) -> Radiator:
    element = _elements(table, folder) if "elements" in table else _antenna(table, folder)
    if "array" in table:
        shape = choice(table["array"], "array", _SHAPES)
        build, needed, optional = _SHAPES[shape]
        if missing := [key for key in needed if key not in table]:
            raise InputError(f"a {shape} array needs {' and '.join(missing)}")
        if foreign := sorted((_SHAPE_KEYS | {"positions"}).intersection(table).difference(needed + optional)):
            raise InputError(f"a {shape} array takes {', '.join(needed + optional)}, but not {foreign[0]}")
        return build(**_picked(table, needed + optional), element=element)
    if stray := sorted(_SHAPE_KEYS.intersection(table)):
        raise InputError(f'{stray[0]} needs array = "linear", "planar" or "circular"')
    if "positions" in table:
        return Array(table["positions"], element)
    if not isinstance(element, Antenna):
        raise InputError("elements needs positions, or an array's shape")
    return element


def _antenna(table: Mapping[str, Any], folder: Path) -> Antenna:
    arguments = _picked(table, _ANTENNA_KEYS)
    pattern = arguments.get("pattern")
    if isinstance(pattern, str) and not library_name(pattern):
        file = folder / os.path.expanduser(pattern.replace("\\", "/").replace("\0", ""))
        if file.suffix or os.path.isfile(file):
            arguments["pattern"] = file
    return Antenna(**arguments)


def _elements(table: Mapping[str, Any], folder: Path) -> list[Any]:
    if both := _picked(table, _ANTENNA_KEYS):
        raise InputError(f"give either elements or {next(iter(both))}, not both")
    if not isinstance(table["elements"], list):
        raise InputError("elements must be a list of antennas, one for each position")
    return [antenna_from_table(each, folder) for each in table["elements"]]


def _picked(table: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: table[key] for key in keys if key in table}


def antenna_as_table(radiator: Radiator) -> dict[str, Any]:
    """The inverse of `antenna_from_table`."""
    if isinstance(radiator, Array):
        offsets, antennas = layout_of(radiator)
        elements = [antenna_as_table(antenna) for antenna in antennas]
        # Angles beside `positions` would turn the whole array, so turned elements are listed one by one.
        shared = all(each == elements[0] for each in elements) and not _picked(elements[0], ANGLES)
        return (elements[0] if shared else {"elements": elements}) | {"positions": offsets.tolist()}
    assert isinstance(radiator, Antenna)
    arguments = design_of(radiator).arguments()
    if callable(arguments["pattern"]):
        raise InputError("an antenna whose pattern is a Python function cannot be saved: tabulate it as CSV")
    return arguments
