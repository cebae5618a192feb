"""What the search for M paths reads, works on and fills."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from diffraction.wave.profile import OBSTACLE
from geometry.jit.decorators import Record, routine
from geometry.mesh.pieces import PIECE
from geometry.mesh.world import World
from geometry.section.corners import CORNER
from geometry.section.simplify import BLOCK
from geometry.section.skyline import TOP
from geometry.section.slicing import PRISM_SIDES, SLICE, Frame, Side
from geometry.section.taut_string import KNOT
from geometry.visibility.shadow_rays import SEGMENT
from raytrace.propagation.records import INTERACTION, PROFILE, ROUTE, TRANSMISSION_CORRECTION

SHORTEST_SPAN = 1e-4  # metres; ends closer than this define no plane

# A link is always searched from its lesser end, so that it is the same from either.
LINK = np.dtype(
    [
        ("start", "f8", 3),  # nudged
        ("stop", "f8", 3),
        ("tx", "f8", 3),
        ("rx", "f8", 3),
        ("wavelength", "f8"),
        ("most_walls", "i8"),
        ("first_row", "i8"),  # of its traced routes
        ("end_row", "i8"),
        ("backwards", "?"),  # whether it starts at the receiver
        ("clear", "?"),  # whether it has a direct ray
    ],
    align=True,
)
# The corner that comes nearest a clear ray on one side, in that side's frame, and how much it counts.
_GRAZED = np.dtype([("x", "f8"), ("y", "f8"), ("weight", "f8")])
# How much of each table of `Found` is filled, and whether any was too short.
_USED = np.dtype(
    [*((name, "i8") for name in ("rows", "interactions", "obstacles", "corrections", "contained")), ("overflow", "?")],
    align=True,
)


class CoherentGroup(IntEnum):
    """The M paths that a link can have, one of each. Stored paths hold these values."""

    OVER = 1
    UNDER = 2
    OVER_FAR = 3
    UNDER_FAR = 4
    LEFT = 5
    RIGHT = 6
    LEFT_FAR = 7
    RIGHT_FAR = 8
    TOWER_LEFT = 9
    TOWER_RIGHT = 10


class Inputs(NamedTuple):
    """The scene, and the routes that the other mechanisms have traced in it."""

    world: World
    faces: np.ndarray
    rows: np.ndarray
    interactions: np.ndarray


class Section(NamedTuple):
    """What one side of a plane through a link holds. Its arrays are the workspace's, so the next one replaces it."""

    frame: Frame
    knots: np.ndarray  # of the taut string
    tops: np.ndarray  # of the skyline beneath that
    corners: np.ndarray  # the link's start, the skyline's corners, and the link's stop
    dominant: int  # the corner that matters most, or NO_CORNER if this side gives no path
    straight: bool  # whether the string is the direct ray


class Workspace(NamedTuple):
    slices: np.ndarray
    knots: np.ndarray
    active: np.ndarray
    tops: np.ndarray
    corners: np.ndarray
    blocks: np.ndarray
    grazed: np.ndarray  # for each Side
    vertical_edges: np.ndarray  # for each of a link's M paths: its dominant edge, if it lies in the vertical plane
    spare_piece: Record
    shadow_ray: Record


class Found(NamedTuple):
    """The M paths so far. The parts of each follow those of the one before."""

    rows: np.ndarray
    heads: np.ndarray  # one for each row
    interactions: np.ndarray
    obstacles: np.ndarray
    corrections: np.ndarray
    contained: np.ndarray  # rows of the traced routes
    used: Record


def new_workspace(world: World) -> Workspace:
    """Enough for a section through everything. Memory that is never touched costs nothing."""
    slices = len(world.pieces) + PRISM_SIDES * len(world.cylinders) + 4
    shadow_rays = np.zeros(1, SEGMENT)
    shadow_rays["ends"] = shadow_rays["cylinder"] = shadow_rays["blocker"] = -1
    return Workspace(
        slices=np.empty(slices, SLICE),
        knots=np.empty(2 * slices, KNOT),
        active=np.empty(slices, np.int64),
        tops=np.empty(3 * slices, TOP),
        corners=np.empty(7 * slices, CORNER),
        blocks=np.empty(3 * slices, BLOCK),
        grazed=np.zeros(len(Side), _GRAZED),
        vertical_edges=np.empty(len(CoherentGroup), np.int64),
        spare_piece=np.zeros(1, PIECE)[0],
        shadow_ray=shadow_rays[0],
    )


def nothing_found(link_count: int, traced_count: int, room: int) -> Found:
    """Rows for every M path that the links can have, and `room` for each kind of their parts."""
    return Found(
        rows=np.zeros(len(CoherentGroup) * link_count, ROUTE),
        heads=np.zeros(len(CoherentGroup) * link_count, PROFILE),
        interactions=np.empty(room, INTERACTION),
        obstacles=np.empty(room, OBSTACLE),
        corrections=np.empty(room, TRANSMISSION_CORRECTION),
        contained=np.empty(room + traced_count, np.int64),
        used=np.zeros(1, _USED)[0],
    )


@routine
def has_room(found: Found, top_count: int, corner_count: int, traced_count: int) -> bool:
    """Whether the most that a section can add will fit. If not, the overflow is noted."""
    used = found.used
    used.overflow |= (
        used.interactions + corner_count > len(found.interactions)
        or used.obstacles + top_count > len(found.obstacles)
        or used.corrections + corner_count > len(found.corrections)
        or used.contained + traced_count > len(found.contained)
    )
    return not used.overflow
