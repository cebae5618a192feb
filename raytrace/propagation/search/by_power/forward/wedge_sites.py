"""Secondary sources: points of edges that a sequence lights, and the rays that leave them on Keller's cone."""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.hashing import fraction, mixed
from geometry.primitives.vectors import Vector, cross, dot, minus, moved, norm, put, scaled, vector
from raytrace.propagation.search.by_power.records import Stage, unfold
from raytrace.propagation.search.by_power.strength import gains_if_open, keller_terms, leg_direction
from raytrace.propagation.search.sequences.chain import edge_image
from raytrace.propagation.search.sequences.images import face_tangent, find_azimuths
from raytrace.propagation.search.sequences.keller import keller_place, point_on
from raytrace.propagation.search.sequences.order import find_vertices_in_any_order, sequence_key

GOLDEN = (math.sqrt(5) - 1) / 2
_OFF_THE_EDGE = 0.01  # metres; a site is looked at from its open side
_GRAZING = 0.02  # radians behind a face that still count as along it
_EDGES_TRIED = 8
# The shares of a site's rays that crowd round the shadow's boundary and round the reflection's.
_AT_THE_SHADOW, _AT_THE_REFLECTION = 0.35, 0.1
_NARROWEST = 0.02  # radians; within this of a boundary the rays are even


@inlined
def _about(edge: Record, azimuth: float) -> Vector:
    """The unit vector at right angles to an edge, at this azimuth."""
    tangent = vector(edge.tangent)
    return moved(scaled(tangent, math.cos(azimuth)), cross(vector(edge.direction), tangent), math.sin(azimuth))


@inlined
def _point_of(edge: Record, place: float) -> Vector:
    return moved(vector(edge.origin), vector(edge.direction), place)


@routine
def choose_nearby_edge(world: World, facet: int, point: Vector, state: np.uint64, site: Record) -> bool:
    """Put a site on one of a facet's edges near a point of it, the nearer the likelier. False if it has none."""
    first, count, least = world.facets[facet].first_edge, world.facets[facet].edge_count, math.inf
    for attempt in range(min(count, _EDGES_TRIED)):
        state = mixed(state, attempt)
        index = world.facet_edges[first + (attempt if count <= _EDGES_TRIED else int(fraction(state) * count))]
        edge = world.edges[index]
        place = min(max(dot(minus(point, vector(edge.origin)), vector(edge.direction)), edge.start), edge.stop)
        distance = norm(minus(point, _point_of(edge, place))) * fraction(mixed(state, 0))
        if distance < least:
            site.edge, site.place, least = index, place, distance
    return least < math.inf


@inlined
def _caustic_distance(chain: Record, edge: Record, point: Vector, ray: Vector, travelled: float) -> float:
    """The wavefront's radius in the plane of the ray and the edge, by Euler's law of curvature."""
    if not chain.wedge_count:
        return travelled
    first = edge_image(chain, 0)
    gap = norm(minus(point, point_on(first, keller_place(vector(chain.source_image), first, point))))
    across_first, across_second = cross(ray, first[1]), cross(ray, vector(edge.direction))
    sizes = dot(across_first, across_first) * dot(across_second, across_second)
    alignment = dot(across_first, across_second) ** 2 / (sizes + 1e-30)
    return 1 / (alignment / travelled + (1 - alignment) / gap)


@inlined
def _cone_at(site: Record, place: float) -> tuple[float, float]:
    """The cosine and the sine of the angle between the edge and the ray that arrives at a place."""
    distance = math.hypot(place - site.along, site.radius)
    return (place - site.along) / distance, site.radius / distance


@kernel
def light_sites(
    stage: Stage, sequences: np.ndarray, sites: np.ndarray, chains: np.ndarray, segments: np.ndarray
) -> None:
    """Set what arrives at each site."""
    world, chain, bounds = stage.world, chains[0], stage.bounds
    for index in range(len(sites)):
        site = sites[index]
        edge, site.strength = world.edges[site.edge], 0.0
        if index == 0 or sites[index - 1].sequence != site.sequence:
            unfold(world, sequences, int64(site.sequence), stage.source, chain)
        span = math.pi * edge.opening
        beside = moved(_point_of(edge, site.place), _about(edge, 0.5 * span), _OFF_THE_EDGE)
        if not (find_vertices_in_any_order(world, chain, beside) and find_azimuths(world, chain, 0)):
            continue
        ray = leg_direction(chain, chain.count)[0]
        azimuth = math.atan2(-dot(ray, _about(edge, 0.5 * math.pi)), -dot(ray, vector(edge.tangent)))
        azimuth += 2 * math.pi if azimuth < min(0.5 * span - math.pi, 0.0) else 0.0
        if not -_GRAZING < azimuth < span + _GRAZING:
            continue
        site.strength, _, site.travelled = gains_if_open(
            world, stage.losses, chain, bounds.walls, bounds.least_gain, 1.0, segments[0]
        )
        cosine = dot(ray, vector(edge.direction))
        distance = _caustic_distance(chain, edge, beside, ray, site.travelled)
        site.along, site.radius = site.place - distance * cosine, distance * math.sqrt(max(1 - cosine**2, 1e-12))
        site.azimuth, site.walls, site.key = min(max(azimuth, 0.0), span), chain.wall_count, sequence_key(world, chain)


