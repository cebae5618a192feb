"""Path geometry: where paths go and what they touch, whatever the frequency, the constants and the antennas.

A path is a row of ROUTE and a run of INTERACTION. A *bend* is an interaction that changes the wavefront's curvature,
so that images cannot be carried across it: a wedge, a tile, a cylinder or a vertex of an M path.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np


class Kind(IntEnum):
    """What happens at an interaction. The value is the code of its letter in `Paths.kind`."""

    REFLECTION = ord("R")
    TRANSMISSION = ord("T")
    WEDGE = ord("D")
    DIFFUSE = ord("S")
    MULTIPLE = ord("M")  # a vertex of a path over or round several obstacles


class Shadow(IntEnum):
    """The columns of a route's `shadows`. Each row is a cylinder that the path passes, or else zeros."""

    DEPTH = 0  # how far its nearer side reaches across the ray, in metres: negative if the ray clears it
    RADIUS = 1
    REDUCED = 2  # d₁·d₂/(d₁ + d₂), of the lengths from there to the bends or the ends on either hand
    FAR_SIDE = 3  # 1 if the way round the other side is open


LONGEST_DETOUR = 4.0  # wavelengths, round a cylinder's side, at which that side's wave has been tapered off

ROUTE = np.dtype(
    [
        ("tx", "i4"),
        ("rx", "i4"),
        ("first_interaction", "i8"),
        ("interaction_count", "i4"),
        ("spare_walls", "i4"),  # how many more walls the limit on transmissions would let this path cross
        ("digest", "u8"),  # of the interactions; it orders paths of equal length
        ("length", "f8"),
        ("departure", "f8", 3),
        ("arrival", "f8", 3),
        ("coherence_weight", "f8"),  # from 0 to 1: how fully a local mean adds this path to an M path as a field
        ("coherent_group", "i8"),  # which of the link's M paths that is, counted from 1
        ("incoherence", "f8"),  # from 0 to 1: how far that group is from adding to the direct ray as a field
        ("profile", "i8"),  # an M path's profile, counted from 1; 0 on any other
        ("shadows", "f4", (2, len(Shadow))),
    ]
)

# The fields from `travelled` on describe a bend. Each is 0 where it does not apply.
INTERACTION = np.dtype(
    [
        ("point", "f8", 3),
        ("item", "i4"),  # a row of the wedges at a wedge, and of the faces at any other
        ("kind", "u4"),
        ("travelled", "f8"),  # at every bend: the length of the path from the transmitter up to it
        ("azimuth_in", "f8"),  # at a wedge: φ′, from its first face to where the ray comes from
        ("azimuth_out", "f8"),  # and φ, to where it goes
        ("end_nearness", "f8"),  # at a wedge: 1 over the distance along its edge to where that ends, in 1/m
        ("both_sides", "i8"),  # at a rim: 1 if the leg to the path's other wedge runs along both sides of the sheet
        ("tile_area", "f8"),
        ("tile_phase", "f8"),
        ("divergence", "f8"),  # at a cylinder: the reflected field over that from the tangent plane
        ("slope", "f8", 2),  # at a reflection from terrain: the ground's rise along x and along y
    ]
)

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

# The tables that hold a run of rows for each profile, as PROFILE's fields name them.
_PROFILE_PARTS = ("obstacle", "correction", "contained")
# What an M path stands for: obstacles seen along `axis`, from a source at (0, 0) to `receiver`.
PROFILE = np.dtype(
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
        *((name, "i8") for part in _PROFILE_PARTS for name in (f"first_{part}", f"{part}_count")),
    ]
)
MOST_OBSTACLES = 100  # in one profile
# A corner whose one or two walls let rays through. `crossed` is the share of the soft field that is TM at each.
TRANSMISSION_CORRECTION = np.dtype(
    [("weight", "f8"), ("cosines", "f8", 2), ("crossed", "f8", 2), ("materials", "i4", 2), ("walls", "i8")]
)


class Tables(NamedTuple):
    """What the items of interactions index."""

    faces: np.ndarray  # the pieces', then the cylinders'
    wedges: np.ndarray


