"""For each side of each facet, the strongest sequences that it reflects. A target's rays meet them there."""

import numpy as np

from geometry.jit.decorators import kernel
from geometry.mesh.world import World
from geometry.primitives.vectors import dot, minus, moved, norm, plus, put, scaled, vector
from raytrace.propagation.search.by_power.forward.marching import strength_at
from raytrace.propagation.search.by_power.records import LitFacets

_MARGIN = 0.03  # radians, seen from the source, by which a facet is taken to be lit beyond its hits


@kernel
def describe_shines(world: World, rays: np.ndarray, shines: np.ndarray) -> None:
    """One for each sequence among newly reflected rays, which are in order of sequence."""
    stop = 0
    for shine in shines:
        start, total, strongest = stop, (0.0, 0.0, 0.0), stop
        while stop < len(rays) and rays[stop].sequence == rays[start].sequence:
            total = plus(total, vector(rays[stop].origin))
            if strength_at(rays[stop], rays[stop].gain, 0.0) > strength_at(rays[strongest], rays[strongest].gain, 0.0):
                strongest = stop
            stop += 1
        centre, radius, ray = scaled(total, 1 / (stop - start)), 0.0, rays[strongest]
        for other in rays[start:stop]:
            radius = max(radius, norm(minus(vector(other.origin), centre)))
        direction = vector(ray.direction)
        put(shine.centre, centre)
        put(shine.image, moved(vector(ray.origin), direction, ray.last_wedge_at - ray.travelled))
        shine.radius, shine.lead = radius + _MARGIN * ray.travelled, ray.last_wedge_at
        shine.strength = strength_at(ray, ray.gain, 0.0)
        shine.gain = shine.strength * ray.travelled * (ray.travelled - ray.last_wedge_at)
        shine.sequence = ray.sequence
        shine.side = 2 * ray.facet + (dot(direction, vector(world.facets[ray.facet].plane)) > 0)


def tabulate_lit_facets(world: World, shines: np.ndarray) -> LitFacets:
    # The bits of positive floats are in the order of their values.
    weakness = np.iinfo(np.int32).max - shines["strength"].view(np.int32)
    ranked = shines.take(np.argsort(shines["side"].astype(np.int64) << 32 | weakness, kind="stable"))
    counts = np.bincount(shines["side"], minlength=2 * len(world.facets))
    return LitFacets(ranked, np.r_[0, np.cumsum(counts)])
