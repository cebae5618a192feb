"""Cover a set of triangles in a plane with few convex polygons, however they were meshed."""

import math
from collections import deque

import numpy as np
import shapely

from geometry.mesh.facets import FLATNESS

MOST_CORNERS = 8
_GRID_BITS = 40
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
    meshes = shapely.constrained_delaunay_triangles(_mended(_unions(triangles[members], index)))
    parts, owner = shapely.get_parts(meshes, return_index=True)
    corners = shapely.get_coordinates(shapely.orient_polygons(parts)).reshape(-1, 4, 2)[:, :3]
    polygons, owners = [], []
    for name, mesh in zip(chosen, np.split(corners, np.searchsorted(owner, np.arange(1, len(chosen)))), strict=True):
        merged = _merge_convex([[(x, y) for x, y in triangle] for triangle in mesh.tolist()])
        # Where an outline pinches, a sliver is left. Its sides have no sure direction, and its crack gets sealed.
        merged = [blunt for each in merged if (blunt := _blunted(each))] or merged
        polygons += merged
        owners += [name] * len(merged)
    return polygons, owners


def _unions(triangles: np.ndarray, index: np.ndarray) -> np.ndarray:
    heaps = shapely.geometrycollections(shapely.polygons(triangles), indices=index)
    shapes = shapely.union_all(heaps[:, None], axis=1)
    # A union in floating point can lose whole triangles where sides almost coincide. One on a grid cannot, but is slow.
    doubtful = np.flatnonzero(np.abs(shapely.area(shapes) - shapely.area(heaps)) > FLATNESS**2)
    for each in doubtful:
        grid = 2.0 ** (math.frexp(np.abs(shapely.bounds(heaps[each])).max() + 1)[1] - _GRID_BITS)
        shapes[each] = shapely.set_precision(shapely.union_all(shapely.get_parts(heaps[each]), grid_size=grid), 0)
    return shapes


def _mended(shapes: np.ndarray) -> np.ndarray:
    """Without needless corners, and without the slits and spikes that T-junctions and rounding leave."""
    shapes = _without_needles(shapes)
    # Swelling and shrinking closes the slits that run right through.
    parted = (shapely.get_num_geometries(shapes) > 1) | (shapely.get_num_interior_rings(shapes) > 0)
    with np.errstate(invalid="ignore"):  # GEOS raises the flag on parallel sides, and copes
        swollen = shapely.buffer(shapes[parted], FLATNESS / 2, join_style="mitre", mitre_limit=1e3)
        closed = shapely.buffer(swollen, -FLATNESS / 2, join_style="mitre", mitre_limit=1e3)
    shorter = shapely.length(closed) < shapely.length(shapes[parted]) - FLATNESS
    shapes[np.flatnonzero(parted)[shorter]] = _without_needles(closed[shorter])
    return shapes


def _without_needles(shapes: np.ndarray) -> np.ndarray:
    shapes = shapely.simplify(shapes, FLATNESS)
    for index in np.flatnonzero(shapely.minimum_clearance(shapes) < FLATNESS):
        parts = []
        for part in shapely.get_parts(shapes[index]):
            shell, *holes = (_blunted(ring.coords[:-1]) for ring in shapely.get_rings(part))
            parts += [shapely.Polygon(shell, [hole for hole in holes if hole])] if shell else []
        if parts:  # or else the whole is a needle, which stays
            whole = shapely.make_valid(shapely.MultiPolygon(parts), method="structure", keep_collapsed=False)
            shapes[index] = shapely.simplify(whole, FLATNESS)
    return shapes


def _blunted(ring: list[Point]) -> list[Point]:
    """The ring without the corners that repeat a neighbour or tip a needle; empty if it has no width."""
    corners, passed = deque(complex(*point) for point in ring), 0
    while len(corners) > max(passed, 2):
        back, ahead = corners[-1] - corners[0], corners[1] - corners[0]
        both = back * ahead.conjugate()
        is_tip = both.real > 0 and abs(both.imag) < FLATNESS * max(abs(back), abs(ahead))
        if is_tip or min(abs(back), abs(ahead)) < FLATNESS:
            corners.popleft()
            passed = 0
        else:
            corners.rotate()
            passed += 1
    return [(corner.real, corner.imag) for corner in corners] if len(corners) > 2 else []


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
