"""The skyline of what lies close beneath a cut's string: its tops from one end to the other, and their corners."""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.edges import SHORTEST
from geometry.mesh.world import World
from geometry.primitives.vectors import across, dot, minus, norm, vector
from geometry.section.slicing import Frame, height_at, in_space, set_ends
from geometry.section.taut_string import LIFT, excess_at, swap

# An upright sheet has a top of next to no width. `items` and `edges` are those of its two ends.
TOP = np.dtype(
    [
        *((name, "f8") for name in ("x0", "y0", "x1", "y1")),
        ("items", "i8", 2),
        ("edges", "i8", 2),
        ("kept", "i8"),
    ]
)
HOLLOW, BARE = -1, -2  # in place of an edge: an end that does not jut out, and one that does, as a cylinder's
_THIN = 1e-7
_UPRIGHT = 100.0  # a slope
_RIM = 2 - 1e-9


@routine
def _near_string(world: World, slices: np.ndarray, size: int, knots: np.ndarray, count: int, limit: float) -> int:
    """Move the segments within an excess of `limit` to the front, in order. Upright ones leave only their tips."""
    near = 0
    for i in range(size):
        each = slices[i]
        if (each.x1 - each.x0 - _THIN) * _UPRIGHT < abs(each.y1 - each.y0):
            x, y = (each.x0, each.y0) if each.y0 > each.y1 else (each.x1, each.y1)
            if not 0 < x < knots[count - 1].x:
                continue
            set_ends(each, x - _THIN, y, x + _THIN, y)
        for share in (0.0, 1.0, 0.5):
            x, y = each.x0 + share * (each.x1 - each.x0), each.y0 + share * (each.y1 - each.y0)
            if each.item >= len(world.pieces) or excess_at(knots, count, x, y) < limit:
                swap(each, slices[near])
                near += 1
                break
    gap = near
    while gap > 1:  # Shell's sort
        gap = max(gap * 5 // 11, 1)
        for i in range(gap, near):
            at = i
            while at >= gap and slices[at - gap].x0 > slices[at].x0:
                swap(slices[at - gap], slices[at])
                at -= gap
    return near


@routine
def _continues(world: World, top: Record, item: int, x: float) -> bool:
    """Whether a top of this item that starts at `x` is more of `top`."""
    if max(item, top.items[1]) >= len(world.pieces) or x - top.x1 > SHORTEST:
        return False
    mine, theirs = world.pieces[item], world.pieces[top.items[1]]
    return mine.facet == theirs.facet and mine.surface == theirs.surface


@routine
def _envelope(world: World, slices: np.ndarray, size: int, active: np.ndarray, tops: np.ndarray) -> int:
    x, waiting, live, count, previous = -math.inf, 0, 0, 0, -1
    while (waiting < size or live) and count < len(tops):
        x = x if live else max(x, slices[waiting].x0)
        while waiting < size and slices[waiting].x0 <= x:
            active[live], live, waiting = waiting, live + 1, waiting + 1
        stop = slices[waiting].x0 if waiting < size else math.inf
        for i in range(live - 1, -1, -1):
            if slices[active[i]].x1 <= x:
                active[i], live = active[live - 1], live - 1
            else:
                stop = min(stop, slices[active[i]].x1)
        if not live:
            continue
        probe, best = min(x + _THIN, 0.5 * (x + stop)), active[0]
        for i in range(1, live):
            lead = height_at(slices[active[i]], probe) - height_at(slices[best], probe)
            if lead > 1e-10 or (lead > -1e-10 and slices[active[i]].item < slices[best].item):
                best = active[i]
        highest = slices[best]
        for i in range(live):
            lag = height_at(highest, probe) - height_at(slices[active[i]], probe)
            lead = height_at(slices[active[i]], stop) - height_at(highest, stop)
            if lead > 1e-9:
                stop = min(stop, probe + (stop - probe) * max(lag, 0.0) / (max(lag, 0.0) + lead))
        if best != previous:
            tops[count].x0, tops[count].y0 = x, height_at(highest, x)
            tops[count].items[0] = tops[count].items[1] = highest.item
            count += 1
        tops[count - 1].x1, tops[count - 1].y1, previous, x = stop, height_at(highest, stop), best, stop
    return count


@inlined
def _is_tip(world: World, top: Record) -> bool:
    return top.x1 - top.x0 < (SHORTEST if top.items[0] < len(world.pieces) else 3 * _THIN)


@routine
def _join_tops(world: World, tops: np.ndarray, count: int) -> int:
    """Make one top of a facet's parts, and one of tips that stand together."""
    kept = 0
    for i in range(count):
        top, last = tops[i], tops[max(kept - 1, 0)]
        if kept and _continues(world, last, top.items[0], top.x0):
            last.x1, last.y1 = top.x1, top.y1
            continue
        if kept and _is_tip(world, top) and _is_tip(world, last) and top.x0 - last.x1 < SHORTEST:
            mine, theirs = max(top.y0, top.y1), max(last.y0, last.y1)
            if mine < theirs + LIFT:
                if mine > theirs - LIFT:
                    set_ends(last, last.x0, max(mine, theirs), top.x1, max(mine, theirs))
                    last.items[1] = top.items[1]
                continue
            kept -= 1
        tops[kept] = top
        kept += 1
    return kept


@routine
def _drop_slivers(world: World, tops: np.ndarray, count: int) -> int:
    """Leave out the tips that do not stand above their neighbours: walls under roofs, and faces that overlap."""
    kept = 0
    for i in range(count):
        top, peak = tops[i], max(tops[i].y0, tops[i].y1)
        if _is_tip(world, top):
            if kept and top.x0 - tops[kept - 1].x1 < SHORTEST and peak < tops[kept - 1].y1 + LIFT:
                continue
            if i + 1 < count and tops[i + 1].x0 - top.x1 < SHORTEST and peak < tops[i + 1].y0 + LIFT:
                continue
            top.y0 = top.y1 = peak
        tops[kept] = top
        kept += 1
    return kept


@routine
def _edge_at(world: World, frame: Frame, item: int, x: float, y: float) -> int:
    if not 0 < x < frame.span:
        return HOLLOW
    if item >= len(world.pieces):
        return BARE
    piece, point = world.pieces[item], in_space(frame, x, y)
    facet, best, nearest = world.facets[piece.facet], HOLLOW, 2 * SHORTEST
    for slot in range(facet.first_edge, facet.first_edge + facet.edge_count):
        edge = world.edges[world.facet_edges[slot]]
        offset, direction = minus(point, vector(edge.origin)), vector(edge.direction)
        along = dot(offset, direction)
        miss = max(edge.start - along, along - edge.stop, 0.0)
        if miss < nearest and miss + norm(across(offset, direction)) < nearest:
            best, nearest = world.facet_edges[slot], miss + norm(across(offset, direction))
    if best == HOLLOW and piece.rimless:
        for cylinder in world.cylinders:
            best = BARE if cylinder.surface == piece.surface else best
    return best


@inlined
def are_joined(first: Record, second: Record) -> bool:
    return first.x1 == second.x0 and first.y1 == second.y0


@routine
def find_skyline(
    world: World,
    frame: Frame,
    slices: np.ndarray,
    size: int,
    knots: np.ndarray,
    count: int,
    limit: float,
    active: np.ndarray,
    tops: np.ndarray,
) -> int:
    """Fill `tops` from the segments beneath the string that come within an excess of `limit`, and count them."""
    found = _envelope(world, slices, _near_string(world, slices, size, knots, count, limit), active, tops)
    found = _join_tops(world, tops, _drop_slivers(world, tops, _join_tops(world, tops, found)))
    for i in range(found):
        top = tops[i]
        top.edges[0] = _edge_at(world, frame, top.items[0], top.x0, top.y0)
        top.edges[1] = _edge_at(world, frame, top.items[1], top.x1, top.y1)
        if _is_tip(world, top) and min(top.edges[0], top.edges[1]) < 0:
            edge = max(top.edges[0], top.edges[1])
            top.edges[0] = top.edges[1] = edge if edge >= 0 else BARE
        upper = top.edges[0] if top.y0 > top.y1 else top.edges[1]
        # A steep sheet is more like a knife edge than like a face with a wall behind it.
        if abs(top.y1 - top.y0) > top.x1 - top.x0 and upper >= 0 and world.edges[upper].opening > _RIM:
            x, y = (top.x0, top.y0) if top.y0 > top.y1 else (top.x1, top.y1)
            set_ends(top, x, y, x, y)
            top.edges[0] = top.edges[1] = upper
        elif top.x1 - top.x0 < 3 * _THIN:
            top.x0 = top.x1 = 0.5 * (top.x0 + top.x1)
        elif i and top.x0 - tops[i - 1].x1 < 2 * SHORTEST:
            last = tops[i - 1]
            if last.edges[1] == top.edges[0] >= 0 and top.y0 > last.y1 and last.x1 > last.x0:
                last.x1, last.y1 = top.x0, top.y0
            elif last.edges[1] == top.edges[0] >= 0 or abs(top.y0 - last.y1) < LIFT:
                top.x0, top.y0 = last.x1, last.y1
    return found
