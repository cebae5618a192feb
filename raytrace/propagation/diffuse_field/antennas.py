"""A map's antennas, as tables by direction.

Several beams share one set of particles. Each particle leaves with the field of the beam that is strongest in its
direction, and remembers that direction. A beam's own power is then its share of that field's.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import inlined
from geometry.primitives.vectors import Vector

# From (N, 3) unit directions to an antenna's (N, 2) field along θ̂ and φ̂.
Pattern = Callable[[np.ndarray], np.ndarray]

_ROWS, _COLUMNS = 181, 360  # of zenith and azimuth, a degree apart


class AntennaTables(NamedTuple):
    """One row for each bin of direction, or one for all."""

    beam_shares: np.ndarray  # (bin, beam), of the strongest beam's power
    receiver: np.ndarray  # (bin, 2), its field


@inlined
def bin_of(table: np.ndarray, direction: Vector) -> int:
    """A unit direction's row of a table."""
    if len(table) == 1:
        return 0
    row = round(math.degrees(math.acos(min(max(direction[2], -1.0), 1.0))))
    return row * _COLUMNS + round(math.degrees(math.atan2(direction[1], direction[0]))) % _COLUMNS


def antenna_tables(beams: Sequence[Pattern], receiver: Pattern | None) -> AntennaTables:
    """No receiver is an isotropic vertical one."""
    zenith, azimuth = np.radians(np.divmod(np.arange(_ROWS * _COLUMNS), _COLUMNS))
    zenith = zenith.clip(1e-6, np.pi - 1e-6)  # at a pole, θ̂ and φ̂ must follow the azimuth too
    directions = np.column_stack([np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)])
    shares = np.ones((1, 1), np.float32)
    if len(beams) > 1:
        powers = np.column_stack([_powers(beam(directions)) for beam in beams])
        shares = (powers / powers.max(axis=1, keepdims=True).clip(min=1e-300)).astype(np.float32)
    return AntennaTables(shares, np.array(receiver(directions) if receiver else [[1, 0]], complex, order="C"))


def strongest_field(beams: Sequence[Pattern], directions: np.ndarray) -> np.ndarray:
    """(N, 2), of whichever beam is strongest in each direction."""
    strongest = beams[0](directions)
    for beam in beams[1:]:
        field = beam(directions)
        strongest = np.where((_powers(field) > _powers(strongest))[:, None], field, strongest)
    return strongest


def _powers(fields: np.ndarray) -> np.ndarray:
    return (fields.real**2 + fields.imag**2).sum(axis=1)
