"""Antennas and arrays as a scene file writes them."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from raytrace.antennas.antenna import ANGLES, Antenna, Radiator, design_of, library_name
from raytrace.antennas.array import Array, layout_of
from raytrace.antennas.beam import Beam, feed_of
from raytrace.base.checks import choice, finite_array
from raytrace.base.errors import InputError, suggestion

_ANTENNA_KEYS = ("pattern", "polarization", "gain_db", "beamwidth_deg")
_BEAM_KEYS = ("beam", "beam_frequency", "weights", "phases_deg")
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
    known = {*_ANTENNA_KEYS, *ANGLES, *_SHAPE_KEYS, *_BEAM_KEYS, "array", "positions", "elements"}
    for key in table:
        if key not in known:
            raise InputError(f"unknown antenna key {key!r}; {suggestion(str(key), known)}")
    radiator = _unturned(table, Path(folder or ".")).turned(**_picked(table, ANGLES))
    return beam_from_table(radiator, table)


def beam_from_table(radiator: Radiator, table: Mapping[str, Any]) -> Radiator:
    """The beam that a table's keys ask of an array. With no such key, `radiator` is given back."""
    given = _picked(table, _BEAM_KEYS)
    if not given:
        return radiator
    if not isinstance(radiator, Array):
        raise InputError(f"{next(iter(given))} needs an array: give its shape or its positions")
    weights: Any = finite_array(given["weights"], "weights") if "weights" in given else None
    if "phases_deg" in given:
        phasors = np.exp(1j * np.radians(finite_array(given["phases_deg"], "phases_deg")))
        if weights is not None and weights.shape != phasors.shape:
            raise InputError(f"weights and phases_deg must have one shape, not {weights.shape} and {phasors.shape}")
        weights = phasors if weights is None else weights * phasors
    return radiator.beam(given.get("beam"), weights=weights, frequency=given.get("beam_frequency"))


def beam_as_table(beam: Beam) -> dict[str, Any]:
    """The keys that `beam_from_table` takes."""
    feed = feed_of(beam)
    rows = 0 if len(beam) == 1 else slice(None)
    if feed.directions is not None:
        return {"beam": feed.directions[rows].tolist()}
    return {"weights": np.abs(feed.weights[rows]).tolist(), "phases_deg": np.angle(feed.weights[rows], True).tolist()}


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
    if isinstance(radiator, Beam):
        return antenna_as_table(feed_of(radiator).array) | beam_as_table(radiator)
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
