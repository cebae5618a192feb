"""The first particles: the tiles and the stretches of edges that the source lights, directly or through walls.

They are laid evenly over the surfaces and not shot at random, so that single scattering has no noise.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, kernel
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.hashing import fraction, mixed
from geometry.primitives.vectors import Vector, dot, minus, moved, norm, put, scaled, vector
from geometry.visibility.shadow_rays import BLOCKED, MOST_CROSSINGS, NO_EDGE
from raytrace.base.threads import in_parallel
from raytrace.propagation.diffuse_field.antennas import Pattern, bin_of
from raytrace.propagation.diffuse_field.particles import (
    PARTICLE,
    Leaves,
    load_field,
    meet_surface,
    store_field,
)
from raytrace.propagation.diffuse_field.scenery import (
    Scenery,
    Workspace,
    along_leg,
    count_walls,
    make_workspace,
    through_wall,
)
from raytrace.propagation.records import concatenated
from raytrace.propagation.search.rough.cover import TileRule, allowed_width, cover_with_tiles

_SPOTS_A_TASK = 1 << 14
_PIECES_A_TASK = 1 << 12
_RADIUS_A_WIDTH = 0.7  # wide enough that the patches of a plane add up to no ripple


class Spare(NamedTuple):
    """How many walls and reflections a particle may have."""

    walls: int
    reflections: int


def lit_tiles(scenery: Scenery, rule: TileRule, pattern: Pattern, spare: Spare) -> np.ndarray:
    """What every surface scatters and reflects of the source's own light."""
    pieces = np.arange(len(scenery.world.pieces))
    lots = [pieces[start : start + _PIECES_A_TASK] for start in range(0, len(pieces), _PIECES_A_TASK)]
    tiles = concatenated(list(in_parallel(lambda some: cover_with_tiles(scenery.world, some, rule), lots)))
    spots = np.zeros(len(tiles), PARTICLE)
    spots["point"], spots["item"], spots["power"] = tiles["point"], tiles["piece"], tiles["area"]
    spots["radius"], spots["leaves"] = _RADIUS_A_WIDTH * np.sqrt(tiles["area"]), Leaves.SCATTERED
    return _lit(scenery, rule.source, pattern, spare, spots)


def lit_edges(scenery: Scenery, rule: TileRule, pattern: Pattern, spare: Spare) -> np.ndarray:
    """The stretches of edges that the source lights."""
    spots = np.zeros(_divide_edges(scenery.world, rule, np.zeros(0, PARTICLE)), PARTICLE)
    _divide_edges(scenery.world, rule, spots)
    spots["leaves"] = Leaves.DIFFRACTED
    return _lit(scenery, rule.source, pattern, spare, spots)


@kernel
def _divide_edges(world: World, rule: TileRule, spots: np.ndarray) -> int:
    """Cut the edges into stretches as long as a tile is wide, and count them. `power` gets each one's length."""
    count = 0
    for index in range(len(world.edges)):
        edge = world.edges[index]
        origin, direction, start = vector(edge.origin), vector(edge.direction), edge.start
        while start < edge.stop:
            allowed = allowed_width(rule, moved(origin, direction, start))
            length = min(allowed, edge.stop - start)
            lot = mixed(mixed(np.uint64(0), index), count)
            if length > fraction(lot) * allowed / 4:  # a few short stretches stand for the rest
                if count < len(spots):
                    put(spots[count].point, moved(origin, direction, start + length * fraction(mixed(lot, 0))))
                    spots[count].item, spots[count].power = index, max(length, allowed / 4)
                count += 1
            start += allowed
    return count


def _lit(scenery: Scenery, source: Vector, pattern: Pattern, spare: Spare, spots: np.ndarray) -> np.ndarray:
    spots["spare_walls"], spots["spare_reflections"] = spare
    lots = [spots[start : start + _SPOTS_A_TASK] for start in range(0, len(spots), _SPOTS_A_TASK)]
    return concatenated([np.empty(0, PARTICLE), *in_parallel(partial(_some_lit, scenery, source, pattern), lots)])


def _some_lit(scenery: Scenery, source: Vector, pattern: Pattern, spots: np.ndarray) -> np.ndarray:
    offsets = spots["point"] - source
    spots["field"] = pattern(offsets / np.linalg.norm(offsets, axis=1, keepdims=True))
    out = np.zeros(2 * len(spots), PARTICLE)
    return out[: _light(scenery, source, spots, make_workspace(scenery), np.zeros(1, PARTICLE)[0], out)]


@kernel
def _light(
    scenery: Scenery, source: Vector, spots: np.ndarray, work: Workspace, scratch: Record, out: np.ndarray
) -> int:
    """Make particles of the spots that the source reaches. A spot's `power` is its size, and `field` the antenna's."""
    world, count = scenery.world, 0
    for spot in spots:
        point, on_edge = vector(spot.point), spot.leaves == Leaves.DIFFRACTED
        facet = -1 if on_edge else int64(world.pieces[spot.item].facet)
        edge = vector(world.edges[spot.item].direction) if on_edge else NO_EDGE
        most_walls = min(int64(spot.spare_walls), MOST_CROSSINGS)
        walls = count_walls(scenery, work.segment, point, source, facet, edge, most_walls)
        if walls == BLOCKED:
            continue
        distance = norm(minus(point, source))
        ray = load_field(spot, scaled(minus(point, source), 1 / distance), work.jones)
        for wall in range(walls - 1, -1, -1):
            ray = through_wall(scenery, work.segment.crossed[wall], ray, work.jones)

        size = spot.power if on_edge else spot.power * abs(dot(ray.direction, vector(world.pieces[spot.item].plane)))
        arrival = out[count] if on_edge else scratch
        put(arrival.point, point)
        arrival.length, arrival.radius, arrival.item, arrival.leaves = distance, spot.radius, spot.item, spot.leaves
        arrival.spare_walls, arrival.spare_reflections = spot.spare_walls - walls, spot.spare_reflections
        arrival.departure = bin_of(scenery.antennas.beam_shares, ray.direction)
        kept, arrival.foliage_db = along_leg(scenery, work, source, point, 0.0)
        store_field(arrival, ray, work.jones, math.sqrt(size * kept) / distance)
        if arrival.power > 0:
            count = count + 1 if on_edge else meet_surface(scenery, arrival, False, work.jones, out, count)
    return count
