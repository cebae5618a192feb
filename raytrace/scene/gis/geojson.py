"""GeoJSON: the polygons and the trees among a file's features, with their properties."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from raytrace.base.checks import bounded_coordinates
from raytrace.base.errors import InputError, counted, located, shown
from raytrace.base.notes import note
from raytrace.scene.gis.features import Collection, Feature, Trees, check_feature_count
from raytrace.scene.gis.osm_tags import says_building, says_trees, tags_of

_MOST_NESTING = 10
_BETWEEN_RECORDS = re.compile(r"[\s\x1e]*")
_GEOMETRIES = ("Polygon", "MultiPolygon", "LineString", "MultiLineString", "Point", "MultiPoint", "GeometryCollection")


def geojson_collection(records: list[Any]) -> Collection:
    entries = [entry for record in records for entry in _entries(record)]
    check_feature_count(len(entries))
    features, trees, skipped, with_z = [], [], 0, 0
    for number, entry in enumerate(entries, 1):
        with located(f"feature {number}"):
            if not isinstance(entry, dict):
                raise InputError(f"must be a GeoJSON feature, not {shown(entry)}")
            tags = tags_of(entry.get("properties"))
            geometry = entry if entry.get("type") in _GEOMETRIES else entry.get("geometry")
            if polygons := _polygons(geometry, not says_trees(tags) and says_building(tags), 0):
                features.append(Feature(number, tags, polygons))
                with_z += _has_z(geometry)
            elif says_trees(tags) and (lines := _lines(geometry)):
                trees += [Trees(number, tags, line) for line in lines]
            else:
                skipped += 1
    if not features and not trees:
        raise InputError("has no footprints: it needs buildings as Polygon or MultiPolygon features")
    if with_z:
        note(f"did not use the z coordinates of {counted(with_z, 'GeoJSON polygon')}: heights come from properties")
    return Collection(features, _named_crs(records[0]), skipped, trees)


def _has_z(geometry: Any) -> bool:
    """By its first position."""
    position = geometry.get("coordinates")
    while isinstance(position, list) and position and isinstance(position[0], list):
        position = position[0]
    return isinstance(position, list) and len(position) > 2 and position[2] != 0


def json_records(source: str) -> Iterator[Any]:
    """One document, or one feature a line."""
    decoder, at = json.JSONDecoder(strict=False), 0
    while (at := _BETWEEN_RECORDS.match(source, at).end()) < len(source):  # type: ignore[union-attr]
        try:
            record, at = decoder.raw_decode(source, at)
        except (ValueError, RecursionError) as error:
            raise InputError(f"is cut off or is not valid JSON: {str(error)[:200]}") from None
        yield record


def _entries(record: Any) -> list[Any]:
    if isinstance(record, list):
        return record
    if isinstance(record, dict):
        if isinstance(record.get("features"), list):
            return record["features"]
        if record.get("type") in ("Feature", *_GEOMETRIES):
            return [record]
        if "elements" in record or record.get("type") == "Topology":
            raise InputError(f"is {'Overpass JSON' if 'elements' in record else 'TopoJSON'}: export it as GeoJSON")
    raise InputError("is not GeoJSON: it has no list of features")


def _named_crs(record: Any) -> str | None:
    crs = record.get("crs") if isinstance(record, dict) else None
    if crs is None or isinstance(crs, str):
        return crs or None
    properties = crs.get("properties") if isinstance(crs, dict) else None
    if isinstance(properties, dict) and ("name" in properties or "code" in properties):
        return str(properties["name"]) if "name" in properties else f"EPSG:{properties['code']}"
    raise InputError(f"its crs must name a coordinate system, and no link is fetched: {shown(crs)}")


def _polygons(geometry: Any, take_loops: bool, depth: int) -> list[list[np.ndarray]]:
    """Some exports write a building as a closed line, which `take_loops` accepts."""
    if geometry is None:
        return []
    if not isinstance(geometry, dict) or geometry.get("type") not in _GEOMETRIES or depth > _MOST_NESTING:
        raise InputError(f"has no GeoJSON geometry, but {shown(geometry)}")
    kind, given = geometry["type"], geometry.get("coordinates")
    if kind == "GeometryCollection":
        members = _items(geometry.get("geometries"))
        return [polygon for member in members for polygon in _polygons(member, take_loops, depth + 1)]
    members = _items(given) if kind.startswith("Multi") else [given]
    if kind.endswith("Polygon"):
        return [[_ring(ring) for ring in rings] for rings in map(_items, members) if rings and rings[0]]
    if kind.endswith("LineString") and take_loops:
        return [[_ring(line)] for line in map(_items, members) if len(line) > 3 and line[0] == line[-1]]
    return []


def _lines(geometry: Any) -> list[np.ndarray]:
    """Each point or line of a geometry that has no polygon, as (N, 2)."""
    if geometry is None or not geometry["type"].endswith(("Point", "LineString")):
        return []
    kind, given = geometry["type"], geometry.get("coordinates")
    members = [each for each in (_items(given) if kind.startswith("Multi") else [given]) if each]
    lines = [[each] for each in members] if kind.endswith("Point") else members
    return [_ring(line)[: len(line)] for line in lines]


def _items(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"its geometry is not nested as its type says: a list must stand where {shown(value)} does")
    return value


def _ring(positions: Any) -> np.ndarray:
    """Closed, and padded to the four positions that a ring must have."""
    try:
        ring = np.array([position[:2] for position in _items(positions)] or [[0, 0]], float)
        if ring.shape[1:] != (2,):
            raise ValueError
    except (TypeError, ValueError, KeyError, OverflowError):
        raise InputError(f"a ring must be a list of [x, y], not {shown(positions)}") from None
    bounded_coordinates(ring, "coordinates")
    return ring if len(ring) > 3 and positions[0] == positions[-1] else np.vstack([ring, ring[[0, 0, 0]]])
