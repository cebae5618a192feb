"""Heights from a GeoTIFF, through rasterio."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raytrace.base.checks import bounded_coordinates
from raytrace.base.errors import InputError
from raytrace.base.units import LENGTH
from raytrace.files.overwrite_guard import refuse_if_output
from raytrace.scene.gis.projection import gis_module

MOST_PIXELS_A_SIDE = 200_000
MOST_PIXELS_A_BLOCK = 250_000_000

# No land lies outside these, so values such as -9999 mark voids even where the file does not say so.
_LOWEST, _HIGHEST = -900.0, 9000.0


class Raster(NamedTuple):
    """Pixel (u, v) of the file lies at `corner + axes @ (u, v)` in `crs`; the first one's centre is (0.5, 0.5)."""

    path: Path
    size: np.ndarray  # columns, rows
    corner: np.ndarray
    axes: np.ndarray
    crs: str | None

    def places(self, pixels: np.ndarray) -> np.ndarray:
        return self.corner + pixels @ self.axes.T

    def pixels(self, places: np.ndarray) -> np.ndarray:
        return (places - self.corner) @ np.linalg.inv(self.axes).T

    def outline(self) -> np.ndarray:
        return self.places(self.size * np.array([[0, 0], [1, 0], [1, 1], [0, 1]]))

    def heights(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """In metres, with NaN in the voids. Row by row, so that a large file takes little memory."""
        with _opened(self.path) as file:
            span = int(columns[0]), int(columns[-1]) + 1
            lines = [file.read(1, window=((row, row + 1), span))[0, columns - span[0]] for row in rows.tolist()]
            stored = np.array(lines)
            unit = (file.units[0] or "m").lower()
            metres = LENGTH["ft"] if "foot" in unit or "ft" in unit else LENGTH.get(unit, 1.0)
            heights = (stored.astype(float) * file.scales[0] + file.offsets[0]) * metres
            void = (stored == file.nodata) | ~((heights >= _LOWEST) & (heights <= _HIGHEST))
        return np.where(void, np.nan, heights)


def open_raster(path: Path) -> Raster:
    with _opened(path) as file:
        if file.count >= 3 and file.dtypes[0] == "uint8":
            raise InputError("is a picture in colours: a terrain needs one band of heights")
        if "complex" in file.dtypes[0]:
            raise InputError("holds complex numbers: a terrain needs one band of heights")
        if max(file.shape) > MOST_PIXELS_A_SIDE or np.prod(file.block_shapes[0], dtype=float) > MOST_PIXELS_A_BLOCK:
            raise InputError(
                f"{file.width:,} × {file.height:,} pixels are more than the limit of {MOST_PIXELS_A_SIDE:,} a side "
                f"and {MOST_PIXELS_A_BLOCK:,} a block: crop it, or save it in tiles"
            )
        matrix = np.reshape(file.transform[:6], (2, 3))
        if file.transform.is_identity or not abs(np.linalg.det(matrix[:, :2])) > 1e-20:
            raise InputError("does not say where its pixels lie: export it from a GIS as a GeoTIFF")
        crs = file.crs.to_string() if file.crs and (file.crs.is_geographic or file.crs.is_projected) else None
        raster = Raster(path, np.array([file.width, file.height]), matrix[:, 2], matrix[:, :2], crs)
        bounded_coordinates(raster.outline(), "its corners")
    return raster


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """As a TIFF alone, with no side files: other formats of GDAL's can refer to URLs."""
    refuse_if_output(path)
    rasterio = gis_module("rasterio", "a GeoTIFF")
    settings = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO", "GDAL_CACHEMAX": 256_000_000}
    try:
        with rasterio.Env(**settings), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path, driver="GTiff") as file:
                yield file
    except InputError:
        raise
    except Exception as error:  # GDAL's own errors share no base with rasterio's
        raise InputError(f"is cut off, damaged or not a GeoTIFF: {str(error.__cause__ or error)[-120:]}") from None
