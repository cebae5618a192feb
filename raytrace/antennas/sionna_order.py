"""The order in which Sionna RT's `PlanarArray` lists its ports."""

import math

import numpy as np

from raytrace.antennas.antenna import Radiator, design_of, ports_of
from raytrace.antennas.array import Array, layout_of
from raytrace.antennas.directions import rotation

PORT_ORDERS = ("raytrace", "sionna")

_SAME_PLACE = 1e-7  # metres


def sionna_order(radiator: Radiator) -> np.ndarray:
    """The ports' numbers: all of one polarisation first, −45° before +45°, and within each by columns from the top.

    Elements that form no grid keep their order.
    """
    ports = ports_of(radiator)
    if not isinstance(radiator, Array):
        return np.argsort([_slant(*ports.element(port).jones) for port in range(len(radiator))], kind="stable")
    offsets, antennas = layout_of(radiator)
    upright = offsets @ rotation(*design_of(antennas[0]).facing)
    place = np.argsort(_by_columns(upright, offsets))
    polarization = np.concatenate([np.argsort(sionna_order(antenna)) for antenna in antennas])
    return np.lexsort((np.repeat(place, [len(antenna) for antenna in antennas]), polarization))


def _slant(along_theta: complex, along_phi: complex) -> float:
    return math.atan2(complex(along_phi).real, complex(along_theta).real)


def _by_columns(upright: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The elements' numbers. `upright` has their offsets in the frame in which they look along x."""
    x, y, z = np.round(upright / _SAME_PLACE).T
    if len(set(x)) == 1 and len(set(y)) * len(set(z)) == len(offsets):
        return np.lexsort((-z, y))
    # A grid in another plane, or one whose elements are turned within it, is known by being listed row by row.
    count, steps = len(offsets), np.diff(offsets, axis=0)
    breaks = np.flatnonzero(np.abs(steps - steps[0]).max(axis=1) > _SAME_PLACE)
    if not len(breaks):
        is_column = abs(steps[0, 2]) > np.hypot(*steps[0, :2])
        return np.argsort(-offsets[:, 2]) if is_column else np.arange(count)
    columns = breaks[0] + 1
    if count % columns == 0:
        grid = offsets.reshape(-1, columns, 3)
        between_rows = np.diff(grid, axis=0)
        if np.abs(between_rows - between_rows[0, 0]).max() <= _SAME_PLACE:
            return np.arange(count).reshape(-1, columns)[::-1].T.ravel()
    return np.arange(count)
