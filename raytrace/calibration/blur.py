"""The traced gain, averaged over the error of a position.

A position from GPS is some metres off, which can put it in another shadow or inside a building. So the gain is also
averaged over the four nearest nodes of a lattice, and the fit weighs the two. Neighbours share their nodes.
"""

from typing import NamedTuple

import numpy as np

from raytrace.calibration.cues import free_space_db
from raytrace.calibration.statistics.samples import numbered
from raytrace.scene.scene import Scene

SPACING_PER_ERROR = 2.5  # linear weights have a deviation of the spacing over √6
_NODE_SHIFT = 0.5137  # of the spacing, which keeps the nodes off walls at round coordinates
_CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


class Stencil(NamedTuple):
    """The nodes round some links' points, as links of their own."""

    tx: np.ndarray  # (nodes,)
    positions: np.ndarray  # (nodes, 3)
    corners: np.ndarray  # (links, 4): the numbers of each link's nodes
    weights: np.ndarray  # (links, 4)

    def blurred_db(self, scene: Scene, gains_db: np.ndarray) -> np.ndarray:
        """Each link's mean gain over free space, from the nodes' gains. Those that no path reaches do not count."""
        relative = (gains_db - free_space_db(scene, self.tx, self.positions))[self.corners]
        weights = self.weights * np.isfinite(relative)
        sums, totals = np.sum(weights * np.nan_to_num(relative, neginf=0), axis=1), weights.sum(axis=1)
        return np.divide(sums, totals, out=np.full(len(sums), -np.inf), where=totals > 0)


def stencil_of(scene: Scene, tx: np.ndarray, points: np.ndarray, spacing: float) -> Stencil:
    """It has no nodes if the spacing is 0."""
    if not spacing or not len(tx):
        return Stencil(tx[:0], points[:0], np.empty((len(tx), 0), int), np.empty((len(tx), 0)))
    lowest, within = np.divmod(points[:, :2] / spacing - _NODE_SHIFT, 1)
    columns, rows = (lowest[:, None] + _CORNERS).reshape(-1, 2).T
    heights, owners = np.repeat(node_height(points[:, 2] - scene.ground_height(*points[:, :2].T)), 4), np.repeat(tx, 4)
    corners = numbered(owners, columns, rows, heights)
    first = np.unique(corners, return_index=True)[1]
    x, y = (columns[first] + _NODE_SHIFT) * spacing, (rows[first] + _NODE_SHIFT) * spacing
    nodes = np.column_stack([x, y, scene.ground_height(x, y) + heights[first]])
    weights = np.where(_CORNERS, within[:, None], 1 - within[:, None]).prod(axis=2)
    return Stencil(owners[first], nodes, corners.reshape(-1, 4), weights)


def node_height(heights: np.ndarray) -> np.ndarray:
    """To the nearest half metre, and never on the ground."""
    rounded = np.round(2 * heights + 1e-6) / 2
    return np.where(rounded == 0, 0.5, rounded)
