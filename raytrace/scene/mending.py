"""Mending footprints: rings that cross themselves, and the slits that rounding leaves between neighbours."""

import numpy as np
import shapely

# Degrees written to six decimals move a corner by up to 8 cm, and its neighbour's wall as far the other way.
WIDEST_SLIT = 0.15
# A corner goes this far into its neighbour, so that rounding cannot open the slit again.
_BITE = 1e-4


def made_valid(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Valid shapes, empty where there was no area; and which had to be mended."""
    broken = ~shapely.is_valid(shapes)
    mended = shapes.copy()
    mended[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return mended, broken


def close_slits(shapes: np.ndarray) -> tuple[np.ndarray, int]:
    """Move each corner that just misses a neighbour onto it, which bends no wall. Earlier shapes keep their corners.

    Also returns how many shapes moved visibly.
    """
    given, owners = shapely.get_coordinates(shapes, return_index=True)
    corners, first, copies = np.unique(given, axis=0, return_index=True, return_inverse=True)
    copies = copies.ravel()

    points = shapely.points(corners)
    own, other = shapely.STRtree(points).query(points, "dwithin", WIDEST_SLIT)
    shared = np.isin(other * len(shapes) + owners[first[own]], copies * len(shapes) + owners)
    earlier = (owners[first[other]] < owners[first[own]]) & ~shared
    own, other = own[earlier], other[earlier]
    # Two corners of one shape are both meant, however near.
    apart = ~np.isin(own * len(shapes) + owners[first[other]], copies * len(shapes) + owners)
    own, other = own[apart], other[apart]
    own, other = _nearest(own, other, np.linalg.norm(corners[own] - corners[other], axis=1))
    corners[own] = corners[other]
    joined, _ = made_valid(shapely.set_coordinates(shapes.copy(), corners[copies]))

    points = shapely.points(corners)
    own, other = shapely.STRtree(joined).query(points, "dwithin", WIDEST_SLIT)
    gaps = shapely.distance(points[own], joined[other])
    own, other = _nearest(own[gaps > 0], other[gaps > 0], gaps[gaps > 0])
    cores = shapely.buffer(joined[other], -_BITE, join_style="mitre")
    reached = shapely.distance(points[own], cores) < 2 * WIDEST_SLIT
    corners[own[reached]] = shapely.get_coordinates(shapely.shortest_line(points[own], cores)[reached])[1::2]

    moved = np.linalg.norm(corners[copies] - given, axis=1) > 10 * _BITE
    return made_valid(shapely.set_coordinates(shapes.copy(), corners[copies]))[0], len(np.unique(owners[moved]))


def overlapping_pairs(shapes: np.ndarray) -> int:
    """Those that overlap by more than rounding explains."""
    one, other = shapely.STRtree(shapes).query(shapes, "intersects")
    common = shapely.intersection(shapes[one[one < other]], shapes[other[one < other]])
    return int((shapely.area(common) > WIDEST_SLIT / 2 * shapely.length(common)).sum())


def _nearest(own: np.ndarray, other: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(distances, kind="stable")
    chosen = order[np.unique(own[order], return_index=True)[1]]
    return own[chosen], other[chosen]
