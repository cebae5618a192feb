"""A map's cells in sheets, and the lattice of anchors on one. A sheet's cells are counted row by row."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from raytrace.maps.grid import Grid
from raytrace.maps.solver.following import OFFSET

FEW_ANCHORS = 1500  # a small map can afford a finer lattice
_WIDEST_SHEET = 256  # cells; each sheet has a launch of rays of its own
_STRIDES = (1, 2, 4)
_WIDEST_SPACING = 16.5  # metres between anchors
_BELL = 0.6  # the deviation of the anchors' weights, in strides


class Sheet(NamedTuple):
    """A rectangle of a map's cells."""

    rows: slice
    columns: slice
    grid: Grid


def sheets_of(grid: Grid) -> Iterator[Sheet]:
    for rows in _even_slices(grid.z.shape[0]):
        for columns in _even_slices(grid.z.shape[1]):
            yield Sheet(rows, columns, grid.part(rows, columns))


def _even_slices(count: int) -> list[slice]:
    parts = -(-count // _WIDEST_SHEET)
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


class Lattice(NamedTuple):
    """Every so many of a sheet's cells, along each axis."""

    shape: tuple[int, ...]  # of the sheet
    stride: int

    @property
    def cells(self) -> np.ndarray:
        return np.arange(np.prod(self.shape)).reshape(self.shape)[:: self.stride, :: self.stride].ravel()

    def finer(self) -> list["Lattice"]:
        """Those between this one and that of all cells, from coarse to fine."""
        return [Lattice(self.shape, stride) for stride in reversed(_STRIDES) if 1 < stride < self.stride]

    def nearest(self, cells: np.ndarray) -> np.ndarray:
        """For each cell, the place in `cells` of the lattice's nearest."""
        row, column = (np.array(np.divmod(cells, self.shape[1])) + self.stride // 2) // self.stride
        return np.ravel_multi_index((row, column), [-(-side // self.stride) for side in self.shape], mode="clip")

    def offsets(self) -> np.ndarray:
        """Where a cell looks for anchors, nearest first. A bell of weights evens out their chance differences."""
        rows, columns = np.mgrid[-self.stride : self.stride + 1, -self.stride : self.stride + 1].reshape(2, -1)
        offsets = np.zeros(len(rows), OFFSET)
        offsets["row"], offsets["column"] = rows, columns
        offsets["weight"] = np.exp(-0.5 * (rows**2 + columns**2) / (_BELL * self.stride) ** 2)
        return offsets[np.argsort(-offsets["weight"], kind="stable")]


def first_lattice(sheet: Sheet, cell: float) -> Lattice:
    """The finest that has few anchors, or else the coarsest whose anchors are still near each other."""
    allowed = [stride for stride in _STRIDES if stride == 1 or stride * cell <= _WIDEST_SPACING]
    stride = next((stride for stride in allowed if len(sheet.grid) <= FEW_ANCHORS * stride**2), allowed[-1])
    return Lattice(sheet.grid.z.shape, stride)
