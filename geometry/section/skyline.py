"""The skyline of what lies close beneath a section's string: its tops from one end to the other.

It is the upper envelope of the slices, found by a sweep along x. The envelope is then rid of what meshing leaves in it,
and each end of a top is matched with the scene's edge that runs through it.
"""

import math
from enum import IntEnum

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.edges import SHORTEST
from geometry.mesh.world import World
from geometry.primitives.vectors import across, dot, minus, norm, vector
from geometry.section.slicing import Frame, height_at, in_space, set_ends, swap_slices
from geometry.section.taut_string import LIFT, excess_at

# An upright sheet has a top of next to no width, which is called a tip.
TOP = np.dtype(
    [
        *((name, "f8") for name in ("x0", "y0", "x1", "y1")),
        ("items", "i8", 2),  # the piece or cylinder at each end
        ("kinds", "i8", 2),  # the CornerKind of each end
        ("edges", "i8", 2),  # the scene's edge at each end, or NO_EDGE
        ("kept", "?"),  # whether it is part of the profile that the wave method gets
    ],
    align=True,
)
NO_EDGE = -1
SHEET_OPENING = 2 - 1e-9  # an edge whose outer angle over π is more than this is the rim of a sheet
_THIN = 1e-7  # half the width of an upright slice's tip
_UPRIGHT_SLOPE = 100.0


class CornerKind(IntEnum):
    """What the scene has at the end of a top."""

    HOLLOW = 0  # nothing that juts out, as at the foot of a slope
    BARE = 1  # it juts out, but is none of the scene's edges, as on a cylinder
    EDGE = 2


@routine
def _gather_near_string(pieces: np.ndarray, slices: np.ndarray, knots: np.ndarray, limit: float) -> int:
    """Move the slices within an excess of `limit` to the front, and count them. Upright ones leave only their tips."""
    near = 0
    for each in slices:
        if (each.x1 - each.x0 - _THIN) * _UPRIGHT_SLOPE < abs(each.y1 - each.y0):
            x, y = (each.x0, each.y0) if each.y0 > each.y1 else (each.x1, each.y1)
            if not 0 < x < knots[-1].x:
                continue
            set_ends(each, x - _THIN, y, x + _THIN, y)
        for share in (0.0, 1.0, 0.5):
            x, y = each.x0 + share * (each.x1 - each.x0), each.y0 + share * (each.y1 - each.y0)
            if each.item >= len(pieces) or excess_at(knots, x, y) < limit:
                swap_slices(each, slices[near])
                near += 1
                break
    return near


@routine
def _sort_by_start(slices: np.ndarray) -> None:
    """Shell's sort, which needs no memory."""
    gap = len(slices)
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for i in range(gap, len(slices)):
            at = i
            while at >= gap and slices[at - gap].x0 > slices[at].x0:
                swap_slices(slices[at - gap], slices[at])
                at -= gap


@routine
def _highest_from(slices: np.ndarray, active: np.ndarray, live: int, x: float, stop: float) -> tuple[int, float]:
    """Which of the first `live` active slices is highest just past `x`, and how far towards `stop` it stays so."""
    probe, best = min(x + _THIN, 0.5 * (x + stop)), active[0]
    for i in range(1, live):
        lead = height_at(slices[active[i]], probe) - height_at(slices[best], probe)
        if lead > 1e-10 or (lead > -1e-10 and slices[active[i]].item < slices[best].item):
            best = active[i]
    for i in range(live):
        lead = height_at(slices[active[i]], stop) - height_at(slices[best], stop)
        if lead > 1e-9:  # the two cross
            lag = max(height_at(slices[best], probe) - height_at(slices[active[i]], probe), 0.0)
            stop = min(stop, probe + (stop - probe) * lag / (lag + lead))
    return best, stop


