"""Paths with two diffractions: a stretch of an edge that the source lights, paired with one that a target sees.

No beam runs between the two, so every sequence of mirrors between them is tried. Keller's law rules most out, and
`sequences` validates the rest.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import int64, local_integers
from geometry.mesh.facets import CONTACT
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, bounced, height, mirrored, vector
from raytrace.base.errors import InputError
from raytrace.propagation.records import Kind
from raytrace.propagation.search.path_buffer import PathBuffer, commit_path, discard_paths_from, is_full
from raytrace.propagation.search.sequences.chain import CHAIN, MOST_STEPS, add_step, start_chain
from raytrace.propagation.search.sequences.images import find_azimuths, find_vertices, way_count
from raytrace.propagation.search.sequences.keller import keller_place, point_on, second_keller_place
from raytrace.propagation.search.sequences.legs import is_open, write_interactions
from raytrace.propagation.search.validation import LinkBeams

# A lit stretch, a seen one, and the number of reflections between them.
PAIR_CANDIDATE = np.dtype([("lit", "i4"), ("seen", "i4"), ("between", "i4")])
_SEQUENCES_A_BATCH = 1 << 19
_MOST_SEQUENCES = 2e9  # for one link: some minutes


class EdgePairs(NamedTuple):
    """The stretches that the source lights and that the targets see, and a chain to work in."""

    lit: np.ndarray
    seen: np.ndarray
    chain: Record


def edge_pairs(lit: np.ndarray, seen: np.ndarray) -> EdgePairs:
    return EdgePairs(lit, seen, np.zeros(1, CHAIN)[0])


def pair_candidates(world: World, beams: LinkBeams, pairs: EdgePairs, reflections: int) -> Iterator[np.ndarray]:
    """Batches of all the pairs that have at most so many reflections before, between and after them."""
    depths = range(reflections + 1)
    splits = [split for split in product(depths, repeat=3) if sum(split) <= reflections]
    lit = [np.flatnonzero(pairs.lit["depth"] == depth) for depth in depths]
    seen = [np.flatnonzero(pairs.seen["depth"] == depth) for depth in depths]
    targets = beams.targets["source"][pairs.seen["beam"]]
    work = np.zeros(targets.max(initial=0) + 1)
    for before, between, after in splits:
        np.add.at(work, targets[seen[after]], len(lit[before]) * float(len(world.facets)) ** between)
    if work.max() > _MOST_SEQUENCES:
        raise InputError(
            f"diffractions=2 with diffraction_reflections={reflections} would try {work.max():.1g} sequences of edges "
            "and walls for one link of this scene: give dynamic_range_db=30, which tries only those that matter, "
            "or lower diffraction_reflections"
        )
    for before, between, after in splits:
        count, step = len(lit[before]) * len(seen[after]), _SEQUENCES_A_BATCH // len(world.facets) ** between + 1
        for start in range(0, count, step):
            in_seen, in_lit = np.divmod(np.arange(start, min(start + step, count)), len(lit[before]))
            candidates = np.empty(len(in_lit), PAIR_CANDIDATE)
            candidates["lit"], candidates["seen"] = lit[before][in_lit], seen[after][in_seen]
            candidates["between"] = between
            yield candidates


@kernel
def validate_pairs(world: World, beams: LinkBeams, pairs: EdgePairs, candidates: np.ndarray, buffer: PathBuffer) -> int:
    """Commit the paths that exist. Returns how many candidates were done before the buffer was full."""
    mirrors, chain = local_integers(MOST_STEPS), pairs.chain
    for done in range(len(candidates)):
        candidate, first_row = candidates[done], buffer.used.rows
        lit, seen, count = pairs.lit[candidate.lit], pairs.seen[candidate.seen], int64(candidate.between)
        if lit.walls + seen.walls > beams.most_walls:
            continue
        for sequence in range(len(world.facets) ** count):
            if not (
                _spell(sequence, len(world.facets), count, mirrors)
                and _may_join(world, beams, lit, seen, count, mirrors)
            ):
                continue
            target = _set_sequence(world, beams, lit, seen, count, mirrors, chain)
            if not find_vertices(world, chain, vector(beams.targets[target].apex)):
                continue
            for way in range(way_count(chain)):
                if find_azimuths(world, chain, way) and is_open(world, chain, beams.most_walls, buffer.shadow_ray):
                    if is_full(buffer):
                        discard_paths_from(buffer, first_row)
                        return done
                    end = write_interactions(chain, buffer.interactions, buffer.used.interactions)
                    commit_path(buffer, target, end, beams.most_walls - chain.wall_count)
    return len(candidates)


@inlined
def _spell(sequence: int, facet_count: int, count: int, mirrors: np.ndarray) -> bool:
    """Set the mirrors to the digits of a sequence's number. False if one follows itself."""
    for i in range(count):
        sequence, mirrors[i] = divmod(sequence, facet_count)
        if i > 0 and mirrors[i] == mirrors[i - 1]:
            return False
    return True


