"""From stands of foliage to convex prisms. On a terrain they are small, and slope with the ground under them."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from materials.foliage import FoliageLaw
from raytrace.base.errors import InputError
from raytrace.base.warn import warn
from raytrace.scene.part import Part
from raytrace.scene.parts.foliage import Foliage, Stand, stand_of

if TYPE_CHECKING:
    from raytrace.propagation.attenuation.surroundings import Canopy

MOST_LAWS = 32
_MOST_CORNERS = 24  # of one prism: a ray is tested against each of its sides
_FINEST_TILE, _MOST_TILES = 10.0, 50_000  # the squares by which foliage follows a terrain: metres, and a count
_ROOT_DEPTH = 100.0  # metres: foliage on a terrain reaches this far into it, so that no hollow lets a ray under
_TOUCH = 1e-9  # metres by which prisms overlap, so that a ray along a seam is in one of them

GroundHeight = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Prisms(NamedTuple):
    """Upright convex prisms. Their corners follow each other, anticlockwise from above."""

    corners: np.ndarray  # (C, 3), on the plane from which the prism's heights count
    firsts: np.ndarray  # each prism's first corner, and at the end the number of corners
    stands: np.ndarray  # the index of each prism's stand
    spans: np.ndarray  # (P, 2): the underside and the top, above that plane

    @property
    def owners(self) -> np.ndarray:
        """Each corner's prism."""
        return np.repeat(np.arange(len(self.stands)), np.diff(self.firsts))

    @property
    def shown_spans(self) -> np.ndarray:
        """`spans` without what reaches into the terrain."""
        return np.where(self.spans == -_ROOT_DEPTH, 0, self.spans)

    @property
    def following(self) -> np.ndarray:
        """The index of the next corner round each one's prism."""
        following = np.arange(1, len(self.corners) + 1)
        following[self.firsts[1:] - 1] = self.firsts[:-1]
        return following


def laws_of(stands: Sequence[Stand]) -> tuple[FoliageLaw, ...]:
    """The distinct ones, in rising order of precedence: the default, and then as the scene brings them in."""
    laws = sorted(dict.fromkeys(stand.law for stand in stands), key=lambda law: law != FoliageLaw())
    if len(laws) > MOST_LAWS:
        raise InputError(
            f"the foliage has {len(laws):,} different pairs of loss_db_per_m and max_loss_db, "
            f"and the limit is {MOST_LAWS}: round them to fewer"
        )
    return tuple(laws)


def bounds_with(bounds: np.ndarray | None, stands: Sequence[Stand], ground: GroundHeight) -> np.ndarray:
    """The (2, 3) corners that hold `bounds`, if there are any, and these stands."""
    import shapely

    plan, owners = shapely.get_coordinates([stand.outline for stand in stands], return_index=True)
    base = ground(*plan.T) * np.array([stand.on_ground for stand in stands])[owners]
    spans = np.array([(stand.bottom, stand.top) for stand in stands])[owners]
    points = [np.column_stack([plan, base + heights]) for heights in spans.T]
    every = np.concatenate(points if bounds is None else [*points, bounds])
    return np.array([every.min(axis=0), every.max(axis=0)])


def stands_of(parts: Sequence[Part], labels: Sequence[str], ground: GroundHeight) -> tuple[Stand, ...]:
    """Those of the parts that are foliage, with a warning if the terrain buries any."""
    stands, buried = [], []
    for part, label in zip(parts, labels, strict=True):
        if isinstance(part, Foliage):
            stands.append(stand_of(part))
            if not part.on_ground and (lowest := ground(*np.transpose(part.points)).min()) >= stands[-1].top > 0:
                buried.append(f"{label} lies under the ground, which is at z = {lowest:.6g} there")
    if buried:
        others = f", like {len(buried) - 1:,} more" if len(buried) > 1 else ""
        warn(f"{buried[0]}{others}: bottom is a z, as a wall's is; set on_ground to count it from the terrain")
    return tuple(stands)


