"""The occlusion BSP: what is nearest in each direction of a window, as a tree of convex cells on one cube face.

It is a partition of the image that grows as polygons are drawn into it (Naylor, "Partitioning tree image
representation and generation from 3D geometric models", 1992). A piece that wins part of a leaf splits it into that
part and the offcuts. Two planes hide each other along a line of the face, so pieces may cross, and come in any order.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import ALL_LANES, WIDTH, at_most, int64, load, lowest_bit, pointer, unsigned
from geometry.mesh.pieces import LEAST_BLUR
from geometry.primitives.polygons_2d import Line, extent, normalised, rectangle, split
from geometry.primitives.vectors import greater, minus, put, vector

NOTHING = -1  # no piece, no facet or no cell
ROOT_CELL = 0
U, V = 0, 1
DEPTH_MARGIN = 1e-9  # the share by which depths may be wrong through rounding

CELL = np.dtype(
    [
        ("low", "f8", 2),  # the least u and v of a rectangle round it
        ("high", "f8", 2),
        ("inverse_low", "f8", 2),  # their reciprocals
        ("inverse_high", "f8", 2),
        ("far", "f8"),  # the greatest depth that is still seen in it
        ("inverse_depth", "f8", 3),  # of its owner
        ("owner", "i4"),  # in a leaf, the piece that is nearest so far, or NOTHING
        ("facet", "i4"),  # the owner's
        ("parent", "i4"),
        ("first_corner", "i4"),
        ("corner_count", "i4"),
        ("first_child", "i4"),
        ("child_count", "i4"),  # 0 for a leaf
        ("padding", "i4"),
    ]
)
_USAGE = np.dtype([("cells", "i8"), ("corners", "i8"), ("overflowed", "?")], align=True)

# A set of lines holds all their a, then all their b, then all their c, so that eight lines load at once.
_LINE_SLOTS = 2 * WIDTH
LINE_SET_SIZE = 3 * _LINE_SLOTS
_NEARER_SLOT = _LINE_SLOTS - 1  # for the line beyond which a piece is nearer than a leaf's owner
_WHOLE_FACE = (-1.0, -1.0, 1.0, -1.0, 1.0, 1.0, -1.0, 1.0)


class OcclusionBsp(NamedTuple):
    """The tree's memory. Once `usage[0].overflowed` is set, the tree is incomplete and a larger one is needed."""

    cells: np.ndarray
    corners: np.ndarray  # the pool of the cells' polygons
    stack: np.ndarray  # for walks down the tree
    usage: np.ndarray  # one row: how many cells and corners are taken


def make_bsp(room: int) -> OcclusionBsp:
    """Memory for a tree of `room` cells."""
    return OcclusionBsp(np.empty(room, CELL), np.empty(32 * room), np.empty(room, np.int64), np.zeros(1, _USAGE))


@inlined
def set_line(lines: Any, slot: int, line: Line) -> None:
    """Put a line into a set of LINE_SET_SIZE floats."""
    lines[slot], lines[_LINE_SLOTS + slot], lines[2 * _LINE_SLOTS + slot] = line


@routine
def _make_leaf(cell: Record, corners: Any, parent: int, owner: int, facet: int, inverse_depth: Line) -> None:
    """Complete a cell whose corners are set."""
    low_u, high_u, low_v, high_v = rectangle(corners, cell.first_corner, cell.corner_count)
    cell.low[U], cell.high[U] = low_u - LEAST_BLUR, high_u + LEAST_BLUR
    cell.low[V], cell.high[V] = low_v - LEAST_BLUR, high_v + LEAST_BLUR
    for axis in range(2):
        cell.inverse_low[axis] = 1 / cell.low[axis] if cell.low[axis] != 0 else -1e30
        cell.inverse_high[axis] = 1 / cell.high[axis] if cell.high[axis] != 0 else 1e30
    least, _ = extent(inverse_depth, corners, cell.first_corner, cell.corner_count)
    cell.far = (1 + DEPTH_MARGIN) / least if least > 0 else math.inf
    cell.parent, cell.child_count = parent, 0
    cell.owner, cell.facet = owner, facet
    put(cell.inverse_depth, inverse_depth)


@routine
def _clip(
    bsp: OcclusionBsp, cell: Record, lines: Any, mask: int, blur: float, keep_offcuts: bool
) -> tuple[int, int, int]:
    """Clip a cell to the lines of `mask`, one by one (Sutherland and Hodgman, 1974). Slivers under `blur` are ignored.

    Returns the first corner of what is left, its number of corners, and the number of offcuts that were kept.
    All of them lie in the tree's free memory. None is claimed, so the caller may still think better of it.
    """
    corners, usage = pointer(bsp.corners), bsp.usage[0]
    first, count = int64(cell.first_corner), int64(cell.corner_count)
    free, offcuts = usage.corners, 0
    while mask:
        slot = lowest_bit(mask)
        mask &= mask - 1
        line = lines[slot], lines[_LINE_SLOTS + slot], lines[2 * _LINE_SLOTS + slot]
        least, greatest = extent(line, corners, first, count)
        if greatest <= blur:
            return first, 0, 0
        if least >= -blur:
            continue
        room = 2 * count  # the corners that either part may have
        if 2 * (free + 2 * room) > len(bsp.corners) or usage.cells + offcuts + 2 > len(bsp.cells):
            usage.overflowed = True
            return first, 0, 0
        outside, inside = free, free + room
        inside_count, outside_count = split(line, corners, first, count, inside, outside)
        if keep_offcuts:
            offcut = bsp.cells[usage.cells + offcuts]
            offcut.first_corner, offcut.corner_count = outside, outside_count
            offcuts += 1
        first, count = inside, inside_count
        free = first + count
    return first, count, offcuts


