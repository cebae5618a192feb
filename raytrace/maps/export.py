"""A coverage map as a table of cells, and as a raster for a GIS."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.files.atomic import replacing
from raytrace.files.csv_writer import write_csv_parts
from raytrace.maps.data import CoverageData
from raytrace.maps.layers import Layer


def write_cells(path: FilePath, coverage: CoverageData, noise_dbm: float) -> None:
    """One row for each transmitter and cell."""
    x, y = (axis.ravel() for axis in np.meshgrid(coverage.x, coverage.y))
    places = {"x": x, "y": y, "z": coverage.z.ravel()}
    if coverage.crs:
        places["longitude"], places["latitude"] = _in_degrees(path, coverage.crs, x, y)
    shared = {
        "outdoor": coverage.outdoor.ravel(),
        "best_server": coverage.best_server.ravel(),
        "sinr_db": coverage.sinr_db(noise_dbm=noise_dbm).ravel(),
    }

    def rows_of(tx: int) -> dict[str, Any]:
        gain = coverage.gain_db[tx].ravel()
        return {
            "tx": np.broadcast_to(tx, x.shape),
            "name": np.broadcast_to(coverage.names[tx], x.shape),
            **places,
            "gain_db": gain,
            "received_power_dbm": gain + coverage.power_dbm[tx],
            "delay_spread": coverage.delay_spread[tx].ravel(),
            "line_of_sight": coverage.line_of_sight[tx].ravel(),
            **shared,
        }

    write_csv_parts(path, map(rows_of, range(len(coverage.gain_db))))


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


def write_geotiff(path: FilePath, coverage: CoverageData, layers: Sequence[Layer]) -> None:
    """One float32 band a layer, north up, with NaN for no data."""
    rasterio = rasterio_for(path)
    west, _, _, north = coverage.bounds
    profile = {
        "driver": "GTiff",
        "width": len(coverage.x),
        "height": len(coverage.y),
        "count": len(layers),
        "dtype": "float32",
        "nodata": np.nan,
        "transform": rasterio.Affine(coverage.cell, 0, west, 0, -coverage.cell, north),
        "compress": "deflate",
    }
    try:
        crs = coverage.crs and rasterio.CRS.from_user_input(coverage.crs)
    except ValueError:
        raise InputError(f"{path}: the map's projection is not understood: {coverage.crs!r:.80}") from None
    # Built in memory, since GDAL only logs a full disk, and reads a meaning into some file names.
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile, crs=crs) as raster:
            raster.update_tags(frequency_hz=coverage.frequency, height_m=coverage.height)
            for band, layer in enumerate(layers, start=1):
                raster.write(layer.values[::-1].astype(np.float32), band)
                raster.set_band_description(band, layer.name)
                raster.set_band_unit(band, layer.unit)
                raster.update_tags(band, title=layer.title, **{f"class_{i}": c for i, c in enumerate(layer.classes)})
        with replacing(path) as draft:
            draft.write_bytes(memory.getbuffer())
