"""A smooth field over a large map, from its values at *nodes*: the cells of every few rows and columns.

Any other cell is interpolated from those of its four nodes that it sees, so nothing passes a wall. If it sees too
little of them, or they disagree, it gets a value of its own.
"""

import math
from collections.abc import Callable

import numpy as np

from geometry.mesh.world import World
from geometry.visibility.shadow_rays import unobstructed

_NODES_A_MAP = 2000
_WIDEST_SPACING = 8.0  # m
_LEAST_WEIGHT_IN_SIGHT = 0.05
_MOST_CONTRAST = 5.0  # in power, between the nodes of a cell


def by_way_of_nodes(
    world: World, cells: np.ndarray, cell: float, sums_at: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """(cells, beam, moment) for the (rows, columns, 3) cells. `sums_at` gives the same for any points."""
    points = cells.reshape(-1, 3)
    stride = min(round(math.sqrt(len(points) / _NODES_A_MAP)), int(_WIDEST_SPACING / cell))
    if stride < 2:
        return sums_at(points)
    (rows, beside_rows, row_weights), (columns, beside_columns, column_weights) = (
        _along_axis(count, stride) for count in cells.shape[:2]
    )
    nodes = cells[np.ix_(rows, columns)].reshape(-1, 3)
    corners = (beside_rows[:, None, :, None] * len(columns) + beside_columns[None, :, None, :]).reshape(-1, 4)
    weights = (row_weights[:, None, :, None] * column_weights[None, :, None, :]).reshape(-1, 4)
    used = np.nonzero(weights)
    weights[used] *= unobstructed(world, points[used[0]], nodes[corners[used]])

    at_nodes, in_sight = sums_at(nodes), weights.sum(axis=1)
    shares = weights / np.maximum(in_sight, _LEAST_WEIGHT_IN_SIGHT)[:, None]
    sums = np.zeros((len(points), *at_nodes.shape[1:]))
    for corner, share in zip(corners.T, shares.T, strict=True):
        sums += share[:, None, None] * at_nodes[corner]
    powers, counts = at_nodes[:, :, 0].max(axis=1)[corners], weights > 0
    agree = powers.max(axis=1, where=counts, initial=0) <= _MOST_CONTRAST * powers.min(
        axis=1, where=counts, initial=np.inf
    )
    alone = np.flatnonzero(~agree | (in_sight < _LEAST_WEIGHT_IN_SIGHT))
    sums[alone] = sums_at(points[alone])
    return sums


def _along_axis(count: int, stride: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The places of the nodes; and as (count, 2), the nodes on either side of each place, and their weights."""
    places, nodes = np.arange(count), np.unique(np.r_[0:count:stride, count - 1])
    before = np.searchsorted(nodes, places, side="right") - 1
    after = np.minimum(before + 1, len(nodes) - 1)
    shares = (places - nodes[before]) / np.maximum(nodes[after] - nodes[before], 1)
    return nodes, np.column_stack([before, after]), np.column_stack([1 - shares, shares])
