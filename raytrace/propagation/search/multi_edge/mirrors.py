"""The ground beneath an end of a link, and the walls near it that may reflect an M path."""

import math
from typing import Any

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.jit.simd import int64
from geometry.mesh.pieces import contains
from geometry.mesh.world import World
from geometry.primitives.bvh import items_in_box
from geometry.primitives.vectors import Vector, height, minus, mirrored, moved, norm, vector
from geometry.visibility.shadow_rays import NO_PIECE, piece_at
from raytrace.propagation.search.multi_edge.records import START, STOP, Workspace
from raytrace.propagation.search.multi_edge.unfolding import NO_FACET, is_blocked
from raytrace.propagation.search.multi_edge.weights import fading

MOST_WALLS = 6  # of one end
_FARTHEST_WALL = 40.0, 50.0  # metres, on the level, from the end to the reflection
_DEEPEST_GROUND = 1e4
_LEVEL, _UPRIGHT = 0.9, 0.1  # the upward part of a normal
_OFF_THE_SURFACE = 1e-3  # metres; an antenna that is nearer has no direction to its reflection
_PAST_A_SIDE = 0.01


@routine
def ground_beneath(world: World, point: Vector, found: np.ndarray) -> int:
    """The first level piece below a point, or NO_PIECE. `found` is room for every item."""
    ground, nearest = NO_PIECE, math.inf
    count = items_in_box(world.nodes, (point[0], point[1], point[2] - _DEEPEST_GROUND), point, found, len(found))
    for item in found[:count]:
        if item >= len(world.pieces) or abs(world.pieces[item].plane[2]) < _LEVEL:
            continue
        piece = world.pieces[item]
        drop = height(piece.plane, point) / piece.plane[2]
        if 0 < drop < nearest and contains(piece, moved(point, (0.0, 0.0, -1.0), drop)):
            ground, nearest = item, drop
    return ground if nearest > _OFF_THE_SURFACE else NO_PIECE


@routine
def list_walls(world: World, link: Record, end: int, workspace: Workspace, walls: Any) -> int:
    """List and count the upright pieces in which an end, looking level, sees the other's bearing."""
    point, other = vector(link.ends[end]), vector(link.ends[START + STOP - end])
    other, reach = (other[0], other[1], point[2]), (_FARTHEST_WALL[1], _FARTHEST_WALL[1], 0.0)
    found, count = workspace.active, 0
    nearby = items_in_box(world.nodes, moved(point, reach, -1.0), moved(point, reach, 1.0), found, len(found))
    for item in found[:nearby]:
        if item >= len(world.pieces) or abs(world.pieces[item].plane[2]) > _UPRIGHT or count == MOST_WALLS:
            continue
        piece = world.pieces[item]
        own_height, other_height = height(piece.plane, point), height(piece.plane, other)
        if own_height * other_height <= 0 or abs(own_height) < _OFF_THE_SURFACE:
            continue
        image = mirrored(piece.plane, point)
        reflection = moved(image, minus(other, image), own_height / (own_height + other_height))
        is_new = contains(piece, reflection)
        for i in range(count):
            is_new &= world.pieces[walls[i]].facet != piece.facet
        if is_new and not is_blocked(world, point, reflection, (NO_FACET, int64(piece.facet)), workspace.shadow_ray):
            walls[count] = item
            count += 1
    return count


@routine
def wall_weight(world: World, reflection: Record, end: Vector, vertex: Vector, wavelength: float) -> float:
    """A reflection fades as it gets too far from the end, and within a Fresnel zone of its wall's sides and top."""
    piece, point = world.pieces[reflection.item], vector(reflection.point)
    weight = fading(math.hypot(point[0] - end[0], point[1] - end[1]), _FARTHEST_WALL)
    before, after = norm(minus(point, vertex)), norm(minus(point, end))
    fresnel_radius = math.sqrt(wavelength * before * after / (before + after))
    to_rim = fresnel_radius
    for i in range(piece.count):
        inward, inside = vector(piece.sides[i]), height(piece.sides[i], point)
        is_foot = inward[2] > _LEVEL  # there the ground takes the ray first, and the wall still reflects it
        if inside < to_rim and not is_foot:
            beyond = moved(point, inward, -inside - _PAST_A_SIDE)
            if piece_at(world, piece.facet, beyond) == NO_PIECE:
                to_rim = inside
    return weight * (1 - fading(to_rim, (0.0, fresnel_radius)))
