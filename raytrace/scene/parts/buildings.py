"""Buildings from footprints: where each stands, and how high it is."""

import os
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from raytrace.base.checks import boolean, choice, local_file, number, text
from raytrace.base.errors import InputError, counted, suggestion
from raytrace.base.limits import check_triangle_count
from raytrace.base.notes import note
from raytrace.base.units import LENGTH
from raytrace.scene.footprints.choice import chosen_buildings
from raytrace.scene.footprints.heights import HeightRules, height_notes
from raytrace.scene.gis import osm_tags as tags
from raytrace.scene.gis.features import Collection, Feature
from raytrace.scene.gis.projection import WGS84, WIDEST, convert, is_geographic, is_in_feet
from raytrace.scene.part import MaterialLike, Solid, check_material
from raytrace.scene.parts.mesh import CONCRETE

# No building spans this many degrees, and none so few metres.
_WIDEST_IN_DEGREES = 0.1
_MATERIAL_TAGS = ("material", "buildingmaterial", "roofmaterial", "buildingfacadematerial", "facadematerial")


class Footprints(NamedTuple):
    shapes: np.ndarray  # shapely multipolygons, as drawn
    spans: np.ndarray  # (N, 2): each building's underside and roof, above its ground
    names: list[str]
    crs: str | None  # None for the scene's own metres
    notes: list[str]  # what was assumed


@dataclass(frozen=True, eq=False)
class Buildings(Solid):
    """The buildings, woods and trees of a map. Footprints rise to flat roofs, and only their outer skin is kept.

    A footprint's height is its property `height`; else its `building:levels` times `level_height`; else
    `default_height`.

    Args:
        file: GeoJSON, OpenStreetMap XML, a shapefile (zipped or not), a GeoPackage, or CityJSON.
        material: of the walls and the roofs, as a name or an rt.Material. The default is concrete.
        name: what messages call the part.
        velocity: [x, y, z] in m/s, for Doppler shifts and for responses over time.
        height_property: the property that holds the heights, if it is not `height`.
        level_height: of one storey, in metres.
        default_height: of a building with neither a height nor levels, in metres.
        crs: the coordinate system of a file that names none, such as "EPSG:32632".
        units: of the heights that name none, such as "ft". The default is metres, or feet for a survey in feet.
        layer: the layer of buildings, in a file that has several.
        foliage: whether the file's woods, trees and rows of trees become foliage.
        tree_height: of those that have no height, in metres.
        tree_loss_db_per_m: the loss per metre in the file's foliage. By default it follows the frequency.
    """

    file: str | os.PathLike[str]
    material: MaterialLike = CONCRETE
    _: KW_ONLY
    height_property: str | None = None
    level_height: float = 3.0
    default_height: float = 10.0
    crs: str | None = None
    units: str | None = None
    layer: str | None = None
    foliage: bool = True
    tree_height: float = 12.0
    tree_loss_db_per_m: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_material(self.material)
        self._set(
            file=local_file(self.file),
            height_property=None if self.height_property is None else text(self.height_property, "height_property"),
            level_height=number(self.level_height, "level_height", 0.1, 100),
            default_height=number(self.default_height, "default_height", 0.01, tags.TALLEST),
            crs=None if self.crs is None else text(self.crs, "crs"),
            units=None if self.units is None else choice(self.units, "units", LENGTH),
            layer=None if self.layer is None else text(self.layer, "layer"),
            foliage=boolean(self.foliage, "foliage"),
            tree_height=number(self.tree_height, "tree_height", 0.1, 200),
        )
        if self.tree_loss_db_per_m is not None:
            self._set(tree_loss_db_per_m=number(self.tree_loss_db_per_m, "tree_loss_db_per_m", 0, 1e4))


def footprints_of(buildings: Buildings, collection: Collection) -> Footprints:
    """The buildings among a file's polygons, with their heights."""
    from shapely.errors import GEOSException

    from raytrace.scene.footprints.outlines import with_parts_for_outlines

    keys = _height_keys(buildings, collection.features)
    features, left_out = chosen_buildings(collection.features, keys)
    if not features:
        raise InputError(f"has no footprints of buildings: {left_out[0]}")
    shapes = feature_shapes(features)
    crs, notes = _system(shapes, buildings.crs or collection.crs)
    if collection.skipped:
        notes.append(f"skipped {counted(collection.skipped, 'feature')} with no building's outline")
    _note_unread_tags(buildings, features)
    unit, of_unit = _height_unit(buildings, features, keys, crs)
    rules = HeightRules(keys, unit, buildings.level_height, buildings.default_height)
    try:
        prisms = with_parts_for_outlines(features, shapes, rules)
    except GEOSException as error:
        raise InputError(f"its parts are too tangled to be matched to their outlines: {error}") from None
    notes += [*left_out, *of_unit, *prisms.notes, *height_notes(prisms.features, prisms.spans, rules)]
    spans = np.array([(span.base, span.top) for span in prisms.spans], float)
    return Footprints(prisms.shapes, spans, list(map(_name_of, prisms.features)), crs, notes)


