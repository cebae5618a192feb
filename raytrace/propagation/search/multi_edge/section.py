"""Extracts one section of a link: the scene's slices, the taut string over them, and the skyline beneath that.

Only a strip of the plane is sliced. It reaches down to the ellipse of the longest detour that matters, and up as far as
the string may go on that side.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.mesh.world import World
from geometry.primitives.vectors import moved, vector
from geometry.section.corners import list_corners, measure_corners, share_out
from geometry.section.mirroring import keep_in_front
from geometry.section.skyline import find_skyline, match_edges
from geometry.section.slicing import Frame, Side, in_vertical_plane, slice_piece, slice_window, slice_world
from geometry.section.taut_string import LIFT, Pull, distance, gather_beneath, pull_clear, raise_to, straighten
from geometry.visibility.shadow_rays import NO_PIECE
from raytrace.propagation.search.multi_edge.records import GROUND, START, STOP, WALL, Section, Workspace
from raytrace.propagation.search.multi_edge.unfolding import NO_FACETS, is_blocked, mirror_count
from raytrace.propagation.search.multi_edge.weights import FARTHEST_ASIDE, MATTERING, gain_bound


class Waypoint(NamedTuple):
    """A point of a section's plane that the string must pass over."""

    x: float
    y: float


NO_WAYPOINT = Waypoint(0.0, 0.0)  # the link's start, which every string passes
NO_CEILING = math.inf
_ANY_HEIGHT = 1e20
_FIRST_REACH = 0.25 * FARTHEST_ASIDE  # most ways round are short, and a narrow strip is cheap
_ROOM = 30.0  # metres from an end, within which what shuts it in is first sought
_SKY = 1e4


@routine
def _first_strip(frame: Frame, straight: bool, link: Record, has_cylinders: bool) -> tuple[float, float]:
    """How far below the direct ray, and how far above it, to slice."""
    direct, limit = distance(frame.span, frame.rise), MATTERING[1] * link.zone
    depth = 0.5 * math.sqrt(limit * (2 * direct + limit)) * direct / frame.span + LIFT
    if straight:
        return depth, 0.0
    if frame.side == Side.OVER:
        return depth, _ANY_HEIGHT
    if frame.side == Side.UNDER:  # a long way under counts only round a cylinder
        return depth, max(depth, _FIRST_REACH) if has_cylinders else depth
    return depth, min(_FIRST_REACH, link.farthest_aside)


@routine
def note_blockers(piece_count: int, section: Section, blockers: np.ndarray) -> int:
    """List some of the pieces whose slices cross the direct ray, and count them."""
    slope, count = section.frame.rise / section.frame.span, 0
    for each in section.slices:
        crosses = (each.y0 - slope * each.x0) * (each.y1 - slope * each.x1) < 0
        if crosses and each.item < piece_count and count < len(blockers):
            blockers[count] = each.item
            count += 1
    return count


@routine
def is_barred(world: World, frame: Frame, link: Record, blockers: np.ndarray, spare: Record) -> bool:
    """Whether one of the pieces that block a link reaches further than the string may go on a frame's side."""
    _, reach = _first_strip(frame, False, link, len(world.cylinders) > 0)
    reach, slope = reach if in_vertical_plane(frame.side) else link.farthest_aside, frame.rise / frame.span
    for item in blockers:
        is_sliced = slice_piece(frame, world.pieces[item], item, spare)
        if is_sliced and max(spare.y0 - slope * spare.x0, spare.y1 - slope * spare.x1) > reach:
            return True
    return False


