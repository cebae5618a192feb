"""Paths with one diffraction: a stretch of an edge that the source lights, met by a target's beam (Keller, 1962)."""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, cross, dot, height, minus, moved, vector
from geometry.visibility.beam_queries import seen_from
from geometry.visibility.shadow_rays import BLOCKED
from raytrace.propagation.records import Kind
from raytrace.propagation.search.path_buffer import PathBuffer, discard_paths_from, is_full
from raytrace.propagation.search.validation import NO_CYLINDER, NO_FACET, LinkBeams, RayOrigin, validate_bend

WEDGE_CANDIDATE = np.dtype([("target_beam", "i4"), ("stretch", "i4")])
_CACHE_SLOTS = 1 << 15
_HASH_FACTOR = 40503  # 2¹⁶ over the golden ratio, which spreads neighbouring facets over the slots


def make_shadow_cache() -> np.ndarray:
    """The piece that last blocked each stretch, or −1. What stopped a ray for one target mostly stops the next."""
    return np.full(_CACHE_SLOTS, -1, np.int32)


@kernel
def validate_diffracted(
    world: World,
    beams: LinkBeams,
    stretches: np.ndarray,
    shadow_cache: np.ndarray,
    candidates: np.ndarray,
    buffer: PathBuffer,
) -> int:
    """Commit the paths that exist. Returns how many candidates were done before the buffer was full."""
    for done in range(len(candidates)):
        candidate = candidates[done]
        stretch, target_beam = stretches[candidate.stretch], beams.targets[candidate.target_beam]
        seen, along, radius = seen_from(world, stretch, target_beam)
        # Keller's law: unrolled about the edge, the path is straight.
        place = (stretch.along * radius + along * stretch.radius) / (radius + stretch.radius)
        if not (seen and stretch.start <= place < stretch.stop):
            continue
        if is_full(buffer):
            return done

        slot = (candidate.stretch + _HASH_FACTOR * target_beam.facet) & (_CACHE_SLOTS - 1)
        if shadow_cache[slot] >= 0:
            buffer.shadow_ray.blocker = shadow_cache[slot]
        direction = vector(stretch.direction)
        point = moved(vector(stretch.origin), direction, place)
        bend = RayOrigin(point, NO_FACET, direction, NO_CYLINDER)
        source, target, edge = int64(stretch.beam), int64(candidate.target_beam), int64(stretch.edge)
        at = validate_bend(world, beams, source, target, Kind.WEDGE, edge, bend, buffer)
        if at == BLOCKED:
            shadow_cache[slot] = buffer.shadow_ray.blocker
            continue

        source_beam = beams.source[source]
        if _from_outside(world, stretch, source_beam, point) and _from_outside(world, stretch, target_beam, point):
            # From the nudged ends, so that the coefficient puts each ray on the side where the search found it.
            buffer.interactions[at].azimuth_in = _azimuth(world.edges[edge], vector(source_beam.apex))
            buffer.interactions[at].azimuth_out = _azimuth(world.edges[edge], vector(target_beam.apex))
        else:
            discard_paths_from(buffer, buffer.used.rows - 1)
    return len(candidates)


@inlined
def _azimuth(edge: Record, point: Vector) -> float:
    """The angle about the edge from its first face to a point, in radians, and at most that to its second."""
    offset, tangent = minus(point, vector(edge.origin)), vector(edge.tangent)
    angle = math.atan2(dot(offset, cross(vector(edge.direction), tangent)), dot(offset, tangent))
    return min(angle + 2 * math.pi if angle < 0 else angle, math.pi * edge.opening)


@inlined
def _from_outside(world: World, stretch: Record, beam: Record, point: Vector) -> bool:
    """Whether the vertex next to the edge is outside its faces' planes. Rounding may have moved them off the edge."""
    vertex = vector(beam.apex)
    if beam.facet >= 0:
        mirror = world.facets[beam.facet].plane
        point_height, image_height = height(mirror, point), height(mirror, vertex)
        vertex = moved(point, minus(vertex, point), point_height / (point_height - image_height))
    for side in range(2):
        plane = world.facets[world.edges[stretch.edge].facets[side]].plane
        if height(plane, vertex) * dot(vector(plane), vector(stretch.normals[side])) > 0:
            return True
    return False
