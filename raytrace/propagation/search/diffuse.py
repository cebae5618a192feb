"""Diffuse paths: one by the centre of each tile that both ends see.

Tiles are the squares of a fixed quadtree in each facet's plane, cut to its pieces.
A link refines them by its nearer end.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import int64, local_floats, local_integers
from geometry.mesh.world import World
from geometry.primitives.hashing import fraction, mixed
from geometry.primitives.polygons_2d import split
from geometry.primitives.vectors import Vector, dot, height, minus, moved, norm, scaled, vector
from geometry.visibility.shadow_rays import NO_EDGE, piece_at
from raytrace.propagation.records import Kind, Routes
from raytrace.propagation.search.beam_tree import Forest
from raytrace.propagation.search.validation import Draft, Ends, drafted, is_full, join_at_bend, last_bend, stand_on

# A tile is never wider than this share of its distance from an end, so that the sum over tiles is the integral.
_WIDEST_SHARE = 1 / 6
_NEAREST = 1e-3
# An endless ground is tiled this many times as far as the link is large. What lies beyond is under 0.1% of the power.
_REACH = 50


class Tiling(NamedTuple):
    width: float  # of the tiles near an end
    share: float  # of its distance from the nearer end that a tile may be wide, if that is more
    seed: int


def choose_tiling(wavelength: float, tile_size: float | None, seed: int) -> Tiling:
    if tile_size is None:
        return Tiling(2.0 ** round(math.log2(10 * wavelength)), 1 / 16, seed)
    return Tiling(tile_size, 1 / 64, seed)


def tile_routes(world: World, rough: np.ndarray, tiling: Tiling, ends: Ends, source: Forest, targets: Forest) -> Routes:
    """`rough` marks the pieces that scatter."""
    lit, seen = (forest.beams[forest.level(1).start : forest.level(1).stop] for forest in (source, targets))
    both = seen[np.isin(seen["facet"], lit["facet"])]
    pairs = np.column_stack([both["source"], both["facet"]]).astype(np.int64)
    return drafted(lambda draft, done: _confirm(world, rough, tiling, ends, pairs[done:], draft), len(pairs))


@inlined
def _in_plane(facet: Record, point: Vector) -> Vector:
    return dot(vector(facet.axes[0]), point), dot(vector(facet.axes[1]), point), height(facet.plane, point)


@inlined
def _distance(end: Vector, u: float, v: float, width: float) -> float:
    return norm((max(u - end[0], end[0] - u - width, 0.0), max(v - end[1], end[1] - v - width, 0.0), end[2]))


@routine
def _part_in_square(pool: Any, count: int, u: float, v: float, width: float) -> tuple[float, float, float]:
    """The area and the centroid of the part of a square that the polygon at the start of `pool` covers."""
    count = split((1.0, 0.0, -u), pool, 0, count, 16, 64)[0]
    count = split((-1.0, 0.0, u + width), pool, 16, count, 40, 64)[0]
    count = split((0.0, 1.0, -v), pool, 40, count, 16, 64)[0]
    count = split((0.0, -1.0, v + width), pool, 16, count, 40, 64)[0]
    area = moment_u = moment_v = 0.0
    for corner in range(42, 40 + count):
        au, av = pool[2 * corner - 2] - pool[80], pool[2 * corner - 1] - pool[81]
        bu, bv = pool[2 * corner] - pool[80], pool[2 * corner + 1] - pool[81]
        part = (au * bv - av * bu) / 2
        area, moment_u, moment_v = area + part, moment_u + part * (au + bu) / 3, moment_v + part * (av + bv) / 3
    return area, pool[80] + moment_u / area, pool[81] + moment_v / area


@inlined
def _start_tiles(facet: Record, piece: Record, width: float, pool: Any, stack: Any) -> int:
    """Lay out the piece in `pool`, and stack the level, column and row of four squares that cover it."""
    u0, u1, v0, v1 = math.inf, -math.inf, math.inf, -math.inf
    for corner in range(piece.count):
        u, v, _ = _in_plane(facet, vector(piece.corners[corner]))
        pool[2 * corner], pool[2 * corner + 1] = u, v
        u0, u1, v0, v1 = min(u0, u), max(u1, u), min(v0, v), max(v1, v)
    level = math.ceil(math.log2(max(u1 - u0, v1 - v0, width) / width))
    width = math.ldexp(width, level)
    return _push_four(stack, 0, level, math.floor(u0 / width), math.floor(v0 / width))


@inlined
def _push_four(stack: Any, top: int, level: int, column: int, row: int) -> int:
    for i in range(4):
        stack[top], stack[top + 1], stack[top + 2] = level, column + (i & 1), row + (i >> 1)
        top += 3
    return top


@routine
def _tile_piece(world: World, tiling: Tiling, ends: Ends, target: int, index: int, draft: Draft) -> bool:
    """Returns False if the draft became full."""
    piece, pool, stack = world.pieces[index], local_floats(176), local_integers(1024)
    facet = world.facets[piece.facet]
    a, b = _in_plane(facet, vector(ends.source[0].apex)), _in_plane(facet, vector(ends.targets[target].apex))
    if a[2] * b[2] <= 0:
        return True
    reach = _REACH * (norm(minus(a, b)) + abs(a[2] + b[2])) if piece.rimless else math.inf
    top = _start_tiles(facet, piece, tiling.width, pool, stack)
    while top:
        top -= 3
        level, column, row = stack[top], stack[top + 1], stack[top + 2]
        width = math.ldexp(tiling.width, level)
        u, v = column * width, row * width
        distance = max(min(_distance(a, u, v, width), _distance(b, u, v, width)), _NEAREST)
        area, u, v = _part_in_square(pool, piece.count, u, v, width)
        if area <= 1e-6 * min(width, tiling.width) ** 2 or distance > reach:
            continue
        if width > min(max(tiling.width, tiling.share * distance), _WIDEST_SHARE * distance):
            top = _push_four(stack, top, level - 1, 2 * column, 2 * row)
            continue
        point = moved(
            moved(scaled(vector(facet.plane), facet.plane[3]), vector(facet.axes[0]), u), vector(facet.axes[1]), v
        )
        if piece.overlapped and piece_at(world, piece.facet, point) != index:
            continue
        if is_full(draft):
            return False
        stand_on(draft.segments[0], piece.facet, NO_EDGE, -1)
        if join_at_bend(world, ends, 0, target, Kind.DIFFUSE, index, point, draft):
            bend = last_bend(draft, Kind.DIFFUSE)
            state = mixed(mixed(mixed(mixed(mixed(np.uint64(0), tiling.seed), index), level), column), row)
            bend.tile_area, bend.tile_phase = area, 2 * math.pi * (fraction(state) - 0.5)
    return True


@kernel
def _confirm(world: World, rough: np.ndarray, tiling: Tiling, ends: Ends, pairs: np.ndarray, draft: Draft) -> int:
    for i in range(len(pairs)):
        facet, rows, hops = world.facets[pairs[i, 1]], draft.used[0], draft.used[1]
        for index in range(facet.first_piece, facet.first_piece + facet.piece_count):
            if rough[index] and not _tile_piece(world, tiling, ends, pairs[i, 0], int64(index), draft):
                draft.used[0], draft.used[1] = rows, hops
                return i
    return len(pairs)
