"""What is nearest in each direction of a window: a tree of convex cells that split as pieces are drawn into it.

Directions are the points (u, v, 1) of one face of a cube round the apex. There a plane's inverse depth is a line's
value, so two planes hide each other along a line.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import at_most, chosen, int64, larger, load, lowest_bit, pointer, smaller, unsigned
from geometry.mesh.pieces import LEAST_BLUR
from geometry.primitives.polygons_2d import Line, extent, normalised, rectangle, side_line, split
from geometry.primitives.vectors import greater, minus, put, scaled, vector

NOTHING = -1

CELL = np.dtype(
    [
        ("bounds", "f8", 4),
        ("slopes", "f8", 4),  # the reciprocals of the bounds
        ("far", "f8"),  # the greatest depth that is still seen in it
        ("inverse_depth", "f8", 3),  # of its owner
        *((name, "i4") for name in ("owner", "facet", "parent", "first", "count", "first_child", "child_count", "_")),
    ]
)
TALLY = np.dtype([("cells", "i8"), ("corners", "i8"), ("full", "i8")])
# Boxes about the apex, eight at a time: least and greatest along u, along v, and in depth.
Boxes = tuple[Any, Any, Any, Any, Any, Any]


class OcclusionBsp(NamedTuple):
    rows: np.ndarray
    pool: np.ndarray
    pending: np.ndarray
    tally: np.ndarray


def make_bsp(room: int) -> OcclusionBsp:
    return OcclusionBsp(np.empty(room, CELL), np.empty(32 * room), np.empty(room, np.int64), np.zeros(1, TALLY))


@routine
def settle(cell: Record, pool: Any, parent: int, owner: int, facet: int, inverse_depth: Line) -> None:
    """Complete a leaf whose corners are set."""
    bounds = rectangle(pool, cell.first, cell.count)
    for side in range(4):
        bound = bounds[side] + (LEAST_BLUR if side & 1 else -LEAST_BLUR)
        cell.bounds[side], cell.slopes[side] = bound, 1 / bound if bound != 0 else (1e30 if side & 1 else -1e30)
    least = extent(inverse_depth, pool, cell.first, cell.count)[0]
    cell.far = (1 + 1e-9) / least if least > 0 else math.inf
    cell.parent, cell.owner, cell.facet, cell.child_count = parent, owner, facet, 0
    put(cell.inverse_depth, inverse_depth)


@inlined
def reaching(boxes: Boxes, line: Line, level: float) -> int:
    """The mask of the boxes that hold a point x with line·x >= level."""
    u = (boxes[1] if line[0] > 0 else boxes[0]) * line[0]
    v = (boxes[3] if line[1] > 0 else boxes[2]) * line[1]
    return at_most(level, u + v + (boxes[5] if line[2] > 0 else boxes[4]) * line[2])


@inlined
def _between(low: Any, high: Any, first: float, second: float, enter: Any, leave: Any) -> tuple[Any, Any]:
    a, b = high * first, low * second
    enter, leave = larger(enter, enter if first > 0 else a), smaller(leave, a if first > 0 else leave)
    return larger(enter, b if second > 0 else enter), smaller(leave, leave if second > 0 else b)


@inlined
def depths_within(cell: Record, boxes: Boxes) -> tuple[Any, Any]:
    """The depths at which the pyramid on a cell's bounds enters and leaves each box."""
    enter, leave = larger(boxes[4], 0.0), smaller(boxes[5], cell.far)
    enter, leave = _between(boxes[0], boxes[1], cell.slopes[0], cell.slopes[1], enter, leave)
    return _between(boxes[2], boxes[3], cell.slopes[2], cell.slopes[3], enter, leave)


@inlined
def within_sides(cell: Record, pool: Any, boxes: Boxes, mask: int) -> int:
    last = cell.first + cell.count - 1
    for corner in range(cell.first, cell.first + cell.count):
        a, b, c = side_line(pool, last, corner)
        mask &= reaching(boxes, (a, b, c + 1e-14), 0.0)
        last = corner
    return mask


@inlined
def unhidden(cells: OcclusionBsp, start: int, boxes: Boxes, mask: int) -> tuple[int, Any]:
    """Those boxes of `mask` that may show in front of what has been drawn in the cell `start`.

    Also returns, for each, a cell outside which it does not show, where the search for its contents can start.
    """
    rows, pending = cells.rows, pointer(cells.pending)
    pending[0], top, seen, forked, starts = start << 8 | mask, 1, 0, 0, boxes[0]
    while top and seen != mask:
        top -= 1
        index, open_lanes = pending[top] >> 8, pending[top] & 255 & ~seen
        cell, starts, once = rows[unsigned(index)], chosen(open_lanes & ~forked, float(index), starts), 0
        if not open_lanes:
            continue
        for child in range(cell.first_child, cell.first_child + cell.child_count):
            enter, leave = depths_within(rows[unsigned(child)], boxes)
            lanes = open_lanes & at_most(enter, leave)
            pending[top] = child << 8 | lanes
            top, forked, once = top + (lanes != 0), forked | once & lanes, once | lanes
        if not cell.child_count:
            open_lanes &= reaching(boxes, scaled(vector(cell.inverse_depth), -1.0), -1 - 1e-9)
            seen |= within_sides(cell, pointer(cells.pool), boxes, open_lanes) if open_lanes else 0
    return seen, starts


