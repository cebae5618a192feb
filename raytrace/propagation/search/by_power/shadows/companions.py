"""A strong ray's companions: its paths by each edge that it nearly touches, which make its beam fade and not stop.

Far from the source a beam may be narrower than a Fresnel zone. Its companions then cancel most of it, and carry it on
into its shadows. Rays seldom find them all, so they are listed from the geometry: for each strong path, for the ray
whose boundary a strong diffracted path is near, and for each strong ray that passes the target by.
"""

import math
from typing import Any

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import int64, local_floats, local_integers
from geometry.mesh.world import World
from geometry.primitives.vectors import dot, minus, norm, vector
from geometry.visibility.shadow_rays import piece_at
from raytrace.propagation.records import Kind
from raytrace.propagation.search.by_power.confirmation import confirm_with_twin
from raytrace.propagation.search.by_power.forward.probes import sequence_of, strength_of
from raytrace.propagation.search.by_power.key_table import ABSENT, find_or_add
from raytrace.propagation.search.by_power.records import Proposals, Stage, load_chain, unfold
from raytrace.propagation.search.by_power.shadows.nearby_edges import (
    MOST_EDGES,
    edges_near_leg,
    edges_near_point,
    place_on_planes,
)
from raytrace.propagation.search.by_power.strength import unobstructed_gains
from raytrace.propagation.search.path_buffer import PathBuffer
from raytrace.propagation.search.sequences.chain import MOST_STEPS, NONE, add_step, start_chain
from raytrace.propagation.search.sequences.images import find_azimuths
from raytrace.propagation.search.sequences.order import sequence_key

_STRONG = 0.02  # of a link's total in power, which is far too high where companions cancel their ray
_FAINT = 0.01  # of that total: a companion is sought until it is so weak
_DETOURS = 0.6, 6.0  # wavelengths, the least and the most within which they are sought
_PASSED_BY_A_WALL = 0.3
_A_PARENT = 2  # turns a sequence's key into another
_MOST_MISSED_FACETS = 2
_MOST_VERTICES = MOST_STEPS + 2
_WEDGE, _REFLECTION = int64(Kind.WEDGE.value), int64(Kind.REFLECTION.value)


@routine
def _vary(world: World, parent: Record, at: int, dropped: int, kind: int, item: int, chain: Record) -> None:
    """Set a chain to its parent's sequence, with `dropped` steps from `at` on replaced by one, or by NONE."""
    start_chain(chain, vector(parent.vertices[0]))
    for step in range(parent.count + 1):
        if step == at and item != NONE:
            add_step(world, chain, kind, item)
        if step < parent.count and not at <= step < at + dropped:
            add_step(world, chain, parent.kinds[step], parent.items[step])


@inlined
def _is_nearly_real(world: World, parent: Record, travelled: Any, detour: float) -> bool:
    """Whether a parent's reflections lie on their facets, but for one or two that only just miss."""
    missed, edges = 0, local_integers(MOST_EDGES)
    for step in range(parent.count):
        facet, point = parent.items[step], vector(parent.vertices[step + 1])
        if parent.kinds[step] == Kind.REFLECTION and piece_at(world, facet, point) == NONE:
            missed += 1
            if not edges_near_point(world, facet, point, _footprint(world, parent, step, travelled, detour), edges):
                return False
    return missed <= _MOST_MISSED_FACETS


@routine
def _footprint(world: World, parent: Record, step: int, travelled: Any, detour: float) -> float:
    """How far along its facet a reflection can move within a detour."""
    before, length = travelled[step + 1], travelled[parent.count + 1]
    leg, plane = (
        minus(vector(parent.vertices[step + 1]), vector(parent.vertices[step])),
        world.facets[parent.items[step]].plane,
    )
    cosine = abs(dot(leg, vector(plane))) / (norm(leg) + 1e-300)
    return math.sqrt(2 * detour * before * max(1 - before / length, 0.0)) / max(cosine, 0.05)


