"""Patches: the cells of an occlusion BSP that one piece owns, gathered into few convex hulls.

The method is greedy. A cell joins one of its piece's latest patches if their common hull wastes little area, and else
starts a new one. A hull may be too large, never too small.
"""

import math
from typing import Any

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import local_floats, pointer
from geometry.primitives.polygons_2d import area, convex_hull, extent, side_line
from geometry.primitives.vectors import greater, lesser
from geometry.visibility.occlusion_bsp import U, V

MOST_SIDES = 8
NO_PATCH = -1
_MOST_CORNERS = 16
OUTLINE_SIZE = 3 * _MOST_CORNERS  # floats: a, b and c of a line for each side
_JOINT_SIZE = 2 * 2 * _MOST_CORNERS  # floats: u and v of the corners of a patch and a cell
_HULL_SIZE = 2 * _JOINT_SIZE
# A hull may be this much larger than what it holds. More makes false beams; less makes more windows.
_SLACK = 1.5
_PATCHES_TRIED = 12

PATCH = np.dtype(
    [
        ("piece", "i4"),
        ("corner_count", "i4"),
        ("earlier", "i8"),  # the piece's patch before this one, or NO_PATCH
        ("lit_area", "f8"),  # of the cells in it
        ("low", "f8", 2),  # the least u and v of a rectangle round it
        ("high", "f8", 2),
        ("corners", "f8", 2 * _MOST_CORNERS),
    ]
)


@inlined
def _copy_corners(source: Any, first: int, count: int, target: Any, to: int) -> None:
    for i in range(2 * count):
        target[2 * to + i] = source[2 * first + i]


@inlined
def _try_to_absorb(patch: Record, cell: Record, pool: Any, lit_area: float) -> bool:
    """Grow a patch round a cell, unless they lie far apart or their hull wastes too much. Returns whether it did."""
    for axis in range(2):
        joint_width = greater(patch.high[axis], cell.high[axis]) - lesser(patch.low[axis], cell.low[axis])
        if joint_width > 2 * (patch.high[axis] - patch.low[axis] + cell.high[axis] - cell.low[axis]):
            return False
    points, hull = local_floats(_JOINT_SIZE), local_floats(_HULL_SIZE)
    _copy_corners(pointer(patch.corners), 0, patch.corner_count, points, 0)
    _copy_corners(pool, cell.first_corner, cell.corner_count, points, patch.corner_count)
    count = convex_hull(points, patch.corner_count + cell.corner_count, hull)
    if not 3 <= count <= _MOST_CORNERS or area(hull, 0, count) > _SLACK * (patch.lit_area + lit_area):
        return False
    _copy_corners(hull, 0, count, pointer(patch.corners), 0)
    patch.corner_count = count
    patch.lit_area += lit_area
    for axis in range(2):
        patch.low[axis] = lesser(patch.low[axis], cell.low[axis])
        patch.high[axis] = greater(patch.high[axis], cell.high[axis])
    return True


@routine
def gather(cell: Record, pool: Any, patches: np.ndarray, latest: np.ndarray, count: int) -> int:
    """Add a cell, whose corners are in `pool`, to patches[:count], and return the new number of patches.

    `latest` holds each piece's last patch, or NO_PATCH.
    """
    lit_area = area(pool, cell.first_corner, cell.corner_count)
    fits = cell.corner_count <= _MOST_CORNERS
    index, tried = latest[cell.owner], 0
    while fits and index != NO_PATCH and tried < _PATCHES_TRIED:
        if _try_to_absorb(patches[index], cell, pool, lit_area):
            return count
        index = patches[index].earlier
        tried += 1

    patch = patches[count]
    patch.piece, patch.earlier, patch.lit_area = cell.owner, latest[cell.owner], lit_area
    latest[cell.owner] = count
    for axis in range(2):
        patch.low[axis], patch.high[axis] = cell.low[axis], cell.high[axis]
    corners = pointer(patch.corners)
    if fits:
        patch.corner_count = cell.corner_count
        _copy_corners(pool, cell.first_corner, cell.corner_count, corners, 0)
    else:  # its rectangle stands in for it
        patch.corner_count = 4
        corners[0], corners[1] = cell.low[U], cell.low[V]
        corners[2], corners[3] = cell.high[U], cell.low[V]
        corners[4], corners[5] = cell.high[U], cell.high[V]
        corners[6], corners[7] = cell.low[U], cell.high[V]
    return count + 1


@inlined
def _drop_cheapest_side(lines: Any, lengths: Any, count: int) -> None:
    """Remove the side whose loss adds the least area: a short one, between neighbours that turn little."""
    cheapest, least = 0, math.inf
    for side in range(count):
        before, after = 3 * ((side + count - 1) % count), 3 * ((side + 1) % count)
        cosine = lines[before] * lines[after] + lines[before + 1] * lines[after + 1]
        cost = lengths[side] ** 2 * (1 - cosine) / (1.000001 + cosine)
        if cost < least:
            cheapest, least = side, cost
    for side in range(cheapest, count - 1):
        lengths[side] = lengths[side + 1]
        for i in range(3 * side, 3 * side + 3):
            lines[i] = lines[i + 3]


@routine
def outline(patch: Record, lines: Any) -> int:
    """Write at most MOST_SIDES lines that enclose a patch into OUTLINE_SIZE floats, and return their number."""
    corners, lengths = pointer(patch.corners), local_floats(_MOST_CORNERS)
    count = 0
    for corner in range(patch.corner_count):
        a, b, _ = side_line(corners, corner, corner + 1 if corner + 1 < patch.corner_count else 0)
        length = math.sqrt(a * a + b * b)
        if length > 1e-14:
            a, b = a / length, b / length
            # A short side's direction is mostly rounding, so each line is placed by all the corners.
            least, _ = extent((a, b, 0.0), corners, 0, patch.corner_count)
            lines[3 * count], lines[3 * count + 1], lines[3 * count + 2] = a, b, -least
            lengths[count] = length
            count += 1
    while count > MOST_SIDES:
        _drop_cheapest_side(lines, lengths, count)
        count -= 1
    return count
