"""What one light gives to the receiving antenna.

A light stands for a patch, so it has no peak of 1/r² beside it. Each kernel below is so made that a plane of such
patches gives what the plane would, however near the receiver is.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.primitives.vectors import Vector, cross, dot, moved, norm, scaled, unit, vector
from raytrace.propagation.diffuse_field.antennas import bin_of
from raytrace.propagation.diffuse_field.particles import (
    Leaves,
    load_field,
    power_in,
    squared,
)
from raytrace.propagation.diffuse_field.scenery import (
    Scenery,
    Workspace,
    through_wall,
)
from raytrace.propagation.field.diffuse import scatter
from raytrace.propagation.field.jones import apply_diagonal, basis_change, normal_to, spherical_basis

# The sines of the half-angles of the cone into which a reflected light is spread.
_WIDEST_CONE, _NARROWEST_ACROSS = 0.6, 0.2
_APEX_DEPTH = 2.0  # radii behind the mirror


@inlined
def mirrored_density(light: Record, normal: Vector, offset: Vector) -> float:
    """A reflected light's flux density at `offset` from it, over its power.

    Its one ray stands for many, so it fills a cone: the flatter the more it grazes, and so never into the wall.
    """
    axis = vector(light.direction)
    from_apex = moved(offset, axis, _APEX_DEPTH * light.radius)
    distance, cosine = norm(from_apex), dot(axis, normal)
    if dot(from_apex, axis) < math.sqrt(1 - _WIDEST_CONE**2) * distance:
        return 0.0
    direction, across = scaled(from_apex, 1 / distance), normal_to(axis, normal)
    width_across = min(max(1.5 * abs(cosine), _NARROWEST_ACROSS), _WIDEST_CONE)
    width_along = min(abs(cosine), _WIDEST_CONE)
    shape = 1 - (dot(direction, across) / width_across) ** 2 - (dot(direction, cross(across, axis)) / width_along) ** 2
    if not shape > 0:
        return 0.0
    return shape * dot(direction, normal) / cosine / (math.pi / 2 * width_across * width_along * distance**2)


@inlined
def _scattered_density(light: Record, intensity: float, distance: float, height: float) -> float:
    """`intensity`/r², with the receiver lifted by the patch's radius, and what that loses given back over the patch."""
    radius = float(light.radius)
    lifted, reach = math.hypot(height, radius), distance * distance + radius * radius
    given_back = 4 / math.pi * (1 - height / lifted) * lifted**4 / reach**3
    return intensity * distance / (reach * math.sqrt(reach)) + light.power * given_back


@routine
def shine(scenery: Scenery, light: Record, offset: Vector, walls: int, work: Workspace) -> float:
    """The received flux density at `offset` from a light, through the first `walls` of `work.segment`."""
    jones, face, leaving = work.jones, scenery.tables.faces[light.item], unit(offset)
    normal = vector(face.normal)
    if light.leaves == Leaves.SCATTERED:
        hand = 1.0 if np.int64(light.length * 1e9) % 2 else -1.0  # as good as a toss
        ray = scatter(scenery.band, face, 0.0, hand, load_field(light, vector(light.direction), jones), leaving, jones)
        density = _scattered_density(light, power_in(jones), norm(offset), abs(dot(offset, normal)))
    else:
        ray = load_field(light, leaving, jones)
        density = light.power * mirrored_density(light, normal, offset)
    sent = power_in(jones)
    if not sent > 0:
        return 0.0
    for wall in range(walls):
        ray = through_wall(scenery, work.segment.crossed[wall], ray, jones)
    arrival, table = scaled(leaving, -1.0), scenery.antennas.receiver
    apply_diagonal(jones[0], basis_change(ray.basis, spherical_basis(arrival)), 1 + 0j, 1 + 0j)
    received = table[bin_of(table, arrival)]
    return density * squared(received[0] * jones[0, 0] + received[1] * jones[0, 2]) / sent
