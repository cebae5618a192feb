"""Choosing the reader of a file of buildings."""

from contextlib import nullcontext
from pathlib import Path

from raytrace.base.errors import InputError, located
from raytrace.files.other_formats import naming_other_formats
from raytrace.files.text import read_text
from raytrace.scene.gis.features import MOST_BYTES, Collection
from raytrace.scene.gis.geojson import geojson_collection, json_records

_LAYERED = (".shp", ".zip", ".gpkg")
MAP_EXTENSIONS = (".geojson", ".json", ".geojsonl", ".jsonl", ".cityjson", ".osm", *_LAYERED)


def read_map(path: Path, layer: str | None) -> Collection:
    """A file of any other extension is taken for JSON."""
    # An archive's own faults would be hidden by the advice to unpack it.
    with nullcontext() if path.suffix.lower() == ".zip" else naming_other_formats(path):
        return _read(path, layer)


def _read(path: Path, layer: str | None) -> Collection:
    extension = path.suffix.lower()
    if extension in _LAYERED:
        from raytrace.scene.formats.layers import read_layer

        return read_layer(path, layer)
    if layer is not None:
        raise InputError(f"{path}: has no layers to choose from: layer is for a GeoPackage or zipped shapefiles")
    source = read_text(path, MOST_BYTES)
    with located(path):
        if extension == ".osm":
            from raytrace.scene.formats.osm import osm_collection

            return osm_collection(source)
        records = list(json_records(source))
        if records and isinstance(records[0], dict) and records[0].get("type") in ("CityJSON", "CityJSONFeature"):
            from raytrace.scene.formats.cityjson import cityjson_collection

            return cityjson_collection(records)
        return geojson_collection(records)
