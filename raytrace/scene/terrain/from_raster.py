"""A height field from a raster: which of its pixels are used, and where they stand in the scene."""

import math

import numpy as np

from raytrace.base.errors import InputError, counted
from raytrace.scene.gis.projection import WIDEST, convert
from raytrace.scene.terrain.height_field import USUAL_NODES, HeightField, check_node_count
from raytrace.scene.terrain.raster import Raster
from raytrace.scene.terrain.tile import Lattice

MARGIN = 500.0  # round the buildings, where a large raster is cropped to them
_LARGE = 100_000  # pixels
_FILL_REACH = 50  # pixels
_NODES_AT_ONCE = 1 << 18
_PROJECTED_A_SIDE = 17  # a spline through so many projected places gives the others to a millimetre


def field_of_raster(
    raster: Raster,
    crs: str | None,
    bounds: np.ndarray | None,
    cell: float | None,
    built: np.ndarray | None,
    notes: list[str],
) -> HeightField:
    """`crs` is the scene's, and `built` the box round its buildings. What was assumed is added to `notes`."""
    frame = _Frame(raster.lattice, crs)
    if crs and not raster.lattice.crs:
        notes.append("took its coordinates for the scene's metres, since it names no system")
    window = _window(frame, bounds, built, notes)
    corner, axes = frame.even_lattice(window)
    strides = _strides(window[1] - window[0], np.linalg.norm(axes, axis=0), cell, notes)
    columns, rows = (_every(window[0, axis], window[1, axis], int(strides[axis])) for axis in (0, 1))
    heights = raster.heights(columns, rows)
    if voids := fill_voids(heights):
        notes.append(f"filled {counted(voids, 'void pixel')} from the heights around")
    u, heights = _out_to_rim(columns + 0.5, heights.T, window[:, 0])
    v, heights = _out_to_rim(rows + 0.5, heights.T, window[:, 1])
    field = HeightField(corner, axes, u, v, np.ascontiguousarray(heights))
    return _resampled(field, frame) if frame.differs else field


def fill_voids(heights: np.ndarray) -> int:
    """Replace each NaN by a height from those around, and count them."""
    void = np.isnan(heights)
    if void.all():
        raise InputError("has no heights here: every pixel is a void, or not a height in metres (units sets another)")
    if not void.any():
        return 0
    from rasterio.fill import fillnodata
    from scipy.ndimage import distance_transform_edt

    # Interpolation costs more the farther it looks, so the midst of a wide void keeps the nearest height.
    nearest = heights[tuple(distance_transform_edt(void, return_distances=False, return_indices=True))]
    heights[void] = fillnodata(nearest.astype(np.float32), ~void, max_search_distance=_FILL_REACH)[void]
    return int(void.sum())


class _Frame:
    """Between a raster's pixels and the scene's metres."""

    def __init__(self, lattice: Lattice, crs: str | None) -> None:
        self.lattice = lattice
        self.systems = (lattice.crs, crs) if lattice.crs and crs else ("", "")
        self.differs = self.systems[0] != self.systems[1]

    def pixels(self, places: np.ndarray) -> np.ndarray:
        return self.lattice.pixels(np.stack(convert(places[..., 0], places[..., 1], *self.systems[::-1]), axis=-1))

    def window(self, box: np.ndarray, what: str) -> np.ndarray:
        """The first pixel and the one past the last, (2, 2), of those under a box in the scene."""
        pixels = self.pixels(box[[[0, 1], [2, 1], [2, 3], [0, 3]]])
        window = np.clip([np.floor(pixels.min(axis=0)), np.ceil(pixels.max(axis=0))], 0, self.lattice.size).astype(int)
        if (window[1] <= window[0]).any():
            raise InputError(f"does not reach {what}: check that it is the right tile, and its coordinate system")
        return window

    def even_lattice(self, window: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The corner and the axes of the even lattice that best fits the window's pixels."""
        if not self.differs:
            return self.lattice.corner, self.lattice.axes
        pixels = np.dstack(np.meshgrid(*np.linspace(window[0], window[1], 3).T)).reshape(-1, 2)
        x, y = self.lattice.places(pixels).T
        places = np.column_stack(convert(x, y, *self.systems))
        axes = np.linalg.lstsq(pixels - pixels.mean(axis=0), places - places.mean(axis=0))[0].T
        if not np.linalg.cond(axes) < 1e6:
            raise InputError("cannot be laid flat: crop it to the site")
        return places.mean(axis=0) - axes @ pixels.mean(axis=0), axes


def _window(frame: _Frame, bounds: np.ndarray | None, built: np.ndarray | None, notes: list[str]) -> np.ndarray:
    size = frame.lattice.size
    if built is not None:
        frame.window(built, "the buildings")
    if bounds is not None:
        return frame.window(bounds, "bounds")
    if built is None or size.prod() <= _LARGE:
        return np.array([[0, 0], size])
    window = frame.window(built + MARGIN * np.array([-1, -1, 1, 1]), "the buildings")
    if (window[1] - window[0] < size).any():
        notes.append(f"cropped it to {MARGIN:g} m round the buildings (bounds sets another extent)")
    return window


def _strides(pixels: np.ndarray, pitch: np.ndarray, cell: float | None, notes: list[str]) -> np.ndarray:
    """How many pixels lie from one node to the next, along each axis."""
    if (across := (pixels * pitch).max()) > 2 * WIDEST:
        raise InputError(f"is {across / 1e3:,.0f} km wide, and the limit is {2 * WIDEST / 1e3:g} km: give bounds")
    if cell:
        strides = np.maximum(np.round(cell / pitch), 1)
    else:
        strides = np.full(2, math.ceil(math.sqrt(pixels.prod() / USUAL_NODES)))
        if strides[0] > 1:
            notes.append(f"thinned it to a height every {(strides * pitch).max():.3g} m (cell sets another spacing)")
    check_node_count(np.prod(pixels / strides))
    return strides


def _every(first: int, stop: int, stride: int) -> np.ndarray:
    return np.unique(np.r_[np.arange(first, stop, min(stride, stop)), stop - 1])


def _out_to_rim(centres: np.ndarray, heights: np.ndarray, rim: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Carry the slope on for the last half pixel, so that the ground covers all that the raster does."""
    ends = heights[[0, -1]]
    if len(centres) > 1:
        slopes = (ends - heights[[1, -2]]) / (centres[[0, -1]] - centres[[1, -2]])[:, None]
        ends = ends + slopes * (rim - centres[[0, -1]])[:, None]
    return np.r_[rim[0], centres, rim[1]], np.vstack([ends[0], heights, ends[1]])


def _resampled(field: HeightField, frame: _Frame) -> HeightField:
    """The file's rows curve a little in the scene's projection, so each node takes the height where it stands."""
    from scipy.interpolate import RectBivariateSpline

    u, v = (np.linspace(nodes[0], nodes[-1], _PROJECTED_A_SIDE) for nodes in (field.u, field.v))
    projected = frame.pixels(field._replace(u=u, v=v).plan())
    splines = [RectBivariateSpline(v, u, projected[..., axis]) for axis in (0, 1)]
    in_pixels, heights = field._replace(corner=np.zeros(2), axes=np.eye(2)), np.empty_like(field.z)
    step = _NODES_AT_ONCE // len(field.u) + 1
    for row in range(0, len(field.v), step):
        heights[row : row + step] = in_pixels.height(*(each(field.v[row : row + step], field.u) for each in splines))
    return field._replace(z=heights)