@inlined
def set_line(lines: Any, index: int, line: Line) -> None:
    """`lines` holds sixteen of each coefficient in turn, so that eight lines load at once."""
    lines[index], lines[16 + index], lines[32 + index] = line


@inlined
def _cutting(cell: Record, pool: Any, eight: Any, count: int, blur: float) -> int:
    """The mask of the lines that may cut a cell, or -1 if it lies outside one of the first eight."""
    reached = cut = 0
    for corner in range(cell.first, cell.first + cell.count):
        values = eight[0] * pool[2 * corner] + eight[1] * pool[2 * corner + 1] + eight[2]
        reached, cut = reached | at_most(blur, values), cut | at_most(values, -blur)
    used = (1 << count) - 1
    return -1 if ~reached & used & 255 else (cut | ~255) & used


@routine
def cut_out(cells: OcclusionBsp, cell: Record, lines: Any, mask: int, blur: float, keep: bool) -> tuple[int, int, int]:
    """The part of a cell that is inside the lines of `mask`: its first corner, their number, and the offcuts' number.

    If `keep`, the offcuts go into the free rows. Nothing is claimed, so the caller may still think better of it.
    """
    pool, tally = pointer(cells.pool), cells.tally[0]
    first, count, free, offcuts = int64(cell.first), int64(cell.count), tally.corners, 0
    while mask:
        index, mask = lowest_bit(mask), mask & (mask - 1)
        line = lines[index], lines[16 + index], lines[32 + index]
        low, high = extent(line, pool, first, count)
        if high <= blur:
            return first, 0, 0
        if low >= -blur:
            continue
        if 2 * (free + 4 * count) > len(cells.pool) or tally.cells + offcuts + 2 > len(cells.rows):
            tally.full = True
            return first, 0, 0
        inside = free + 2 * count
        size, rest = split(line, pool, first, count, inside, free)
        if keep:
            cells.rows[tally.cells + offcuts].first, cells.rows[tally.cells + offcuts].count = free, rest
            offcuts += 1
        first, count, free = inside, size, inside + size
    return first, count, offcuts


@inlined
def _draw_in_leaf(
    cells: OcclusionBsp, index: int, lines: Any, mask: int, piece: Record, owner: int, inverse_depth: Line
) -> None:
    rows, pool, tally = cells.rows, pointer(cells.pool), cells.tally[0]
    leaf = rows[index]
    if leaf.facet == piece.facet:
        if leaf.owner < owner:  # of two pieces that overlap in one facet, the first wins
            return
    elif leaf.owner != NOTHING:
        nearer = normalised(minus(inverse_depth, vector(leaf.inverse_depth)))
        low, high = extent(nearer, pool, leaf.first, leaf.count)
        if high <= piece.blur:
            return
        set_line(lines, 15, nearer)
        mask |= (low < -piece.blur) << 15
    first, size, offcuts = cut_out(cells, leaf, lines, mask, piece.blur, True)
    if not size:
        return
    if offcuts:
        for child in range(tally.cells, tally.cells + offcuts):
            settle(rows[child], pool, index, leaf.owner, leaf.facet, vector(leaf.inverse_depth))
        leaf.first_child, leaf.child_count = tally.cells, offcuts + 1
        won, parent = rows[tally.cells + offcuts], index
        won.first, won.count = first, size
        tally.cells, tally.corners = tally.cells + offcuts + 1, first + size
    else:
        won, parent = leaf, leaf.parent
    settle(won, pool, parent, owner, piece.facet, inverse_depth)
    while parent != NOTHING:
        cell, far = rows[parent], 0.0
        for child in range(cell.first_child, cell.first_child + cell.child_count):
            far = greater(far, rows[child].far)
        parent = cell.parent if far < cell.far else NOTHING
        cell.far = far


@routine
def draw(
    cells: OcclusionBsp, start: int, lines: Any, count: int, piece: Record, owner: int, inverse_depth: Line
) -> None:
    """Give a piece, which is the inside of `count` lines, all of the cell `start` in which it is nearest so far."""
    rows, pending, pool = cells.rows, pointer(cells.pending), pointer(cells.pool)
    eight = load(lines, 0), load(lines, 16), load(lines, 32)
    pending[0], top = start, 1
    u0 = u1 = v0 = v1 = nearest = 0.0
    while top:
        top -= 1
        index = pending[top]
        cell = rows[unsigned(index)]
        mask = _cutting(cell, pool, eight, count, piece.blur) if index == start or not cell.child_count else 0
        if mask < 0:
            continue
        if not cell.child_count:
            _draw_in_leaf(cells, index, lines, mask, piece, owner, inverse_depth)
            continue
        if index == start:
            first, size, _ = cut_out(cells, cell, lines, mask, piece.blur, False)
            u0, u1, v0, v1 = rectangle(pool, first, size)
            nearest = extent(inverse_depth, pool, first, size)[1]
        for child in range(cell.first_child, cell.first_child + cell.child_count):
            bounds = rows[unsigned(child)].bounds
            pending[top] = child
            overlaps = (bounds[0] < u1) & (bounds[1] > u0) & (bounds[2] < v1) & (bounds[3] > v0)
            top += overlaps & (rows[unsigned(child)].far * nearest >= 1)
