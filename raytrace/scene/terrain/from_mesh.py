"""A height field from a mesh: its highest surface, seen from above."""

import math

import numpy as np

from raytrace.base.errors import InputError
from raytrace.scene.terrain.height_field import HeightField, check_node_count

_MOST_NODES = 4_000_000  # unless a cell is given
_LEAST_NODES = 250_000
_NODES_A_VERTEX = 16
_TESTS_AT_ONCE = 1 << 19
_SLACK = 1e-9  # of a triangle's width
_NOTEWORTHY = 0.1  # metres


def field_of_mesh(
    triangles: np.ndarray, bounds: np.ndarray | None, cell: float | None, notes: list[str]
) -> HeightField:
    """What was assumed is added to `notes`."""
    corners = triangles.reshape(-1, 3)
    low, high = corners[:, :2].min(axis=0), corners[:, :2].max(axis=0)
    if bounds is not None:
        low, high = np.maximum(low, bounds[:2]), np.minimum(high, bounds[2:])
    if not (high > low).all():
        raise InputError("covers no ground: is z up?" if bounds is None else "does not reach bounds")
    x, y = _nodes(corners, low, high, cell)
    heights = _highest(triangles, x, y)
    bare = np.isneginf(heights)
    if bare.all():
        raise InputError("covers no ground: is z up?")
    if bare.any():
        from scipy.ndimage import distance_transform_edt

        heights = heights[tuple(distance_transform_edt(bare, return_distances=False, return_indices=True))]
        notes.append(f"took the nearest height for the {100 * bare.mean():.2g}% of its rectangle that it leaves bare")
    field = HeightField(np.zeros(2), np.eye(2), x, y, np.ascontiguousarray(heights))
    within = corners[field.covers(corners[:, 0], corners[:, 1])]
    if (cut := (within[:, 2] - field.height(within[:, 0], within[:, 1])).max(initial=0)) > _NOTEWORTHY:
        spacing = f"a height every {max(np.diff(x).max(), np.diff(y).max()):.3g} m"
        notes.append(f"took {spacing}, which lowers its peaks by up to {cut:.2g} m (cell sets another spacing)")
    return field


def _nodes(corners: np.ndarray, low: np.ndarray, high: np.ndarray, cell: float | None) -> list[np.ndarray]:
    """Their x and their y. A mesh whose vertices lie in rows and columns keeps them all."""
    vertices = len(corners) / 6 + 4  # about six triangles meet at each
    if cell is None:
        lines = [
            np.unique(np.r_[low[axis], corners[:, axis].clip(low[axis], high[axis]), high[axis]]) for axis in (0, 1)
        ]
        count = len(lines[0]) * len(lines[1])
        if count <= 2 * vertices:
            check_node_count(count)
            # A cell's diagonal may run the other way than the mesh's, which matters less in small cells.
            return [_divided(each, math.ceil(math.sqrt(_LEAST_NODES / count))) for each in lines]
        cell = math.sqrt((high - low).prod() / np.clip(_NODES_A_VERTEX * vertices, _LEAST_NODES, _MOST_NODES))
        cell = max(cell, (high - low).max() / _LEAST_NODES)
    counts = np.ceil((high - low) / cell) + 1
    check_node_count(counts.prod())
    return [np.linspace(low[axis], high[axis], int(counts[axis])) for axis in (0, 1)]


def _divided(nodes: np.ndarray, parts: int) -> np.ndarray:
    return np.unique(np.interp(np.arange((len(nodes) - 1) * parts + 1) / parts, np.arange(len(nodes)), nodes))


def _highest(triangles: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(y, x), with −∞ where no triangle lies. Each triangle is tested against the nodes in its box."""
    first, second = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    areas = first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
    left, top = (np.searchsorted(nodes, triangles[..., axis].min(axis=1)) for axis, nodes in enumerate((x, y)))
    columns = np.searchsorted(x, triangles[..., 0].max(axis=1), "right") - left
    counts = columns * (np.searchsorted(y, triangles[..., 1].max(axis=1), "right") - top) * (areas != 0)
    ends, heights = np.cumsum(counts), np.full((len(y), len(x)), -np.inf)
    for start in range(0, ends[-1], _TESTS_AT_ONCE):
        test = np.arange(start, min(start + _TESTS_AT_ONCE, ends[-1]))
        own = np.searchsorted(ends, test, "right")
        row, column = np.divmod(test - (ends - counts)[own], columns[own])
        row, column = row + top[own], column + left[own]
        east, north = x[column] - triangles[own, 0, 0], y[row] - triangles[own, 0, 1]
        s = (east * second[own, 1] - north * second[own, 0]) / areas[own]
        t = (north * first[own, 0] - east * first[own, 1]) / areas[own]
        inside = (s >= -_SLACK) & (t >= -_SLACK) & (s + t <= 1 + _SLACK)
        z = triangles[own, 0, 2] + s * first[own, 2] + t * second[own, 2]
        np.maximum.at(heights, (row[inside], column[inside]), z[inside])
    return heights
