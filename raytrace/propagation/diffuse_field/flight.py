"""One flight of the particles: each chosen one sends rays to the next surface, where they part into new particles."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from diffraction.wedge.coefficient import wedge_matrix
from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import int64
from geometry.primitives.vectors import Vector, cross, dot, moved, norm, put, vector
from geometry.visibility.ray_casting import cast_ray
from geometry.visibility.shadow_rays import BLOCKED, MOST_CROSSINGS, NO_EDGE
from raytrace.base.threads import in_parallel
from raytrace.propagation.diffuse_field.directions import about_axis, diffracted_azimuth, scattered_direction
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
)
from raytrace.propagation.field.diffuse import scatter
from raytrace.propagation.field.jones import Ray, apply_matrix, basis_change, normal_to
from raytrace.propagation.records import concatenated

_RAYS_A_TASK = 1 << 13
# The steps of the low-discrepancy sequence R₂: the reciprocals of the plastic number and of its square.
_STEP_U, _STEP_V = 0.7548776662466927, 0.5698402909980532


class Rays(NamedTuple):
    """The rays of one flight."""

    parents: np.ndarray  # each one's particle
    weights: np.ndarray  # the share of that particle that it carries
    first: int  # its first one's place in the sequence of directions


def fly(scenery: Scenery, particles: np.ndarray, rays: Rays) -> np.ndarray:
    """The next generation of particles."""
    parts = in_parallel(partial(_fly_some, scenery, particles, rays), range(0, len(rays.parents), _RAYS_A_TASK))
    return concatenated([np.empty(0, PARTICLE), *parts])


def _fly_some(scenery: Scenery, particles: np.ndarray, rays: Rays, start: int) -> np.ndarray:
    some = slice(start, start + _RAYS_A_TASK)
    rays = Rays(rays.parents[some], rays.weights[some], rays.first + start)
    out = np.empty(3 * len(rays.parents), PARTICLE)
    return out[: _fly(scenery, particles, rays, make_workspace(scenery), np.zeros(1, PARTICLE)[0], out)]


@kernel
def _fly(scenery: Scenery, particles: np.ndarray, rays: Rays, work: Workspace, arrival: Record, out: np.ndarray) -> int:
    cast, count = work.cast, 0
    for index in range(len(rays.parents)):
        parent, serial = particles[rays.parents[index]], rays.first + index
        u, v = (0.5 + serial * _STEP_U) % 1, (0.5 + serial * _STEP_V) % 1
        ray = load_field(parent, vector(parent.direction), work.jones)
        if parent.leaves == Leaves.DIFFRACTED:
            ray, share = _diffracted(scenery, parent, ray, u, work)
        else:
            share = 1.0
            if parent.leaves == Leaves.SCATTERED:
                face, band = scenery.tables.faces[parent.item], scenery.band
                medium = band.media[0, face.material]
                leaving, density = scattered_direction(medium, vector(face.normal), ray.direction, u, v)
                hand = 1.0 if serial % 2 else -1.0
                ray, share = scatter(band, face, 0.0, hand, ray, leaving, work.jones), 1 / density
            facet = int64(scenery.world.pieces[parent.item].facet)
            _cast(scenery, work, vector(parent.point), ray.direction, facet, NO_EDGE)
        if not (0 < share < math.inf and cast.count):
            continue
        put(arrival.point, moved(vector(parent.point), ray.direction, cast.distances[0]))
        arrival.length, arrival.item = parent.length + cast.distances[0], cast.pieces[0]
        arrival.spare_walls, arrival.spare_reflections = parent.spare_walls, parent.spare_reflections
        arrival.is_diffuse, arrival.departure = parent.is_diffuse, parent.departure
        start, stop = vector(parent.point), vector(arrival.point)
        kept, arrival.foliage_db = along_leg(scenery, work, start, stop, parent.foliage_db)
        store_field(arrival, ray, work.jones, math.sqrt(kept * share * rays.weights[index]))
        count = meet_surface(scenery, arrival, True, work.jones, out, count)
    return count


@routine
def _cast(scenery: Scenery, work: Workspace, point: Vector, direction: Vector, facet: int, edge: Vector) -> None:
    """Leave the first piece that a ray meets in `work.cast`. A cylinder or the terrain before it ends the ray."""
    world, cast = scenery.world, work.cast
    put(cast.origin, point)
    put(cast.direction, direction)
    put(cast.edge, edge)
    cast.facet = facet
    cast_ray(world, cast, int64(0))
    if cast.count and (len(world.cylinders) or scenery.has_ground):
        short_of_it = moved(point, direction, cast.distances[0] * (1 - 1e-9))
        if count_walls(scenery, work.segment, point, short_of_it, facet, edge, int64(MOST_CROSSINGS)) == BLOCKED:
            cast.count = 0


@inlined
def _diffracted(scenery: Scenery, parent: Record, ray: Ray, u: float, work: Workspace) -> tuple[Ray, float]:
    """Draw a ray of Keller's cone and cast it. A length dl of edge sends |D·E|²·sin²β₀·dl into a radian of azimuth.

    Returns the ray, and what its field's square must be multiplied by to give its power.
    """
    edge, wedge = scenery.world.edges[parent.item], scenery.tables.wedges[parent.item]
    axis, tangent = vector(edge.direction), vector(edge.tangent)
    sine, cosine = norm(cross(axis, ray.direction)), dot(axis, ray.direction)
    azimuth_in = math.atan2(-dot(ray.direction, cross(axis, tangent)), -dot(ray.direction, tangent)) % (2 * math.pi)
    azimuth, density = diffracted_azimuth(edge.opening, azimuth_in, u)
    if not (0 < azimuth < math.pi * edge.opening and azimuth_in < math.pi * edge.opening and sine > 1e-6):
        return ray, 0.0
    leaving = about_axis(axis, tangent, cosine, azimuth)
    _cast(scenery, work, vector(parent.point), leaving, int64(-1), axis)
    before, after = parent.length, work.cast.reach

    media, across_in, across_out = scenery.band.media[0], normal_to(axis, ray.direction), normal_to(axis, leaving)
    matrix = wedge_matrix(
        wedge.opening,
        azimuth_in,
        azimuth,
        sine,
        cosine,
        before * after / (before + after) * sine * sine,
        scenery.band.wavenumbers[0],
        media[wedge.materials[0]],
        wedge.fronts[0] != 0,
        media[wedge.materials[1]],
        wedge.fronts[1] != 0,
        int64(parent.spare_walls),
        False,
    )
    apply_matrix(work.jones[0], basis_change(ray.basis, (cross(across_in, ray.direction), across_in)), matrix)
    return Ray(leaving, (cross(across_out, leaving), across_out)), sine * sine / density
