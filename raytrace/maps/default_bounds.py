"""The bounds and the cell of a map for which none are given."""

import math

import numpy as np

from raytrace.scene.scene import Scene

Bounds = tuple[float, float, float, float]

_MOST_CELLS_A_SIDE = 250
_SMALLEST_CELL = 0.1
_OPEN_REACH = 100.0  # how far round the transmitters a map goes where the scene has no extent


def default_cell(bounds: Bounds) -> float:
    """The smallest round size that keeps the longer side to 250 cells."""
    x0, y0, x1, y1 = bounds
    least = max(max(x1 - x0, y1 - y0) / _MOST_CELLS_A_SIDE, _SMALLEST_CELL)
    decade = math.floor(math.log10(least))
    sizes = (float(f"{digits}e{decade}") for digits in (1, 2, 2.5, 4, 5, 10))
    return next(size for size in sizes if size >= least * (1 - 1e-9))


def default_grid(scene: Scene, tx_positions: np.ndarray, cell: float | None = None) -> tuple[Bounds, float]:
    """Bounds that hold the scene and the transmitters, on whole multiples of the cell; and that cell."""
    sites = np.reshape(tx_positions, (-1, 3))[:, :2]
    extent = np.asarray(scene.bounds)[:, :2]
    sides = extent[1] - extent[0]
    if np.isfinite(sides).all() and sides.any():
        low, high = np.minimum(extent[0], sites.min(axis=0)), np.maximum(extent[1], sites.max(axis=0))
        if sides.min() < sides.max() / 20:  # a lone screen, whose shadow is what matters
            margin = np.where(sides == sides.min(), sides.max() / 2, 0)
            low, high = low - margin, high + margin
    else:
        low, high = sites.min(axis=0) - _OPEN_REACH, sites.max(axis=0) + _OPEN_REACH
    cell = cell or default_cell((*low, *high))
    x0, y0 = np.round(np.floor(low / cell + 1e-6) * cell, 9).tolist()
    x1, y1 = np.round(np.ceil(high / cell - 1e-6) * cell, 9).tolist()
    return (x0, y0, max(x1, x0 + cell), max(y1, y0 + cell)), cell