class Profiles(NamedTuple):
    """One head a profile, with its obstacles, its transmission corrections and the traced routes that it contains."""

    heads: np.ndarray  # PROFILE
    obstacles: np.ndarray
    corrections: np.ndarray
    rows: np.ndarray  # of the contained routes
    interactions: np.ndarray  # theirs

    @property
    def contained(self) -> "Routes":
        return Routes(self.rows, self.interactions)

    def placed(self) -> "Profiles":
        """Set where each head's parts start, when they follow each other."""
        for part in _PROFILE_PARTS:
            self.heads[f"first_{part}"] = starts_of(self.heads[f"{part}_count"])
        return self

    def take(self, index: np.ndarray) -> "Profiles":
        heads = self.heads.take(index)
        obstacles = self.obstacles.take(spans(heads["first_obstacle"], heads["obstacle_count"]))
        corrections = self.corrections.take(spans(heads["first_correction"], heads["correction_count"]))
        contained = self.contained.take(spans(heads["first_contained"], heads["contained_count"]))
        return Profiles(heads, obstacles, corrections, contained.rows, contained.interactions).placed()


def starts_of(counts: np.ndarray) -> np.ndarray:
    """Where runs of these lengths start, when they follow each other."""
    return np.cumsum(counts) - counts


def spans(firsts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The ranges that start at `firsts`, one after another."""
    return np.repeat(firsts - starts_of(counts), counts) + np.arange(counts.sum())


class Routes(NamedTuple):
    """One row a path, and its interactions in order from the transmitter."""

    rows: np.ndarray
    interactions: np.ndarray
    profiles: Profiles | None = None  # shared by all that is taken from these routes

    def take(self, index: np.ndarray) -> "Routes":
        rows = self.rows.take(index)
        counts = rows["interaction_count"]
        interactions = self.interactions.take(spans(rows["first_interaction"], counts))
        rows["first_interaction"] = starts_of(counts)
        return Routes(rows, interactions, self.profiles)

    @property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in (self.rows, self.interactions, *(self.profiles or ())))

    def ordered(self) -> "Routes":
        """The routes of one run of targets, which is far shorter than 65,536, by target and length."""
        targets, lengths = self.rows["rx"].astype(np.uint16), self.rows["length"].copy()  # short keys sort by radix
        order = np.argsort(lengths)
        order = order[np.argsort(targets[order], kind="stable")]
        if (np.diff(lengths[order]) == 0).any():
            order = np.lexsort((self.rows["digest"], lengths, targets))
        return self.take(order)

    def distances_to_bends(self) -> np.ndarray:
        """(N, 2): along each path, from the transmitter to its first bend and from the receiver to its last.

        Both are the whole length where there is no bend.
        """
        lengths, counts = self.rows["length"], self.rows["interaction_count"]
        travelled = self.interactions["travelled"][spans(self.rows["first_interaction"], counts)]
        at_bend = travelled > 0
        owners = np.repeat(np.arange(len(lengths)), counts)[at_bend]
        from_tx, from_rx = lengths.copy(), lengths.copy()
        np.minimum.at(from_tx, owners, travelled[at_bend])
        np.minimum.at(from_rx, owners, lengths[owners] - travelled[at_bend])
        return np.column_stack([from_tx, from_rx])


def concatenated(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Records joined as plain bytes, since numpy's copy by fields is ten times slower. A lone part is not copied."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([np.ascontiguousarray(part).view(np.uint8) for part in parts]).view(parts[0].dtype)


def join(parts: Sequence[Routes]) -> Routes:
    """A copy of these routes, one part after another."""
    rows = concatenated([np.empty(0, ROUTE), *(part.rows for part in parts)])
    interactions = concatenated([np.empty(0, INTERACTION), *(part.interactions for part in parts)])
    sizes = np.array([len(part.rows) for part in parts], int)
    rows["first_interaction"] += np.repeat(starts_of(np.array([len(part.interactions) for part in parts], int)), sizes)
    profiles = [part.profiles for part in parts if part.profiles]
    if len(profiles) < 2:
        return Routes(rows, interactions, *profiles)
    head_counts = np.array([len(part.profiles.heads) if part.profiles else 0 for part in parts])
    rows["profile"] += np.repeat(starts_of(head_counts), sizes) * (rows["profile"] > 0)
    return Routes(rows, interactions, _joined_profiles(profiles))


def _joined_profiles(parts: Sequence[Profiles]) -> Profiles:
    contained = join([part.contained for part in parts])
    return Profiles(
        concatenated([part.heads for part in parts]),
        concatenated([part.obstacles for part in parts]),
        concatenated([part.corrections for part in parts]),
        contained.rows,
        contained.interactions,
    ).placed()
