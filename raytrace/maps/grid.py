"""The cells of a map, row by row. Their positions are made as they are needed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from raytrace.base import checks
from raytrace.base.checks import finite_array
from raytrace.base.errors import InputError, shown
from raytrace.base.limits import MOST_CELLS, memory_budget
from raytrace.scene.scene import Scene

CELLS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Grid:
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray

    def __len__(self) -> int:
        return self.z.size

    def __getitem__(self, cells: slice) -> np.ndarray:
        row, column = np.divmod(np.arange(*cells.indices(len(self))), len(self.x))
        return np.column_stack([self.x[column], self.y[row], self.z[row, column]])

    def part(self, rows: slice, columns: slice) -> "Grid":
        return Grid(self.x[columns], self.y[rows], self.z[rows, columns])

    def plan_of(self, cells: np.ndarray) -> np.ndarray:
        """The (N, 2) x and y of some cells."""
        row, column = np.divmod(cells, len(self.x))
        return np.column_stack([self.x[column], self.y[row]])


class ScatteredGrid(Grid):
    """Any points, laid out as cells are: x and y have the shape of z. Neighbours in it need not be near each other."""

    CELL = 10.0  # metres: the solvers share nothing between cells so wide

    @classmethod
    def of(cls, points: np.ndarray) -> "ScatteredGrid":
        """Nearly a square, whose last row is filled up with the last of these (N, 3) points."""
        columns = math.ceil(math.sqrt(len(points)))
        padded = np.pad(points, ((0, -len(points) % columns), (0, 0)), "edge")
        return cls(*padded.T.reshape(3, -1, columns))

    def __getitem__(self, cells: slice) -> np.ndarray:
        return np.column_stack([axis.flat[cells] for axis in (self.x, self.y, self.z)])

    def part(self, rows: slice, columns: slice) -> Grid:
        return ScatteredGrid(self.x[rows, columns], self.y[rows, columns], self.z[rows, columns])


def lay_grid(scene: Scene, bounds: Any, cell: float, height: float, transmitters: int) -> Grid:
    """Cells from the low corner on, as many as cover the bounds."""
    corners = checks.bounded_coordinates(finite_array(bounds, "bounds"), "bounds")
    if corners.shape != (4,) or not (corners[:2] < corners[2:]).all():
        raise InputError(f"bounds must be (x0, y0, x1, y1) with x0 < x1 and y0 < y1, not {shown(bounds)}")
    columns, rows = (max(math.ceil(side / cell - 1e-6), 1) for side in corners[2:] - corners[:2])
    remedy = "take a larger cell, or map the area in parts"
    if columns * rows > MOST_CELLS:
        raise InputError(f"{columns:,} × {rows:,} cells are more than the limit of {MOST_CELLS:,}: {remedy}")
    if columns * rows * (9 + 19 * transmitters) > memory_budget():
        raise InputError(f"the map would outgrow the memory budget of {memory_budget() / 1e9:.3g} GB: {remedy}")
    x, y = corners[0] + cell * (np.arange(columns) + 0.5), corners[1] + cell * (np.arange(rows) + 0.5)
    z, step = np.empty((rows, columns)), CELLS_AT_ONCE // columns + 1
    for start in range(0, rows, step):
        z[start : start + step] = scene.ground_height(x, y[start : start + step, None]) + height
    return Grid(x, y, z)
