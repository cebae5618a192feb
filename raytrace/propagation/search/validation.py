"""Validation of candidates by the image method and shadow rays, which alone decide whether a path exists.

A beam's apex is the image of its source in the facets on its way (Allen and Berkley, 1979; Borish, 1984). A ray from
a point towards that image meets the last facet where the path reflects, and goes on from there towards the parent's.
"""

from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, height, minus, moved, put, vector
from geometry.visibility.shadow_rays import BLOCKED, NO_EDGE, crossings_past_cylinders, piece_at
from raytrace.propagation.records import Kind
from raytrace.propagation.search.interactions import reverse_interactions, set_interaction
from raytrace.propagation.search.path_buffer import PathBuffer, commit_path

NO_FACET = NO_CYLINDER = -1
SOURCE_ROOT = 0  # the source's first beam, whose apex is the source. A target's own index is likewise its root's.


class RayOrigin(NamedTuple):
    """Where a shadow ray starts, and what it starts on, which must not stop it."""

    point: Vector
    facet: int  # or NO_FACET
    edge: Vector  # its direction, or NO_EDGE
    cylinder: int  # or NO_CYLINDER


class LinkBeams(NamedTuple):
    """The beams on either side of a bend, and how many walls the two sides may cross together."""

    source: np.ndarray
    targets: np.ndarray
    most_walls: int


@inlined
def _set_origin(shadow_ray: Record, origin: RayOrigin) -> None:
    put(shadow_ray.start, origin.point)
    shadow_ray.ends[0] = origin.facet
    put(shadow_ray.edge, origin.edge)
    shadow_ray.cylinder = origin.cylinder


@routine
def trace_back(
    world: World, beams: np.ndarray, index: int, origin: RayOrigin, spare_walls: int, buffer: PathBuffer, at: int
) -> tuple[int, int]:
    """Go from `origin` back along a beam to its root, and write the interactions on the way from `at` on.

    Returns their end, or BLOCKED if there is no such path; and how many more walls may still be crossed.
    """
    shadow_ray = buffer.shadow_ray
    turns = beams[index].facet >= 0 or origin.edge != NO_EDGE or origin.cylinder != NO_CYLINDER
    while True:
        beam = beams[index]
        start, stop, piece = origin.point, vector(beam.apex), -1
        is_root = beam.facet < 0
        if not is_root:
            plane = world.facets[beam.facet].plane
            start_height, image_height = height(plane, start), height(plane, stop)
            if start_height * image_height >= 0:
                return BLOCKED, 0
            stop = moved(start, minus(stop, start), start_height / (start_height - image_height))
            piece = piece_at(world, beam.facet, stop)
            if piece < 0:
                return BLOCKED, 0

        _set_origin(shadow_ray, origin)
        put(shadow_ray.stop, stop)
        shadow_ray.ends[1] = beam.facet
        walls = crossings_past_cylinders(world, shadow_ray, spare_walls, turns)
        if walls == BLOCKED:
            return BLOCKED, 0
        for wall in range(walls):  # their points are placed later
            set_interaction(buffer.interactions[at + wall], Kind.TRANSMISSION, shadow_ray.crossed[wall], start)
        at += walls
        spare_walls -= walls
        if is_root:
            return at, spare_walls

        set_interaction(buffer.interactions[at], Kind.REFLECTION, piece, stop)
        at += 1
        origin = RayOrigin(stop, int64(beam.facet), NO_EDGE, NO_CYLINDER)
        index = beam.parent


@routine
def validate_bend(
    world: World,
    beams: LinkBeams,
    source_beam: int,
    target_beam: int,
    kind: Kind,
    item: int,
    bend: RayOrigin,
    buffer: PathBuffer,
) -> int:
    """Commit the path that runs along a source's beam to a bend, and on along a target's, if it exists.

    Returns the bend's place among the buffer's interactions, or BLOCKED.
    """
    first = buffer.used.interactions
    middle, spare_walls = trace_back(world, beams.targets, target_beam, bend, beams.most_walls, buffer, first)
    if middle == BLOCKED:
        return BLOCKED
    end, spare_walls = trace_back(world, beams.source, source_beam, bend, spare_walls, buffer, middle + 1)
    if end == BLOCKED:
        return BLOCKED
    set_interaction(buffer.interactions[middle], kind, item, bend.point)
    # Both sides lead away from the bend. Turning the target's gives a path from target to source, which is turned too.
    reverse_interactions(buffer.interactions, first, middle)
    reverse_interactions(buffer.interactions, first, end)
    commit_path(buffer, beams.targets[target_beam].source, end, spare_walls)
    return first + (end - 1 - middle)
