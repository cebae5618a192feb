"""The sum over all lights at a point, by a cut through their tree.

A cluster that is weak or looks small is judged by its one light, with a shadow ray. Every point uses the same lights,
so the error is smooth from cell to cell. A coarse cut comes first: it tells how strong a cluster must be to matter
here, and how much of its strength a light gives from each distance, after its slant and the walls on the way.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.jit.decorators import inlined, kernel, routine
from geometry.jit.simd import int64, local_floats
from geometry.primitives.vectors import Vector, dot, minus, norm, vector
from geometry.visibility.shadow_rays import BLOCKED, NO_EDGE, NO_PIECE
from raytrace.propagation.diffuse_field.particles import Leaves
from raytrace.propagation.diffuse_field.scenery import (
    Scenery,
    Workspace,
    along_leg,
    count_walls,
    make_workspace,
)
from raytrace.propagation.diffuse_field.shine import mirrored_density, shine

# A cluster's radius over its distance. It is always halved above the first, and never below the second.
_WIDEST, _NARROWEST = 0.5, 0.025
_TRIAL_WIDEST, _TRIAL_BRIGHT = 0.3, 8  # the coarse cut's widest, and its `bright` over the fine one's
_TOLERANCE = 1 / 150  # of the total: a cluster that might give more is halved
_BRIGHT = 1 / 100  # of the strongest cluster: one that might give more is halved however small it looks
_MOST_WALLS = 12
_CACHE_SLOTS = 1 << 16
_OCTAVES, _FIRST_OCTAVE = 32, -8  # of distance
_TALLIES = 2 * _OCTAVES


class LightTree(NamedTuple):
    lights: np.ndarray
    clusters: np.ndarray


class _Cut(NamedTuple):
    """A cluster is halved if it looks wider than `widest`; if it looks wider than `_NARROWEST` and might give more
    than `matters` from that distance; or if it might give more than `bright` at best."""

    widest: float
    matters: float
    bright: float


def gather(scenery: Scenery, tree: LightTree, points: np.ndarray) -> np.ndarray:
    """(N, beam, 3): the sums of gain, gain × length and gain × length² at each point."""
    sums = np.zeros((len(points), scenery.antennas.beam_shares.shape[1], 3))
    _gather(scenery, tree, points, make_workspace(scenery), np.full(_CACHE_SLOTS, NO_PIECE, np.int32), sums)
    return sums / (2 * scenery.band.wavenumbers[0]) ** 2


@kernel
def _gather(
    scenery: Scenery, tree: LightTree, points: np.ndarray, work: Workspace, blockers: np.ndarray, sums: np.ndarray
) -> None:
    yields, tallies = local_floats(_OCTAVES), local_floats(_TALLIES)
    for index in range(len(points)):
        point = vector(points[index])
        for octave in range(_OCTAVES):
            yields[octave], tallies[2 * octave], tallies[2 * octave + 1] = 1.0, 0.0, 0.0
        bright = _BRIGHT * _strongest(tree.clusters, point)
        trial = _Cut(_TRIAL_WIDEST, math.inf, _TRIAL_BRIGHT * bright)
        total = _sum_cut(scenery, tree, point, trial, yields, tallies, work, blockers, sums[index, :0])

        share = 1.0  # an octave with no ray takes that of the last
        for octave in range(_OCTAVES):
            share = (tallies[2 * octave] + share) / (tallies[2 * octave + 1] + 1)
            yields[octave] = share
        cut = _Cut(_WIDEST, _TOLERANCE * total, bright) if total > 0 else _Cut(_TRIAL_WIDEST / 3, math.inf, bright)
        _sum_cut(scenery, tree, point, cut, yields, tallies, work, blockers, sums[index])


@inlined
def _squared_distance(cluster: Any, point: Vector) -> float:
    offset = minus(point, vector(cluster.centre))
    return dot(offset, offset)


@inlined
def _octave(squared_distance: float) -> int:
    return min(max(math.frexp(squared_distance)[1] // 2 - _FIRST_OCTAVE, 0), _OCTAVES - 1)


@inlined
def _strongest(clusters: np.ndarray, point: Vector) -> float:
    """The most that any cluster of a coarse cut might give."""
    index, strongest = 0, 0.0
    while index < len(clusters):
        cluster = clusters[index]
        squared_distance = _squared_distance(cluster, point)
        if cluster.radius**2 > _WIDEST**2 * squared_distance:
            index += 1
        else:
            index, strongest = int64(cluster.after), max(strongest, cluster.strength / (math.pi * squared_distance))
    return strongest


@routine
def _sum_cut(
    scenery: Scenery,
    tree: LightTree,
    point: Vector,
    cut: _Cut,
    yields: Any,
    tallies: Any,
    work: Workspace,
    blockers: np.ndarray,
    sums: np.ndarray,
) -> float:
    """Add to the `sums` of as many beams as they have rows, and return the power as from the strongest beams.

    Each octave of `tallies` gets the shares of their strength that lights give, and their number.
    """
    index, total = 0, 0.0
    while index < len(tree.clusters):
        cluster = tree.clusters[index]
        squared_distance, squared_radius = _squared_distance(cluster, point), cluster.radius**2
        most = cluster.strength / (math.pi * squared_distance)
        is_halved = squared_radius > cut.widest**2 * squared_distance or most > cut.bright
        if not is_halved and most > cut.matters and squared_radius > _NARROWEST**2 * squared_distance:
            is_halved = most * yields[_octave(squared_distance)] > cut.matters
        if is_halved and cluster.after > index + 1:
            index += 1
            continue
        index = int64(cluster.after)

        light = tree.lights[cluster.light]
        offset = minus(point, vector(light.point))
        walls = _walls_to_light(scenery, light, point, work, blockers, cluster.light % _CACHE_SLOTS)
        if walls == BLOCKED:
            continue
        kept, _ = along_leg(scenery, work, vector(light.point), point, light.foliage_db)
        power = shine(scenery, light, offset, walls, work) * kept * cluster.weight
        octave = _octave(squared_distance)
        tallies[2 * octave] += min(power / most, 1.0)
        tallies[2 * octave + 1] += 1
        total += power
        length = cluster.mean_length + norm(offset)
        for beam in range(len(sums)):
            own = power * scenery.antennas.beam_shares[light.departure, beam]
            sums[beam, 0] += own
            sums[beam, 1] += own * length
            sums[beam, 2] += own * (length * length + cluster.length_variance)
    return total


@inlined
def _walls_to_light(
    scenery: Scenery, light: Any, point: Vector, work: Workspace, blockers: np.ndarray, slot: int
) -> int:
    """BLOCKED also if the light shines another way. What hid it from the last point is tried first."""
    face, start = scenery.tables.faces[light.item], vector(light.point)
    normal, offset = vector(face.normal), minus(point, start)
    if light.leaves == Leaves.SCATTERED:
        if dot(offset, normal) * dot(vector(light.direction), normal) >= 0:
            return BLOCKED
    elif dot(offset, normal) * dot(vector(light.direction), normal) <= 0 or not mirrored_density(light, normal, offset):
        return BLOCKED
    if blockers[slot] != NO_PIECE:
        work.segment.blocker = blockers[slot]
    most_walls = min(int64(light.spare_walls), _MOST_WALLS)
    walls = count_walls(scenery, work.segment, start, point, int64(face.facet), NO_EDGE, most_walls)
    blockers[slot] = work.segment.blocker if walls == BLOCKED else NO_PIECE
    return walls