@routine
def _upper_envelope(slices: np.ndarray, active: np.ndarray, tops: np.ndarray) -> int:
    """Fill `tops` from sorted slices, and count them. The first `live` entries of `active` are the slices over `x`."""
    x, previous = -math.inf, -1
    upcoming = live = count = 0
    while (upcoming < len(slices) or live) and count < len(tops):
        if not live:
            x = max(x, slices[upcoming].x0)
        while upcoming < len(slices) and slices[upcoming].x0 <= x:
            active[live] = upcoming
            live += 1
            upcoming += 1
        stop = slices[upcoming].x0 if upcoming < len(slices) else math.inf
        for i in range(live - 1, -1, -1):
            if slices[active[i]].x1 <= x:
                live -= 1
                active[i] = active[live]
            else:
                stop = min(stop, slices[active[i]].x1)
        if not live:
            continue
        best, stop = _highest_from(slices, active, live, x, stop)
        highest = slices[best]
        if best != previous:
            top = tops[count]
            top.x0, top.y0 = x, height_at(highest, x)
            top.items[0] = top.items[1] = highest.item
            count += 1
        tops[count - 1].x1, tops[count - 1].y1 = stop, height_at(highest, stop)
        previous, x = best, stop
    return count


@routine
def _continues(pieces: np.ndarray, last: Record, top: Record) -> bool:
    """Whether `top` is more of the same facet as `last`."""
    if max(top.items[0], last.items[1]) >= len(pieces) or top.x0 - last.x1 > SHORTEST:
        return False
    mine, theirs = pieces[top.items[0]], pieces[last.items[1]]
    return mine.facet == theirs.facet and mine.surface == theirs.surface


@inlined
def _is_tip(pieces: np.ndarray, top: Record) -> bool:
    return top.x1 - top.x0 < (SHORTEST if top.items[0] < len(pieces) else 3 * _THIN)


@routine
def _join_tops(pieces: np.ndarray, tops: np.ndarray, count: int) -> int:
    """Make one top of a facet's parts, and one of tips that stand together. Returns how many are left."""
    kept = 0
    for i in range(count):
        top, last = tops[i], tops[max(kept - 1, 0)]
        if kept and _continues(pieces, last, top):
            last.x1, last.y1 = top.x1, top.y1
            continue
        if kept and _is_tip(pieces, top) and _is_tip(pieces, last) and top.x0 - last.x1 < SHORTEST:
            mine, theirs = max(top.y0, top.y1), max(last.y0, last.y1)
            if mine < theirs + LIFT:
                if mine > theirs - LIFT:
                    set_ends(last, last.x0, max(mine, theirs), top.x1, max(mine, theirs))
                    last.items[1] = top.items[1]
                continue
            kept -= 1  # the higher tip takes the place of the lower
        tops[kept] = top
        kept += 1
    return kept


@routine
def _drop_slivers(pieces: np.ndarray, tops: np.ndarray, count: int) -> int:
    """Leave out the tips that do not stand above their neighbours: walls under roofs, and faces that overlap."""
    kept = 0
    for i in range(count):
        top = tops[i]
        if _is_tip(pieces, top):
            peak = max(top.y0, top.y1)
            if kept and top.x0 - tops[kept - 1].x1 < SHORTEST and peak < tops[kept - 1].y1 + LIFT:
                continue
            if i + 1 < count and tops[i + 1].x0 - top.x1 < SHORTEST and peak < tops[i + 1].y0 + LIFT:
                continue
            top.y0 = top.y1 = peak
        tops[kept] = top
        kept += 1
    return kept


