"""The opaque buildings round a map's indoor cells, and their façades at the map's height.

A building is known by its roof, whatever part or file it came from: the plan of one surface, above the map's height,
as far as it hangs together. A stretch of its rim is a façade if the sky is open outside it and an opaque wall stands
within. A roof with no façade, such as a tower's amid a lower building, takes those of the block that it lies in.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.maps.grid import Grid
from raytrace.scene.meshes.triangulation import area_vectors
from raytrace.scene.scene import Scene, model_of

_MARGIN = 300.0  # metres round the indoor cells, within which façades are sought
_CRACK = 0.05  # metres: narrower gaps in a roof are closed
_JUST_OUTSIDE = 0.2  # metres
_WIDEST_EAVES = 1.5  # metres
_SHORTEST_PIECE, _LONGEST_PIECE = 2.0, 25.0  # metres
_FEW_PIECES, _CELLS_A_PIECE = 1500, 8  # each piece costs a search of its own


class Building(NamedTuple):
    cells: np.ndarray  # counted row by row
    pieces: np.ndarray  # indices into the façades
    is_borrowed: bool  # whether the pieces are its block's


class Facades(NamedTuple):
    ends: np.ndarray  # (N, 2, 2): straight pieces, in plan
    outside: np.ndarray  # (N, 3): a point just outside the middle of each
    buildings: list[Building]


def find_facades(
    scene: Scene,
    grid: Grid,
    cell: float,
    height: float,
    indoor: np.ndarray,
    are_outdoor: Callable[[np.ndarray], np.ndarray],
) -> Facades:
    """`indoor` lists cells, counted row by row. `are_outdoor` says whether the sky is open over (N, 3) points."""
    plan = grid.plan_of(indoor)
    triangles, surfaces, is_opaque = _triangles_near(scene, plan)
    rises = triangles[..., 2] - scene.ground_height(triangles[..., 0], triangles[..., 1]) - height
    cuts, is_cut = _cuts(triangles, rises)
    roofs, cells = _roofs(triangles, rises, cuts, surfaces), shapely.STRtree(shapely.points(plan))
    walls = shapely.STRtree(shapely.linestrings(cuts[is_cut & is_opaque[:, None]].reshape(-1, 2, 2)))

    def facades_of(outlines: np.ndarray, wanted: np.ndarray, is_borrowed: bool) -> Facades:
        """Of those outlines that hold a wanted cell. `wanted` is a mask over `indoor`."""
        holder, held = cells.query(outlines, "dwithin", _CRACK)
        used, holder = np.unique(holder[wanted[held]], return_inverse=True)
        held = indoor[held[wanted[held]]]
        ends, owners = _pieces(outlines[used], cell, max(_FEW_PIECES, len(grid) // _CELLS_A_PIECE))
        outside, inside = _beside(ends, _JUST_OUTSIDE), _beside(ends, -_WIDEST_EAVES)
        points = np.column_stack([outside, scene.ground_height(*outside.T) + height])
        walled = np.unique(walls.query(shapely.linestrings(np.stack([outside, inside], axis=1)), "intersects")[0])
        kept = walled[are_outdoor(points[walled])]
        pairs = zip(_runs(held, holder, len(used)), _runs(np.arange(len(kept)), owners[kept], len(used)), strict=True)
        return Facades(ends[kept], points[kept], [Building(*pair, is_borrowed) for pair in pairs if len(pair[1])])

    own = facades_of(roofs, np.ones(len(indoor), bool), False)
    left = ~np.isin(indoor, np.concatenate([indoor[:0], *(building.cells for building in own.buildings)]))
    if not left.any():
        return own
    borrowed = facades_of(_closed(shapely.union_all(roofs)), left, True)
    renumbered = [each._replace(pieces=each.pieces + len(own.ends)) for each in borrowed.buildings]
    return Facades(
        np.vstack([own.ends, borrowed.ends]), np.vstack([own.outside, borrowed.outside]), own.buildings + renumbered
    )


def _triangles_near(scene: Scene, plan: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """With each one's surface, and whether it is opaque."""
    soup = model_of(scene).soup
    flat = soup.triangles[..., :2]
    reaches = (flat.max(axis=1) >= plan.min(axis=0) - _MARGIN) & (flat.min(axis=1) <= plan.max(axis=0) + _MARGIN)
    near = reaches.all(axis=1) & ~soup.endless[soup.triangle_surface]
    surfaces = soup.triangle_surface[near]
    return soup.triangles[near], surfaces, ~soup.penetrable[surfaces]


