"""Shapefiles and GeoPackages, through GDAL."""

import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from raytrace.base.checks import bounded_coordinates
from raytrace.base.errors import InputError, located
from raytrace.scene.formats.layer_files import safe_copy
from raytrace.scene.gis.features import MOST_FEATURES, Collection, Feature, Trees, rings_of
from raytrace.scene.gis.osm_tags import BASES, HEIGHTS, LEVELS, Tags, plain_key, says_building, says_trees, tags_of
from raytrace.scene.gis.projection import gis_module

_LONGEST_FIELD = 10  # a shapefile cuts the names of its fields to this
_CUT_KEYS = (*HEIGHTS, *LEVELS, *BASES, "buildingpart", "buildingminlevel", "rooflevels", "diametercrown")


class _Table(NamedTuple):
    shapes: np.ndarray
    tags: list[Tags]
    crs: str | None


def read_layer(path: Path, layer: str | None) -> Collection:
    """The features of the layer of buildings."""
    pyogrio = gis_module("pyogrio", f"{path}: reading it")
    with tempfile.TemporaryDirectory() as folder:
        copy = safe_copy(path, layer, Path(folder))
        with located(path), warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            tables = [_read(pyogrio, copy.file, name) for name in copy.layers]
    notes = [f"GDAL says: {remark.message}"[:200].replace(str(copy.file), path.name) for remark in remarks[:1]]
    if copy.unused:
        notes.append(f"did not use the layers {', '.join(copy.unused[:10])}{' and more' * (len(copy.unused) > 10)}")
    shapes = np.concatenate([table.shapes for table in tables])
    if np.nan_to_num(shapely.get_coordinates(shapes, include_z=True)[:, 2]).any():
        notes.append("did not use the z coordinates")
    with located(path):
        bounded_coordinates(shapely.get_coordinates(shapes), "coordinates")
        features, trees, skipped = _sorted_out(shapes, [tags for table in tables for tags in table.tags])
        if not features and not trees:
            raise InputError("has no footprints: the layer needs buildings as polygons")
    return Collection(features, tables[0].crs, skipped, trees, notes=notes)


def _read(pyogrio: Any, file: Path, layer: str | None) -> _Table:
    try:
        facts, _, shapes, columns = pyogrio.raw.read(
            file, layer, max_features=MOST_FEATURES + 1, datetime_as_string=True
        )
        shapes = shapely.from_wkb(shapes, on_invalid="fix")
    except Exception as error:  # damage raises errors of many kinds, some of them slips within pyogrio
        raise InputError(f"is cut off or damaged: {str(error).replace(str(file), 'it')[:200]}") from None
    if shapes is None:
        raise InputError("has no geometry")
    if len(shapes) > MOST_FEATURES:
        raise InputError(f"has more features than the limit of {MOST_FEATURES:,}: crop the file")
    names = [_whole_name(str(name)) for name in facts["fields"]]
    rows = zip(*(column.tolist() for column in columns), strict=True) if names else [()] * len(shapes)
    crs = None if "Undefined" in str(facts["crs"])[:40] else facts["crs"]  # a GeoPackage's word for none
    return _Table(shapes, [tags_of(dict(zip(names, row, strict=True))) for row in rows], crs)


def _whole_name(field: str) -> str:
    """`building:levels` for a shapefile's `building_l`, and so on where only one tag starts so."""
    if len(field) != _LONGEST_FIELD or plain_key(field) in _CUT_KEYS:
        return field
    whole = [key for key in _CUT_KEYS if key.startswith(plain_key(field))]
    return whole[0] if len(whole) == 1 else field


def _sorted_out(shapes: np.ndarray, tags: list[Tags]) -> tuple[list[Feature], list[Trees], int]:
    """The features with polygons, the trees, and the number of the rest."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owners = owners[within]
    present = ~shapely.is_empty(parts)
    features: dict[int, Feature] = {}
    trees = []
    for part, row in zip(parts[present], owners[present].tolist(), strict=True):
        is_area = isinstance(part, shapely.Polygon)
        if not is_area and says_trees(tags[row]):
            trees.append(Trees(row + 1, tags[row], shapely.get_coordinates(part)))
        elif is_area or (part.is_closed and says_building(tags[row])):
            rings = rings_of(part) if is_area else [shapely.get_coordinates(part)]
            if all(len(ring) > 3 for ring in rings):
                features.setdefault(row, Feature(row + 1, tags[row], [])).polygons.append(rings)
    used = {each.number for each in features.values()} | {each.number for each in trees}
    return list(features.values()), trees, len(shapes) - len(used)
