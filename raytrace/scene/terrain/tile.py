"""One file of heights: where its pixels lie, and their heights in metres."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raytrace.base.checks import bounded_coordinates
from raytrace.base.errors import InputError
from raytrace.scene.gis.projection import WGS84
from raytrace.scene.terrain.ascii_grid import check_numbers
from raytrace.scene.terrain.gdal import opened, opened_alone, side_file
from raytrace.scene.terrain.height_units import height_unit

MOST_PIXELS_A_SIDE = 200_000
MOST_PIXELS_A_BLOCK = 250_000_000

_PIXELS_AT_ONCE = 1 << 22
# No land lies outside these, so values such as -9999 mark voids even where the file does not say so.
_LOWEST, _HIGHEST = -900.0, 9000.0
_WIDEST_PIXEL_IN_DEGREES = 0.01  # and no raster of heights has pixels of so few metres


class Lattice(NamedTuple):
    """Pixel (u, v) lies at `corner + axes @ (u, v)` in `crs`. The first one's centre is (0.5, 0.5)."""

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


class Tile(NamedTuple):
    path: Path
    lattice: Lattice
    scale: float  # a height in metres is the stored number times this, plus the offset
    offset: float
    voids: tuple[float, ...]  # the stored numbers that mean no height

    def heights(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """At ascending indices, in metres, with NaN in the voids."""
        with opened(self.path) as file:
            stored = _picked(file.read, 1, columns, rows)
            heights = stored.astype(float) * self.scale + self.offset
            void = ~((heights >= _LOWEST) & (heights <= _HIGHEST))
            for value in self.voids:
                void |= stored == value
            if _has_alpha(file):
                void |= _picked(file.read, file.count, columns, rows) == 0
            is_tiff = file.driver == "GTiff"
        if is_tiff:
            with opened_alone(self.path) as file:
                if any(flag.name == "per_dataset" for flag in file.mask_flag_enums[0]):
                    void |= _picked(file.read_masks, 1, columns, rows) == 0
        for mask in side_file(self.path, f"{self.path.name}.msk"):
            with opened_alone(mask) as file:
                if file.shape[::-1] != tuple(self.lattice.size):
                    raise InputError(f"its mask, {mask.name}, has another size: remove that")
                void |= _picked(file.read, 1, columns, rows) == 0
        heights[void] = np.nan
        return heights


def open_tile(path: Path, units: str | None, notes: list[str], placed: Lattice | None = None) -> Tile:
    """`placed` is where a virtual raster lays it, whatever it says itself."""
    with opened(path) as file:
        _check_bands(file)
        lattice = placed or _lattice_of(file, notes)
        if file.driver == "AAIGrid":
            check_numbers(path, file.width * file.height)
        if file.count > 1 + _has_alpha(file):
            notes.append(f"took the first of its {file.count} bands")
        metres = height_unit(units, file.units[0], lattice.crs, notes)
        voids = () if file.nodata is None else (file.nodata,)
        return Tile(path, lattice, file.scales[0] * metres, file.offsets[0] * metres, voids)


def checked_lattice(size: Any, matrix: np.ndarray, crs: str | None) -> Lattice:
    """`matrix` is (2, 3): the axes, and then the corner."""
    if not 0 < min(size) <= max(size) <= MOST_PIXELS_A_SIDE:
        raise InputError(
            f"{size[0]:,} × {size[1]:,} pixels are outside the limit of 1 to {MOST_PIXELS_A_SIDE:,} a side: crop it"
        )
    if not np.isfinite(matrix).all() or (matrix == np.eye(2, 3)).all() or not abs(np.linalg.det(matrix[:, :2])) > 1e-20:
        raise InputError("does not say where its pixels lie: export it from a GIS as a GeoTIFF")
    lattice = Lattice(np.array(size), matrix[:, 2], matrix[:, :2], crs)
    bounded_coordinates(lattice.outline(), "its corners")
    return lattice


def _check_bands(file: Any) -> None:
    if not file.count:
        raise InputError("holds no single raster: extract the heights, as `gdal_translate -sds` does")
    if file.count >= 3 and file.dtypes[0] == "uint8":
        raise InputError("is a picture in colours: a terrain needs one band of heights")
    if "complex" in file.dtypes[0]:
        raise InputError("holds complex numbers: a terrain needs one band of heights")
    if np.prod(file.block_shapes[0], dtype=float) > MOST_PIXELS_A_BLOCK:
        raise InputError(f"has more than the limit of {MOST_PIXELS_A_BLOCK:,} pixels a block: save it in tiles")


def _has_alpha(file: Any) -> bool:
    return file.count > 1 and file.colorinterp[-1].name == "alpha"


def _lattice_of(file: Any, notes: list[str]) -> Lattice:
    crs = file.crs.to_string() if file.crs and (file.crs.is_geographic or file.crs.is_projected) else None
    lattice = checked_lattice(file.shape[::-1], np.reshape(file.transform[:6], (2, 3)), crs)
    is_on_the_globe = (np.abs(lattice.outline()) <= (361, 91)).all()
    if crs is None and is_on_the_globe and np.abs(lattice.axes).max() < _WIDEST_PIXEL_IN_DEGREES:
        notes.append("took its coordinates for longitudes and latitudes, since it names no system")
        return lattice._replace(crs=WGS84)
    return lattice


def _picked(read: Callable[..., np.ndarray], band: int, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A few neighbouring rows at a time, so that a large file takes little memory."""
    span = int(columns[0]), int(columns[-1]) + 1
    strip = rows // (_PIXELS_AT_ONCE // (span[1] - span[0]))
    runs = np.split(rows, np.flatnonzero((np.diff(rows) > 1) | (np.diff(strip) > 0)) + 1)
    return np.vstack([read(band, window=((int(run[0]), int(run[-1]) + 1), span))[:, columns - span[0]] for run in runs])
