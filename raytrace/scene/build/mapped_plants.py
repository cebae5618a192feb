"""The woods, trees and rows of trees on a map, as foliage that stands on the ground."""

from typing import NamedTuple

import numpy as np
import shapely

from materials.foliage import FoliageLaw
from raytrace.base.errors import InputError, counted
from raytrace.scene.gis.features import Feature, Trees
from raytrace.scene.gis.footprint_repair import made_valid
from raytrace.scene.gis.osm_tags import BASES, HEIGHTS, Tags, first_length, is_wood, says_trees, word_of
from raytrace.scene.gis.projection import WGS84, is_geographic
from raytrace.scene.parts.buildings import Buildings, Footprints, feature_shapes, projected
from raytrace.scene.parts.foliage import Stand

# Shares of a tree's height, for a tree whose tags do not say.
_CROWN_WIDTH, _BARE_TRUNK = 0.6, 0.25
_WIDEST_IN_DEGREES = 5.0
_OCTAGON = 1.0539  # the corners' radius of an octagon that has a unit circle's area


class Plants(NamedTuple):
    footprints: Footprints  # woods as polygons, rows as lines and trees as points
    radii: np.ndarray  # metres by which each is widened


def is_plant(feature: Feature) -> bool:
    return (is_wood(feature.tags) or says_trees(feature.tags)) and word_of(feature.tags, "building") in ("", "no")


def plants_of(part: Buildings, areas: list[Feature], trees: list[Trees], crs: str | None) -> Plants:
    """`crs` is that of the coordinates, or None for the scene's metres."""
    points = [
        shapely.Point(each.points[0]) if len(each.points) == 1 else shapely.LineString(each.points) for each in trees
    ]
    shapes = np.array([*(feature_shapes(areas) if areas else ()), *points], object)
    every: list[Feature | Trees] = [*areas, *trees]
    heights = [first_length(each.tags, HEIGHTS) for each in every]
    tops = [height or part.tree_height for height in heights]
    spans = np.array([(_underside(each.tags, top), top) for each, top in zip(every, tops, strict=True)])
    radii = np.zeros(len(every))
    for index, each in enumerate(trees, len(areas)):
        radii[index] = (first_length(each.tags, ("diametercrown", "width")) or _CROWN_WIDTH * tops[index]) / 2

    woods = sum(is_wood(each.tags) for each in areas)
    rows = sum(word_of(each.tags, "natural") == "treerow" for each in every)
    counts = {"wood": woods, "tree row": rows, "tree": len(every) - woods - rows}
    note = f"took {', '.join(counted(count, kind) for kind, count in counts.items() if count)} for foliage"
    if unknown := heights.count(None):
        note += f" ({unknown:,} with no height, at {part.tree_height:g} m)"
    return Plants(Footprints(shapes, spans, [f"feature {each.number}" for each in every], crs, [note]), radii)


def _underside(tags: Tags, top: float) -> float:
    given = first_length(tags, BASES)
    if given is not None and given < top:
        return given
    return 0.0 if is_wood(tags) else _BARE_TRUNK * top


def system_of_plants(areas: list[Feature], trees: list[Trees], named: str | None) -> tuple[str | None, list[str]]:
    """The coordinate system of a file that has no buildings to tell it by, and what was assumed."""
    if named is not None and not is_geographic(named):
        return named, []
    corners = np.concatenate(
        [*(rings[0] for each in areas for rings in each.polygons), *(each.points for each in trees)]
    )
    if named is None and (np.ptp(corners, axis=0).max() > _WIDEST_IN_DEGREES or np.abs(corners).max() > 360):
        return None, ["took the coordinates for metres, since they cannot be degrees (crs may name their system)"]
    if (farthest := np.abs(corners[:, 1]).max()) > 90:
        raise InputError(f"a latitude of {farthest:g} is off the Earth: the longitude comes first")
    return named or WGS84, []


def stands_of_plants(plants: Plants, crs: str | None) -> list[Stand]:
    """In the metres of the scene, whose coordinate system is `crs`."""
    shapes, widened = projected(plants.footprints, crs).copy(), plants.radii > 0
    is_point = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    shapes[~widened] = made_valid(shapes[~widened])[0]
    radii = plants.radii * np.where(is_point, _OCTAGON, 1)
    shapes[widened] = shapely.buffer(shapes[widened], radii[widened], quad_segs=2)
    has_area = shapely.area(shapes) > 0
    pairs = zip(shapes[has_area], plants.footprints.spans[has_area].tolist(), strict=True)
    return [Stand(shape, bottom, top, True, FoliageLaw()) for shape, (bottom, top) in pairs]
