"""Occlusion culling: which of a BVH node's eight boxes may show in front of what an occlusion BSP holds.

Each cell knows the greatest depth that is still seen in it, as in the hierarchical Z-buffer (Greene, Kass and Miller,
1993). Every test may keep a box that is hidden, but never drops one that shows.
"""

from typing import Any

from geometry.jit.decorators import Record, inlined
from geometry.jit.simd import ALL_LANES, WIDTH, at_most, chosen, larger, pointer, smaller, unsigned
from geometry.primitives.polygons_2d import Line, side_line
from geometry.primitives.vectors import scaled, vector
from geometry.visibility.cube_faces import Boxes
from geometry.visibility.occlusion_bsp import DEPTH_MARGIN, OcclusionBsp, U, V


@inlined
def boxes_reaching(boxes: Boxes, line: Line, level: float) -> int:
    """The mask of the boxes that hold a point x with line·x >= level."""
    u = (boxes.high_u if line[0] > 0 else boxes.low_u) * line[0]
    v = (boxes.high_v if line[1] > 0 else boxes.low_v) * line[1]
    depth = (boxes.far if line[2] > 0 else boxes.near) * line[2]
    return at_most(level, u + v + depth)


@inlined
def _narrowed(enter: Any, leave: Any, low: Any, high: Any, cell: Record, axis: int) -> tuple[Any, Any]:
    """Narrow ranges of depth to where a cell's pyramid overlaps the boxes, from `low` to `high`, along U or V."""
    inverse_low, inverse_high = cell.inverse_low[axis], cell.inverse_high[axis]
    # The depths at which the pyramid's low side passes each box's high end, and its high side the low end.
    low_side, high_side = high * inverse_low, low * inverse_high
    enter = larger(enter, enter if inverse_low > 0 else low_side)
    leave = smaller(leave, low_side if inverse_low > 0 else leave)
    enter = larger(enter, high_side if inverse_high > 0 else enter)
    leave = smaller(leave, leave if inverse_high > 0 else high_side)
    return enter, leave


@inlined
def depths_within(cell: Record, boxes: Boxes) -> tuple[Any, Any]:
    """The depths at which the pyramid on a cell's rectangle enters and leaves each box."""
    enter, leave = larger(boxes.near, 0.0), smaller(boxes.far, cell.far)
    enter, leave = _narrowed(enter, leave, boxes.low_u, boxes.high_u, cell, U)
    return _narrowed(enter, leave, boxes.low_v, boxes.high_v, cell, V)


@inlined
def within_sides(cell: Record, corners: Any, boxes: Boxes, mask: int) -> int:
    """Those boxes of `mask` that lie wholly outside none of a cell's sides."""
    previous = cell.first_corner + cell.corner_count - 1
    for corner in range(cell.first_corner, cell.first_corner + cell.corner_count):
        a, b, c = side_line(corners, previous, corner)
        mask &= boxes_reaching(boxes, (a, b, c + 1e-14), 0.0)
        previous = corner
    return mask


@inlined
def unhidden(bsp: OcclusionBsp, start: int, boxes: Boxes, mask: int) -> tuple[int, Any]:
    """Those boxes of `mask` that may show in front of what has been drawn in the cell `start`.

    Also returns a SIMD vector that gives each of them a cell outside which it does not show: the one at which its way
    down the tree first forks. The search for the box's contents can start there.
    """
    cells, stack = bsp.cells, pointer(bsp.stack)
    shown = forked = 0
    enclosing = boxes.near  # any vector will do, since the first step sets every lane of `mask`
    stack[0] = start << WIDTH | mask  # a cell, and the boxes that reach it
    top = 1
    while top and shown != mask:
        top -= 1
        index = stack[top] >> WIDTH
        undecided = stack[top] & ALL_LANES & ~shown
        enclosing = chosen(undecided & ~forked, float(index), enclosing)
        if not undecided:
            continue
        cell = cells[unsigned(index)]
        in_earlier_child = 0
        for child in range(cell.first_child, cell.first_child + cell.child_count):
            enter, leave = depths_within(cells[unsigned(child)], boxes)
            in_child = undecided & at_most(enter, leave)
            forked |= in_earlier_child & in_child
            in_earlier_child |= in_child
            stack[top] = child << WIDTH | in_child
            top += in_child != 0
        if not cell.child_count:
            # A point x is in front of the leaf's owner where inverse_depth·x <= 1.
            in_front = undecided & boxes_reaching(boxes, scaled(vector(cell.inverse_depth), -1.0), -1 - DEPTH_MARGIN)
            if in_front:
                shown |= within_sides(cell, pointer(bsp.corners), boxes, in_front)
    return shown, enclosing
