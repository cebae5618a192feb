"""What a few rays tell of where a target stands: its floor, the walls about it, and whether the place reverberates."""

import math
from typing import Any

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, bounced, moved, put, vector
from geometry.visibility.ray_casting import cast_ray
from geometry.visibility.shadow_rays import NO_EDGE
from raytrace.base.constants import MOST_REFLECTIONS
from raytrace.propagation.search.by_power.records import Stage
from raytrace.propagation.search.by_power.strength import wall_loss
from raytrace.propagation.search.sequences.chain import NONE

MOST_ENCLOSING = 8
_LEVEL_RAYS = MOST_ENCLOSING - 2
_ECHO_RAYS = 5
_LASTING = 0.03  # the share of a ray's power, left at the ceiling of order, that shows the sum to go on


@routine
def _first_piece(world: World, origin: Vector, direction: Vector, facet: int, cast: Record) -> int:
    put(cast.origin, origin)
    put(cast.direction, direction)
    put(cast.edge, NO_EDGE)
    cast.facet = facet
    cast_ray(world, cast, int64(0))
    return cast.pieces[0] if cast.count else NONE


@routine
def first_facet(world: World, origin: Vector, direction: Vector, cast: Record) -> int:
    piece = _first_piece(world, origin, direction, int64(NONE), cast)
    return NONE if piece == NONE else int64(world.pieces[piece].facet)


@inlined
def list_enclosing_facets(world: World, position: Vector, cast: Record, facets: Any) -> int:
    """Set the facets that are below a position, above it and round it, each once, and count them."""
    count = 0
    for ray in range(MOST_ENCLOSING):
        azimuth = 0.3 + 2 * math.pi * ray / _LEVEL_RAYS
        direction = math.cos(azimuth), math.sin(azimuth), 0.0
        if ray >= _LEVEL_RAYS:
            direction = 0.0, 0.0, 1.0 if ray > _LEVEL_RAYS else -1.0
        facets[count] = first_facet(world, position, direction, cast)
        is_new = facets[count] != NONE
        for earlier in range(count):
            is_new &= facets[earlier] != facets[count]
        count += is_new
    return count


@inlined
def reverberates(stage: Stage, position: Vector, directions: np.ndarray, cast: Record) -> bool:
    """Whether most rays from a position are still strong after the most reflections that a path can have."""
    lasting = 0
    for ray in range(_ECHO_RAYS):
        origin, direction = position, vector(directions[(2 * ray + 1) * len(directions) // (2 * _ECHO_RAYS)])
        gain, facet, reflections = 1.0, int64(NONE), 0
        while gain > _LASTING and reflections < MOST_REFLECTIONS:
            index = _first_piece(stage.world, origin, direction, facet, cast)
            if index == NONE:
                break
            piece = stage.world.pieces[index]
            gain *= wall_loss(stage.world, stage.losses, index, direction).typical_reflected
            origin, direction = moved(origin, direction, cast.distances[0]), bounced(direction, vector(piece.plane))
            facet, reflections = int64(piece.facet), reflections + 1
        lasting += reflections == MOST_REFLECTIONS
    return 2 * lasting > _ECHO_RAYS
