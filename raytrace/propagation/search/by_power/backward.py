"""The rays that leave one target. Where they meet a facet or an edge that the source lights, the two make a candidate.

This is the connection of bidirectional path tracing (Veach and Guibas, 1994). So each of a target's few rays is worth
as many paths as there are sequences that light what it finds.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.heap import drop_least, push
from geometry.primitives.vectors import Vector, across, bounced, dot, height, minus, mirrored, moved, norm, put, vector
from geometry.visibility.ray_casting import cast_ray
from geometry.visibility.shadow_rays import NO_EDGE, piece_at
from raytrace.propagation.search.by_power.key_table import ABSENT, clear, find_or_add
from raytrace.propagation.search.by_power.records import LitEdges, LitFacets, Proposals, Stage
from raytrace.propagation.search.by_power.strength import diffracted_share, keller_scale, keller_term, wall_loss
from raytrace.propagation.search.by_power.workspace import INDEX_MASK, NO_WEDGE, ROOT, Workspace, add_candidate, queued
from raytrace.propagation.search.sequences.chain import NONE
from raytrace.propagation.search.sequences.images import open_azimuth

_A_REFLECTION, _WITH_AN_EDGE, _WITH_A_FACET = range(3)  # what the table of meetings holds for a branch
_WALLS_A_CAST = 4
_EDGES_A_HIT = 12  # of a facet with more, only those near the hit are met
_NEAR_ANGLE = 0.25  # radians, seen from the target
_MOST_LUCK = 30.0
_FURTHER = 0.5  # what is left of it after a reflection, for the way that the ray has to go
_PLASTIC = 0.7548776662466927  # steps that spread evenly beside those of the golden ratio


class Effort(NamedTuple):
    """The most work that one target gets."""

    directions: np.ndarray  # of its first rays
    rays: int  # those and their reflections
    lights: int  # that are met on one edge
    shines: int  # and on one facet
    bright_edges: int  # that are met even if no ray finds them
    tries: int  # sequences that are confirmed
    companion_tries: int  # and further ones, by the edges that strong rays nearly touch
    weak_share: float  # as a target's
    least_for_edges: float  # the gain that a ray must have left to meet edges, which cost more than facets


@inlined
def _key(branch: int, item: int, kind: int) -> int:
    return branch << 40 | item << 2 | kind


@inlined
def _is_first_meeting(work: Workspace, branch: int, item: int, kind: int) -> bool:
    if work.counts.met == work.counts.most_met or find_or_add(work.met, _key(branch, item, kind), branch) != ABSENT:
        return False
    work.counts.met += 1
    return True


@routine
def _reaches(world: World, branches: np.ndarray, branch: int, point: Vector) -> bool:
    """Whether the way from a point along a branch to the target meets each of its facets."""
    while branch != ROOT:
        facet, image = branches[branch].facet, vector(branches[branch].image)
        near, far = height(world.facets[facet].plane, point), height(world.facets[facet].plane, image)
        if near * far >= 0:
            return False
        point = moved(point, minus(image, point), near / (near - far))
        if piece_at(world, facet, point) == NONE:
            return False
        branch = branches[branch].parent
    return True


@routine
def _meet_edge(
    stage: Stage, lit: LitEdges, index: int, branch: int, gain: float, least: float, most: int, work: Workspace
) -> None:
    """Add a candidate for each light of an edge whose Keller point, towards a branch of the target, it lights."""
    first, stop = lit.firsts[index], lit.firsts[index + 1]
    if first == stop or not _is_first_meeting(work, branch, index, int64(_WITH_AN_EDGE)):
        return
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
        point = moved(vector(edge.origin), vector(edge.direction), place)
        if strength >= least and _reaches(stage.world, work.branches, branch, point):
            add_candidate(work, strength, int64(light.sequence), index, branch)


@routine
def _meet_facet(
    world: World, lit: LitFacets, side: int, branch: int, gain: float, least: float, most: int, work: Workspace
) -> None:
    """Add a candidate for each sequence that a side of a facet reflects towards a branch of the target."""
    first, stop = lit.firsts[side], lit.firsts[side + 1]
    if first == stop or gain * lit.shines[first].strength < least:
        return
    if not _is_first_meeting(work, branch, side, int64(_WITH_A_FACET)):
        return
    plane, image = world.facets[side >> 1].plane, vector(work.branches[branch].image)
    above = height(plane, image)
    for shine in lit.shines[first : min(stop, first + most)]:
        if gain * shine.strength < least:
            return
        source = float(shine.image[0]), float(shine.image[1]), float(shine.image[2])
        span = minus(source, image)
        point = moved(image, span, above / (above - height(plane, source)))
        off_centre = point[0] - shine.centre[0], point[1] - shine.centre[1], point[2] - shine.centre[2]
        if dot(off_centre, off_centre) > shine.radius**2:
            continue
        # From its last wedge, or from the source, a ray spreads as 1/(distance · length).
        distance = norm(span)
        strength = gain * shine.gain / (distance * (shine.lead + distance))
        if (
            strength >= least
            and _reaches(world, work.branches, branch, point)
            and piece_at(world, side >> 1, point) >= 0
        ):
            add_candidate(work, strength, int64(shine.sequence), int64(NO_WEDGE), branch)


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
    known = find_or_add(work.met, _key(ray.parent, ray.facet, int64(_A_REFLECTION)), work.counts.branches)
    if known != ABSENT:
        return known
    branch, parent = work.branches[work.counts.branches], work.branches[ray.parent]
    branch.parent, branch.facet, branch.reflections = ray.parent, ray.facet, parent.reflections + 1
    put(branch.image, mirrored(stage.world.facets[ray.facet].plane, vector(parent.image)))
    work.counts.branches += 1
    return work.counts.branches - 1


@inlined
def _fly(
    stage: Stage, proposals: Proposals, effort: Effort, ray: Record, floor: int, least: float, work: Workspace
) -> None:
    """Meet each facet on a ray and its edges, and queue its reflections."""
    world, cast, counts = stage.world, work.cast, work.counts
    branch, origin, direction = _branch_of(stage, ray, work), vector(ray.origin), vector(ray.direction)
    put(cast.origin, origin)
    put(cast.direction, direction)
    put(cast.edge, NO_EDGE)
    cast.facet = ray.facet
    cast_ray(world, cast, min(stage.bounds.walls - ray.walls, _WALLS_A_CAST))
    gain, image = ray.gain, vector(work.branches[branch].image)
    may_reflect = work.branches[branch].reflections < max(
        stage.bounds.diffraction_reflections, stage.bounds.reflections - 1
    )
    for hit in range(cast.count):
        piece, point = world.pieces[cast.pieces[hit]], moved(origin, direction, cast.distances[hit])
        facet, loss = world.facets[piece.facet], wall_loss(world, stage.losses, cast.pieces[hit], direction)
        edge_count = facet.edge_count if gain >= effort.least_for_edges else 0
        for edge in world.facet_edges[facet.first_edge : facet.first_edge + edge_count]:
            if facet.edge_count <= _EDGES_A_HIT or _is_near(world.edges[edge], point, image):
                _meet_edge(stage, proposals.lit_edges, int64(edge), branch, gain, least, effort.lights, work)
        side = 2 * piece.facet + (dot(direction, vector(piece.plane)) < 0)
        _meet_facet(world, proposals.lit_facets, side, branch, gain, least, effort.shines, work)
        # A bounce off the floor is found as the twin of the path without it.
        if may_reflect and piece.facet != floor and loss.reflected > 0:
            new = work.rays[counts.rays]
            put(new.origin, point)
            put(new.direction, bounced(direction, vector(piece.plane)))
            new.gain, new.luck = gain * loss.reflected, ray.luck * _FURTHER
            new.parent, new.facet, new.walls = branch, piece.facet, ray.walls + hit
            counts.queued = push(work.queue, counts.queued, queued(new.gain * new.luck, counts.rays))
            counts.rays += 1
        gain *= loss.transmitted
        if gain == 0:
            return


@routine
def add_met_candidates(
    stage: Stage, proposals: Proposals, effort: Effort, target: Record, least: float, work: Workspace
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
            ray.gain, ray.luck = 1.0, _MOST_LUCK ** (flown * _PLASTIC % 1)
            ray.facet, ray.walls = NONE, 0
        elif counts.queued:
            ray = work.rays[work.queue[0] & INDEX_MASK]
            counts.queued = drop_least(work.queue, counts.queued)
        else:
            break
        _fly(stage, proposals, effort, ray, target.floor, least, work)
    for edge in proposals.lit_edges.brightest[: effort.bright_edges]:
        _meet_edge(stage, proposals.lit_edges, edge, int64(ROOT), 1.0, least, effort.lights, work)


def room_for_rays(effort: Effort) -> int:
    return len(effort.directions) + effort.rays * (_WALLS_A_CAST + 1)