def _note_unread_tags(buildings: Buildings, features: list[Feature]) -> None:
    """Of the tags that would change a wave. Names, addresses and the like are passed over."""
    shaped = sum(tags.word_of(feature.tags, "roofshape") not in ("", "flat") for feature in features)
    clad = sum(any(key in feature.tags for key in _MATERIAL_TAGS) for feature in features)
    if shaped:
        note(f"{buildings.file}: did not use the roof:shape of {counted(shaped, 'building')}: every roof is flat")
    if clad:
        note(
            f"{buildings.file}: did not use the tagged material of {counted(clad, 'building')}: all have the one given"
        )


def _name_of(feature: Feature) -> str:
    name = feature.tags.get("name")
    return name if isinstance(name, str) else f"feature {feature.number}"


def _height_keys(buildings: Buildings, features: list[Feature]) -> tuple[str, ...]:
    if buildings.height_property is None:
        return tags.HEIGHTS
    key, present = tags.plain_key(buildings.height_property), {key for feature in features for key in feature.tags}
    if key not in present:
        raise InputError(f"no feature has the property {buildings.height_property!r}: {suggestion(key, present)}")
    return (key,)


def _height_unit(
    buildings: Buildings, features: list[Feature], keys: tuple[str, ...], crs: str | None
) -> tuple[float, list[str]]:
    """Of the heights that name none. A survey in feet has them in feet, but OpenStreetMap's are always metres."""
    if buildings.units is not None:
        return LENGTH[buildings.units], []
    has_bare_heights = any(key in each.tags for key in keys if not tags.unit_in_key(key) for each in features)
    if crs is None or not has_bare_heights or not is_in_feet(crs):
        return 1.0, []
    if any("building" in each.tags or "buildingpart" in each.tags for each in features):
        return 1.0, ['took the heights for metres, though the coordinates are in feet (units = "ft" or "m" says which)']
    return LENGTH["ft"], ['took the heights for feet, as the coordinates are (units = "ft" or "m" says which)']


def feature_shapes(features: list[Feature]) -> np.ndarray:
    import shapely

    polygons = [polygon for feature in features for polygon in feature.polygons]
    rings = [ring for polygon in polygons for ring in polygon]
    levels: list[Any] = [rings, polygons, [feature.polygons for feature in features]]
    offsets = [np.cumsum([0, *map(len, level)]) for level in levels]
    check_triangle_count(3 * int(offsets[0][-1]) - 5 * len(rings))
    corners = np.concatenate(rings)
    corners[np.abs(corners) < 1e-30] = 0  # GEOS divides by products of these, which vanish
    corners[offsets[0][1:] - 1] = corners[offsets[0][:-1]]
    return shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, corners, offsets)


def _system(shapes: np.ndarray, named: str | None) -> tuple[str | None, list[str]]:
    """The standard says degrees, but plans in metres are saved as GeoJSON too, even under that name."""
    import shapely

    if named is not None and not is_geographic(named):
        return named, []
    boxes = shapely.bounds(shapes)
    east, north = (boxes[:, 2:] - boxes[:, :2]).T
    east = np.minimum(east, np.abs(360 - east))  # across the date line
    if np.median(np.maximum(east, north)) > _WIDEST_IN_DEGREES:
        return None, ["took the coordinates for metres, since they cannot be degrees (crs may name their system)"]
    if (farthest := np.abs(boxes[:, 1::2]).max()) > 90:
        raise InputError(f"a latitude of {farthest:g} is off the Earth: GeoJSON has the longitude first")
    return named or WGS84, []


def projected(footprints: Footprints, crs: str | None) -> np.ndarray:
    """The shapes in the scene's metres."""
    import shapely

    source = footprints.crs
    if source is None or crs is None or source == crs:
        return footprints.shapes
    shapes = shapely.transform(footprints.shapes, lambda x, y: convert(x, y, source, crs), interleaved=False)
    boxes = shapely.bounds(shapes)
    spread = np.abs(boxes - np.median(boxes, axis=0)).max(axis=1)
    if spread.max() > WIDEST:
        raise InputError(
            f"{footprints.names[spread.argmax()]} lies {spread.max() / 1e3:,.0f} km from the rest, "
            f"and the limit is {WIDEST / 1e3:g} km: remove it"
        )
    if crs.startswith("+proj=tmerc") and (away := np.abs(np.median(boxes, axis=0)).max()) > WIDEST:
        raise InputError(f"lies {away / 1e3:,.0f} km from the scene's origin, which is [longitude, latitude]")
    return shapes
