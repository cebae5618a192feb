"""One generation of rays, each flown straight on through walls: the probes that it passes, and the pieces it hits."""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import int64, local_floats, local_integers, lowest_bit
from geometry.primitives.bvh import STACK
from geometry.primitives.hashing import mixed
from geometry.primitives.vectors import Vector, dot, minus, moved, put, vector
from geometry.visibility.ray_casting import boxes_on_ray, cast_ray, reciprocals
from geometry.visibility.shadow_rays import NO_EDGE
from raytrace.propagation.search.by_power.forward.probes import Probes, packed
from raytrace.propagation.search.by_power.records import DIRECT, Stage, nearness
from raytrace.propagation.search.by_power.strength import diffracted_share, wall_loss

_WALLS_A_CAST = 3  # after so many, a ray must earn its way on, as a reflected one does
_MOST_GAINS = _WALLS_A_CAST + 2
_LEAST_SPOT = 2.0  # metres
_SPOT_SHARE = 1 / 12  # of the distance from the source

# The rays of the present sequence that have passed one probe.
TALLY = np.dtype([("strength", "f8"), ("rays", "i8")])
FILLED = np.dtype([("rays", "i8"), ("hits", "i8"), ("candidates", "i8"), ("touched", "i8")])


class Output(NamedTuple):
    hits: np.ndarray
    candidates: np.ndarray
    tallies: np.ndarray  # one for each probe
    touched: np.ndarray  # the probes whose tallies are in use
    casts: np.ndarray  # one
    filled: np.ndarray  # one: how much of each there is


@inlined
def strength_at(ray: Record, gain: float, distance: float) -> float:
    length = ray.travelled + distance
    if ray.last_wedge_at > 0:
        gain *= diffracted_share(2.0 * ray.last_wedge_term, ray.last_wedge_at, max(length - ray.last_wedge_at, 0.0))
    return gain / (length * length + 1e-12)


@inlined
def _spot(stage: Stage, piece: Record, point: Vector, direction: Vector) -> int:
    offset = minus(point, stage.source)
    width = max(_LEAST_SPOT, _SPOT_SHARE * math.sqrt(dot(offset, offset)))
    per_metre = math.ldexp(1.0, 1 - math.frexp(width)[1])
    side = 2 * int64(piece.facet) + (dot(direction, vector(piece.plane)) > 0)
    cube = 0
    for axis in range(3):
        cube = cube * 1021 + math.floor(point[axis] * per_metre)
    return int64(mixed(np.uint64(side << 36), cube) >> np.uint64(32))


@inlined
def _note_hits(stage: Stage, ray: Record, index: int, cast: Record, gains: np.ndarray, output: Output) -> None:
    """Also sets the ray's gain before each hit and after the last, and ends it where it has become too weak."""
    filled, origin, direction = output.filled[0], vector(ray.origin), vector(ray.direction)
    gains[0] = ray.gain
    for i in range(cast.count):
        distance, piece = cast.distances[i], cast.pieces[i]
        strength = strength_at(ray, gains[i], distance)
        if strength < stage.bounds.least_gain:
            cast.count, cast.reach = i, distance
            return
        point, loss = moved(origin, direction, distance), wall_loss(stage.world, stage.losses, piece, direction)
        hit = output.hits[filled.hits]
        hit.distance, hit.gain, hit.strength, hit.reflected = distance, gains[i], strength, loss.reflected
        hit.ray, hit.piece, hit.walls = index, piece, ray.walls + i
        hit.nearness = nearness(stage.reach, minus(point, stage.source))
        hit.spot = _spot(stage, stage.world.pieces[piece], point, direction)
        may_pass = stage.world.pieces[piece].penetrable and hit.walls < stage.bounds.walls
        hit.passed = loss.transmitted if may_pass and distance == cast.reach else 0.0
        filled.hits += 1
        gains[i + 1] = gains[i] * loss.transmitted


@inlined
def _tally_probes(probes: Probes, ray: Record, cast: Record, gains: np.ndarray, output: Output) -> None:
    filled, origin, inverse = output.filled[0], vector(ray.origin), reciprocals(vector(ray.direction))
    stack, entries = local_integers(STACK), local_floats(8)
    stack[0], top = 0, 1
    while top:
        top -= 1
        node = probes.nodes[stack[top]]
        mask = boxes_on_ray(node, origin, inverse, cast.reach, entries)
        while mask:
            lane, mask = lowest_bit(mask), mask & (mask - 1)
            child = node.child[lane]
            if child >= 0:
                stack[top], top = child, top + 1
                continue
            crossed = 0
            while crossed < cast.count and cast.distances[crossed] < entries[lane]:
                crossed += 1
            tally = output.tallies[~child]
            output.touched[filled.touched] = ~child
            filled.touched += tally.rays == 0
            tally.strength = max(tally.strength, strength_at(ray, gains[crossed], entries[lane]))
            tally.rays += 1


@routine
def _close_sequence(sequence: int, least_gain: float, output: Output) -> None:
    """Turn the tallies into candidates, and clear them."""
    filled = output.filled[0]
    for i in range(filled.touched):
        tally = output.tallies[output.touched[i]]
        if tally.strength >= least_gain:
            output.candidates[filled.candidates] = packed(output.touched[i], tally.strength, sequence)
            filled.candidates += 1
        tally.strength, tally.rays = 0.0, 0
    filled.touched = 0


@kernel
def march(stage: Stage, rays: np.ndarray, stop: int, probes: Probes, output: Output) -> None:
    """Fly the rays from `output.filled.rays` to `stop`, or until the output is full. A sequence's rays are together."""
    filled, cast, gains = output.filled[0], output.casts[0], local_floats(_MOST_GAINS)
    while filled.rays < stop:
        if filled.hits + _WALLS_A_CAST + 1 > len(output.hits):
            return
        if filled.candidates + probes.size > len(output.candidates):
            return
        ray = rays[filled.rays]
        put(cast.origin, vector(ray.origin))
        put(cast.direction, vector(ray.direction))
        put(cast.edge, NO_EDGE if ray.edge < 0 else vector(stage.world.edges[ray.edge].direction))
        cast.facet = ray.facet
        cast_ray(stage.world, cast, min(stage.bounds.walls - ray.walls, _WALLS_A_CAST))
        _note_hits(stage, ray, filled.rays, cast, gains, output)
        if ray.sequence != DIRECT:  # which is every target's candidate anyway
            _tally_probes(probes, ray, cast, gains, output)
        filled.rays += 1
        if filled.rays == stop or rays[filled.rays].sequence != ray.sequence:
            _close_sequence(int64(ray.sequence), stage.bounds.least_gain, output)