@inlined
def _heights(plane: np.ndarray, origin: Vector, direction: Vector, stretch: Record) -> tuple[float, float]:
    """The least and the greatest, over a plane, of a stretch that lies on this line."""
    start = height(plane, point_on((origin, direction), stretch.start))
    stop = height(plane, point_on((origin, direction), stretch.stop))
    return min(start, stop), max(start, stop)


@inlined
def _may_join(world: World, beams: LinkBeams, lit: Record, seen: Record, count: int, mirrors: np.ndarray) -> bool:
    """Whether Keller's law puts the path's bends within both stretches."""
    if count == 0 and lit.edge == seen.edge:
        return False
    source, target = vector(beams.source[lit.beam].apex), vector(beams.targets[seen.beam].apex)
    origin, direction = vector(lit.origin), vector(lit.direction)
    second = vector(seen.origin), vector(seen.direction)
    for i in range(count):
        plane = world.facets[mirrors[i]].plane
        if i == count - 1:  # the last mirror must have both stretches on one side
            lit_low, lit_high = _heights(plane, origin, direction, lit)
            seen_low, seen_high = _heights(plane, second[0], second[1], seen)
            if min(lit_high, seen_high) <= 0 and max(lit_low, seen_low) >= 0:
                return False
        source, origin, direction = mirrored(plane, source), mirrored(plane, origin), bounced(direction, vector(plane))
    place = second_keller_place(source, (origin, direction), second, target, seen.start - CONTACT, seen.stop + CONTACT)
    if math.isnan(place):
        return False
    return (
        lit.start - CONTACT <= keller_place(source, (origin, direction), point_on(second, place)) <= lit.stop + CONTACT
    )


@routine
def _set_sequence(
    world: World, beams: LinkBeams, lit: Record, seen: Record, count: int, mirrors: np.ndarray, chain: Record
) -> int:
    """Make the chain that of these stretches, with their beams' facets. Returns its target."""
    facets, beam = local_integers(MOST_STEPS), beams.source[lit.beam]
    while beam.parent >= 0:
        facets[beam.depth - 1] = beam.facet
        beam = beams.source[beam.parent]
    start_chain(chain, vector(beam.apex))
    reflection, wedge = int64(Kind.REFLECTION.value), int64(Kind.WEDGE.value)
    for i in range(lit.depth):
        add_step(world, chain, reflection, facets[i])
    add_step(world, chain, wedge, int64(lit.edge))
    for i in range(count):
        add_step(world, chain, reflection, mirrors[i])
    add_step(world, chain, wedge, int64(seen.edge))
    beam = beams.targets[seen.beam]
    while beam.parent >= 0:
        add_step(world, chain, reflection, int64(beam.facet))
        beam = beams.targets[beam.parent]
    return int64(beam.source)
