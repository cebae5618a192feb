"""The search for one target: its candidates, strongest first, until what is left is out of range."""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import int64, local_integers
from geometry.primitives.heap import drop_least
from geometry.primitives.vectors import dot, minus, norm, put, scaled, vector
from raytrace.base.constants import MOST_REFLECTIONS
from raytrace.propagation.records import Kind
from raytrace.propagation.search.by_power.backward import Effort, add_met_candidates
from raytrace.propagation.search.by_power.confirmation import confirm_with_twin, least_strength
from raytrace.propagation.search.by_power.enclosure import (
    MOST_ENCLOSING,
    first_facet,
    list_enclosing_facets,
    reverberates,
)
from raytrace.propagation.search.by_power.forward.probes import sequence_of, strength_of
from raytrace.propagation.search.by_power.key_table import clear
from raytrace.propagation.search.by_power.records import DIRECT, Proposals, Stage, load_chain, unfold
from raytrace.propagation.search.by_power.shadows.companions import add_companions
from raytrace.propagation.search.by_power.strength import source_gain
from raytrace.propagation.search.by_power.workspace import INDEX_MASK, NO_WEDGE, ROOT, Workspace, add_candidate
from raytrace.propagation.search.path_buffer import PathBuffer, discard_paths_from, is_full
from raytrace.propagation.search.sequences.chain import MOST_STEPS, add_step

_FIRST_CANDIDATES = 32  # of the probe. They give a first total, which spares the target's rays much work.
_BRIGHT = 0.1
_LATE_SHARE = 0.25  # of the total, found in the last quarter of the tries, that shows the work to have been too little


@routine
def _try(
    stage: Stage,
    sequences: np.ndarray,
    target: Record,
    sequence: int,
    edge: int,
    branch: int,
    strength: float,
    work: Workspace,
    buffer: PathBuffer,
) -> None:
    world, chain = stage.world, work.chain
    if sequences[sequence].reflections + work.branches[branch].reflections > MOST_REFLECTIONS:
        return
    unfold(world, sequences, sequence, stage.source, chain)
    if edge != NO_WEDGE:
        add_step(world, chain, int64(Kind.WEDGE.value), edge)
    while branch != ROOT:
        add_step(world, chain, int64(Kind.REFLECTION.value), work.branches[branch].facet)
        branch = work.branches[branch].parent
    confirm_with_twin(stage, target, chain, strength, work.tried, buffer)


@inlined
def _is_bright(stage: Stage, target: Record) -> bool:
    """Whether a target is so near free space that the paths which only its own rays find would hardly add to it."""
    span = minus(vector(target.position), stage.source)
    free_space = source_gain(stage.losses, scaled(span, 1 / norm(span))) / dot(span, span)
    return min(target.total, target.most_total) > _BRIGHT * free_space


@inlined
def _search(
    stage: Stage,
    proposals: Proposals,
    effort: Effort,
    beams: np.ndarray,
    target: Record,
    work: Workspace,
    buffer: PathBuffer,
) -> None:
    sequences, no_wedge, root = proposals.sequences, int64(NO_WEDGE), int64(ROOT)
    passing = proposals.candidates[proposals.firsts[target.probe] : proposals.firsts[target.probe + 1]]
    _try(stage, sequences, target, int64(DIRECT), no_wedge, root, math.inf, work, buffer)
    for beam in beams[target.first_beam : target.stop_beam]:
        if target.tries < effort.tries // 2:
            _try(stage, sequences, target, int64(beam), no_wedge, root, math.inf, work, buffer)
    for candidate in passing[:_FIRST_CANDIDATES]:
        _try(stage, sequences, target, sequence_of(candidate), no_wedge, root, math.inf, work, buffer)

    least, work.counts.candidates = max(least_strength(stage, target), stage.bounds.least_gain), 0
    for candidate in passing[_FIRST_CANDIDATES:]:
        if strength_of(candidate) < least:
            break
        add_candidate(work, strength_of(candidate), sequence_of(candidate), no_wedge, root)
    if len(stage.world.facets) and not (target.weak_share > 0 and _is_bright(stage, target)):
        add_met_candidates(stage, proposals, effort, target, least, work)

    waiting, early_total = work.counts.candidates, 0.0
    while waiting and target.tries < effort.tries:
        best = work.candidates[work.ranking[0] & INDEX_MASK]
        if best.strength < least_strength(stage, target):
            return
        waiting = drop_least(work.ranking, waiting)
        sequence, edge, branch = int64(best.sequence), int64(best.edge), int64(best.branch)
        _try(stage, sequences, target, sequence, edge, branch, np.float64(best.strength), work, buffer)
        if 4 * target.tries < 3 * effort.tries:
            early_total = target.total
    target.is_cut_short = waiting > 0 and target.total - early_total > _LATE_SHARE * target.total


@inlined
def _extend_paths(stage: Stage, effort: Effort, target: Record, row: int, work: Workspace, buffer: PathBuffer) -> None:
    """Try each path from `row` on with one more reflection, off each facet about the target, and so on with those.

    That finds every image of a room, a tunnel or a street that is in range, however few rays took its direction.
    """
    facets, chain = local_integers(MOST_ENCLOSING), work.chain
    count = list_enclosing_facets(stage.world, vector(target.position), work.cast, facets)
    while row < buffer.used.rows and target.tries < effort.tries:
        path = buffer.rows[row]
        interactions = buffer.interactions[path.first_interaction : path.first_interaction + path.interaction_count]
        for i in range(count):
            load_chain(stage.world, interactions, stage.source, chain)
            if chain.count < MOST_STEPS:
                add_step(stage.world, chain, int64(Kind.REFLECTION.value), facets[i])
                confirm_with_twin(stage, target, chain, math.inf, work.tried, buffer)
        row += 1


@kernel
def search_targets(
    stage: Stage,
    proposals: Proposals,
    effort: Effort,
    beams: np.ndarray,
    work: Workspace,
    targets: np.ndarray,
    buffer: PathBuffer,
) -> int:
    """Commit each target's paths. Returns how many targets were done before the buffer was full."""
    for done in range(len(targets)):
        target, first_row = targets[done], buffer.used.rows
        target.floor = first_facet(stage.world, vector(target.position), (0.0, 0.0, -1.0), work.cast)
        target.total, target.tries, target.listed, target.is_cut_short = 0.0, 0, 0, False
        put(target.weak_sums, (0.0, 0.0, 0.0))
        clear(work.tried)
        _search(stage, proposals, effort, beams, target, work, buffer)
        if effort.weak_share == 0:
            _extend_paths(stage, effort, target, first_row, work, buffer)
        if effort.companion_tries:
            add_companions(
                stage, proposals, target, first_row, effort.companion_tries, work.spare_chains, work.tried, buffer
            )
        if is_full(buffer):
            discard_paths_from(buffer, first_row)
            return done
        if target.total > 0 and stage.bounds.reflections == MOST_REFLECTIONS:
            target.is_cut_short |= reverberates(stage, vector(target.position), effort.directions, work.cast)
    return len(targets)