@routine
def _corner_at(world: World, frame: Frame, item: int, x: float, y: float) -> tuple[CornerKind, int]:
    """What an item has at a point of the section, and the edge if it is one."""
    if not 0 < x < frame.span:
        return CornerKind.HOLLOW, NO_EDGE
    if item >= len(world.pieces):
        return CornerKind.BARE, NO_EDGE
    piece, point = world.pieces[item], in_space(frame, x, y)
    facet = world.facets[piece.facet]
    best, nearest = NO_EDGE, 2 * SHORTEST
    for slot in range(facet.first_edge, facet.first_edge + facet.edge_count):
        edge = world.edges[world.facet_edges[slot]]
        offset, direction = minus(point, vector(edge.origin)), vector(edge.direction)
        along = dot(offset, direction)
        miss = max(edge.start - along, along - edge.stop, 0.0)
        if miss < nearest:
            miss += norm(across(offset, direction))
        if miss < nearest:
            best, nearest = world.facet_edges[slot], miss
    if best != NO_EDGE:
        return CornerKind.EDGE, best
    if piece.rimless:
        for cylinder in world.cylinders:
            if cylinder.surface == piece.surface:  # the piece is its lid
                return CornerKind.BARE, NO_EDGE
    return CornerKind.HOLLOW, NO_EDGE


@inlined
def _set_both_ends(top: Record, edge: int) -> None:
    top.edges[0] = top.edges[1] = edge
    top.kinds[0] = top.kinds[1] = CornerKind.BARE if edge == NO_EDGE else CornerKind.EDGE


@routine
def _close_gap(last: Record, top: Record) -> None:
    """Join neighbours that nearly touch, if they end on one edge or at one height."""
    on_one_edge = top.edges[0] != NO_EDGE and top.edges[0] == last.edges[1]
    if on_one_edge and top.y0 > last.y1 and last.x1 > last.x0:
        last.x1, last.y1 = top.x0, top.y0
    elif on_one_edge or abs(top.y0 - last.y1) < LIFT:
        top.x0, top.y0 = last.x1, last.y1


@inlined
def are_joined(first: Record, second: Record) -> bool:
    return first.x1 == second.x0 and first.y1 == second.y0


@routine
def find_skyline(
    pieces: np.ndarray, slices: np.ndarray, knots: np.ndarray, limit: float, active: np.ndarray, tops: np.ndarray
) -> int:
    """Fill `tops` from the slices beneath the string that come within an excess of `limit`, and count them.

    `active` is room for an integer for each slice.
    """
    near = slices[: _gather_near_string(pieces, slices, knots, limit)]
    _sort_by_start(near)
    count = _upper_envelope(near, active, tops)
    count = _join_tops(pieces, tops, count)
    count = _drop_slivers(pieces, tops, count)
    return _join_tops(pieces, tops, count)


@routine
def match_edges(world: World, frame: Frame, tops: np.ndarray) -> None:
    """Say what is at each end of each top. Tips and steep sheets become knife edges, and cracks are closed."""
    for i in range(len(tops)):
        top = tops[i]
        top.kinds[0], top.edges[0] = _corner_at(world, frame, top.items[0], top.x0, top.y0)
        top.kinds[1], top.edges[1] = _corner_at(world, frame, top.items[1], top.x1, top.y1)
        if _is_tip(world.pieces, top) and (top.edges[0] == NO_EDGE or top.edges[1] == NO_EDGE):
            _set_both_ends(top, top.edges[1] if top.edges[0] == NO_EDGE else top.edges[0])
        x, y, upper = (top.x0, top.y0, top.edges[0]) if top.y0 > top.y1 else (top.x1, top.y1, top.edges[1])
        is_steep = abs(top.y1 - top.y0) > top.x1 - top.x0
        if is_steep and upper != NO_EDGE and world.edges[upper].opening > SHEET_OPENING:
            # A steep sheet is more like a knife edge than like a face with a wall behind it.
            set_ends(top, x, y, x, y)
            _set_both_ends(top, upper)
        elif top.x1 - top.x0 < 3 * _THIN:
            top.x0 = top.x1 = 0.5 * (top.x0 + top.x1)
        elif i and top.x0 - tops[i - 1].x1 < 2 * SHORTEST:
            _close_gap(tops[i - 1], top)
