"""Patches: the cells that one piece owns, gathered into few convex hulls. A hull may be too large, never too small."""

import math
from typing import Any

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import local_floats, pointer
from geometry.primitives.polygons_2d import area, convex_hull, extent, side_line
from geometry.primitives.vectors import greater, lesser

MOST_SIDES = 8
_MOST_CORNERS = 16
# A hull may be this much larger than what it holds. More makes false beams; less makes more windows.
_SLACK = 1.5
_PATCHES_TRIED = 12

PATCH = np.dtype(
    [
        ("piece", "i4"),
        ("count", "i4"),
        ("earlier", "i8"),  # the piece's patch before this one, or -1
        ("lit_area", "f8"),
        ("bounds", "f8", 4),
        ("corners", "f8", 2 * _MOST_CORNERS),
    ]
)


@inlined
def _copy(source: Any, first: int, count: int, target: Any, to: int) -> None:
    for i in range(2 * count):
        target[2 * to + i] = source[2 * first + i]


@inlined
def _absorbs(patch: Record, cell: Record, pool: Any, lit_area: float) -> bool:
    for axis in (0, 2):
        a, b = patch.bounds, cell.bounds
        if greater(a[axis + 1], b[axis + 1]) - lesser(a[axis], b[axis]) > 2 * (
            a[axis + 1] - a[axis] + b[axis + 1] - b[axis]
        ):
            return False
    points, hull = local_floats(64), local_floats(128)
    _copy(pointer(patch.corners), 0, patch.count, points, 0)
    _copy(pool, cell.first, cell.count, points, patch.count)
    count = convex_hull(points, patch.count + cell.count, hull)
    if not 3 <= count <= _MOST_CORNERS or area(hull, 0, count) > _SLACK * (patch.lit_area + lit_area):
        return False
    _copy(hull, 0, count, pointer(patch.corners), 0)
    patch.count, patch.lit_area = count, patch.lit_area + lit_area
    for axis in (0, 2):
        patch.bounds[axis] = lesser(patch.bounds[axis], cell.bounds[axis])
        patch.bounds[axis + 1] = greater(patch.bounds[axis + 1], cell.bounds[axis + 1])
    return True


@routine
def gather(cell: Record, pool: Any, patches: np.ndarray, latest: np.ndarray, count: int) -> int:
    """Add a cell to a patch of its owner, or to a new one, and return the number of patches.

    `latest` holds each piece's last patch, or -1.
    """
    lit_area, index = area(pool, cell.first, cell.count), latest[cell.owner]
    for _ in range(_PATCHES_TRIED if cell.count <= _MOST_CORNERS else 0):
        if index < 0:
            break
        if _absorbs(patches[index], cell, pool, lit_area):
            return count
        index = patches[index].earlier
    patch = patches[count]
    patch.piece, patch.earlier, patch.lit_area = cell.owner, latest[cell.owner], lit_area
    latest[cell.owner] = count
    for side in range(4):
        patch.bounds[side] = cell.bounds[side]
        patch.corners[2 * side] = cell.bounds[1 if 0 < side < 3 else 0]
        patch.corners[2 * side + 1] = cell.bounds[2 + side // 2]
    patch.count = 4
    if cell.count <= _MOST_CORNERS:
        patch.count = cell.count
        _copy(pool, cell.first, cell.count, pointer(patch.corners), 0)
    return count + 1


@routine
def outline(patch: Record, lines: Any) -> int:
    """Write at most MOST_SIDES lines that enclose a patch, and return their number. `lines` needs room for 16."""
    corners, lengths, count = pointer(patch.corners), local_floats(_MOST_CORNERS), 0
    for corner in range(patch.count):
        a, b, _ = side_line(corners, corner, corner + 1 if corner + 1 < patch.count else 0)
        length = math.sqrt(a * a + b * b)
        if length > 1e-14:
            # A short side's direction is mostly rounding, so each line is placed by all the corners.
            offset = -extent((a / length, b / length, 0.0), corners, 0, patch.count)[0]
            lines[3 * count], lines[3 * count + 1], lines[3 * count + 2] = a / length, b / length, offset
            lengths[count] = length
            count += 1
    while count > MOST_SIDES:
        cheapest, least = 0, math.inf
        for side in range(count):
            before, after = 3 * ((side + count - 1) % count), 3 * ((side + 1) % count)
            cosine = lines[before] * lines[after] + lines[before + 1] * lines[after + 1]
            cost = lengths[side] ** 2 * (1 - cosine) / (1.000001 + cosine)
            if cost < least:
                cheapest, least = side, cost
        count -= 1
        for side in range(cheapest, count):
            lengths[side] = lengths[side + 1]
            for i in range(3 * side, 3 * side + 3):
                lines[i] = lines[i + 3]
    return count
