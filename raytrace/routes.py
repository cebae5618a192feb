"""Path geometry: where paths go and what they touch, whatever the frequency, the constants and the antennas."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

SPEED_OF_LIGHT = 299_792_458.0

REFLECTION, TRANSMISSION, WEDGE, DIFFUSE, MULTIPLE = (ord(letter) for letter in "RTDSM")

ROUTE = np.dtype(
    [
        ("tx", "i4"),
        ("rx", "i4"),
        ("first_hop", "i8"),
        ("hop_count", "i4"),
        ("spare_walls", "i4"),  # how many more walls the limit on transmissions would let this path cross
        ("digest", "u8"),  # of the hops; it orders paths of equal length
        ("length", "f8"),
        ("departure", "f8", 3),
        ("arrival", "f8", 3),
        ("bend_at", "f8"),  # length up to the wedge, tile or cylinder, if there is one
        # At a wedge: the azimuths φ′ and φ. At a tile: its area and phase. At a cylinder: the divergence factor.
        ("bend", "f8", 2),
        ("tie", "f8"),  # from 0 to 1: how fully a local mean adds this path to the direct ray as a field
    ]
)

# `item` is a row of the wedges for a WEDGE hop, and a row of the faces for any other.
HOP = np.dtype([("point", "f8", 3), ("item", "i4"), ("letter", "u4")])

# A piece's or a cylinder's. `normal` looks to the front; a cylinder has none.
FACE = np.dtype([("normal", "f8", 3), ("material", "i4"), ("surface", "i4"), ("facet", "i4")])
# `opening` is the outer angle over π. `fronts` says whether the open side is each face's front.
WEDGE_ROW = np.dtype(
    [
        ("direction", "f8", 3),
        ("opening", "f8"),
        ("materials", "i4", 2),
        ("facets", "i4", 2),
        ("fronts", "i2", 2),
        ("surface", "i4"),
    ]
)


class Tables(NamedTuple):
    """What the items of hops index."""

    faces: np.ndarray  # the pieces', then the cylinders'
    wedges: np.ndarray


class Routes(NamedTuple):
    """One row a path, and its hops in order from the transmitter."""

    rows: np.ndarray
    hops: np.ndarray

    def take(self, index: np.ndarray) -> "Routes":
        rows = self.rows.take(index)
        counts = rows["hop_count"]
        starts = np.cumsum(counts) - counts
        hops = self.hops.take(np.repeat(rows["first_hop"] - starts, counts) + np.arange(counts.sum()))
        rows["first_hop"] = starts
        return Routes(rows, hops)

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + self.hops.nbytes

    def ordered(self) -> "Routes":
        """By transmitter, receiver and length."""
        rows = self.rows
        return self.take(np.lexsort((rows["digest"], rows["length"], rows["tx"].astype(np.int64) << 32 | rows["rx"])))


def concatenated(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Records joined as plain bytes: numpy would copy them field by field, which is ten times slower."""
    return np.concatenate([np.ascontiguousarray(part).view(np.uint8) for part in parts]).view(parts[0].dtype)


def join(parts: Sequence[Routes]) -> Routes:
    rows = concatenated([np.empty(0, ROUTE), *(part.rows for part in parts)])
    hops = concatenated([np.empty(0, HOP), *(part.hops for part in parts)])
    offsets = np.cumsum([0, *(len(part.hops) for part in parts)])[:-1]
    rows["first_hop"] += np.repeat(offsets, [len(part.rows) for part in parts])
    return Routes(rows, hops)
