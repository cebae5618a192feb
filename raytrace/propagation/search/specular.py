"""Direct, reflected and transmitted paths: the targets within each beam, confirmed by images."""

from collections.abc import Iterator

import numpy as np

from geometry.jit.decorators import kernel
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.vectors import vector
from geometry.visibility.beam_queries import TargetBvh
from geometry.visibility.shadow_rays import BLOCKED, NO_EDGE
from raytrace.propagation.records import Routes
from raytrace.propagation.search.beam_tree import Forest
from raytrace.propagation.search.validation import Draft, drafted, follow, is_full, keep, stand_on


def specular_routes(
    world: World, forest: Forest, beams: range, targets: np.ndarray, quarry: TargetBvh, most_walls: int
) -> Iterator[Routes]:
    """The drafts along some of the source's beams. `quarry` is made of `targets`."""

    def confirmed(pairs: np.ndarray) -> Routes:
        return drafted(
            lambda draft, done: _confirm(world, forest.beams, pairs[done:], targets, most_walls, draft), len(pairs)
        )

    return map(confirmed, forest.catch(world, beams, quarry))


@kernel
def _confirm(
    world: World, beams: np.ndarray, pairs: np.ndarray, targets: np.ndarray, most_walls: int, draft: Draft
) -> int:
    for i in range(len(pairs)):
        if is_full(draft):
            return i
        beam, target, first = int64(pairs[i, 0]), pairs[i, 1], draft.used[1]
        stand_on(draft.segments[0], -1, NO_EDGE, -1)
        end = follow(world, beams, beam, vector(targets[target]), most_walls, draft, first)
        if end != BLOCKED:
            keep(draft, target, end, most_walls - (end - first - beams[beam].depth))
    return len(pairs)
