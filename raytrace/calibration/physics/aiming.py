"""An antenna's bearing, tilt and beamwidth, as things that a fit may change. Angles are in degrees."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from raytrace.antennas.antenna import Antenna, Radiator, design_of
from raytrace.antennas.array import Array, layout_of
from raytrace.antennas.beam import Beam, feed_of
from raytrace.antennas.directions import direction
from raytrace.antennas.patterns import analytic
from raytrace.paths.local_mean import first_port

# How far a site's record is typically off: in degrees, and in the logarithm of the beamwidth.
PRIOR_DEVIATIONS = {"bearing": 30.0, "tilt": 6.0, "beamwidth": 0.4}
LARGEST_STEPS = {"bearing": 6.0, "tilt": 5.0, "beamwidth": 3.0}
_SECTOR_WIDTHS = (65.0, 65.0)  # of the pattern tr38901


def can_fit(antenna: Radiator | None, constant: str) -> bool:
    """A beamwidth needs a formula. A bearing needs a front, and so does a tilt, whose axis lies across it."""
    if antenna is None:
        return False
    if constant == "beamwidth":
        return _widths(antenna) is not None
    if isinstance(antenna, Beam):
        return True
    ring = direction(np.radians([[70.0], [90.0], [110.0]]), np.radians(np.arange(0.0, 360, 15)))
    gains = np.sum(np.abs(first_port(antenna, ring.reshape(-1, 3))) ** 2, axis=1).reshape(3, -1)
    return bool(np.ptp(gains, axis=1).max() > 0.05 * gains.max())


def adjusted(antenna: Radiator, steps: Mapping[str, float]) -> Radiator:
    """The antenna with each constant moved by its step, which counts in prior deviations."""
    change = {constant: steps.get(constant, 0.0) * deviation for constant, deviation in PRIOR_DEVIATIONS.items()}
    if "beamwidth" in steps:
        antenna = _widened(antenna, math.exp(change["beamwidth"]))
    if not change["bearing"] and not change["tilt"]:
        return antenna
    azimuth = _facing(antenna)[0]
    return antenna.turned(azimuth_deg=-azimuth).turned(azimuth_deg=azimuth - change["bearing"], tilt_deg=change["tilt"])


def value_of(antenna: Radiator, constant: str, step: float) -> float:
    """A bearing runs clockwise from +y. It is not wrapped, so that an interval's ends stay in order."""
    change = step * PRIOR_DEVIATIONS[constant]
    if constant == "beamwidth":
        return _widened_widths(antenna, math.exp(change))[0]
    azimuth, tilt, _ = _facing(antenna)
    return (90 - azimuth) % 360 + change if constant == "bearing" else tilt + change


def _facing(antenna: Radiator) -> tuple[float, ...]:
    if isinstance(antenna, Beam):
        if (aims := feed_of(antenna).directions) is not None:
            x, y, z = aims[0]
            return math.degrees(math.atan2(y, x)), math.degrees(math.atan2(-z, math.hypot(x, y))), 0.0
        antenna = feed_of(antenna).array
    if isinstance(antenna, Array):
        antenna = layout_of(antenna)[1][0]
    assert isinstance(antenna, Antenna)
    return design_of(antenna).facing


def _widths(antenna: Radiator) -> tuple[float, ...] | None:
    pattern = design_of(antenna).pattern if isinstance(antenna, Antenna) else None
    if isinstance(pattern, analytic.Horn | analytic.Omni):
        return tuple(map(math.degrees, pattern.widths))
    return _SECTOR_WIDTHS if isinstance(pattern, analytic.Tr38901) else None


def _shape_name(antenna: Radiator) -> str:
    assert isinstance(antenna, Antenna)
    return "omni" if isinstance(design_of(antenna).pattern, analytic.Omni) else "horn"


def _widened_widths(antenna: Radiator, factor: float) -> tuple[float, ...]:
    """An omni's only width is in elevation. Of a sector's two, a drive test sees that in azimuth."""
    name, widths = _shape_name(antenna), _widths(antenna)
    assert widths is not None
    width = float(np.clip(widths[0] * factor, *analytic.WIDTHS_DEG[name]))
    return (width,) if name == "omni" else (width, widths[1])


def _widened(antenna: Radiator, factor: float) -> Antenna:
    """It keeps its peak gain if a lossless antenna of the new width can have that."""
    assert isinstance(antenna, Antenna)
    name, widths, design = _shape_name(antenna), _widened_widths(antenna, factor), design_of(antenna)
    peak_db = 10 * math.log10(design.pattern.amplitude(np.array([1.0, 0, 0])) ** 2)
    lossless = Antenna(name, beamwidth_deg=widths).gain_db([1, 0, 0]).item()
    changes: dict[str, Any] = {"pattern": name, "beamwidth_deg": widths, "gain_db": min(peak_db, lossless)}
    return Antenna(**design.arguments() | changes)
