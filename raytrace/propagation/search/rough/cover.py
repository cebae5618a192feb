"""A cover of whole surfaces with tiles that grow with their distance from two ends.

The tiles are squares of the quadtree of `search/tiles.py`. Pieces and parts of pieces that are far smaller than a tile
may be are thinned by Russian roulette: a few stand for the rest, with their area. So a fine mesh has no more tiles
than a coarse one.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import inlined, kernel
from geometry.jit.simd import local_floats, local_integers
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, height, minus, norm, put
from geometry.visibility.shadow_rays import piece_at
from raytrace.propagation.search.tiles import (
    POOL_FLOATS,
    STACK_INTEGERS,
    Square,
    Tiling,
    from_facet,
    load_piece,
    part_in_square,
    push_block,
    random_phase,
    square_at,
)

TILE = np.dtype(
    [
        ("point", "f8", 3),
        ("area", "f8"),
        ("phase", "f8"),  # by the seed
        ("lot", "u8"),  # a random number that belongs to the tile, whatever the seed
        ("piece", "i8"),
    ]
)
_NARROWEST = 1e-3  # m
_LEAST_FILL = 1 / 16  # of the area that a tile may have: smaller ones are thinned
_FIRST_ROOM = 1 << 16
_LOTS = 2.0**52


class TileRule(NamedTuple):
    """How wide a tile may be. One end is a point, and the other is a box, which may be a point too."""

    source: Vector
    low: Vector
    high: Vector
    share: float  # of its distance from either end
    width_at_box: float  # it need be no narrower for the box's sake
    solid_angle: float  # the most that it subtends at the source
    reach: float  # from the ends, to which an endless ground is covered
    unit: float  # every width is this times a power of 2
    seed: int


@inlined
def _distance_to_box(rule: TileRule, point: Vector) -> float:
    below, above = minus(rule.low, point), minus(point, rule.high)
    return norm((max(below[0], above[0], 0.0), max(below[1], above[1], 0.0), max(below[2], above[2], 0.0)))


@inlined
def allowed_width(rule: TileRule, point: Vector) -> float:
    """By the distances from the two ends."""
    for_box = max(rule.share * _distance_to_box(rule, point), rule.width_at_box)
    return max(min(rule.share * norm(minus(point, rule.source)), for_box), _NARROWEST)


def cover_with_tiles(world: World, pieces: np.ndarray, rule: TileRule) -> np.ndarray:
    """TILE rows over the pieces of these indices, in their order."""
    room = _FIRST_ROOM
    while (count := _cover(world, pieces, rule, tiles := np.empty(room, TILE))) > room:
        room = count
    return tiles[:count]


@kernel
def _cover(world: World, pieces: np.ndarray, rule: TileRule, tiles: np.ndarray) -> int:
    """Returns how many tiles there are, though they may not all have had room."""
    pool, stack, count = local_floats(POOL_FLOATS), local_integers(STACK_INTEGERS), 0
    seeded, unseeded = Tiling(rule.unit, rule.share, rule.seed), Tiling(rule.unit, rule.share, -1)
    for index in pieces:
        piece = world.pieces[index]
        facet = world.facets[piece.facet]
        source_height = abs(height(facet.plane, rule.source))
        waiting = push_block(stack, 0, load_piece(facet, piece, rule.unit, pool))
        while waiting:
            waiting -= 1
            square = square_at(stack, waiting)
            width = math.ldexp(rule.unit, square.level)
            left, bottom = square.column * width, square.row * width
            area, u, v = part_in_square(pool, piece.count, left, bottom, width)
            if not area > 0:
                continue
            point = from_facet(facet, u, v)
            to_source = norm(minus(point, rule.source))
            if piece.rimless and min(to_source, _distance_to_box(rule, point)) > rule.reach + 2 * width:
                continue
            by_angle = math.sqrt(rule.solid_angle * to_source**3 / max(source_height, _NARROWEST))
            allowed = max(min(allowed_width(rule, point), by_angle), _NARROWEST)
            if width > allowed:
                waiting = push_block(stack, waiting, Square(square.level - 1, 2 * square.column, 2 * square.row))
                continue

            lot, least = 0.5 + random_phase(unseeded, index, square) / (2 * math.pi), _LEAST_FILL * allowed**2
            if area < lot * least or (piece.overlapped and piece_at(world, piece.facet, point) != index):
                continue
            if count < len(tiles):
                tile = tiles[count]
                put(tile.point, point)
                tile.area, tile.piece = max(area, least), index
                tile.phase, tile.lot = random_phase(seeded, index, square), np.uint64(lot * _LOTS)
            count += 1
    return count
