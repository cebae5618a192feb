"""A coverage map as a table of cells, and as a raster for a GIS."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.files.atomic import replacing
from raytrace.files.csv_writer import write_csv_parts
from raytrace.maps.choices import OPTIONAL_LAYERS, Threshold
from raytrace.maps.data import CoverageData, optional_layers_of
from raytrace.maps.layers import Panel, has_chance
from raytrace.scene.gis.projection import parse_crs


def write_cells(path: FilePath, floors: Sequence[CoverageData], noise_dbm: float, threshold: Threshold | None) -> None:
    """One row for each floor, transmitter and cell."""
    parts = (part for floor in floors for part in _rows(path, floor, noise_dbm, threshold, len(floors) > 1))
    write_csv_parts(path, parts)


def _rows(
    path: FilePath, coverage: CoverageData, noise_dbm: float, threshold: Threshold | None, with_height: bool
) -> Iterator[dict[str, Any]]:
    """Each transmitter's. The columns that not every map has come last."""
    x, y = (axis.ravel() for axis in np.meshgrid(coverage.x, coverage.y))
    places = {"x": x, "y": y, "z": coverage.z.ravel()}
    if coverage.crs:
        places["longitude"], places["latitude"] = _in_degrees(path, coverage.crs, x, y)
    shared = {
        "outdoor": coverage.outdoor.ravel(),
        "best_server": coverage.best_server.ravel(),
        "sinr_db": coverage.sinr_db(noise_dbm=noise_dbm).ravel(),
    }
    if threshold is not None:
        shared["passes"] = coverage.passes(threshold, noise_dbm=noise_dbm).ravel()
        if has_chance(coverage, threshold):
            shared["chance"] = coverage.chance_above(threshold).ravel()
    if with_height:
        shared["map_height"] = np.broadcast_to(coverage.height, x.shape)
    for tx, gain in enumerate(coverage.gain_db):
        yield {
            "tx": np.broadcast_to(tx, x.shape),
            "name": np.broadcast_to(coverage.names[tx], x.shape),
            **places,
            "gain_db": gain.ravel(),
            "received_power_dbm": gain.ravel() + coverage.power_dbm[tx],
            "delay_spread": coverage.delay_spread[tx].ravel(),
            "line_of_sight": coverage.line_of_sight[tx].ravel(),
            **shared,
            **({"channel": np.broadcast_to(coverage.channels[tx], x.shape)} if any(coverage.channels) else {}),
            **{_column_name(name): values[tx].ravel() for name, values in optional_layers_of(coverage).items()},
        }


def _column_name(layer: str) -> str:
    return f"{layer}_{OPTIONAL_LAYERS[layer].unit.lower()}".strip("_").replace("-", "_")


def _in_degrees(path: FilePath, crs: str, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    try:
        import pyproj
    except ImportError:
        raise InputError(
            f"{path}: longitudes and latitudes need pyproj: install raytrace with its `gis` extra"
        ) from None
    try:
        return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(x, y)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{path}: the map's projection is not understood: {crs[:80]!r}") from None


def rasterio_for(path: FilePath) -> Any:
    try:
        import rasterio
    except ImportError:
        raise InputError(f"{path}: a GeoTIFF needs rasterio: install raytrace with its `gis` extra") from None
    return rasterio


def write_geotiff(path: FilePath, panels: Sequence[Panel]) -> None:
    """One float32 band a panel, north up, with NaN for no data."""
    rasterio, coverage = rasterio_for(path), panels[0].coverage
    has_floors = any(panel.coverage is not coverage for panel in panels)
    west, _, _, north = coverage.bounds
    profile = {
        "driver": "GTiff",
        "width": len(coverage.x),
        "height": len(coverage.y),
        "count": len(panels),
        "dtype": "float32",
        "nodata": np.nan,
        "transform": rasterio.Affine(coverage.cell, 0, west, 0, -coverage.cell, north),
        "compress": "deflate",
    }
    try:
        if coverage.crs:
            parse_crs(coverage.crs)  # GDAL would fetch a stored map's projection, if that were a URL
        crs = coverage.crs and rasterio.CRS.from_user_input(coverage.crs)
    except ValueError:
        raise InputError(f"{path}: the map's projection is not understood: {coverage.crs!r:.80}") from None
    # Built in memory, since GDAL only logs a full disk, and reads a meaning into some file names.
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile, crs=crs) as raster:
            raster.update_tags(frequency_hz=coverage.frequency, **({} if has_floors else {"height_m": coverage.height}))
            for band, (floor, layer) in enumerate(panels, start=1):
                raster.write(layer.values[::-1].astype(np.float32), band)
                raster.set_band_description(band, f"{layer.name} at {floor.height:g} m" if has_floors else layer.name)
                raster.set_band_unit(band, layer.unit)
                classes = {f"class_{number}": name for number, name in enumerate(layer.classes)}
                raster.update_tags(band, title=layer.title, height_m=floor.height, **classes)
        with replacing(path) as draft:
            draft.write_bytes(memory.getbuffer())
