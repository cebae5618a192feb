"""The traced paths that a profile's wave field already holds: those that run forward along its skyline."""

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.primitives.vectors import Vector, moved, vector
from raytrace.propagation.records import Kind
from raytrace.propagation.search.ground.cut import Cut, bulge, distance_along, distance_aside
from raytrace.propagation.search.ground.records import Site
from raytrace.propagation.search.ground.skyline import skyline_at

_CLOSE = 0.05  # metres
_LEAST_LEVELNESS = 0.5  # the z of a top's normal


@routine
def _is_on_skyline(cut: Cut, skyline: np.ndarray, point: Vector) -> bool:
    x = distance_along(cut, point)
    z = point[2] - cut.start[2] + bulge(cut, x)
    highest = max(skyline_at(skyline, x - 1e-3), skyline_at(skyline, x), skyline_at(skyline, x + 1e-3))
    return 0 < x < cut.span and abs(z - highest) < _CLOSE


@routine
def _edge_is_on_skyline(cut: Cut, skyline: np.ndarray, edge: Record) -> bool:
    origin, direction = vector(edge.origin), vector(edge.direction)
    first, last = moved(origin, direction, edge.start), moved(origin, direction, edge.stop)
    a, b = distance_aside(cut, first), distance_aside(cut, last)
    return a * b < 0 and _is_on_skyline(cut, skyline, moved(first, direction, (edge.stop - edge.start) * a / (a - b)))


@routine
def is_contained(site: Site, cut: Cut, skyline: np.ndarray, row: Record) -> bool:
    if row.profile or row.interaction_count == 0:
        return False
    before, sign = -np.inf, -1.0 if cut.backwards else 1.0
    for interaction in site.interactions[row.first_interaction : row.first_interaction + row.interaction_count]:
        point = vector(interaction.point)
        if interaction.kind == Kind.WEDGE:
            belongs = _edge_is_on_skyline(cut, skyline, site.world.edges[interaction.item])
        elif interaction.kind != Kind.REFLECTION:
            belongs = False
        elif interaction.item >= site.ground.first_item:
            belongs = 0 < distance_along(cut, point) < cut.span
        else:
            is_top = abs(site.faces[interaction.item].normal[2]) > _LEAST_LEVELNESS
            belongs = is_top and _is_on_skyline(cut, skyline, point)
        reached = sign * distance_along(cut, point)
        if not belongs or reached < before:
            return False
        before = reached
    return True