@routine
def _slices_that_shut_in(world: World, frame: Frame, link: Record, workspace: Workspace) -> int:
    """How many slices near an end under a roof show that no string leaves it, or 0. More would only raise it."""
    for end in (START, STOP):
        point = vector(link.ends[end])
        if frame.span < 2 * _ROOM or mirror_count(link, end):
            continue
        if is_blocked(world, point, moved(point, (0.0, 0.0, 1.0), _SKY), NO_FACETS, workspace.shadow_ray):
            window = (0.0, _ROOM) if end == START else (frame.span - _ROOM, frame.span)
            count = slice_window(world, frame, window, LIFT, _ANY_HEIGHT, workspace.spare_piece, workspace.slices)
            knot_count = straighten(frame, workspace.knots)
            if pull_clear(frame, workspace.slices[:count], workspace.knots, knot_count, _ANY_HEIGHT)[0] == Pull.SHUT:
                return count
    return 0


@routine
def _cut_off_at_mirrors(pieces: np.ndarray, frame: Frame, link: Record, slices: np.ndarray, count: int) -> int:
    for slot in (WALL, GROUND):
        for end in (START, STOP):
            if link.mirrors[end, slot] != NO_PIECE:
                plane = pieces[link.mirrors[end, slot]].plane
                count = keep_in_front(frame, plane, vector(link.ends[end]), slot == GROUND, slices[:count])
    return count


@routine
def _drop_above(slices: np.ndarray, count: int, ceiling: float) -> int:
    """Leave out the slices that rise above `ceiling`, and count the rest."""
    for i in range(count - 1, -1, -1):
        if max(slices[i].y0, slices[i].y1) > ceiling:
            count -= 1
            slices[i] = slices[count]
    return count


@routine
def extract_section(
    world: World, frame: Frame, link: Record, waypoint: Waypoint, ceiling: float, workspace: Workspace
) -> Section:
    """The section on a frame's side, without what rises above `ceiling`.

    It is empty if no string gets through, or if its path must be weaker than the link's least gain.
    """
    slices, knots = workspace.slices, workspace.knots
    has_waypoint = waypoint.x > 0
    straight = link.clear and not has_waypoint
    depth, reach = _first_strip(frame, straight, link, len(world.cylinders) > 0)
    is_plain = mirror_count(link, START) + mirror_count(link, STOP) == 0 and ceiling == NO_CEILING
    may_be_shut_in = frame.side == Side.OVER and is_plain and not link.clear
    slice_count = _slices_that_shut_in(world, frame, link, workspace) if may_be_shut_in else 0
    knot_count, beneath, bound = straighten(frame, knots), 0, 0.0

    is_open = slice_count == 0
    while is_open:
        slice_count = slice_world(world, frame, depth, reach + 2 * LIFT, workspace.spare_piece, slices)
        slice_count = _cut_off_at_mirrors(world.pieces, frame, link, slices, _drop_above(slices, slice_count, ceiling))
        knot_count = straighten(frame, knots)
        if straight or slice_count == 0:
            beneath, bound = gather_beneath(frame, slices[:slice_count]), math.inf if straight else 0.0
            break
        if has_waypoint:
            knot_count = raise_to(knots, knot_count, waypoint.x, waypoint.y + LIFT)
        pull, knot_count, gathered = pull_clear(frame, slices[:slice_count], knots, knot_count, reach)
        if pull == Pull.CLEAR and knot_count > 2:
            bound = gain_bound(knots[:knot_count], link.wavelength)
            beneath = gathered if bound >= link.least_gain else 0
            break
        is_open = pull == Pull.OUT_OF_REACH and not in_vertical_plane(frame.side) and reach < link.farthest_aside
        reach *= 2

    string, limit = knots[:knot_count], MATTERING[1] * link.zone
    top_count = find_skyline(world.pieces, slices[:beneath], string, limit, workspace.active, workspace.tops)
    tops = workspace.tops[:top_count]
    match_edges(world, frame, tops)
    corners = workspace.corners[: list_corners(frame, tops, workspace.corners)]
    measure_corners(world, frame, corners, straight)
    dominant = share_out(corners, link.wavelength)
    return Section(frame, slices[:slice_count], string, tops, corners, dominant, straight, bound)
