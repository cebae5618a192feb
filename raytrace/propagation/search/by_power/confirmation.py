"""The confirmation of one candidate for one target, by images and shadow rays, and the target's running total."""

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import int64
from geometry.primitives.hashing import fraction
from geometry.primitives.vectors import vector
from raytrace.propagation.records import Kind
from raytrace.propagation.search.by_power.key_table import ABSENT, find_or_add
from raytrace.propagation.search.by_power.records import Stage, most_reflections
from raytrace.propagation.search.by_power.strength import gains_if_open
from raytrace.propagation.search.path_buffer import PathBuffer, commit_path, is_full
from raytrace.propagation.search.sequences.chain import MOST_STEPS, NONE, add_step
from raytrace.propagation.search.sequences.images import find_azimuths, way_count
from raytrace.propagation.search.sequences.legs import write_interactions
from raytrace.propagation.search.sequences.order import find_vertices_in_any_order, redo_images, sequence_key

TARGET = np.dtype(
    [
        # The question.
        ("position", "f8", 3),  # nudged
        ("index", "i8"),  # which its paths get as their `rx`
        ("probe", "i8"),
        ("first_beam", "i8"),  # the source's beams that may reach it, in a list of them
        ("stop_beam", "i8"),
        ("most_total", "f8"),  # what its total is known to be under
        ("weak_share", "f8"),  # of its total, under which paths may be sampled and summed in place of being listed
        # The state of its search.
        ("floor", "i8"),  # the facet straight below it, or NONE
        ("total", "f8"),  # the sum of its paths' typical gains
        ("tries", "i8"),
        ("most_tries", "i8"),  # while companions are sought
        ("listed", "i8"),  # paths
        ("weight", "f8"),  # of the candidate in hand: one over its chance of being tried
        ("weak_sums", "f8", 3),  # of the typical gains of the paths that are not listed, times length to the 0, 1 and 2
        ("is_cut_short", "?"),  # whether a ceiling of order or of work has left out power that matters
    ],
    align=True,
)


_ALWAYS_LISTED = 24  # paths of a target
_SURE = 4.0  # times the weak strength, from which on a candidate is always tried
_LEAST_CHANCE = 0.1


@inlined
def _weak_strength(target: Record) -> float:
    return target.weak_share * min(target.total, target.most_total) if target.listed >= _ALWAYS_LISTED else 0.0


@inlined
def least_strength(stage: Stage, target: Record) -> float:
    """What a path must have, to be in range. The first path is, however weak."""
    if target.total == 0:
        return 1e-300
    return max(min(target.total, target.most_total) * stage.bounds.least_share, stage.bounds.least_gain)


@routine
def confirm(
    stage: Stage, target: Record, chain: Record, least: float, likely_passed: float, buffer: PathBuffer
) -> bool:
    """Commit a chain's path to a target, if it exists and is strong enough. Returns whether it did.

    `least` and `likely_passed` are as in `gains_if_open`.
    """
    world, bounds, is_found = stage.world, stage.bounds, False
    if chain.count - chain.wedge_count > most_reflections(bounds, chain.wedge_count):
        return False
    if not find_vertices_in_any_order(world, chain, vector(target.position)):
        return False
    for way in range(way_count(chain)):
        if is_full(buffer) or not find_azimuths(world, chain, way):
            continue
        strength, typical, length = gains_if_open(
            world, stage.losses, chain, bounds.walls, least, likely_passed, buffer.shadow_ray
        )
        if strength == 0:
            continue
        is_found = True
        if strength < _weak_strength(target):
            typical *= target.weight
            target.weak_sums[0] += typical
            target.weak_sums[1] += typical * length
            target.weak_sums[2] += typical * length * length
        else:
            end = write_interactions(chain, buffer.interactions, buffer.used.interactions)
            commit_path(buffer, target.index, end, bounds.walls - chain.wall_count)
            target.listed += 1
        target.total += typical
    return is_found


@inlined
def _toggle_floor(stage: Stage, chain: Record, floor: int) -> None:
    """Take the last reflection off the floor out of a chain, or add one if it has none."""
    step = chain.count - 1
    while step >= 0 and not (chain.items[step] == floor and chain.kinds[step] == Kind.REFLECTION):
        step -= 1
    if step < 0:
        add_step(stage.world, chain, int64(Kind.REFLECTION.value), floor)
        return
    chain.count -= 1
    for later in range(step, chain.count):
        chain.kinds[later], chain.items[later] = chain.kinds[later + 1], chain.items[later + 1]
    redo_images(stage.world, chain)


@routine
def confirm_with_twin(
    stage: Stage, target: Record, chain: Record, strength: float, tried: np.ndarray, buffer: PathBuffer
) -> None:
    """Confirm a chain that is not among those `tried`, and then its twin with or without a bounce off the floor.

    The two may add as fields, so neither should be found without the other. If the `strength` that is expected of
    the chain is weak, it has only a chance of being tried, which depends on its sequence alone.
    """
    chance = min(max(strength / (_SURE * _weak_strength(target) + 1e-300), _LEAST_CHANCE), 1.0)
    target.weight = 1 / chance
    for is_twin in (False, True):
        if is_twin:
            _toggle_floor(stage, chain, target.floor)
        key = sequence_key(stage.world, chain)
        if find_or_add(tried, key, target.tries) != ABSENT:
            return
        target.tries += 1
        if not is_twin and fraction(np.uint64(key)) >= chance:
            return
        if not confirm(stage, target, chain, least_strength(stage, target), 1.0, buffer):
            return
        if target.floor == NONE or chain.count == MOST_STEPS:
            return
