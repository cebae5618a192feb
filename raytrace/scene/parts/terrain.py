"""Terrain from a raster of heights: which of its pixels are used, and where they stand in the scene."""

import math
import os
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import coordinates, local_file, size
from raytrace.base.errors import InputError, counted
from raytrace.base.limits import MOST_TRIANGLES
from raytrace.media.material import find_material
from raytrace.scene.gis.geotiff import Raster
from raytrace.scene.gis.height_field import HeightField
from raytrace.scene.gis.projection import WIDEST, convert
from raytrace.scene.part import MaterialLike, Part, check_material

DEFAULT_GROUND = find_material("medium_dry_ground")
USUAL_NODES = 100_000
_FILL_REACH = 50  # pixels
MARGIN = 500.0  # round the buildings, where a large raster is cropped to them


@dataclass(frozen=True, eq=False)
class Terrain(Part):
    """The ground, from a raster of heights. Buildings, and radios given a `height`, stand on it.

    Without `bounds` and `cell`, a raster of over 100,000 pixels is cropped to 500 m round the buildings, and then
    thinned to that many.

    Args:
        file: a GeoTIFF of heights.
        material: a name or an rt.Material. The default is `medium_dry_ground`.
        name: what messages and `Paths.touched` call it.
        bounds: (x0, y0, x1, y1) in the scene's metres, to which it is cropped.
        cell: about the spacing to which it is thinned, in metres.
    """

    file: str | os.PathLike[str]
    material: MaterialLike = DEFAULT_GROUND
    _: KW_ONLY
    bounds: ArrayLike | None = None
    cell: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_material(self.material)
        self._set(file=local_file(self.file), cell=None if self.cell is None else size(self.cell, "cell"))
        if self.bounds is not None:
            bounds = coordinates(self.bounds, "bounds", "[x0, y0, x1, y1]", 4)
            if (bounds[2:] <= bounds[:2]).any():
                raise InputError(f"bounds must be [x0, y0, x1, y1] with x0 < x1 and y0 < y1, not {bounds.tolist()}")
            self._set(bounds=bounds)


def sample_terrain(
    terrain: Terrain, raster: Raster, crs: str | None, built: np.ndarray | None
) -> tuple[HeightField, list[str]]:
    """`built` is the box round the buildings. Also returns what was assumed."""
    frame, notes = _Frame(raster, crs), []
    window = np.array([[0, 0], raster.size])
    if crs and not raster.crs:
        notes.append("took its coordinates for the scene's metres, since it names no system")
    if built is not None:
        frame.window(built, "the buildings")
    if terrain.bounds is not None:
        window = frame.window(np.asarray(terrain.bounds), "bounds")
    elif built is not None and raster.size.prod() > USUAL_NODES:
        window = frame.window(built + MARGIN * np.array([-1, -1, 1, 1]), "the buildings")
        if (window[1] - window[0] < raster.size).any():
            notes.append(f"cropped it to {MARGIN:g} m round the buildings (bounds sets another extent)")
    corner, axes = frame.lattice(window)
    pixels, pitch = window[1] - window[0], np.linalg.norm(axes, axis=0)
    if (across := (pixels * pitch).max()) > 2 * WIDEST:
        raise InputError(f"is {across / 1e3:,.0f} km wide, and the limit is {2 * WIDEST / 1e3:g} km: give bounds")
    if terrain.cell:
        strides = np.maximum(np.round(terrain.cell / pitch), 1)
    else:
        strides = np.full(2, math.ceil(max(math.sqrt(pixels.prod() / USUAL_NODES), 3 * pixels.max() / USUAL_NODES)))
        if strides[0] > 1:
            notes.append(f"thinned it to a height every {(strides * pitch).max():.3g} m (cell sets another spacing)")
    if (count := 2 * np.prod(pixels / strides + 1)) > MOST_TRIANGLES:
        raise InputError(
            f"{count:,.0f} triangles are more than the limit of {MOST_TRIANGLES:,}: give bounds or a larger cell"
        )
    columns, rows = (_every(window[0, axis], window[1, axis], int(strides[axis])) for axis in (0, 1))
    heights = _filled(raster.heights(columns, rows), notes)
    u, heights = _out_to_rim(columns + 0.5, heights.T, window[:, 0])
    v, heights = _out_to_rim(rows + 0.5, heights.T, window[:, 1])
    height_field = HeightField(corner, axes, u, v, heights)
    if frame.differs:
        # The file's rows curve a little in the scene's projection, so each node takes the height where it stands.
        in_pixels = height_field._replace(corner=np.zeros(2), axes=np.eye(2))
        height_field = height_field._replace(z=in_pixels.height(*np.moveaxis(frame.pixels(height_field.plan()), -1, 0)))
    return height_field, notes


