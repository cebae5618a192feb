"""The rays that leave one target. Where they hit a facet whose edges the source lights, the two sides make a candidate.

This is the connection of bidirectional path tracing (Veach and Guibas, 1994), made at a path's last wedge. So each
of a target's few rays is worth as many paths as there are sequences that light the edges it finds.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import int64
from geometry.primitives.heap import drop_least, push
from geometry.primitives.vectors import Vector, across, bounced, dot, minus, mirrored, moved, norm, put, vector
from geometry.visibility.ray_casting import cast_ray
from geometry.visibility.shadow_rays import NO_EDGE
from raytrace.propagation.search.by_power.key_table import ABSENT, clear, find_or_add
from raytrace.propagation.search.by_power.records import LitEdges, Stage
from raytrace.propagation.search.by_power.strength import diffracted_share, keller_scale, keller_term, wall_loss
from raytrace.propagation.search.by_power.workspace import INDEX_MASK, ROOT, Workspace, add_candidate, queued
from raytrace.propagation.search.sequences.chain import NONE
from raytrace.propagation.search.sequences.images import open_azimuth

_WALLS_A_CAST = 4
_EDGES_A_HIT = 12  # of a facet with more, only those near the hit are met
_NEAR_ANGLE = 0.25  # radians, seen from the target
_PLASTIC = 0.7548776662466927  # steps that spread evenly beside those of the golden ratio


class Effort(NamedTuple):
    """The most work that one target gets."""

    directions: np.ndarray  # of its first rays
    rays: int  # those and their reflections
    lights: int  # that are met on one edge
    bright_edges: int  # that are met even if no ray finds them
    tries: int
    spread: float
    discount: float


@routine
def _meet_edge(
    stage: Stage, lit: LitEdges, index: int, branch: int, gain: float, least: float, most: int, work: Workspace
) -> None:
    """Add a candidate for each light of an edge whose Keller point, towards a branch of the target, it lights."""
    first, stop = lit.firsts[index], lit.firsts[index + 1]
    if first == stop or work.counts.met == work.counts.most_met:
        return
    if find_or_add(work.met, branch << 32 | index << 1 | 1, branch) != ABSENT:
        return
    work.counts.met += 1
    edge, image = stage.world.edges[index], vector(work.branches[branch].image)
    angle = open_azimuth(stage.world, edge, image) / edge.opening
    if math.isnan(angle):
        return
    cosine, sine, scale = math.cos(angle), math.sin(angle), keller_scale(edge, stage.losses.wavenumber)
    offset = minus(image, vector(edge.origin))
    along, radius = dot(offset, vector(edge.direction)), norm(across(offset, vector(edge.direction)))
    for light in lit.lights[first : min(stop, first + most)]:
        place = (light.along * radius + along * light.radius) / (radius + light.radius)
        if not light.start <= place <= light.stop:
            continue
        after = math.sqrt((place - along) ** 2 + radius**2)
        before, sine_squared = light.lead + after * light.radius / radius, (radius / after) ** 2
        shadow = keller_term(scale, sine_squared, cosine * light.cosine + sine * light.sine)
        mirror = keller_term(scale, sine_squared, cosine * light.cosine - sine * light.sine)
        strength = gain * light.gain * diffracted_share(2 * (shadow + mirror), before, after) / (before + after) ** 2
        if strength >= least:
            add_candidate(work, strength, int64(light.sequence), index, branch)


@inlined
def _is_near(edge: Record, point: Vector, image: Vector) -> bool:
    offset = minus(point, vector(edge.origin))
    place = min(max(dot(offset, vector(edge.direction)), edge.start), edge.stop)
    return norm(moved(offset, vector(edge.direction), -place)) < _NEAR_ANGLE * norm(minus(point, image))


@inlined
def _branch_of(stage: Stage, ray: Record, work: Workspace) -> int:
    """The sequence of reflections that a ray has had since the target."""
    if ray.facet == NONE:
        return ROOT
    known = find_or_add(work.met, ray.parent << 32 | ray.facet + 1 << 1, work.counts.branches)
    if known != ABSENT:
        return known
    branch, parent = work.branches[work.counts.branches], work.branches[ray.parent]
    branch.parent, branch.facet, branch.reflections = ray.parent, ray.facet, parent.reflections + 1
    put(branch.image, mirrored(stage.world.facets[ray.facet].plane, vector(parent.image)))
    work.counts.branches += 1
    return work.counts.branches - 1


@inlined
def _fly(stage: Stage, lit: LitEdges, effort: Effort, ray: Record, floor: int, least: float, work: Workspace) -> None:
    """Meet the edges of each facet on a ray, and queue its reflections."""
    world, cast, counts = stage.world, work.cast, work.counts
    branch, origin, direction = _branch_of(stage, ray, work), vector(ray.origin), vector(ray.direction)
    put(cast.origin, origin)
    put(cast.direction, direction)
    put(cast.edge, NO_EDGE)
    cast.facet = ray.facet
    cast_ray(world, cast, min(stage.bounds.walls - ray.walls, _WALLS_A_CAST))
    gain, image = ray.gain, vector(work.branches[branch].image)
    may_reflect = work.branches[branch].reflections < stage.bounds.diffraction_reflections
    for hit in range(cast.count):
        piece, point = world.pieces[cast.pieces[hit]], moved(origin, direction, cast.distances[hit])
        facet, loss = world.facets[piece.facet], wall_loss(world, stage.losses, cast.pieces[hit], direction)
        for edge in world.facet_edges[facet.first_edge : facet.first_edge + facet.edge_count]:
            if facet.edge_count <= _EDGES_A_HIT or _is_near(world.edges[edge], point, image):
                _meet_edge(stage, lit, edge, branch, gain, least, effort.lights, work)
        # A bounce off the floor is found as the twin of the path without it.
        if may_reflect and piece.facet != floor and loss.reflected > 0:
            new = work.rays[counts.rays]
            put(new.origin, point)
            put(new.direction, bounced(direction, vector(piece.plane)))
            new.gain, new.luck = gain * loss.reflected, ray.luck * effort.discount
            new.parent, new.facet, new.walls = branch, piece.facet, ray.walls + hit
            counts.queued = push(work.queue, counts.queued, queued(new.gain * new.luck, counts.rays))
            counts.rays += 1
        gain *= loss.transmitted
        if gain == 0:
            return


@routine
def add_wedge_candidates(
    stage: Stage, lit: LitEdges, effort: Effort, target: Record, least: float, work: Workspace
) -> None:
    """Fly the first rays, and then the strongest reflections. Some rays are luckier, and so go deeper than others."""
    counts, root = work.counts, work.branches[ROOT]
    clear(work.met)
    put(root.image, vector(target.position))
    root.reflections, counts.branches, counts.met, counts.queued = 0, 1, 0, 0
    counts.rays = len(effort.directions)
    for flown in range(effort.rays):
        if flown < len(effort.directions):
            ray = work.rays[flown]
            put(ray.origin, vector(target.position))
            put(ray.direction, vector(effort.directions[flown]))
            ray.gain, ray.luck = 1.0, effort.spread ** (flown * _PLASTIC % 1)
            ray.facet, ray.walls = NONE, 0
        elif counts.queued:
            ray = work.rays[work.queue[0] & INDEX_MASK]
            counts.queued = drop_least(work.queue, counts.queued)
        else:
            break
        _fly(stage, lit, effort, ray, target.floor, least, work)
    for edge in lit.brightest[: effort.bright_edges]:
        _meet_edge(stage, lit, edge, int64(ROOT), 1.0, least, effort.lights, work)


def room_for_rays(effort: Effort) -> int:
    return len(effort.directions) + effort.rays * (_WALLS_A_CAST + 1)
