"""A directive antenna turned through a grid of directions, as one array whose ports are its pointings."""

import numpy as np
from numpy.typing import ArrayLike

from raytrace.analysis.spreads import kept
from raytrace.antennas.antenna import Antenna, design_of
from raytrace.antennas.array import MOST_ELEMENTS, Array, layout_of
from raytrace.antennas.directions import rotation
from raytrace.base.checks import finite_array, number, whole_number
from raytrace.base.errors import InputError


def scan(antenna: Antenna, azimuths_deg: ArrayLike, elevations_deg: ArrayLike = 0.0, *, radius: float = 0.0) -> Array:
    """Turn a directive antenna through a grid of directions.

    Args:
        antenna: one that looks along +x.
        azimuths_deg: from +x towards +y.
        elevations_deg: above the horizon.
        radius: from the positioner's axis to the phase centre, in metres.

    Returns:
        An array whose elements are the pointings: every azimuth at each elevation in turn.
    """
    if not isinstance(antenna, Antenna):
        raise InputError(f"antenna must be an Antenna, such as rt.Antenna('horn', gain_db=20), not {antenna!r:.60}")
    azimuths = finite_array(azimuths_deg, "azimuths_deg").ravel()
    elevations = finite_array(elevations_deg, "elevations_deg").ravel()
    whole_number(len(azimuths) * len(elevations), "the number of pointings", 1, MOST_ELEMENTS)
    pointings = [(azimuth, -number(up, "elevations_deg", -90, 90)) for up in elevations for azimuth in azimuths]
    offsets = number(radius, "radius", 0) * np.array([rotation(*pointing, 0)[:, 0] for pointing in pointings])
    return Array(offsets, [antenna.turned(azimuth_deg=azimuth, tilt_deg=tilt) for azimuth, tilt in pointings])


def synthetic_omni(power: ArrayLike, scanned: Array, *, axis: int = 0) -> np.ndarray:
    """Sum powers over the pointings of a scan, and take out the antenna's gain and the overlap of its beams.

    The divisor is the pointings' summed gain, averaged over the boresights and the points midway between neighbours.

    Args:
        power: linear powers, with one axis for the pointings.
        scanned: the array that `scan` gave.
        axis: that of the pointings in `power`.

    Returns:
        The linear power that an isotropic antenna would receive, without that axis.
    """
    values = kept(power, None)
    if not isinstance(scanned, Array):
        raise InputError(f"scanned must be the array that was scanned, not {scanned!r:.60}")
    if values.shape[whole_number(axis, "axis", -values.ndim, values.ndim - 1)] != len(scanned):
        raise InputError(f"axis {axis} of power has {values.shape[axis]} entries for {len(scanned)} pointings")
    pointings = layout_of(scanned).antennas
    facings = np.array([design_of(antenna).facing for antenna in pointings])[:, :2]
    azimuths, tilts = (np.unique(angles) for angles in facings.T)
    probes = np.array([rotation(azimuth, tilt, 0)[:, 0] for azimuth in _halved(azimuths) for tilt in _halved(tilts)])
    if len(probes) > 512:
        probes = np.random.default_rng(0).choice(probes, 512, replace=False)
    summed = np.sum(np.abs(scanned.field(probes)) ** 2) / len(probes) / len(pointings[0])
    return values.sum(axis=axis) / summed


def _halved(grid: np.ndarray) -> np.ndarray:
    """The grid and its midpoints, but for those in a gap between two sectors."""
    steps = np.diff(grid)
    return np.append(grid, (grid[:-1] + steps / 2)[steps <= 1.5 * np.median(steps)]) if len(steps) else grid
