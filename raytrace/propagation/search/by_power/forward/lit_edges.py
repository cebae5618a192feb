"""For each edge, the strongest sequences that light it. A target's rays meet them there."""

import numpy as np

from geometry.mesh.world import World
from raytrace.propagation.search.by_power.records import LIGHT, LitEdges

_MARGIN = 0.02  # radians, seen from the source, by which an edge is taken to be lit beyond its sites


def tabulate_lit_edges(world: World, sites: np.ndarray) -> LitEdges:
    """The sites of one sequence on one edge are merged into the strongest of them."""
    keys = sites["key"] + 2 * sites["edge"].astype(np.int64)
    order = np.argsort(keys, kind="stable")
    strength = sites["strength"][order]
    is_first = np.diff(keys[order], prepend=0) != 0
    starts, group = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    best = np.empty(len(starts), np.int64)
    is_best = strength == np.maximum.reduceat(strength, starts)[group]
    best[group[is_best]] = order[is_best]
    place, reach = sites["place"][order], (sites["half_width"] + _MARGIN * sites["travelled"])[order]
    start, stop = np.minimum.reduceat(place - reach, starts), np.maximum.reduceat(place + reach, starts)

    ranked = np.argsort(1e3 * sites["edge"][best] - np.log(sites["strength"][best]), kind="stable")
    chosen = sites.take(best[ranked])
    edges = world.edges
    lights = np.empty(len(chosen), LIGHT)
    lights["start"] = np.maximum(start[ranked], edges["start"][chosen["edge"]])
    lights["stop"] = np.minimum(stop[ranked], edges["stop"][chosen["edge"]])
    lights["along"], lights["radius"], lights["sequence"] = chosen["along"], chosen["radius"], chosen["sequence"]
    lights["lead"] = chosen["travelled"] - np.hypot(chosen["place"] - chosen["along"], chosen["radius"])
    lights["gain"] = chosen["strength"] * chosen["travelled"] ** 2
    angle = chosen["azimuth"] / edges["opening"][chosen["edge"]]
    lights["cosine"], lights["sine"] = np.cos(angle), np.sin(angle)

    firsts = np.searchsorted(np.ascontiguousarray(chosen["edge"]), np.arange(len(edges) + 1))
    lit = np.flatnonzero(np.diff(firsts))
    return LitEdges(lights, firsts, lit[np.argsort(-chosen["strength"][firsts[lit]], kind="stable")])
