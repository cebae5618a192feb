"""The outer skin of upright prisms that may touch and overlap.

The footprints cut the plan into cells, over each of which the same heights are solid. A wall stands wherever a height
is solid on one side of a cell's border and open on the other, so nothing is left inside the whole.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely

from raytrace.base.limits import check_triangle_count
from raytrace.scene.gis.footprint_repair import polygons_of
from raytrace.scene.part import quad_triangles

# Borders are cut on this grid, where rounding cannot make the cutting fail.
_GRID = 2.0**-20
# Heights that differ by less are one.
_STEP = 1e-3

Span = tuple[float, float, int]  # from one height to another, and the prism that fills it


def extrude(shapes: np.ndarray, spans: np.ndarray, floored: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The triangles, facing outwards, and each one's prism. Where prisms overlap, the later one has the wall.

    `shapes` are valid polygons, `spans` their (N, 2) lowest and highest z, and `floored` says which have an underside.
    """
    cells, covering = _cells(shapes)
    lows, highs = spans.T.tolist()
    columns = [_column([(lows[prism], highs[prism], prism) for prism in prisms]) for prisms in covering]
    found = [_walls(cells, columns, floored.tolist()), _roofs_and_floors(cells, columns, floored)]
    triangles, owners = (np.concatenate(each) for each in zip(*found, strict=True))
    return triangles, owners


def _cells(shapes: np.ndarray) -> tuple[np.ndarray, list[list[int]]]:
    """Polygons whose borders meet corner to corner, and the prisms that cover each."""
    polygons, prism = polygons_of(shapes)
    one, other = shapely.STRtree(polygons).query(polygons, "dwithin", 4 * _GRID)
    alone = np.bincount(one[one != other], minlength=len(polygons)) == 0
    borders = shapely.union_all(shapely.multilinestrings(shapely.get_rings(polygons[~alone])), grid_size=_GRID)
    cut = shapely.get_parts(shapely.polygonize(shapely.get_parts(borders)))
    covering: list[list[int]] = [[] for _ in cut]
    cell, polygon = shapely.STRtree(polygons[~alone]).query(shapely.point_on_surface(cut), "intersects")
    for index, owner in zip(cell.tolist(), prism[~alone][polygon].tolist(), strict=True):
        covering[index].append(owner)
    cells = np.concatenate([polygons[alone], cut[np.unique(cell)]])
    return shapely.orient_polygons(cells), [*prism[alone, None].tolist(), *filter(None, covering)]


def _column(spans: list[Span]) -> list[Span]:
    """The solid heights over one cell, from the bottom up."""
    column: list[Span] = []
    for span in sorted(spans, key=lambda span: -span[2]):
        column = sorted([*column, *_without(span, column)])
    return column


def _without(span: Span, column: list[Span]) -> Iterator[Span]:
    low, high, prism = span
    for bottom, top, _ in column:
        if min(bottom, high) - low > _STEP:
            yield low, min(bottom, high), prism
        low = max(low, top)
    if high - low > _STEP:
        yield low, high, prism


def _walls(cells: np.ndarray, columns: list[list[Span]], floored: list[bool]) -> tuple[np.ndarray, np.ndarray]:
    rings, ring_cell = shapely.get_rings(cells, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    is_side = (ring[1:] == ring[:-1]) & (corners[1:] != corners[:-1]).any(axis=1)
    sides = np.hstack([corners[:-1], corners[1:]])[is_side]
    check_triangle_count(2 * len(sides))
    on_left = dict(zip(map(tuple, sides.tolist()), ring_cell[ring[:-1][is_side]].tolist(), strict=True))
    walls = []
    for (x0, y0, x1, y1), cell in on_left.items():
        beyond = columns[on_left[x1, y1, x0, y0]] if (x1, y1, x0, y0) in on_left else []
        if beyond and not floored[beyond[0][2]]:  # it stands in the ground, so nothing shows below it
            beyond = [(-np.inf, *beyond[0][1:]), *beyond[1:]]
        walls += [(x0, y0, x1, y1, *bare) for span in columns[cell] for bare in _without(span, beyond)]
    table = np.reshape(walls, (-1, 7))
    return quad_triangles(table[:, [[0, 1, 4], [2, 3, 4], [2, 3, 5], [0, 1, 5]]]), np.repeat(table[:, 6].astype(int), 2)


def _roofs_and_floors(
    cells: np.ndarray, columns: list[list[Span]], floored: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    lids = []  # the cell, the height, the prism, and whether it looks down
    for cell, column in enumerate(columns):
        for below, above in pairwise([(-np.inf, -np.inf, -1), *column, (np.inf, np.inf, -1)]):
            if above[0] - below[1] > _STEP:
                lids += [(cell, below[1], below[2], False)] if below[2] >= 0 else []
                lids += [(cell, above[0], above[2], True)] if above[2] >= 0 and floored[above[2]] else []
    table = np.reshape(lids, (-1, 4))
    meshes = shapely.constrained_delaunay_triangles(cells[table[:, 0].astype(int)])
    flat = shapely.get_coordinates(meshes).reshape(-1, 4, 2)[:, :3]
    table = np.repeat(table, shapely.get_num_geometries(meshes), axis=0)
    b, c = flat[:, 1] - flat[:, 0], flat[:, 2] - flat[:, 0]
    backwards = (b[:, 0] * c[:, 1] < b[:, 1] * c[:, 0]) != table[:, 3].astype(bool)
    flat[backwards] = flat[backwards, ::-1]
    return np.dstack([flat, np.repeat(table[:, 1:2], 3, axis=1)]), table[:, 2].astype(int)