def prisms_of(stands: Sequence[Stand], terrain: GroundHeight | None) -> Prisms:
    import shapely

    pieces, owners = shapely.get_parts([stand.outline for stand in stands], return_index=True)
    draped = np.array([stand.on_ground and terrain is not None for stand in stands])
    tile = max(_FINEST_TILE, np.sqrt(shapely.area(pieces[draped[owners]]).sum() / _MOST_TILES))
    sloping = draped[owners] & (_widths(pieces) > 1.5 * tile)  # a single crown stays level
    tiles, tile_owners = _tiled(pieces[sloping], owners[sloping], tile)
    convex = ~sloping & _is_simple(pieces)
    rest = ~sloping & ~convex
    triangulated = shapely.constrained_delaunay_triangles(np.concatenate([pieces[rest], tiles]))
    triangles, cut_from = shapely.get_parts(triangulated, return_index=True)
    has_area = shapely.area(triangles) > 1e-9
    triangles, cut_from = triangles[has_area], cut_from[has_area]

    outlines = shapely.orient_polygons(np.concatenate([shapely.convex_hull(pieces[convex]), triangles]))
    owners = np.concatenate([owners[convex], np.concatenate([owners[rest], tile_owners])[cut_from]])
    plan, prism = shapely.get_coordinates(outlines, return_index=True)
    is_corner = np.diff(prism, append=-1) == 0  # a ring's last point repeats its first
    plan, prism = plan[is_corner], prism[is_corner]
    base, spans = np.zeros(len(plan)), np.array([(stand.bottom, stand.top) for stand in stands])[owners]
    if terrain is not None:
        level = terrain(*shapely.get_coordinates(shapely.centroid(outlines)).T)[prism]
        base = np.where(prism < convex.sum(), level, terrain(*plan.T)) * draped[owners][prism]
        spans[draped[owners] & (spans[:, 0] == 0), 0] = -_ROOT_DEPTH
    return Prisms(np.column_stack([plan, base]), np.searchsorted(prism, np.arange(len(owners) + 1)), owners, spans)


def _widths(pieces: np.ndarray) -> np.ndarray:
    import shapely

    boxes = shapely.bounds(pieces)
    return (boxes[:, 2:] - boxes[:, :2]).max(axis=1)


def _is_simple(pieces: np.ndarray) -> np.ndarray:
    import shapely

    is_convex = shapely.area(pieces) >= shapely.area(shapely.convex_hull(pieces)) * (1 - 1e-9)
    return is_convex & (shapely.get_num_coordinates(pieces) <= _MOST_CORNERS + 1)


def _tiled(pieces: np.ndarray, owners: np.ndarray, tile: float) -> tuple[np.ndarray, np.ndarray]:
    """The polygons, halved until none is wider than about `tile`, and each part's owner."""
    import shapely

    tiles, tile_owners = [pieces[:0]], [owners[:0]]
    while len(pieces):
        small = _widths(pieces) <= 1.5 * tile
        tiles.append(pieces[small])
        tile_owners.append(owners[small])
        pieces, owners = pieces[~small], owners[~small]
        boxes = shapely.bounds(pieces)
        row, axis = np.arange(len(boxes)), (boxes[:, 2:] - boxes[:, :2]).argmax(axis=1)
        lower, upper = boxes.copy(), boxes.copy()
        lower[row, axis + 2] = upper[row, axis] = (boxes[row, axis] + boxes[row, axis + 2]) / 2
        halves = shapely.intersection(np.tile(pieces, 2), shapely.box(*np.concatenate([lower, upper]).T))
        pieces, half = shapely.get_parts(halves, return_index=True)
        has_area = shapely.area(pieces) > 0
        pieces, owners = pieces[has_area], np.tile(owners, 2)[half][has_area]
    return np.concatenate(tiles), np.concatenate(tile_owners)


def canopy_of(stands: Sequence[Stand], prisms: Prisms) -> "Canopy":
    from geometry.primitives.bvh import build_bvh
    from geometry.primitives.convex_volumes import ConvexVolumes
    from raytrace.propagation.attenuation.surroundings import Canopy

    laws = laws_of(stands)
    classes = np.array([laws.index(stand.law) for stand in stands], np.int64)[prisms.stands]
    low = np.minimum.reduceat(prisms.corners, prisms.firsts[:-1]) + np.outer(prisms.spans[:, 0], (0, 0, 1))
    high = np.maximum.reduceat(prisms.corners, prisms.firsts[:-1]) + np.outer(prisms.spans[:, 1], (0, 0, 1))
    nodes = build_bvh(low - 1e-6, high + 1e-6)
    first_planes = prisms.firsts + 2 * np.arange(len(prisms.firsts))
    return Canopy(ConvexVolumes(nodes, _planes(prisms), first_planes, classes), laws)


def _planes(prisms: Prisms) -> np.ndarray:
    """Each prism's underside, its top, and then its sides, with normals that look outwards."""
    corners, firsts = prisms.corners, prisms.firsts[:-1]
    sides = corners[prisms.following] - corners
    outward = np.cross(sides, (0, 0, 1)) / np.hypot(sides[:, 0], sides[:, 1])[:, None]
    upward = np.add.reduceat(np.cross(corners - corners[firsts][prisms.owners], sides), firsts)
    upward /= upward[:, 2:]  # so that offsets along it are heights
    base = np.sum(upward * corners[firsts], axis=1)

    planes, undersides = np.empty((len(corners) + 2 * len(firsts), 4)), firsts + 2 * np.arange(len(firsts))
    planes[undersides] = np.column_stack([-upward, -(base + prisms.spans[:, 0])])
    planes[undersides + 1] = np.column_stack([upward, base + prisms.spans[:, 1]])
    side_rows = np.arange(len(corners)) + 2 * (prisms.owners + 1)
    planes[side_rows] = np.column_stack([outward, np.sum(outward * corners, axis=1) + _TOUCH])
    return planes
