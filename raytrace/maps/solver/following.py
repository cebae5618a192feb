"""The kernel of a map: a cell takes over the strong sequences of the anchors near it, and confirms them for itself.

An *anchor* is a cell that has been searched as a link is. Its strongest paths are its *leads*. What a cell does not
confirm, which is weak and changes slowly, it interpolates from the anchors in its sight, and so never across a wall.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import int64, local_floats, local_integers
from geometry.mesh.world import World
from geometry.primitives.vectors import minus, norm, put, scaled, vector
from geometry.visibility.shadow_rays import NO_EDGE, crossings
from raytrace.propagation.records import Kind
from raytrace.propagation.search.by_power.confirmation import confirm
from raytrace.propagation.search.by_power.forward.probes import sequence_of, strength_of
from raytrace.propagation.search.by_power.key_table import ABSENT, clear, find, find_or_add, make_key_table
from raytrace.propagation.search.by_power.records import Proposals, Stage, load_chain, unfold
from raytrace.propagation.search.by_power.strength import wall_loss
from raytrace.propagation.search.path_buffer import PathBuffer, discard_paths_from, is_full
from raytrace.propagation.search.sequences.chain import CHAIN, MOST_STEPS, NONE, add_step, start_chain
from raytrace.propagation.search.sequences.order import sequence_key

LEAD = np.dtype(
    [
        ("key", "i8"),
        ("share", "f4"),  # of the anchor's power, in the beam where that is greatest
        ("power", "f4"),  # in that beam
        ("across", "f4", 2),  # the level unit vector at right angles to its last leg
        ("passed", "f4"),  # the share of its power that its walls let through
        ("wedges", "i4"),
        ("count", "i4"),
        ("steps", "i4", MOST_STEPS),  # a facet, or the complement of an edge
    ]
)
# Its first `strong_count` leads are confirmed by the cells about it. The others are only kept apart from its rest.
ANCHOR = np.dtype([("position", "f8", 3), ("first_lead", "i8"), ("lead_count", "i4"), ("strong_count", "i4")])
OFFSET = np.dtype([("row", "i8"), ("column", "i8"), ("weight", "f8")])

MOST_NEIGHBOURS = 4
_MOST_LOOKS = 9
_MOST_SEQUENCES = 2000  # that one cell tries
_NO_LEAST = 1e-300
_GOOD_PART = 0.25  # of a cell's total so far. A path from further afield is summed if it has that strength.
_COHERENT_PART = 0.04  # likewise for a diffracted path nearby, whose field may cancel much of a ray's
_PROBE_CANDIDATES = 32
_FAR_ANCHORS, _IN_LINE = 6, 0.75  # strides of the lattice: along a beam, and to either side of it
_LIKE_ENOUGH = 0.35  # the share of an anchor's power that must reach a cell too, for the anchor to serve it


class Anchors(NamedTuple):
    stride: int  # of the first lattice, all of whose cells are anchors
    at_cells: np.ndarray  # (rows, columns): each cell's anchor, or NONE
    heads: np.ndarray  # ANCHOR
    leads: np.ndarray
    lead_moments: np.ndarray  # (leads, beams × moments)
    rests: np.ndarray  # (anchors, beams × moments): the sums over the paths that are no leads


class Cells(NamedTuple):
    """Some cells, and what is found for them beside their paths."""

    places: np.ndarray  # (cells, 2): row and column
    remainders: np.ndarray  # (cells, beams × moments)
    is_served: np.ndarray
    wants_sums: bool  # or else only whether they are served


class Scratch(NamedTuple):
    chain: Record
    summed: np.ndarray  # a table of the sequences that are left out of the cell's remainder
    tried: np.ndarray  # and one of the others that it has tried
    passed: np.ndarray  # by the walls of each strong lead, at the cell


def make_scratch() -> Scratch:
    tables = make_key_table(_MOST_SEQUENCES), make_key_table(_MOST_SEQUENCES)
    return Scratch(np.zeros(1, CHAIN)[0], *tables, np.empty(_MOST_SEQUENCES))


@kernel
def describe_leads(stage: Stage, rows: np.ndarray, interactions: np.ndarray, chain: Record, leads: np.ndarray) -> None:
    """Set each lead, but for its share and its power, from its route."""
    world = stage.world
    for index in range(len(rows)):
        row, lead = rows[index], leads[index]
        path = interactions[row.first_interaction : row.first_interaction + row.interaction_count]
        load_chain(world, path, stage.source, chain)
        for step in range(chain.count):
            lead.steps[step] = ~chain.items[step] if chain.kinds[step] == Kind.WEDGE else chain.items[step]
        lead.passed, last_point = 1.0, stage.source
        for interaction in path:
            span, last_point = minus(vector(interaction.point), last_point), vector(interaction.point)
            if interaction.kind == Kind.TRANSMISSION:
                direction = scaled(span, 1 / (norm(span) + 1e-30))
                lead.passed *= wall_loss(world, stage.losses, int64(interaction.item), direction).transmitted
        level = math.hypot(row.arrival[0], row.arrival[1]) + 1e-30
        lead.across[0], lead.across[1] = -row.arrival[1] / level, row.arrival[0] / level
        lead.key, lead.count, lead.wedges = sequence_key(world, chain), chain.count, chain.wedge_count


@inlined
def _find_neighbours(
    world: World,
    anchors: Anchors,
    offsets: np.ndarray,
    place: np.ndarray,
    target: Record,
    segment: Record,
    found: Any,
    weights: Any,
) -> int:
    """The nearest anchors that no wall hides from a cell."""
    rows, columns = anchors.at_cells.shape
    count = looks = 0
    for offset in offsets:
        row, column = place[0] + offset.row, place[1] + offset.column
        if not (0 <= row < rows and 0 <= column < columns) or anchors.at_cells[row, column] == NONE:
            continue
        anchor = anchors.at_cells[row, column]
        put(segment.start, vector(target.position))
        put(segment.stop, vector(anchors.heads[anchor].position))
        put(segment.edge, NO_EDGE)
        segment.ends[0] = segment.ends[1] = segment.cylinder = NONE
        if crossings(world, segment, int64(0)) == 0:
            found[count], weights[count] = anchor, offset.weight
            count += 1
        looks += 1
        if count == MOST_NEIGHBOURS or looks == _MOST_LOOKS:
            break
    return count


@routine
def _load(stage: Stage, lead: Record, chain: Record) -> None:
    start_chain(chain, stage.source)
    for step in lead.steps[: lead.count]:
        kind = Kind.WEDGE.value if step < 0 else Kind.REFLECTION.value
        add_step(stage.world, chain, int64(kind), int64(~step if step < 0 else step))


@routine
def _passed_here(stage: Stage, target: Record, lead: Record, scratch: Scratch, buffer: PathBuffer) -> float:
    """Confirm a strong lead, unless that has been done. Returns the share that its walls pass; 0 if it has no path."""
    slot = find_or_add(scratch.summed, lead.key, target.tries)
    if slot == ABSENT:
        slot, chain = target.tries, scratch.chain
        target.tries += 1
        _load(stage, lead, chain)
        scratch.passed[slot] = 0.0
        if confirm(stage, target, chain, _NO_LEAST, 1.0, buffer):
            scratch.passed[slot] = chain.passed
    return scratch.passed[slot]


@routine
def _add_if_strong(
    stage: Stage, target: Record, key: int, share: float, passed: float, scratch: Scratch, buffer: PathBuffer
) -> None:
    """Sum the path of the scratch's chain only if it has this share of the cell's total."""
    if confirm(stage, target, scratch.chain, max(share * target.total, _NO_LEAST), passed, buffer):
        find_or_add(scratch.summed, key, int64(0))


@inlined
def _is_new(scratch: Scratch, key: int) -> bool:
    return find(scratch.summed, key) == ABSENT and find_or_add(scratch.tried, key, int64(0)) == ABSENT


@inlined
def _add_passing_beams(
    stage: Stage, proposals: Proposals, target: Record, scratch: Scratch, buffer: PathBuffer
) -> None:
    """A narrow beam may miss every anchor, but not the probe round them."""
    first, stop = proposals.firsts[target.probe], proposals.firsts[target.probe + 1]
    for candidate in proposals.candidates[first : min(stop, first + _PROBE_CANDIDATES)]:
        if strength_of(candidate) < _GOOD_PART * target.total:
            return
        unfold(stage.world, proposals.sequences, sequence_of(candidate), stage.source, scratch.chain)
        key = sequence_key(stage.world, scratch.chain)
        if _is_new(scratch, key):
            _add_if_strong(stage, target, key, _GOOD_PART, 1.0, scratch, buffer)


@inlined
def _add_risen_leads(
    stage: Stage, anchors: Anchors, anchor: int, target: Record, scratch: Scratch, buffer: PathBuffer
) -> None:
    """A diffracted path that is weak at an anchor may be strong nearby, on its shadow's boundary."""
    head = anchors.heads[anchor]
    for lead in anchors.leads[head.first_lead + head.strong_count : head.first_lead + head.lead_count]:
        if lead.wedges and _is_new(scratch, lead.key):
            _load(stage, lead, scratch.chain)
            _add_if_strong(stage, target, lead.key, _COHERENT_PART, lead.passed, scratch, buffer)


