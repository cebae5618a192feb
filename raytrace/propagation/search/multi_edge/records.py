"""What the search for M paths reads, works on and fills."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from diffraction.wave.profile import OBSTACLE
from diffraction.wave.solver import Workspace as WaveWorkspace
from diffraction.wave.workspaces import this_threads_workspace
from geometry.jit.decorators import Record, routine
from geometry.jit.simd import int64
from geometry.mesh.pieces import PIECE
from geometry.mesh.world import World
from geometry.section.corners import CORNER
from geometry.section.simplify import BLOCK
from geometry.section.skyline import TOP
from geometry.section.slicing import PRISM_SIDES, SLICE, Frame, Side
from geometry.section.taut_string import KNOT
from geometry.visibility.shadow_rays import SEGMENT
from materials.record import MEDIUM
from raytrace.propagation.records import INTERACTION, MOST_OBSTACLES, PROFILE, ROUTE, TRANSMISSION_CORRECTION

SHORTEST_SPAN = 1e-4  # metres; ends closer than this define no plane
START, STOP = int64(0), int64(1)  # a link's ends
WALL, GROUND = 0, 1  # an end's mirrors
NO_ROW = -1
_MOST_FLANKS = 12
_MOST_BLOCKERS = 8
_CONCRETE = 5.24 - 0.6j  # a permittivity

# A link is always searched from its lesser end, so that it is the same from either.
LINK = np.dtype(
    [
        ("ends", "f8", (2, 3)),  # nudged
        ("mirrors", "i8", (2, 2)),  # each end's wall and ground: a piece, or NO_PIECE
        ("start", "f8", 3),  # the ends' images in those
        ("stop", "f8", 3),
        ("distance", "f8"),  # between the images of the true ends
        ("tx", "f8", 3),
        ("rx", "f8", 3),
        ("wavelength", "f8"),
        ("zone", "f8"),  # the unit of the detours that matter: the wavelength, or less in a coarse search
        ("farthest_aside", "f8"),  # metres that a way round the side may stray
        ("least_gain", "f8"),  # a path that must be weaker is not sought
        ("most_walls", "i8"),
        ("first_row", "i8"),  # of its traced routes
        ("end_row", "i8"),
        ("backwards", "?"),  # whether it starts at the receiver
        ("clear", "?"),  # whether a traced ray runs straight from the start to the stop
        ("by_power", "?"),
        ("coarse", "?"),
    ],
    align=True,
)
# The corner that comes nearest a clear ray on one side, in that side's frame, and how much it counts.
_GRAZED = np.dtype([("x", "f8"), ("y", "f8"), ("weight", "f8")])
# A building's side near a link: how far along it, and how far to its right, in metres and in Fresnel radii.
_FLANK = np.dtype([("x", "f8"), ("aside", "f8"), ("radii", "f8")])
# How much of each table of `Found` is filled, and whether any was too short.
_USED = np.dtype(
    [*((name, "i8") for name in ("rows", "interactions", "obstacles", "corrections", "contained")), ("overflow", "?")],
    align=True,
)


class CoherentGroup(IntEnum):
    """The M paths that a link can have, one of each. Stored paths hold these values.

    Its paths with reflections are numbered on from the last.
    """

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
    slices: np.ndarray  # some or all, even if no string gets through
    knots: np.ndarray  # of the taut string
    tops: np.ndarray  # of the skyline beneath that
    corners: np.ndarray  # the link's start, the skyline's corners, and the link's stop
    dominant: int  # the corner that matters most, or NO_CORNER if this side gives no path
    straight: bool  # whether the string is the direct ray
    gain_bound: float  # more than its path's gain, or 0 if no string gets through


class Workspace(NamedTuple):
    slices: np.ndarray
    knots: np.ndarray
    active: np.ndarray
    tops: np.ndarray
    corners: np.ndarray
    blocks: np.ndarray
    grazed: np.ndarray  # for each Side
    vertical_edges: np.ndarray  # for each of a link's M paths: its dominant edge, if it lies in the vertical plane
    blockers: np.ndarray  # some of the pieces that the direct ray meets
    reflections: np.ndarray
    flanks: np.ndarray
    obstacles: np.ndarray
    unfolded: np.ndarray  # one link, between images
    swung: np.ndarray  # one link, turned to pass a flank
    ordinary: np.ndarray  # one medium
    wave: WaveWorkspace
    spare_head: Record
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
    ordinary = np.zeros(1, MEDIUM)
    ordinary["permittivity"], ordinary["thickness"], ordinary["layer_count"] = _CONCRETE, np.inf, 1
    return Workspace(
        slices=np.empty(slices, SLICE),
        knots=np.empty(2 * slices, KNOT),
        active=np.empty(slices, np.int64),
        tops=np.empty(3 * slices, TOP),
        corners=np.empty(7 * slices, CORNER),
        blocks=np.empty(3 * slices, BLOCK),
        grazed=np.zeros(len(Side), _GRAZED),
        vertical_edges=np.empty(len(CoherentGroup), np.int64),
        blockers=np.empty(_MOST_BLOCKERS, np.int64),
        reflections=np.empty(2, INTERACTION),
        flanks=np.empty(_MOST_FLANKS, _FLANK),
        obstacles=np.empty(MOST_OBSTACLES, OBSTACLE),
        unfolded=np.empty(1, LINK),
        swung=np.empty(1, LINK),
        ordinary=ordinary,
        wave=this_threads_workspace(MOST_OBSTACLES),
        spare_head=np.zeros(1, PROFILE)[0],
        spare_piece=np.zeros(1, PIECE)[0],
        shadow_ray=shadow_rays[0],
    )


def nothing_found(row_count: int, traced_count: int, room: int) -> Found:
    """Rows for so many M paths, and `room` for each kind of their parts."""
    return Found(
        rows=np.zeros(row_count, ROUTE),
        heads=np.zeros(row_count, PROFILE),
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
        used.rows == len(found.rows)
        or used.interactions + corner_count > len(found.interactions)
        or used.obstacles + top_count > len(found.obstacles)
        or used.corrections + corner_count > len(found.corrections)
        or used.contained + traced_count > len(found.contained)
    )
    return not used.overflow