class _Frame:
    """Between a raster's pixels and the scene's metres."""

    def __init__(self, raster: Raster, crs: str | None) -> None:
        self.raster = raster
        self.systems = (raster.crs, crs) if raster.crs and crs else ("", "")
        self.differs = self.systems[0] != self.systems[1]

    def pixels(self, places: np.ndarray) -> np.ndarray:
        return self.raster.pixels(np.stack(convert(places[..., 0], places[..., 1], *self.systems[::-1]), axis=-1))

    def window(self, box: np.ndarray, what: str) -> np.ndarray:
        """The first pixel and the one past the last, (2, 2), of those under a box in the scene."""
        pixels = self.pixels(box[[[0, 1], [2, 1], [2, 3], [0, 3]]])
        window = np.clip([np.floor(pixels.min(axis=0)), np.ceil(pixels.max(axis=0))], 0, self.raster.size).astype(int)
        if (window[1] <= window[0]).any():
            raise InputError(f"does not reach {what}: check that it is the right tile, and its coordinate system")
        return window

    def lattice(self, window: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The corner and the axes of the even lattice that best fits the window's pixels."""
        if not self.differs:
            return self.raster.corner, self.raster.axes
        pixels = np.dstack(np.meshgrid(*np.linspace(window[0], window[1], 3).T)).reshape(-1, 2)
        x, y = self.raster.places(pixels).T
        places = np.column_stack(convert(x, y, *self.systems))
        axes = np.linalg.lstsq(pixels - pixels.mean(axis=0), places - places.mean(axis=0))[0].T
        if not np.linalg.cond(axes) < 1e6:
            raise InputError("cannot be laid flat: crop it to the site")
        return places.mean(axis=0) - axes @ pixels.mean(axis=0), axes


def _every(first: int, stop: int, stride: int) -> np.ndarray:
    return np.unique(np.r_[np.arange(first, stop, min(stride, stop)), stop - 1])


def _filled(heights: np.ndarray, notes: list[str]) -> np.ndarray:
    void = np.isnan(heights)
    if void.all():
        raise InputError("has no heights here: every pixel is a void, or not a height in metres")
    if not void.any():
        return heights
    from rasterio.fill import fillnodata
    from scipy.ndimage import distance_transform_edt

    notes.append(f"filled {counted(int(void.sum()), 'void pixel')} from the heights around")
    # Interpolation costs more the farther it looks, so the midst of a wide void keeps the nearest height.
    nearest = heights[tuple(distance_transform_edt(void, return_distances=False, return_indices=True))]
    filled = fillnodata(nearest.astype(np.float32), ~void, max_search_distance=_FILL_REACH)
    return np.where(void, filled, heights)


def _out_to_rim(centres: np.ndarray, heights: np.ndarray, rim: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Carry the slope on for the last half pixel, so that the ground covers all that the raster does."""
    ends = heights[[0, -1]]
    if len(centres) > 1:
        slopes = (ends - heights[[1, -2]]) / (centres[[0, -1]] - centres[[1, -2]])[:, None]
        ends = ends + slopes * (rim - centres[[0, -1]])[:, None]
    return np.r_[rim[0], centres, rim[1]], np.vstack([ends[0], heights, ends[1]])