@inlined
def _add_leads_in_line(
    stage: Stage, anchors: Anchors, place: np.ndarray, target: Record, scratch: Scratch, buffer: PathBuffer
) -> None:
    """A beam is long, so an anchor far along it may have found what those nearby have missed."""
    rows, columns = anchors.at_cells.shape
    stride, reach = anchors.stride, _FAR_ANCHORS * anchors.stride
    first_row, first_column = (place[0] + stride // 2) // stride * stride, (place[1] + stride // 2) // stride * stride
    for row in range(max(first_row - reach, 0), min(first_row + reach + 1, rows), stride):
        for column in range(max(first_column - reach, 0), min(first_column + reach + 1, columns), stride):
            head = anchors.heads[anchors.at_cells[row, column]]
            for lead in anchors.leads[head.first_lead : head.first_lead + head.strong_count]:
                if lead.power < _GOOD_PART * target.total:
                    break
                aside = (column - place[1]) * lead.across[0] + (row - place[0]) * lead.across[1]
                if abs(aside) < _IN_LINE * stride and _is_new(scratch, lead.key):
                    _load(stage, lead, scratch.chain)
                    _add_if_strong(stage, target, lead.key, _GOOD_PART, 1.0, scratch, buffer)


@inlined
def _add_remainder(anchors: Anchors, anchor: int, weight: float, tried: np.ndarray, remainder: np.ndarray) -> None:
    head = anchors.heads[anchor]
    for column in range(len(remainder)):
        remainder[column] += weight * anchors.rests[anchor, column]
    for lead in range(head.first_lead + head.strong_count, head.first_lead + head.lead_count):
        if find(tried, anchors.leads[lead].key) == ABSENT:
            for column in range(len(remainder)):
                remainder[column] += weight * anchors.lead_moments[lead, column]


@kernel
def follow_anchors(
    stage: Stage,
    proposals: Proposals,
    anchors: Anchors,
    offsets: np.ndarray,
    direct: Record,
    cells: Cells,
    scratch: Scratch,
    targets: np.ndarray,
    buffer: PathBuffer,
) -> int:
    """Commit each cell's strong paths, and set its remainder. Returns how many were done before the buffer was full.

    `offsets` are those at which anchors are sought, nearest first. `direct` is the lead of the direct ray.
    """
    neighbours, weights = local_integers(MOST_NEIGHBOURS), local_floats(MOST_NEIGHBOURS)
    for done in range(len(targets)):
        target, first_row = targets[done], buffer.used.rows
        place, remainder = cells.places[target.index], cells.remainders[target.index]
        count = _find_neighbours(stage.world, anchors, offsets, place, target, buffer.shadow_ray, neighbours, weights)
        target.total, target.tries = 0.0, 0
        clear(scratch.summed)
        clear(scratch.tried)
        _passed_here(stage, target, direct, scratch, buffer)
        best_likeness = total_weight = 0.0
        for i in range(count):
            head, likeness = anchors.heads[neighbours[i]], 1.0
            for lead in anchors.leads[head.first_lead : head.first_lead + head.strong_count]:
                kept = _passed_here(stage, target, lead, scratch, buffer) / (lead.passed + 1e-30)
                likeness = max(likeness - lead.share * max(1 - kept, 0.0), 0.0)
            best_likeness = max(best_likeness, likeness)
            weights[i] *= likeness * likeness + 1e-6
            total_weight += weights[i]
        cells.is_served[target.index] = best_likeness >= _LIKE_ENOUGH
        if cells.wants_sums:
            _add_passing_beams(stage, proposals, target, scratch, buffer)
            _add_leads_in_line(stage, anchors, place, target, scratch, buffer)
            for i in range(count):
                _add_risen_leads(stage, anchors, neighbours[i], target, scratch, buffer)
        if is_full(buffer):
            discard_paths_from(buffer, first_row)
            return done
        for i in range(count):
            _add_remainder(anchors, neighbours[i], weights[i] / total_weight, scratch.summed, remainder)
    return len(targets)
