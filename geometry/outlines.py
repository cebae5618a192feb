"""Cover a set of triangles in a plane with few convex polygons, however they were meshed."""

import numpy as np
import shapely

from geometry.facets import FLATNESS

MOST_CORNERS = 8
Point = tuple[float, float]


def convex_cover(triangles: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Polygons that cover each group of (T, 3, 2) counter-clockwise triangles; `group` counts up from 0.

    Returns their corners, padded by repeating the last, with their numbers of corners and their groups.
    """
    sizes = np.bincount(group)
    starts = np.cumsum(sizes) - sizes
    pairs = np.flatnonzero(sizes == 2)
    quads, joined = _join_pairs(triangles[starts[pairs]], triangles[starts[pairs] + 1])
    lone = np.flatnonzero(sizes == 1)
    rest = np.setdiff1d(np.flatnonzero(sizes > 1), pairs[joined])
    polygons, owners = _cover_by_union(triangles, group, rest)
    padded = [polygon + polygon[-1:] * (MOST_CORNERS - len(polygon)) for polygon in polygons]
    slots = np.arange(MOST_CORNERS)
    corners = [triangles[starts[lone]][:, slots.clip(max=2)], quads[joined][:, slots.clip(max=3)]]
    counts = [np.full(len(lone), 3), np.full(joined.sum(), 4), np.array([len(each) for each in polygons], int)]
    return (
        np.concatenate([*corners, np.reshape(padded, (-1, MOST_CORNERS, 2))]),
        np.concatenate(counts),
        np.concatenate([lone, pairs[joined], np.array(owners, int)]),
    )


def _join_pairs(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The usual case, without shapely's cost: two triangles that share a side and make a convex quad."""
    same = (first[:, :, None] == second[:, None, :]).all(axis=3)
    rows = np.arange(len(first))
    own, other = same.any(axis=2).argmin(axis=1), same.any(axis=1).argmin(axis=1)
    corners = [first[rows, own], first[rows, (own + 1) % 3], second[rows, other], first[rows, (own + 2) % 3]]
    quads = np.stack(corners, axis=1)
    sides = np.roll(quads, -1, axis=1) - quads
    following = np.roll(sides, -1, axis=1)
    turns = sides[..., 0] * following[..., 1] - sides[..., 1] * following[..., 0]
    convex = (turns > FLATNESS * np.linalg.norm(sides + following, axis=2)).all(axis=1)
    return quads, convex & (same.sum(axis=(1, 2)) == 2)


def _cover_by_union(
    triangles: np.ndarray, group: np.ndarray, chosen: np.ndarray
) -> tuple[list[list[Point]], list[int]]:
    if not len(chosen):
        return [], []
    members = np.isin(group, chosen)
    index = np.searchsorted(chosen, group[members])
    heaps = shapely.geometrycollections(shapely.polygons(triangles[members]), indices=index)
    shapes = shapely.union_all(heaps[:, None], axis=1)
    # Swelling and shrinking closes the slits that T-junctions leave.
    ragged = shapely.length(shapes) > shapely.length(shapely.convex_hull(shapes)) + FLATNESS
    swollen = shapely.buffer(shapes[ragged], FLATNESS / 2, join_style="mitre", mitre_limit=1e3)
    closed = shapely.buffer(swollen, -FLATNESS / 2, join_style="mitre", mitre_limit=1e3)
    shapes[ragged] = np.where(
        shapely.length(closed) < shapely.length(shapes[ragged]) - FLATNESS, closed, shapes[ragged]
    )
    meshes = shapely.constrained_delaunay_triangles(shapely.simplify(shapes, FLATNESS))
    parts, owner = shapely.get_parts(meshes, return_index=True)
    corners = shapely.get_coordinates(shapely.orient_polygons(parts)).reshape(-1, 4, 2)[:, :3]
    polygons, owners = [], []
    for name, mesh in zip(chosen, np.split(corners, np.searchsorted(owner, np.arange(1, len(chosen)))), strict=True):
        merged = _merge_convex([[(x, y) for x, y in triangle] for triangle in mesh.tolist()])
        polygons += merged
        owners += [name] * len(merged)
    return polygons, owners


def _turns_left(a: Point, b: Point, c: Point) -> bool:
    return (b[0] - a[0]) * (c[1] - b[1]) >= (b[1] - a[1]) * (c[0] - b[0])


def _merge_convex(polygons: list[list[Point]]) -> list[list[Point]]:
    """Hertel and Mehlhorn's method: remove each diagonal whose two sides make a convex whole."""
    owner = {(each[i - 1], each[i]): index for index, each in enumerate(polygons) for i in range(3)}
    for a, b in list(owner):
        if a > b or (b, a) not in owner or owner[a, b] == owner[b, a]:
            continue
        kept, lost = owner[a, b], owner[b, a]
        left, right = polygons[kept], polygons[lost]
        left, right = left[left.index(b) :] + left[: left.index(b)], right[right.index(a) :] + right[: right.index(a)]
        fits = len(left) + len(right) - 2 <= MOST_CORNERS
        if fits and _turns_left(left[-2], a, right[1]) and _turns_left(right[-2], b, left[1]):
            polygons[kept], polygons[lost] = left + right[1:-1], []
            owner.update({(right[i - 1], right[i]): kept for i in range(len(right))})
    return [each for each in polygons if each]