@routine
def _try_companions(
    stage: Stage,
    target: Record,
    parent: Record,
    passed: float,
    shortest: float,
    chain: Record,
    tried: np.ndarray,
    buffer: PathBuffer,
) -> None:
    """Try those of a parent, if it is strong and no shorter than `shortest`.

    `passed` is the share of its power that gets through the walls on its way.
    """
    world, is_hopeless = stage.world, parent.wedge_count >= stage.bounds.wedges or parent.count == MOST_STEPS
    if is_hopeless or target.tries >= target.most_tries or not place_on_planes(world, parent, vector(target.position)):
        return
    if not find_azimuths(world, parent, int64(0)):
        return
    _, typical, length = unobstructed_gains(world, stage.losses, parent)
    share = passed * typical / (min(target.total, target.most_total) + 1e-300)
    if not (share > _STRONG and length >= shortest):
        return
    if find_or_add(tried, sequence_key(world, parent) + _A_PARENT, target.tries) != ABSENT:
        return
    target.tries += 1

    # A knife edge's wave has 1/(8π²·δ) of the ray's power, at a detour of δ wavelengths.
    detour = (
        min(max(share / (8 * math.pi**2 * _FAINT), _DETOURS[0]), _DETOURS[1]) * 2 * math.pi / stage.losses.wavenumber
    )
    travelled, edges = local_floats(_MOST_VERTICES), local_integers(MOST_EDGES)
    travelled[0] = 0.0
    for leg in range(parent.count + 1):
        travelled[leg + 1] = travelled[leg] + norm(
            minus(vector(parent.vertices[leg + 1]), vector(parent.vertices[leg]))
        )
    if not _is_nearly_real(world, parent, travelled, detour):
        return
    for leg in range(parent.count + 1):
        start, stop = vector(parent.vertices[leg]), vector(parent.vertices[leg + 1])
        for replaced in range(2 if leg < parent.count and parent.kinds[leg] == Kind.REFLECTION else 1):
            if replaced:
                count = edges_near_point(
                    world, parent.items[leg], stop, _footprint(world, parent, leg, travelled, detour), edges
                )
            else:
                count = edges_near_leg(world, start, stop, travelled[leg], length, detour, edges)
            for i in range(count):
                if target.tries < target.most_tries:
                    _vary(world, parent, leg, replaced, _WEDGE, edges[i], chain)
                    confirm_with_twin(stage, target, chain, math.inf, tried, buffer)


@routine
def _try_for_path(
    stage: Stage, target: Record, row: Record, chains: np.ndarray, tried: np.ndarray, buffer: PathBuffer
) -> None:
    """Try a found path's companions, and those of each ray whose shadow it fills."""
    world, found, parent, chain = stage.world, chains[0], chains[1], chains[2]
    path = buffer.interactions[row.first_interaction : row.first_interaction + row.interaction_count]
    load_chain(world, path, stage.source, found)
    passed = _PASSED_BY_A_WALL ** (len(path) - found.count)
    _try_companions(stage, target, found, passed, 0.0, chain, tried, buffer)
    if found.wedge_count != 1:
        return
    length, before = 0.0, stage.source
    for interaction in path:
        length, before = length + norm(minus(vector(interaction.point), before)), vector(interaction.point)
    shortest = (
        length + norm(minus(vector(target.position), before)) - _DETOURS[1] * 2 * math.pi / stage.losses.wavenumber
    )
    step = found.wedge_steps[0]
    faces = world.edges[found.items[step]].facets
    for facet in (int64(NONE), int64(faces[0]), int64(faces[1])):
        _vary(world, found, step, int64(1), _REFLECTION, facet, parent)
        _try_companions(stage, target, parent, passed, shortest, chain, tried, buffer)


@routine
def add_companions(
    stage: Stage,
    proposals: Proposals,
    target: Record,
    row: int,
    tries: int,
    chains: np.ndarray,
    tried: np.ndarray,
    buffer: PathBuffer,
) -> None:
    """Commit the companions of a target's paths from `row` on, in so many `tries`. `chains` is room for three."""
    target.most_tries = target.tries + tries
    for candidate in proposals.candidates[proposals.firsts[target.probe] : proposals.firsts[target.probe + 1]]:
        if strength_of(candidate) < _STRONG * target.total or 2 * (target.most_tries - target.tries) < tries:
            break
        unfold(stage.world, proposals.sequences, sequence_of(candidate), stage.source, chains[1])
        _try_companions(stage, target, chains[1], 1.0, 0.0, chains[2], tried, buffer)
    while row < buffer.used.rows:
        _try_for_path(stage, target, buffer.rows[row], chains, tried, buffer)
        row += 1
