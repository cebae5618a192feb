"""The shape of the ground: heights on a lattice, with two triangles to a cell."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.base.errors import InputError
from raytrace.scene.part import quad_triangles

USUAL_NODES = 16_000_000  # a larger raster is thinned, unless a cell is given
MOST_NODES = 64_000_000


def check_node_count(count: float) -> None:
    if count > MOST_NODES:
        raise InputError(
            f"{count:,.0f} heights are more than the limit of {MOST_NODES:,}: give bounds or a larger cell"
        )


class HeightField(NamedTuple):
    """Node (row j, column i) stands at `corner + axes @ (u[i], v[j])`. The steps of u and v need not be even."""

    corner: np.ndarray  # (2,)
    axes: np.ndarray  # (2, 2)
    u: np.ndarray  # ascending
    v: np.ndarray
    z: np.ndarray  # (v, u)
    cover: np.ndarray = np.zeros((0, 0), np.uint8)  # for each cell: 0, or the number of its area, from 1
    curvature: float = 0.0  # of the Earth, per metre

    def height(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """On the triangles. Beyond the rim it is the rim's."""
        u, v = self.lattice(x, y)
        (i, s), (j, t) = _cell(self.u, u), _cell(self.v, v)
        third = np.where(s > t, self.z[j, i + 1], self.z[j + 1, i])
        return (
            self.z[j, i] + (third - self.z[j, i]) * np.maximum(s, t) + (self.z[j + 1, i + 1] - third) * np.minimum(s, t)
        )

    def covers(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        u, v = self.lattice(x, y)
        return (self.u[0] <= u) & (u <= self.u[-1]) & (self.v[0] <= v) & (v <= self.v[-1])

    def lowest(self, boxes: np.ndarray) -> np.ndarray:
        """A height that the ground does not go below in each (x0, y0, x1, y1)."""
        u, v = self.lattice(boxes[:, [0, 0, 2, 2]], boxes[:, [1, 3, 1, 3]])
        columns, rows = _cell(self.u, u)[0].tolist(), _cell(self.v, v)[0].tolist()
        pairs = zip(columns, rows, strict=True)
        return np.array([self.z[min(j) : max(j) + 2, min(i) : max(i) + 2].min() for i, j in pairs])

    def box(self) -> np.ndarray:
        """The least and the greatest corner, (2, 3)."""
        rim = self._replace(u=self.u[[0, -1]], v=self.v[[0, -1]]).plan().reshape(-1, 2)
        return np.array([[*rim.min(axis=0), self.z.min()], [*rim.max(axis=0), self.z.max()]])

    def spacing(self) -> np.ndarray:
        """The usual distance from one column to the next, and from one row to the next, in metres."""
        return np.linalg.norm(self.axes, axis=0) * [np.median(np.diff(self.u)), np.median(np.diff(self.v))]

    def areas(self) -> np.ndarray:
        """Of each number in `cover`, in plan, in m²."""
        widths, rows = np.diff(self.u), zip(self.cover, np.diff(self.v), strict=True)
        count = int(self.cover.max()) + 1
        return abs(np.linalg.det(self.axes)) * sum(np.bincount(row, widths, count) * depth for row, depth in rows)

    def thinned(self, box: np.ndarray, most: int) -> "HeightField":
        """For pictures: about so many of the nodes, at most, from those that span (x0, y0, x1, y1)."""
        places = self.lattice(box[[0, 0, 2, 2]], box[[1, 3, 1, 3]])
        cells = [_cell(nodes, at)[0] for nodes, at in zip((self.u, self.v), places, strict=True)]
        stride = math.ceil(math.sqrt((np.ptp(cells[0]) + 1) * (np.ptp(cells[1]) + 1) / most))
        columns, rows = (np.r_[each.min() : each.max() + 1 : stride, each.max() + 1] for each in cells)
        cover = self.cover[np.ix_(rows[:-1], columns[:-1])]
        return self._replace(u=self.u[columns], v=self.v[rows], z=self.z[np.ix_(rows, columns)], cover=cover)

    def triangles(self) -> np.ndarray:
        nodes = np.dstack([self.plan(), self.z])
        quads = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=2)
        triangles = quad_triangles(quads.reshape(-1, 4, 3))
        return triangles if np.linalg.det(self.axes) > 0 else triangles[:, ::-1]

    def plan(self) -> np.ndarray:
        """Each node's x and y, (v, u, 2)."""
        return self.corner + np.dstack(np.meshgrid(self.u, self.v)) @ self.axes.T

    def lattice(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (a, b), (c, d) = np.linalg.inv(self.axes)
        x, y = x - self.corner[0], y - self.corner[1]
        return a * x + b * y, c * x + d * y


def _cell(nodes: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The node before each place, and the share of the way to the next."""
    index = np.clip(np.searchsorted(nodes, at) - 1, 0, len(nodes) - 2)
    return index, np.clip((at - nodes[index]) / (nodes[index + 1] - nodes[index]), 0, 1)
