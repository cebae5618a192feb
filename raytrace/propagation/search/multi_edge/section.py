"""Extracts one section of a link: the scene's slices, the taut string over them, and the skyline beneath that.

Only a strip of the plane is sliced. It reaches down to the ellipse of the longest detour that matters, and up as far as
the string may go on that side.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.mesh.world import World
from geometry.section.corners import list_corners, measure_corners, share_out
from geometry.section.skyline import find_skyline, match_edges
from geometry.section.slicing import Frame, Side, in_vertical_plane, slice_world
from geometry.section.taut_string import LIFT, Pull, distance, gather_beneath, pull_clear, raise_to, straighten
from raytrace.propagation.search.multi_edge.records import Section, Workspace
from raytrace.propagation.search.multi_edge.weights import FARTHEST_ASIDE, MATTERING


class Waypoint(NamedTuple):
    """A point of a section's plane that the string must pass over."""

    x: float
    y: float


NO_WAYPOINT = Waypoint(0.0, 0.0)  # the link's start, which every string passes
NO_CEILING = math.inf
_ANY_HEIGHT = 1e20
_FIRST_REACH = 0.25 * FARTHEST_ASIDE[1]  # most ways round are short, and a narrow strip is cheap


@routine
def _first_strip(frame: Frame, straight: bool, limit: float, has_cylinders: bool) -> tuple[float, float]:
    """How far below the direct ray, and how far above it, to slice. `limit` is the longest detour that matters."""
    direct = distance(frame.span, frame.rise)
    depth = 0.5 * math.sqrt(limit * (2 * direct + limit)) * direct / frame.span + LIFT
    if straight:
        return depth, 0.0
    if frame.side == Side.OVER:
        return depth, _ANY_HEIGHT
    if frame.side == Side.UNDER:  # a long way under counts only round a cylinder
        return depth, max(depth, _FIRST_REACH) if has_cylinders else depth
    return depth, _FIRST_REACH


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
    """The section on a frame's side, without what rises above `ceiling`. It is empty if no string gets through."""
    slices, knots = workspace.slices, workspace.knots
    has_waypoint = waypoint.x > 0
    straight = link.clear and not has_waypoint
    limit = MATTERING[1] * link.wavelength
    depth, reach = _first_strip(frame, straight, limit, len(world.cylinders) > 0)

    while True:
        slice_count = slice_world(world, frame, depth, reach + 2 * LIFT, workspace.spare_piece, slices)
        slice_count = _drop_above(slices, slice_count, ceiling)
        knot_count = straighten(frame, knots)
        if straight or slice_count == 0:
            beneath = gather_beneath(frame, slices[:slice_count])
            break
        if has_waypoint:
            knot_count = raise_to(knots, knot_count, waypoint.x, waypoint.y + LIFT)
        pull, knot_count, beneath = pull_clear(frame, slices[:slice_count], knots, knot_count, reach)
        if pull == Pull.CLEAR and knot_count > 2:
            break
        may_widen = not in_vertical_plane(frame.side) and reach < FARTHEST_ASIDE[1]
        if not (pull == Pull.OUT_OF_REACH and may_widen):
            beneath = 0
            break
        reach *= 2

    string = knots[:knot_count]
    top_count = find_skyline(world.pieces, slices[:beneath], string, limit, workspace.active, workspace.tops)
    tops = workspace.tops[:top_count]
    match_edges(world, frame, tops)
    corners = workspace.corners[: list_corners(frame, tops, workspace.corners)]
    measure_corners(world, frame, corners, straight)
    return Section(frame, string, tops, corners, share_out(corners, link.wavelength), straight)
