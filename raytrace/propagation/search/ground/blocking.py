"""The routes that the ground blocks."""

import numpy as np

from geometry.jit.decorators import kernel
from geometry.primitives.ground import CLEAR, SKIN, Ground, first_hit, ground_height, item_under
from geometry.primitives.vectors import vector
from raytrace.propagation.records import Kind, Profiles, Routes

# A wall's foot is no edge, and nothing passes under it.
_LEAST_EDGE_HEIGHT = 3 * SKIN


def unblocked(ground: Ground, routes: Routes, links: np.ndarray) -> Routes:
    """The routes that keep above the ground. An M path no longer allows for a path that is dropped."""
    rows = routes.rows
    is_clear = _are_clear(ground, routes, rows["rx"], links)
    if routes.profiles is None or not rows["profile"].any():
        return routes if is_clear.all() else routes.take(np.flatnonzero(is_clear))
    # An M path beside a clear ray only corrects that ray, and goes with it.
    lost_direct = np.zeros(len(links), bool)
    lost_direct[rows["rx"][(rows["interaction_count"] == 0) & ~is_clear]] = True
    is_lit = (rows["profile"] > 0) & (routes.profiles.heads["lit"][rows["profile"] - 1] > 0)
    kept = routes.take(np.flatnonzero(is_clear & ~(is_lit & lost_direct[rows["rx"]])))

    multi_edge = np.flatnonzero(kept.rows["profile"])
    profiles = routes.profiles.take(kept.rows["profile"][multi_edge] - 1)
    kept.rows["profile"][multi_edge] = np.arange(1, len(multi_edge) + 1)
    return kept._replace(profiles=_with_clear_contents(ground, profiles, kept.rows["rx"][multi_edge], links))


def _with_clear_contents(ground: Ground, profiles: Profiles, targets: np.ndarray, links: np.ndarray) -> Profiles:
    heads = profiles.heads
    owners = np.repeat(np.arange(len(heads)), heads["contained_count"])
    is_clear = _are_clear(ground, profiles.contained, targets[owners], links)
    heads["contained_count"] = np.bincount(owners[is_clear], minlength=len(heads))
    contained = profiles.contained.take(np.flatnonzero(is_clear))
    return profiles._replace(rows=contained.rows, interactions=contained.interactions).placed()


def _are_clear(ground: Ground, routes: Routes, targets: np.ndarray, links: np.ndarray) -> np.ndarray:
    is_clear = np.empty(len(routes.rows), bool)
    _test_routes(ground, routes.rows, routes.interactions, targets.astype(np.int64), links, is_clear)
    return is_clear


@kernel
def _test_routes(
    ground: Ground, rows: np.ndarray, interactions: np.ndarray, targets: np.ndarray, links: np.ndarray, out: np.ndarray
) -> None:
    for index in range(len(rows)):
        row, link = rows[index], links[targets[index]]
        before, is_clear = vector(link.tx), True
        for interaction in interactions[row.first_interaction : row.first_interaction + row.interaction_count]:
            point = vector(interaction.point)
            if interaction.kind == Kind.WEDGE or interaction.kind == Kind.MULTIPLE:
                is_raised = point[2] > ground_height(ground, point) + _LEAST_EDGE_HEIGHT
                is_clear = is_clear and (is_raised or item_under(ground, point) < 0)
            is_clear = is_clear and first_hit(ground, before, point) == CLEAR
            before = point
        out[index] = is_clear and first_hit(ground, before, vector(link.rx)) == CLEAR
