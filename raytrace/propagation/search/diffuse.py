"""Diffuse paths: one by the centre of each tile that both ends see (Degli-Esposti and others, 2007)."""

import math

import numpy as np

from geometry.jit.decorators import kernel, routine
from geometry.jit.simd import int64, local_floats, local_integers
from geometry.mesh.world import World
from geometry.primitives.vectors import minus, norm, vector
from geometry.visibility.shadow_rays import BLOCKED, NO_EDGE, piece_at
from raytrace.propagation.records import Kind
from raytrace.propagation.search.path_buffer import PathBuffer, discard_paths_from, is_full
from raytrace.propagation.search.tiles import (
    POOL_FLOATS,
    STACK_INTEGERS,
    Square,
    Tiling,
    distance_to_square,
    from_facet,
    load_piece,
    part_in_square,
    push_block,
    random_phase,
    square_at,
    to_facet,
    widest_tile,
)
from raytrace.propagation.search.validation import NO_CYLINDER, SOURCE_ROOT, LinkBeams, RayOrigin, validate_bend

DIFFUSE_CANDIDATE = np.dtype([("target", "i8"), ("facet", "i8")])
_NEAREST = 1e-3  # m: tiles stop shrinking this near an end
_SLIVER = 1e-6  # of a tile's area
# An endless ground is tiled this many times as far as the link is large. What lies beyond is under 0.1% of the power.
_REACH = 50


@kernel
def validate_diffuse(
    world: World, beams: LinkBeams, rough: np.ndarray, tiling: Tiling, candidates: np.ndarray, buffer: PathBuffer
) -> int:
    """Commit the paths by the `rough` pieces. Returns how many candidates were done before the buffer was full."""
    for done in range(len(candidates)):
        target, facet = candidates[done].target, world.facets[candidates[done].facet]
        first_row = buffer.used.rows
        for piece in range(facet.first_piece, facet.first_piece + facet.piece_count):
            if rough[piece] and not _validate_tiles(world, beams, tiling, target, int64(piece), buffer):
                discard_paths_from(buffer, first_row)  # the next buffer starts this candidate again
                return done
    return len(candidates)


@routine
def _validate_tiles(
    world: World, beams: LinkBeams, tiling: Tiling, target: int, piece_index: int, buffer: PathBuffer
) -> bool:
    """Walk the quadtree over a piece, and commit a path by each leaf that both ends see. Returns whether all fitted."""
    piece = world.pieces[piece_index]
    facet = world.facets[piece.facet]
    source_at = to_facet(facet, vector(beams.source[SOURCE_ROOT].apex))
    target_at = to_facet(facet, vector(beams.targets[target].apex))
    source_height, target_height = source_at[2], target_at[2]
    if source_height * target_height <= 0:
        return True
    link_size = norm(minus(source_at, target_at)) + abs(source_height + target_height)
    reach = _REACH * link_size if piece.rimless else math.inf

    pool, stack = local_floats(POOL_FLOATS), local_integers(STACK_INTEGERS)
    waiting = push_block(stack, 0, load_piece(facet, piece, tiling.width, pool))
    while waiting:
        waiting -= 1
        square = square_at(stack, waiting)
        width = math.ldexp(tiling.width, square.level)
        left, bottom = square.column * width, square.row * width
        to_source = distance_to_square(source_at, left, bottom, width)
        to_target = distance_to_square(target_at, left, bottom, width)
        distance = max(min(to_source, to_target), _NEAREST)
        area, u, v = part_in_square(pool, piece.count, left, bottom, width)
        if area <= _SLIVER * min(width, tiling.width) ** 2 or distance > reach:
            continue
        if width > widest_tile(tiling, distance):
            waiting = push_block(stack, waiting, Square(square.level - 1, 2 * square.column, 2 * square.row))
            continue

        centre = from_facet(facet, u, v)
        if piece.overlapped and piece_at(world, piece.facet, centre) != piece_index:
            continue
        if is_full(buffer):
            return False
        bend = RayOrigin(centre, int64(piece.facet), NO_EDGE, NO_CYLINDER)
        at = validate_bend(world, beams, SOURCE_ROOT, target, Kind.DIFFUSE, piece_index, bend, buffer)
        if at != BLOCKED:
            buffer.interactions[at].tile_area = area
            buffer.interactions[at].tile_phase = random_phase(tiling, piece_index, square)
    return True
