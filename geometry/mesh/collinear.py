"""Join the edges that continue each other, so that a point where they meet belongs to exactly one."""

from collections import defaultdict

import numpy as np

from geometry.mesh.edges import SHORTEST
from geometry.mesh.facets import CONTACT, FLATNESS


def join_collinear(edges: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """Put each run of edges on one line, end to end, and merge neighbours whose faces have the same surfaces.

    Each edge lies along a side of its first piece's facet or its second's, and the lower facet reports it.
    So edges between the same two facets already run the same way.
    """
    edges = edges.copy()
    starts = edges["origin"] + edges["start"][:, None] * edges["direction"]
    stops = edges["origin"] + edges["stop"][:, None] * edges["direction"]
    surfaces = pieces["surface"][edges["pieces"]]
    kept = np.ones(len(edges), bool)
    for run in _runs(edges, starts, stops):
        origin, span = starts[run[0]], stops[run[-1]] - starts[run[0]]
        direction = span / np.linalg.norm(span)
        if np.linalg.norm(np.cross(starts[run] - origin, direction), axis=1).max() > FLATNESS:
            continue  # a gentle curve
        bounds = np.r_[(starts[run] - origin) @ direction, span @ direction]
        opens = np.r_[True, (surfaces[run[1:]] != surfaces[run[:-1]]).any(axis=1)]
        heads = np.array(run)[opens]
        tangent = edges["tangent"][run[0]] - (edges["tangent"][run[0]] @ direction) * direction
        kept[run] = opens
        edges["origin"][heads], edges["direction"][heads] = origin, direction
        edges["tangent"][heads] = tangent / np.linalg.norm(tangent)
        edges["start"][heads], edges["stop"][heads] = bounds[:-1][opens], np.r_[bounds[:-1][opens][1:], bounds[-1]]
    return edges[kept]


def _runs(edges: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> list[list[int]]:
    """The sequences of two or more edges between the same facets, each of which starts where the last stops."""
    _, pair, sizes = np.unique(edges["facets"].astype(np.int64) @ [1 << 32, 1], return_inverse=True, return_counts=True)
    groups = defaultdict(list)
    for index in np.flatnonzero(sizes[pair] > 1).tolist():
        groups[pair[index]].append(index)
    following: dict[int, int] = {}
    for group in map(np.array, groups.values()):
        for rows in np.array_split(group, len(group) // 256 + 1):
            near = np.linalg.norm(stops[rows, None] - starts[group], axis=2) < SHORTEST + CONTACT
            near &= (edges["direction"][rows] @ edges["direction"][group].T > 0.9999) & (rows[:, None] != group)
            before, after = np.nonzero(near)
            following.update(zip(rows[before].tolist(), group[after].tolist(), strict=True))
    runs = [[head] for head in sorted(set(following) - set(following.values()))]
    for run in runs:
        while run[-1] in following:
            run.append(following.pop(run[-1]))
    return runs
