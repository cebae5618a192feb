"""Mending footprints: rings that cross themselves, and the slits that rounding leaves between neighbours."""

import numpy as np
import shapely

from raytrace.base.errors import InputError

# Degrees written to six decimals move a corner by up to 8 cm, and its neighbour's wall as far the other way.
WIDEST_SLIT = 0.15
MOST_NEIGHBOURS = 100
# A corner goes this far into its neighbour, so that rounding cannot open the slit again.
_BITE = 1e-4
_BATCH = 50


def made_valid(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Valid shapes, empty where there was no area; and which had to be mended."""
    broken = ~shapely.is_valid(shapes)
    mended = shapes.copy()
    mended[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return mended, broken


def polygons_of(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those that have not collapsed, and each one's shape."""
    polygons, shape = shapely.get_parts(shapes, return_index=True)
    kept = ~shapely.is_empty(polygons)
    return polygons[kept], shape[kept]


def close_slits(shapes: np.ndarray) -> tuple[np.ndarray, int]:
    """Join shapes that just miss each other. Earlier ones keep their corners. Also counts those that changed."""
    joined, crowded = shapes.copy(), np.bincount(_neighbours(shapes, shapes)[0]) > 1
    for step in (_corners_to_corners, _corners_to_walls, _walls_to_corners) if crowded.any() else ():
        joined[crowded] = made_valid(step(joined[crowded]))[0]
    return joined, int(
        (np.abs(shapely.area(joined) - shapely.area(shapes)) > 10 * _BITE * shapely.length(shapes)).sum()
    )


def _corners_to_corners(shapes: np.ndarray) -> np.ndarray:
    given, owners = shapely.get_coordinates(shapes, return_index=True)
    corners, first, copies = np.unique(given, axis=0, return_index=True, return_inverse=True)
    copies, points = copies.ravel(), shapely.points(corners)
    own, other = _neighbours(points, points)
    # Two corners of one shape are both meant, however near.
    held = copies * len(shapes) + owners
    apart = ~np.isin(other * len(shapes) + owners[first[own]], held) & ~np.isin(
        own * len(shapes) + owners[first[other]], held
    )
    chosen = apart & (first[other] < first[own])
    own, other = own[chosen], other[chosen]
    own, other = _nearest(own, other, np.linalg.norm(corners[own] - corners[other], axis=1))
    target = np.arange(len(corners))
    target[own] = other
    for _ in range(2):  # a corner follows the one that it joins, if that moves too
        target = target[target]
    return shapely.set_coordinates(shapes.copy(), corners[target][copies])


def _corners_to_walls(shapes: np.ndarray) -> np.ndarray:
    """Move each corner onto the nearest neighbour that it misses, which bends no wall."""
    corners, copies = np.unique(shapely.get_coordinates(shapes), axis=0, return_inverse=True)
    points = shapely.points(corners)
    own, other = _neighbours(points, shapes)
    gaps = shapely.distance(points[own], shapes[other])
    own, other = _nearest(own[gaps > 0], other[gaps > 0], gaps[gaps > 0])
    cores = shapely.buffer(shapes[other], -_BITE, join_style="mitre")
    reached = shapely.distance(points[own], cores) < 2 * WIDEST_SLIT
    corners[own[reached]] = shapely.get_coordinates(shapely.shortest_line(points[own], cores)[reached])[1::2]
    return shapely.set_coordinates(shapes.copy(), corners[copies.ravel()])


def _walls_to_corners(shapes: np.ndarray) -> np.ndarray:
    """Lead each wall through the corners that still miss it, as where three shapes meet. Shapes only grow."""
    polygons, shape = polygons_of(shapely.orient_polygons(shapes))
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    starts = np.flatnonzero(ring[1:] == ring[:-1])
    walls = shapely.linestrings(np.stack([corners[starts], corners[starts + 1]], axis=1))
    corner, start = starts[_neighbours(shapely.points(corners[starts]), walls)]
    wall, offset = corners[start + 1] - corners[start], corners[corner] - corners[start]
    length = np.linalg.norm(wall, axis=1).clip(min=1e-12)
    along = (wall * offset).sum(axis=1) / length
    outside = (offset[:, 0] * wall[:, 1] - offset[:, 1] * wall[:, 0]) / length
    owner = shape[polygon[ring]]
    misses = (owner[corner] != owner[start]) & (outside > -_BITE / 10) & (along > _BITE) & (along < length - _BITE)
    order = np.lexsort((along[misses], start[misses]))
    corner, start = corner[misses][order], start[misses][order]
    rings = shapely.linearrings(
        np.insert(corners, start + 1, corners[corner], axis=0), indices=np.insert(ring, start + 1, ring[start])
    )
    return shapely.multipolygons(shapely.polygons(rings, indices=polygon), indices=shape, out=shapes.copy())


def overlapping_pairs(shapes: np.ndarray) -> int:
    """Those that overlap by more than rounding explains."""
    one, other = _neighbours(shapes, shapes)
    common = shapely.intersection(shapes[one[one < other]], shapes[other[one < other]])
    return int((shapely.area(common) > WIDEST_SLIT / 2 * shapely.length(common)).sum())


def _neighbours(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """The (2, N) pairs within a slit's width. Found in batches, so that a heap is refused before it fills memory."""
    tree, found = shapely.STRtree(those), []
    allowed = MOST_NEIGHBOURS * max(len(these), 1000)
    for start in range(0, len(these), _BATCH):
        found.append(tree.query(these[start : start + _BATCH], "dwithin", WIDEST_SLIT) + np.array([[start], [0]]))
        if (allowed := allowed - found[-1].shape[1]) < 0:
            raise InputError(
                f"its footprints or their corners lie in heaps, past the limit of {MOST_NEIGHBOURS} neighbours each: "
                "dissolve or simplify them in a GIS"
            )
    return np.hstack([np.empty((2, 0), int), *found])


def _nearest(own: np.ndarray, other: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(distances, kind="stable")
    chosen = order[np.unique(own[order], return_index=True)[1]]
    return own[chosen], other[chosen]
