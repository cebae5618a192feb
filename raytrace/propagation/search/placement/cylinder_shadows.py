"""The cylinders that a reflected or diffracted path passes near, or through whose shadow's edge it runs.

No ray is traced round a cylinder, so shadow rays let such a path through one. It is kept if the way round is open and
short, and `field/cylinder_shadows.py` then weakens it. The direct ray is not among these: M paths fill its shadows.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.cylinders import pierces
from geometry.primitives.vectors import Vector, across, cross, dot, minus, moved, norm, put, scaled, unit, vector
from geometry.visibility.shadow_rays import BLOCKED, NO_EDGE, crossings
from raytrace.propagation.records import LONGEST_DETOUR, Kind, Shadow
from raytrace.propagation.search.placement.mirrors import next_bend

_CAP_REACH = 1.01  # radii
_WIDENINGS, _WIDENING = 16, 1.05  # of the way round, until it clears the cylinder


class _Leg(NamedTuple):
    """A straight part of a path. It may pass through walls."""

    start_at: int  # the interaction that it starts on, or -1
    stop_at: int  # or the path's length
    start: Vector
    stop: Vector
    behind: float  # the length of the path back to the last bend or the transmitter
    ahead: float  # and on to the next, or the receiver


@kernel
def note_cylinder_shadows(
    world: World,
    rows: np.ndarray,
    interactions: np.ndarray,
    ends: np.ndarray,
    from_receiver: bool,
    wavelength: float,
    segments: np.ndarray,
) -> None:
    """Set the `shadows` of measured paths, and give those that a cylinder stops the length 0.

    `ends` are the nudged targets, and then the source.
    """
    for row in rows:
        path = interactions[row.first_interaction : row.first_interaction + row.interaction_count]
        tx, rx = vector(ends[-1]), vector(ends[row.rx])
        if from_receiver:
            tx, rx = rx, tx
        turns = False
        for interaction in path:
            turns |= interaction.kind == Kind.REFLECTION or interaction.kind == Kind.WEDGE
        if turns and not _note_path(world, row, path, tx, rx, LONGEST_DETOUR * wavelength, segments[0]):
            row.length = 0.0


@inlined
def _note_path(
    world: World, row: Record, path: np.ndarray, tx: Vector, rx: Vector, longest: float, segment: Record
) -> bool:
    start_at, start, travelled, last_bend = -1, tx, 0.0, 0.0
    for at in range(len(path) + 1):
        if at < len(path) and path[at].kind == Kind.TRANSMISSION:
            continue
        stop, bend = vector(path[at].point) if at < len(path) else rx, next_bend(world, path, at)
        reached = travelled + norm(minus(stop, start))
        ahead = max((path[bend].travelled if bend < len(path) else row.length) - reached, 0.0)
        leg = _Leg(int64(start_at), int64(at), start, stop, travelled - last_bend, ahead)
        for index in range(len(world.cylinders)):
            if _ends_behind_a_cap(world, path, leg, world.cylinders[index]):
                return False
            face = len(world.pieces) + index
            is_own = _reflects_on(path, start_at, face) or _reflects_on(path, at, face)
            if not (is_own or _note_cylinder(world, row, path, leg, world.cylinders[index], longest, segment)):
                return False
        start_at, start, travelled, last_bend = at, stop, reached, reached if bend == at else last_bend
    return True


@inlined
def _reflects_on(path: np.ndarray, at: int, face: int) -> bool:
    return 0 <= at < len(path) and path[at].kind == Kind.REFLECTION and path[at].item == face


@inlined
def _ends_behind_a_cap(world: World, path: np.ndarray, leg: _Leg, cylinder: Record) -> bool:
    """Whether a leg reflects from the inner side of an end cap, whose corners overhang the round wall a little."""
    if leg.stop_at == len(path) or path[leg.stop_at].kind != Kind.REFLECTION:
        return False
    item = path[leg.stop_at].item
    if item >= len(world.pieces) or world.pieces[item].surface != cylinder.surface:
        return False
    axis, offset = vector(cylinder.axis), minus(leg.stop, vector(cylinder.base))
    outwards = dot(minus(leg.stop, leg.start), axis) * (dot(offset, axis) - 0.5 * cylinder.length) > 0
    return outwards and norm(across(offset, axis)) < _CAP_REACH * cylinder.radius


@inlined
def _note_cylinder(
    world: World, row: Record, path: np.ndarray, leg: _Leg, cylinder: Record, longest: float, segment: Record
) -> bool:
    """False if the cylinder stops the leg."""
    axis, span, offset = vector(cylinder.axis), minus(leg.stop, leg.start), minus(leg.start, vector(cylinder.base))
    flat_span, is_pierced = across(span, axis), pierces(cylinder, leg.start, span)
    share = -dot(offset, flat_span) / max(dot(flat_span, flat_span), 1e-300)
    nearest = moved(offset, span, share)
    if not (0 < share < 1 and 0 <= dot(nearest, axis) <= cylinder.length):
        return not is_pierced
    before, after = leg.behind + share * norm(span), leg.ahead + (1 - share) * norm(span)
    side = unit(cross(axis, span))
    side = side if dot(nearest, side) >= 0 else scaled(side, -1.0)
    depth, reduced = cylinder.radius - dot(nearest, side), before * after / (before + after)
    if depth * depth >= 2 * reduced * longest:
        return not is_pierced

    centre = moved(vector(cylinder.base), axis, dot(nearest, axis))
    if is_pierced and not _is_open_round(world, path, leg, cylinder, centre, side, segment):
        return False
    far_side = _is_open_round(world, path, leg, cylinder, centre, scaled(side, -1.0), segment)
    return _keep_deepest(row.shadows, depth, cylinder.radius, reduced, far_side)


@inlined
def _keep_deepest(shadows: np.ndarray, depth: float, radius: float, reduced: float, far_side: bool) -> bool:
    """Put a shadow in the place of the faintest, if it is deeper. False if there are too many that the path runs in."""
    faintest, least = 0, math.inf
    for slot in range(len(shadows)):
        held = shadows[slot]
        clearance = held[Shadow.DEPTH.value] / math.sqrt(held[Shadow.REDUCED.value] + 1e-30)
        clearance = clearance if held[Shadow.RADIUS.value] > 0 else -math.inf
        if clearance < least:
            faintest, least = slot, clearance
    if depth / math.sqrt(reduced) > least:
        held = shadows[faintest]
        held[Shadow.DEPTH.value], held[Shadow.RADIUS.value] = depth, radius
        held[Shadow.REDUCED.value], held[Shadow.FAR_SIDE.value] = reduced, far_side
    return least <= 0 or depth <= 0


@routine
def _is_open_round(
    world: World, path: np.ndarray, leg: _Leg, cylinder: Record, centre: Vector, side: Vector, segment: Record
) -> bool:
    """Whether the leg could go round one side of the cylinder, through no more walls than it has."""
    via, reach = centre, cylinder.radius
    for _ in range(_WIDENINGS):
        reach *= _WIDENING
        via = moved(centre, side, reach)
        if not (pierces(cylinder, via, minus(leg.start, via)) or pierces(cylinder, via, minus(leg.stop, via))):
            break
    spare_walls = leg.stop_at - leg.start_at - 1
    for at, point in ((leg.start_at, leg.start), (leg.stop_at, leg.stop)):
        put(segment.start, point)
        put(segment.stop, via)
        put(segment.edge, NO_EDGE)
        segment.ends[0] = segment.ends[1] = segment.cylinder = segment.blocker = -1
        if 0 <= at < len(path):
            item = path[at].item
            if path[at].kind == Kind.WEDGE:
                put(segment.edge, vector(world.edges[item].direction))
            elif item < len(world.pieces):
                segment.ends[0] = world.pieces[item].facet
            else:
                segment.cylinder = item - len(world.pieces)
        walls = crossings(world, segment, spare_walls)
        if walls == BLOCKED:
            return False
        spare_walls -= walls
    return True
