"""Antennas as plain arrays and JSON, with their patterns' numbers, so that a stored campaign needs no other file."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from raytrace.antennas.antenna import ANGLES, Antenna, Radiator, StoredPattern, design_of, library_name
from raytrace.antennas.array import Array, layout_of
from raytrace.antennas.beam import Beam, feed_of
from raytrace.antennas.directions import direction
from raytrace.antennas.from_table import beam_as_table, beam_from_table
from raytrace.antennas.patterns.analytic import Formula, Pattern
from raytrace.antennas.patterns.summed_cuts import SummedCuts
from raytrace.antennas.patterns.tabulated import Tabulated
from raytrace.antennas.patterns.two_cuts import Cut, TwoCuts
from raytrace.base.checks import finite_array, number, whole_number
from raytrace.base.errors import InputError
from raytrace.base.warn import warn
from raytrace.files.npz import Arrays

_ARGUMENTS = {"pattern", "polarization", "gain_db", "beamwidth_deg", *ANGLES}


def antenna_arrays(radiators: Sequence[Radiator]) -> dict[str, Any]:
    """`antennas` lists the distinct ones, and `antenna_index` says which of them each radiator is."""
    patterns: dict[Pattern, int] = {}

    def described(radiator: Radiator) -> dict[str, Any]:
        if isinstance(radiator, Beam):
            return described(feed_of(radiator).array) | beam_as_table(radiator)
        if isinstance(radiator, Array):
            offsets, antennas = layout_of(radiator)
            return {"positions": offsets.tolist(), "elements": list(map(described, antennas))}
        assert isinstance(radiator, Antenna)
        design = design_of(radiator)
        arguments, pattern = design.arguments(), design.pattern
        if isinstance(pattern, Formula | TwoCuts | SummedCuts | Tabulated):
            name = "function" if isinstance(pattern, Formula) else arguments["pattern"]
            arguments["pattern"] = {"name": name, "stored": patterns.setdefault(pattern, len(patterns))}
        return arguments

    distinct: dict[Radiator, int] = {}
    arrays: dict[str, Any] = {"antenna_index": [distinct.setdefault(each, len(distinct)) for each in radiators]}
    arrays["antennas"] = json.dumps(list(map(described, distinct)))
    for pattern, index in patterns.items():
        arrays |= {f"pattern{index}_{name}": values for name, values in _numbers(pattern).items()}
    return arrays


def _numbers(pattern: Pattern) -> dict[str, Any]:
    if isinstance(pattern, TwoCuts | SummedCuts):
        cuts = {"gain_db": pattern.gain_db, "horizontal": pattern.horizontal, "vertical": pattern.vertical}
        return cuts | {"through_both_cuts": True} if isinstance(pattern, TwoCuts) else cuts
    if isinstance(pattern, Tabulated):
        return {"zeniths": pattern.zeniths, "azimuths": pattern.azimuths, "values": pattern.values}
    warn("a pattern that is a Python function is stored as a table in steps of 1°")
    zeniths, azimuths = np.arange(181.0), np.arange(-180.0, 181)
    values = pattern.field(direction(np.radians(zeniths.clip(1e-6, 180 - 1e-6))[:, None], np.radians(azimuths)), (1, 0))
    return _numbers(Tabulated(zeniths, azimuths, values if values[..., 1].any() else values[..., :1]))


def antennas_from(arrays: Arrays) -> list[Radiator]:
    patterns: dict[int, Pattern] = {}
    antennas: dict[str, Antenna] = {}

    def antenna(arguments: Any) -> Antenna:
        key, pattern = json.dumps(arguments), arguments["pattern"]
        if key in antennas:
            return antennas[key]
        if isinstance(pattern, dict):
            index = whole_number(pattern["stored"], "a pattern's number", 0, len(arrays))
            if index not in patterns:
                patterns[index] = _pattern(arrays, f"pattern{index}_")
            pattern = StoredPattern(str(pattern["name"]), patterns[index])
        elif not library_name(pattern):  # any other name would be opened as a file
            raise InputError(f"the pattern {pattern!r:.60} is unknown")
        if set(arguments) - _ARGUMENTS:
            raise InputError("an antenna has an unknown key")
        return antennas.setdefault(key, Antenna(**arguments | {"pattern": pattern}))

    def array(entry: Any) -> Radiator:
        return beam_from_table(Array(entry["positions"], list(map(antenna, entry["elements"]))), entry)

    text, index = str(arrays.checked("antennas", "U")), arrays.checked("antenna_index", "iu", None)
    try:
        distinct = [array(entry) if "positions" in entry else antenna(entry) for entry in json.loads(text)]
        return [distinct[whole_number(each, "an antenna's number", 0, len(distinct) - 1)] for each in index]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        cause = str(error).removeprefix(f"{arrays.path}: ")
        raise InputError(f"{arrays.path}: is damaged: its antennas cannot be read: {cause}") from None


def _pattern(arrays: Arrays, prefix: str) -> Pattern:
    def cut(name: str) -> Cut:
        degrees, loss = finite_array(arrays.checked(prefix + name, "f", 2, None), name)
        if not len(loss) or not 0 <= loss.min() <= loss.max() <= 1000:
            raise InputError(f"the {name} cut must be losses from 0 to 1000 dB")
        return tuple(degrees.tolist()), tuple(loss.tolist())

    def grid(name: str) -> np.ndarray:
        degrees = finite_array(arrays.checked(prefix + name, "f", None), name)
        if len(degrees) < 2 or (np.diff(degrees) <= 0).any():
            raise InputError(f"the {name} of a pattern must ascend")
        return degrees

    if f"{prefix}gain_db" in arrays:
        gain_db = number(arrays.checked(f"{prefix}gain_db", "f"), "gain_db", -110, 110)
        kind = TwoCuts if f"{prefix}through_both_cuts" in arrays else SummedCuts
        return kind(gain_db, cut("horizontal"), cut("vertical"))
    zeniths, azimuths = grid("zeniths"), grid("azimuths")
    values = finite_array(arrays.checked(f"{prefix}values", "c", len(zeniths), len(azimuths), None), "values", complex)
    if values.shape[-1] not in (1, 2):
        raise InputError("a pattern must have one component or two")
    return Tabulated(zeniths, azimuths, values)