@inlined
def start_tree(bsp: OcclusionBsp, lines: Any, line_count: int) -> bool:
    """Reset the tree to one empty leaf: the part of the face inside some lines. Returns whether there is any."""
    usage, root = bsp.usage[0], bsp.cells[ROOT_CELL]
    for i in range(len(_WHOLE_FACE)):
        bsp.corners[i] = _WHOLE_FACE[i]
    root.first_corner, root.corner_count = 0, 4
    usage.cells, usage.corners = 1, 4
    first, count, _ = _clip(bsp, root, lines, (1 << line_count) - 1, LEAST_BLUR, False)
    if not count:
        return False
    root.first_corner, root.corner_count = first, count
    usage.corners = first + count
    _make_leaf(root, pointer(bsp.corners), NOTHING, NOTHING, NOTHING, (0.0, 0.0, 0.0))
    return True


@inlined
def _cutting_lines(cell: Record, corners: Any, eight: Any, line_count: int, blur: float) -> tuple[bool, int]:
    """Whether a cell lies wholly outside one of the first eight lines, and the mask of the lines that may cut it."""
    a, b, c = eight
    has_inside = has_outside = 0
    for corner in range(cell.first_corner, cell.first_corner + cell.corner_count):
        values = a * corners[2 * corner] + b * corners[2 * corner + 1] + c
        has_inside |= at_most(blur, values)
        has_outside |= at_most(values, -blur)
    used = (1 << line_count) - 1
    tested, untested = used & ALL_LANES, used & ~ALL_LANES
    return (tested & ~has_inside) != 0, (tested & has_outside) | untested


@inlined
def _tighten_far(cells: np.ndarray, index: int) -> None:
    """Pass a change in the `far` of a cell's children up the tree, for as long as it makes a difference."""
    while index != NOTHING:
        cell, far = cells[index], 0.0
        for child in range(cell.first_child, cell.first_child + cell.child_count):
            far = greater(far, cells[child].far)
        index = cell.parent if far < cell.far else NOTHING
        cell.far = far


@inlined
def _draw_in_leaf(
    bsp: OcclusionBsp, index: int, lines: Any, mask: int, piece: Record, owner: int, inverse_depth: Line
) -> None:
    """Give a piece the part of a leaf that is inside the lines of `mask` and in which it is nearer than the owner."""
    cells, corners, usage = bsp.cells, pointer(bsp.corners), bsp.usage[0]
    leaf = cells[index]
    if leaf.facet == piece.facet:
        if leaf.owner < owner:  # of two pieces that overlap in one facet, the first wins
            return
    elif leaf.owner != NOTHING:
        nearer = normalised(minus(inverse_depth, vector(leaf.inverse_depth)))
        least, greatest = extent(nearer, corners, leaf.first_corner, leaf.corner_count)
        if greatest <= piece.blur:
            return
        set_line(lines, _NEARER_SLOT, nearer)
        is_partly_behind = least < -piece.blur
        mask |= is_partly_behind << _NEARER_SLOT

    first, count, offcuts = _clip(bsp, leaf, lines, mask, piece.blur, True)
    if not count:
        return
    if offcuts:  # they stay with the old owner, and the part that is won becomes the last child
        leaf.first_child, leaf.child_count = usage.cells, offcuts + 1
        for child in range(usage.cells, usage.cells + offcuts):
            _make_leaf(cells[child], corners, index, leaf.owner, leaf.facet, vector(leaf.inverse_depth))
        won, parent = cells[usage.cells + offcuts], index
        won.first_corner, won.corner_count = first, count
        usage.cells += offcuts + 1
        usage.corners = first + count
    else:
        won, parent = leaf, leaf.parent
    _make_leaf(won, corners, parent, owner, piece.facet, inverse_depth)
    _tighten_far(cells, parent)


@routine
def draw(
    bsp: OcclusionBsp, start: int, lines: Any, line_count: int, piece: Record, owner: int, inverse_depth: Line
) -> None:
    """Give a piece all of a cell in which it is the nearest so far.

    Args:
        bsp: The tree.
        start: The cell, outside which the piece is known not to show.
        lines: The set of lines whose common inside is the piece's image.
        line_count: How many they are.
        piece: The piece.
        owner: Its index.
        inverse_depth: 1 / depth on its plane.
    """
    cells, stack, corners = bsp.cells, pointer(bsp.stack), pointer(bsp.corners)
    eight = load(lines, 0), load(lines, _LINE_SLOTS), load(lines, 2 * _LINE_SLOTS)
    # The piece's rectangle and greatest inverse depth within `start`, which cull the cells below that.
    low_u = high_u = low_v = high_v = nearest = 0.0
    stack[0] = start
    top = 1
    while top:
        top -= 1
        index = stack[top]
        cell = cells[unsigned(index)]
        is_leaf = cell.child_count == 0
        if is_leaf or index == start:
            is_missed, mask = _cutting_lines(cell, corners, eight, line_count, piece.blur)
            if is_missed:
                continue
            if is_leaf:
                _draw_in_leaf(bsp, index, lines, mask, piece, owner, inverse_depth)
                continue
            first, count, _ = _clip(bsp, cell, lines, mask, piece.blur, False)
            low_u, high_u, low_v, high_v = rectangle(corners, first, count)
            _, nearest = extent(inverse_depth, corners, first, count)
        for child in range(cell.first_child, cell.first_child + cell.child_count):
            part = cells[unsigned(child)]
            overlaps = (part.low[U] < high_u) & (part.high[U] > low_u) & (part.low[V] < high_v) & (part.high[V] > low_v)
            stack[top] = child  # written either way, since a branch here would often be mispredicted
            top += overlaps & (part.far * nearest >= 1)
