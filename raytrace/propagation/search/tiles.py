"""The tiles of a rough surface: the squares of a fixed quadtree in each facet's plane, cut to its pieces.

A link refines them by its nearer end. Points here are (u, v, height) in the facet's own axes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.convex_cover import MOST_CORNERS
from geometry.primitives.hashing import fraction, mixed
from geometry.primitives.polygons_2d import split
from geometry.primitives.vectors import Vector, dot, height, moved, norm, scaled, vector

# A tile is never wider than this share of its distance from an end, so that the sum over tiles is the integral.
_WIDEST_SHARE = 1 / 6

# A pool of corners holds four polygons: the piece, two that clipping fills in turn, and what it cuts off.
_POLYGON_ROOM = 3 * MOST_CORNERS  # ample, since each side of a square adds one corner
_PIECE, _HALF_CLIPPED, _CLIPPED, _CUT_OFF = range(0, 4 * _POLYGON_ROOM, _POLYGON_ROOM)
POOL_FLOATS = 2 * 4 * _POLYGON_ROOM
STACK_INTEGERS = 1024


class Tiling(NamedTuple):
    width: float  # of the tiles near an end
    share: float  # of its distance from the nearer end that a tile may be wide, if that is more
    seed: int


class Square(NamedTuple):
    """A node of the quadtree. Its width is the tiling's times 2 to the `level`, and its place is counted in widths."""

    level: int
    column: int
    row: int


_SQUARE_SIZE = len(Square._fields)


def choose_tiling(wavelength: float, tile_size: float | None, seed: int) -> Tiling:
    if tile_size is None:
        return Tiling(2.0 ** round(math.log2(10 * wavelength)), 1 / 16, seed)
    return Tiling(tile_size, 1 / 64, seed)


@inlined
def widest_tile(tiling: Tiling, distance: float) -> float:
    """At this distance from the link's nearer end."""
    return min(max(tiling.width, tiling.share * distance), _WIDEST_SHARE * distance)


@inlined
def random_phase(tiling: Tiling, piece: int, square: Square) -> float:
    """From −π to π. It belongs to the tile, so every link finds the same."""
    state = mixed(np.uint64(0), tiling.seed)
    for number in (piece, square.level, square.column, square.row):
        state = mixed(state, number)
    return 2 * math.pi * (fraction(state) - 0.5)


@inlined
def to_facet(facet: Record, point: Vector) -> Vector:
    return dot(vector(facet.axes[0]), point), dot(vector(facet.axes[1]), point), height(facet.plane, point)


@inlined
def from_facet(facet: Record, u: float, v: float) -> Vector:
    origin = scaled(vector(facet.plane), facet.plane[3])
    return moved(moved(origin, vector(facet.axes[0]), u), vector(facet.axes[1]), v)


@inlined
def distance_to_square(point: Vector, left: float, bottom: float, width: float) -> float:
    u, v, above = point
    return norm((max(left - u, u - left - width, 0.0), max(bottom - v, v - bottom - width, 0.0), above))


@inlined
def load_piece(facet: Record, piece: Record, tile_width: float, pool: Any) -> Square:
    """Put a piece's corners in `pool`. Returns the lower left of a block of four squares that covers it."""
    left = bottom = math.inf
    right = top = -math.inf
    for corner in range(piece.count):
        u, v, _ = to_facet(facet, vector(piece.corners[corner]))
        pool[2 * (_PIECE + corner)] = u
        pool[2 * (_PIECE + corner) + 1] = v
        left, right = min(left, u), max(right, u)
        bottom, top = min(bottom, v), max(top, v)
    level = math.ceil(math.log2(max(right - left, top - bottom, tile_width) / tile_width))
    width = math.ldexp(tile_width, level)
    return Square(level, math.floor(left / width), math.floor(bottom / width))


@routine
def part_in_square(pool: Any, corners: int, left: float, bottom: float, width: float) -> tuple[float, float, float]:
    """The area and the centroid (u, v) of the loaded piece's part in a square, by Sutherland and Hodgman's clipping."""
    # A side (a, b, c) keeps the points where a·u + b·v + c ≥ 0.
    corners, _ = split((1.0, 0.0, -left), pool, _PIECE, corners, _HALF_CLIPPED, _CUT_OFF)
    corners, _ = split((-1.0, 0.0, left + width), pool, _HALF_CLIPPED, corners, _CLIPPED, _CUT_OFF)
    corners, _ = split((0.0, 1.0, -bottom), pool, _CLIPPED, corners, _HALF_CLIPPED, _CUT_OFF)
    corners, _ = split((0.0, -1.0, bottom + width), pool, _HALF_CLIPPED, corners, _CLIPPED, _CUT_OFF)
    return _area_and_centroid(pool, _CLIPPED, corners)


@inlined
def _corner(pool: Any, index: int) -> tuple[float, float]:
    return pool[2 * index], pool[2 * index + 1]


@inlined
def _area_and_centroid(pool: Any, first: int, count: int) -> tuple[float, float, float]:
    """Of a convex polygon, as a fan of triangles from its first corner. With no area, the centroid is NaN."""
    hub_u, hub_v = _corner(pool, first)
    area = moment_u = moment_v = 0.0
    for index in range(first + 1, first + count - 1):
        au, av = _corner(pool, index)
        bu, bv = _corner(pool, index + 1)
        au, av, bu, bv = au - hub_u, av - hub_v, bu - hub_u, bv - hub_v
        triangle = (au * bv - av * bu) / 2
        area += triangle
        moment_u += triangle * (au + bu) / 3
        moment_v += triangle * (av + bv) / 3
    return area, hub_u + moment_u / area, hub_v + moment_v / area


@inlined
def push_block(stack: Any, size: int, lower_left: Square) -> int:
    """Push two by two squares on a stack of `size` squares, and return its new size."""
    for row in range(lower_left.row, lower_left.row + 2):
        for column in range(lower_left.column, lower_left.column + 2):
            at = _SQUARE_SIZE * size
            stack[at], stack[at + 1], stack[at + 2] = lower_left.level, column, row
            size += 1
    return size


@inlined
def square_at(stack: Any, index: int) -> Square:
    at = _SQUARE_SIZE * index
    return Square(stack[at], stack[at + 1], stack[at + 2])
