"""Which hits go on. Rays are kept in proportion to their amplitude beside the strongest that has reached their spot.

So a weak ray lives on where nothing stronger gets to, at any order, and dies early where it cannot matter.
It is Russian roulette with a weight window (Cooper and Larsen, Nucl. Sci. Eng. 137, 2001), but no ray is reweighted:
rays only propose sequences.
"""

import math

import numpy as np

from geometry.jit.decorators import inlined, kernel
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.hashing import mixed
from geometry.primitives.vectors import bounced, moved, put, vector
from raytrace.propagation.search.by_power.forward.wedge_sites import choose_nearby_edge
from raytrace.propagation.search.by_power.records import Bounds, most_reflections

REFLECTING, PASSING, DIFFRACTING = range(3)  # the ways in which a hit goes on
_SITE_ANGLE = 0.015  # radians of an edge, seen from the source, to either side of a site
_MARGIN = 0.1  # the strongest at a spot may not get to where this ray is going
_LEAST_SHARE = 1e-5  # so ranges of up to 40 dB have the same rays, and a wider one only adds paths
_SECOND_WEDGE = 0.25  # how much less a second wedge is worth than a first


@kernel
def raise_levels(hits: np.ndarray, levels: np.ndarray) -> None:
    """`levels` is a hash table, as long as a power of two, of the greatest strength at each spot."""
    for hit in hits:
        slot = hit.spot & len(levels) - 1
        levels[slot] = max(levels[slot], hit.strength)


@inlined
def _worth(share: float, bounds: Bounds) -> float:
    return math.sqrt(share) if share > min(_MARGIN * bounds.least_share, _LEAST_SHARE) else 0.0


@kernel
def rate_hits(
    bounds: Bounds, sequences: np.ndarray, rays: np.ndarray, hits: np.ndarray, levels: np.ndarray, worths: np.ndarray
) -> None:
    """Set how much each hit deserves to go on in each way: the density that is wanted over the present one."""
    for index in range(len(hits)):
        hit = hits[index]
        ray = rays[hit.ray]
        sequence, share = sequences[ray.sequence], hit.strength / levels[hit.spot & len(levels) - 1]
        scale = hit.nearness / ray.density
        may_diffract = sequence.wedges < bounds.wedges
        most = most_reflections(bounds, sequence.wedges)
        may_reflect = sequence.reflections < (max(most, bounds.diffraction_reflections) if may_diffract else most)
        may_diffract &= sequence.reflections <= bounds.diffraction_reflections
        wedge_scale = scale * _SECOND_WEDGE if sequence.wedges else scale
        worths[REFLECTING, index] = scale * _worth(share * hit.reflected, bounds) if may_reflect else 0.0
        worths[PASSING, index] = scale * _worth(share * hit.passed, bounds)
        worths[DIFFRACTING, index] = wedge_scale * _worth(share, bounds) if may_diffract else 0.0


@kernel
def continue_rays(
    world: World, rays: np.ndarray, hits: np.ndarray, chances: np.ndarray, reflects: bool, new_rays: np.ndarray
) -> None:
    """One ray from each hit, which was kept with its chance. It still has its parent's sequence."""
    for index in range(len(hits)):
        hit, new = hits[index], new_rays[index]
        ray, piece = rays[hit.ray], world.pieces[hit.piece]
        direction = vector(ray.direction)
        put(new.origin, moved(vector(ray.origin), direction, hit.distance))
        put(new.direction, bounced(direction, vector(piece.plane)) if reflects else direction)
        new.gain = hit.gain * (hit.reflected if reflects else hit.passed)
        new.walls = hit.walls if reflects else hit.walls + 1
        new.travelled = ray.travelled + hit.distance
        new.last_wedge_at, new.last_wedge_term = ray.last_wedge_at, ray.last_wedge_term
        new.density, new.sequence = ray.density * chances[index], ray.sequence
        new.facet, new.edge = piece.facet, -1


@kernel
def place_sites(world: World, rays: np.ndarray, hits: np.ndarray, sites: np.ndarray) -> None:
    """One site beside each hit. Its edge is -1 if the facet has none."""
    for index in range(len(hits)):
        hit, site = hits[index], sites[index]
        ray = rays[hit.ray]
        point = moved(vector(ray.origin), vector(ray.direction), hit.distance)
        site.sequence, site.edge, site.weight = ray.sequence, -1, 1.0
        site.half_width = _SITE_ANGLE * (ray.travelled + hit.distance)
        state = mixed(np.uint64(hit.spot), index)
        choose_nearby_edge(world, int64(world.pieces[hit.piece].facet), point, state, site)