def _cuts(triangles: np.ndarray, rises: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where in plan each side, (T, 3), passes the map's height, and whether it does. `rises` are heights above that."""
    following = np.roll(rises, -1, axis=1)
    is_cut = (rises > 0) != (following > 0)
    shares = np.divide(rises, rises - following, out=np.zeros_like(rises), where=is_cut)
    return (triangles + shares[..., None] * (np.roll(triangles, -1, axis=1) - triangles))[..., :2], is_cut


def _roofs(triangles: np.ndarray, rises: np.ndarray, cuts: np.ndarray, surfaces: np.ndarray) -> np.ndarray:
    """Polygons: the plan of what each surface has above the map's height."""
    areas = area_vectors(triangles)
    is_roof = (np.abs(areas[:, 2]) > 0.02 * np.linalg.norm(areas, axis=1)) & (rises > 0).any(axis=1)
    above = rises[is_roof] > 0
    corners = np.concatenate([triangles[is_roof, :, :2], cuts[is_roof]], axis=1)
    is_corner = np.hstack([above, above != np.roll(above, -1, axis=1)])
    plans = shapely.convex_hull(shapely.linestrings(corners[is_corner], indices=np.nonzero(is_corner)[0]))
    listed, surface = np.unique(surfaces[is_roof], return_inverse=True)
    return _closed(np.array([shapely.union_all(own) for own in _runs(plans, surface, len(listed))], object))


def _closed(shapes: np.ndarray) -> np.ndarray:
    """Their polygons, with cracks closed and the inside on the left of every side."""
    closed = shapely.buffer(shapely.buffer(shapes, _CRACK, join_style="mitre"), -_CRACK, join_style="mitre")
    return shapely.orient_polygons(shapely.simplify(shapely.get_parts(closed), _CRACK))


def _pieces(outlines: np.ndarray, cell: float, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Their sides in pieces as long as a cell, or longer if they would be more than `most`; and each one's outline."""
    rings, outline = shapely.get_rings(outlines, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    lengths = np.hypot(*np.diff(corners, axis=0).T)
    sides = np.flatnonzero((np.diff(ring) == 0) & (lengths > _CRACK))
    longest = min(max(cell, _SHORTEST_PIECE, math.fsum(lengths[sides]) / most), _LONGEST_PIECE)
    counts = np.ceil(lengths[sides] / longest - 1e-6).astype(int)
    side = np.repeat(sides, counts)
    steps = np.arange(len(side)) - np.repeat(np.cumsum(counts) - counts, counts)
    shares = np.add.outer(steps, (0, 1)) / np.repeat(counts, counts)[:, None]
    return corners[side, None] + shares[..., None] * (corners[side + 1] - corners[side])[:, None], outline[ring[side]]


def _beside(ends: np.ndarray, distance: float) -> np.ndarray:
    """The points this far out from the middles of pieces."""
    along = ends[:, 1] - ends[:, 0]
    return ends.mean(axis=1) + distance * along[:, ::-1] * (1, -1) / np.hypot(*along.T)[:, None]


def _runs(values: np.ndarray, owners: np.ndarray, count: int) -> list[np.ndarray]:
    """The values of each of `count` owners."""
    order = np.argsort(owners, kind="stable")
    return np.split(values[order], np.searchsorted(owners[order], np.arange(1, count)))[:count]
