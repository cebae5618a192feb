"""Path geometry: where paths go and what they touch, whatever the frequency, the constants and the antennas."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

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
        # On an M path, whose `bend_at` is its first leg: its last leg.
        ("bend", "f8", 2),
        ("tie", "f8"),  # from 0 to 1: how fully a local mean adds this path to an M path as a field
        ("family", "i8"),  # which of the link's M paths that is, counted from 1
        ("apart", "f8"),  # from 0 to 1: how far that family is from adding to the direct ray as a field
        ("cut", "i8"),  # an M path's cut, counted from 1; 0 on any other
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

# What an M path stands for. Its profile is seen along `axis`, from a source at (0, 0) to `receiver`.
CUT = np.dtype(
    [
        ("axis", "f8", 3),
        ("receiver", "f8", 2),
        ("sine", "f8"),  # of the angle between the rays and the axis
        ("spreading", "f8"),  # with `lead`, a length, it turns the profile's field into the path's
        ("lead", "f8"),
        ("lit", "f8"),  # 1 if that field contains the direct ray
        ("weight", "f8"),
        ("aside_count", "i8"),  # the last so many obstacles are a second profile, round a tower on one leg
        ("aside_span", "f8"),  # that leg's length
        *((name, "i8") for part in ("obstacle", "veil", "contained") for name in (f"first_{part}", f"{part}_count")),
    ]
)
MOST_OBSTACLES = 100  # in one cut
# A corner whose one or two walls let rays through. `crossed` is the share of the soft field that is TM at each.
VEIL = np.dtype([("weight", "f8"), ("cosines", "f8", 2), ("crossed", "f8", 2), ("materials", "i4", 2), ("walls", "i8")])


class Tables(NamedTuple):
    """What the items of hops index."""

    faces: np.ndarray  # the pieces', then the cylinders'
    wedges: np.ndarray


class Cuts(NamedTuple):
    """One head a cut, with its obstacles, its veils, and the rows and hops of the traced routes that it contains."""

    heads: np.ndarray
    obstacles: np.ndarray
    veils: np.ndarray
    rows: np.ndarray
    hops: np.ndarray

    def placed(self) -> "Cuts":
        """Set where each head's parts start, when they follow each other."""
        for part in ("obstacle", "veil", "contained"):
            self.heads[f"first_{part}"] = np.cumsum(self.heads[f"{part}_count"]) - self.heads[f"{part}_count"]
        return self

    def take(self, index: np.ndarray) -> "Cuts":
        heads = self.heads.take(index)
        obstacles, veils, contained = (
            spans(heads[f"first_{part}"], heads[f"{part}_count"]) for part in ("obstacle", "veil", "contained")
        )
        rows, hops, _ = Routes(self.rows, self.hops).take(contained)
        return Cuts(heads, self.obstacles.take(obstacles), self.veils.take(veils), rows, hops).placed()


def spans(firsts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The ranges that start at `firsts`, one after another."""
    return np.repeat(firsts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


class Routes(NamedTuple):
    """One row a path, and its hops in order from the transmitter."""

    rows: np.ndarray
    hops: np.ndarray
    cuts: Cuts | None = None  # shared by all that is taken from these routes

    def take(self, index: np.ndarray) -> "Routes":
        rows = self.rows.take(index)
        counts = rows["hop_count"]
        hops = self.hops.take(spans(rows["first_hop"], counts))
        rows["first_hop"] = np.cumsum(counts) - counts
        return Routes(rows, hops, self.cuts)

    @property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in (self.rows, self.hops, *(self.cuts or ())))

    def ordered(self) -> "Routes":
        """The routes of one run of targets, which is far shorter than 65,536, by target and length."""
        targets, lengths = self.rows["rx"].astype(np.uint16), self.rows["length"].copy()  # short keys sort by radix
        order = np.argsort(lengths)
        order = order[np.argsort(targets[order], kind="stable")]
        if (np.diff(lengths[order]) == 0).any():
            order = np.lexsort((self.rows["digest"], lengths, targets))
        return self.take(order)


def concatenated(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Records joined as plain bytes: numpy would copy them field by field, which is ten times slower."""
    return np.concatenate([np.ascontiguousarray(part).view(np.uint8) for part in parts]).view(parts[0].dtype)


def join(parts: Sequence[Routes]) -> Routes:
    rows = concatenated([np.empty(0, ROUTE), *(part.rows for part in parts)])
    hops = concatenated([np.empty(0, HOP), *(part.hops for part in parts)])
    offsets = np.cumsum([0, *(len(part.hops) for part in parts)])[:-1]
    rows["first_hop"] += np.repeat(offsets, [len(part.rows) for part in parts])
    cuts = [part.cuts for part in parts if part.cuts]
    if len(cuts) < 2:
        return Routes(rows, hops, *cuts)
    offsets = np.cumsum([0, *(len(part.cuts.heads) if part.cuts else 0 for part in parts)])[:-1]
    rows["cut"] += np.repeat(offsets, [len(part.rows) for part in parts]) * (rows["cut"] > 0)
    heads, obstacles, veils = (concatenated([each[table] for each in cuts]) for table in range(3))
    contained = join([Routes(each.rows, each.hops) for each in cuts])
    return Routes(rows, hops, Cuts(heads, obstacles, veils, contained.rows, contained.hops).placed())
