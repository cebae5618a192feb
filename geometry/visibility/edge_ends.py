"""Where each edge really ends. Its diffracted ray fades towards such a *free end*.

An end is not free if another edge carries the line on, or if it stands against a surface, such as a corner's foot on
the ground: there the edge's mirror image carries the line on.
"""

import math

import numpy as np

from geometry.jit.decorators import inlined, kernel
from geometry.mesh.world import World
from geometry.primitives.bvh import build_bvh, items_near
from geometry.primitives.vectors import dot, minus, norm, vector
from geometry.visibility.shadow_rays import unobstructed

_WIDEST_GAP = 0.063  # metres between two edges that are one line, such as the eaves of untidy neighbours
_IN_LINE = math.cos(math.radians(12))
# These are not round, or the probes would end exactly on the surfaces of a scene that is drawn on a grid.
_PROBE_OFFSET = 0.0113
_DEEPEST_FOOT, _BURIED_SHARE = 2.17, 0.437  # how far past a surface an edge may be buried: in metres, and of its length
_MOST_LINKS = 4096  # a longer line of edges, or a ring, has no end
_NO_TIP = -1


def set_edge_ends(world: World, on_terrain: bool) -> None:
    """Set the edges' `beyond`. Tip 2i is the start of edge i, and tip 2i + 1 its stop.

    A terrain is no part of the world, so `on_terrain` every upright edge is taken to stand on it.
    """
    edges = world.edges
    if not len(edges):
        return
    directions, lengths = np.repeat(edges["direction"], 2, axis=0), np.repeat(edges["stop"] - edges["start"], 2)
    places = np.column_stack([edges["start"], edges["stop"]]).reshape(-1, 1)
    tips = np.repeat(edges["origin"], 2, axis=0) + places * directions
    outwards = directions * np.tile([-1.0, 1.0], len(edges))[:, None]

    # A surface that an edge stands against lies across its line all round the open side.
    covered = np.arange(len(tips))
    for share in (0.25, 0.75):
        own = covered // 2
        tangents, azimuths = edges["tangent"][own], share * math.pi * edges["opening"][own, None]
        away = tangents * np.cos(azimuths) + np.cross(directions[covered], tangents) * np.sin(azimuths)
        beside, depths = (
            tips[covered] + _PROBE_OFFSET * away,
            np.minimum(_BURIED_SHARE * lengths[covered, None], _DEEPEST_FOOT),
        )
        starts, stops = beside - depths * outwards[covered], beside + _PROBE_OFFSET * outwards[covered]
        covered = covered[~unobstructed(world, starts, stops)]
    beyond = np.zeros(len(tips))
    beyond[covered] = math.inf
    if on_terrain:
        beyond[outwards[:, 2] < -_IN_LINE] = math.inf

    onward, found = np.empty((2, len(tips)), np.int64)
    _follow_lines(build_bvh(tips, tips, hasty=True), tips, outwards, found, onward, beyond)
    edges["beyond"] = beyond.reshape(-1, 2)


@inlined
def _onward_tip(nodes: np.ndarray, tips: np.ndarray, outwards: np.ndarray, tip: int, found: np.ndarray) -> int:
    """The far tip of the nearest edge that carries the line on from a tip, or _NO_TIP."""
    point, direction = vector(tips[tip]), vector(outwards[tip])
    onward, nearest = _NO_TIP, _WIDEST_GAP
    for near in found[: items_near(nodes, point, point, _WIDEST_GAP, found)]:
        far, gap = near ^ 1, norm(minus(vector(tips[near]), point))
        leads_on = dot(minus(vector(tips[far]), point), direction) > 0 and far != tip
        if gap < nearest and leads_on and dot(vector(outwards[far]), direction) > _IN_LINE:
            onward, nearest = far, gap
    return onward


@kernel
def _follow_lines(
    nodes: np.ndarray, tips: np.ndarray, outwards: np.ndarray, found: np.ndarray, onward: np.ndarray, beyond: np.ndarray
) -> None:
    """`beyond` starts as 0 at the tips that no surface covers. Those that lead on get the rest of their line."""
    for tip in range(len(tips)):
        onward[tip] = _onward_tip(nodes, tips, outwards, tip, found) if beyond[tip] == 0 else _NO_TIP
    for tip in range(len(tips)):
        last, length, links = tip, 0.0, 0
        while onward[last] != _NO_TIP and links < _MOST_LINKS:
            length += norm(minus(vector(tips[onward[last]]), vector(tips[last])))
            last = onward[last]
            links += 1
        beyond[tip] = length + beyond[last] if links < _MOST_LINKS else math.inf
        onward[tip] = _NO_TIP  # its answer now serves the tips that lead to it