@inlined
def _crowded(boundary: float, span: float, share: float) -> float:
    """An azimuth whose density falls as 1/angle from a boundary, or from the face that is nearest to it."""
    boundary = min(max(boundary, 0.0), span)
    low, high = -math.asinh(boundary / _NARROWEST), math.asinh((span - boundary) / _NARROWEST)
    return boundary + _NARROWEST * math.sinh(low + share * (high - low))


@routine
def _azimuth_out(azimuth_in: float, span: float, share: float) -> float:
    """Maps a share from 0 to 1 to the open side, most densely where the coefficient is greatest."""
    lit_from_first = azimuth_in < 0.5 * span
    if share < _AT_THE_SHADOW:
        return _crowded(azimuth_in + (math.pi if lit_from_first else -math.pi), span, share / _AT_THE_SHADOW)
    share -= _AT_THE_SHADOW
    if share < _AT_THE_REFLECTION:
        boundary = math.pi - azimuth_in if lit_from_first else 2 * span - math.pi - azimuth_in
        return _crowded(boundary, span, share / _AT_THE_REFLECTION)
    return span * (share - _AT_THE_REFLECTION) / (1 - _AT_THE_SHADOW - _AT_THE_REFLECTION)


@kernel
def emit_rays(stage: Stage, sites: np.ndarray, firsts: np.ndarray, sequences: np.ndarray, rays: np.ndarray) -> None:
    """Fill each site's range of `rays`. `sequences` holds each site's, with its wedge."""
    for index in range(len(sites)):
        site, count = sites[index], firsts[index + 1] - firsts[index]
        edge, offset = stage.world.edges[site.edge], index * GOLDEN % 1
        start, stop = max(site.place - site.half_width, edge.start), min(site.place + site.half_width, edge.stop)
        for i in range(count):
            ray, place = rays[firsts[index] + i], start + (stop - start) * ((i * GOLDEN + 0.5) % 1)
            azimuth = _azimuth_out(site.azimuth, math.pi * edge.opening, (i + offset) / count)
            cosine, sine = _cone_at(site, place)
            put(ray.origin, _point_of(edge, place))
            put(ray.direction, moved(scaled(vector(edge.direction), cosine), _about(edge, azimuth), sine))
            shadow, mirror = keller_terms(edge, site.azimuth, azimuth, sine * sine, stage.losses.wavenumber)
            ray.gain = site.strength * site.travelled**2
            ray.travelled = ray.last_wedge_at = site.travelled
            ray.last_wedge_term = min(shadow + mirror, 1e30)
            ray.density, ray.sequence, ray.walls = 1.0, sequences[index], site.walls
            ray.facet, ray.edge = -1, site.edge


@kernel
def cross_faces(world: World, sites: np.ndarray, far_sites: np.ndarray) -> None:
    """For each site, the one that its ray along the face further from the light reaches. Its edge is -1 if none."""
    for index in range(len(sites)):
        site, far_site = sites[index], far_sites[index]
        edge = world.edges[site.edge]
        face = 1 if site.azimuth < 0.5 * math.pi * edge.opening else 0
        facet, start = world.facets[edge.facets[face]], _point_of(edge, site.place)
        cosine, sine = _cone_at(site, site.place)
        ray = moved(scaled(vector(edge.direction), cosine), face_tangent(edge, face), sine)
        sideways, nearest = cross(ray, vector(facet.plane)), math.inf
        far_site.edge, far_site.half_width = -1, site.half_width
        for other_index in world.facet_edges[facet.first_edge : facet.first_edge + facet.edge_count]:
            other = world.edges[other_index]
            place = dot(minus(start, vector(other.origin)), sideways) / dot(vector(other.direction), sideways)
            distance = dot(minus(_point_of(other, place), start), ray)
            if other.start <= place < other.stop and _OFF_THE_EDGE < distance < nearest:
                far_site.edge, far_site.place, nearest = other_index, place, distance
