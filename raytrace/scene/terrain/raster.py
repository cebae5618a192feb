"""One raster of heights, from one tile or several."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raytrace.base.errors import InputError, located
from raytrace.scene.gis.projection import parse_crs
from raytrace.scene.terrain.gdal import DRIVERS
from raytrace.scene.terrain.tile import Lattice, Tile, checked_lattice, open_tile
from raytrace.scene.terrain.virtual import open_virtual

MOST_TILES = 10_000
# Those that mean a raster of heights and nothing else.
EXTENSIONS = (".vrt", *sorted({each for known in DRIVERS.values() for each in known} - {".msk", ".gpkg", ".png"}))

_ALIGNED = 1e-3  # of a pixel


class Raster(NamedTuple):
    """Where tiles overlap, the later one's heights count."""

    lattice: Lattice
    tiles: list[Tile]

    def heights(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """At ascending indices, in metres, with NaN in the voids and where there is no tile."""
        heights = np.full((len(rows), len(columns)), np.nan)
        for tile in self.tiles:
            start, pitch = tile.lattice.pixels(self.lattice.corner), np.diag(_pitches(self.lattice, tile.lattice))
            u, v = (start[axis] + pitch[axis] * (indices + 0.5) for axis, indices in enumerate((columns, rows)))
            across, down = (
                np.flatnonzero((at > 0) & (at < size)) for at, size in zip((u, v), tile.lattice.size, strict=True)
            )
            if len(across) and len(down):
                with located(tile.path.name if len(self.tiles) > 1 else ""):
                    own = _interpolated(tile, u[across], v[down])
                np.copyto(heights[down[0] : down[-1] + 1, across[0] : across[-1] + 1], own, where=~np.isnan(own))
        return heights


def open_raster(paths: Sequence[Path], units: str | None, notes: list[str]) -> Raster:
    """On the lattice of the finest tile, carried on over them all."""
    lattices, tiles = [], []
    for path in paths:
        with located(path.name if len(paths) > 1 else ""):
            if path.suffix.lower() == ".vrt":
                lattice, own = open_virtual(path, units, notes)
            else:
                own = [open_tile(path, units, notes)]
                lattice = own[0].lattice
        lattices.append(lattice)
        tiles += own
    if len(tiles) > MOST_TILES:
        raise InputError(f"{len(tiles):,} tiles are more than the limit of {MOST_TILES:,}")
    notes[:] = dict.fromkeys(notes)  # tiles say the same
    return Raster(lattices[0] if len(paths) == 1 else _joined(paths, lattices), tiles)


def _pitches(lattice: Lattice, other: Lattice) -> np.ndarray:
    """A lattice's axes, in the pixels of another."""
    return np.linalg.solve(other.axes, lattice.axes)


def _joined(paths: Sequence[Path], lattices: list[Lattice]) -> Lattice:
    finest = min(lattices, key=lambda lattice: abs(np.linalg.det(lattice.axes)))
    for path, lattice in zip(paths, lattices, strict=True):
        (_, turn), (other_turn, _) = _pitches(lattice, finest)
        if not _same_system(lattice.crs, finest.crs) or max(abs(turn), abs(other_turn)) > 1e-9:
            raise InputError(
                f"{path.name} has another coordinate system than the rest, or is turned: join them, as `gdalwarp` does"
            )
    corners = finest.pixels(np.vstack([lattice.outline() for lattice in lattices]))
    first, stop = np.floor(corners.min(axis=0) + _ALIGNED), np.ceil(corners.max(axis=0) - _ALIGNED)
    size = [int(each) for each in stop - first]
    return checked_lattice(size, np.column_stack([finest.axes, finest.places(first)]), finest.crs)


def _same_system(first: str | None, second: str | None) -> bool:
    if first == second or first is None or second is None:
        return first == second
    return parse_crs(first).equals(parse_crs(second), ignore_axis_order=True)


def _neighbours(at: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pixels whose centres lie on either side of each place, and the share of the way from one to the other."""
    index = np.clip(at - 0.5, 0, size - 1)
    index = np.where(abs(index - index.round()) < _ALIGNED, index.round(), index)
    return np.floor(index).astype(int), np.ceil(index).astype(int), index % 1


def _interpolated(tile: Tile, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    sides = [_neighbours(at, size) for at, size in zip((u, v), tile.lattice.size, strict=True)]
    read = [np.union1d(before, after) for before, after, _ in sides]
    heights = tile.heights(*read)
    for indices, (before, after, share) in zip(read, sides, strict=True):
        between = heights[:, np.searchsorted(indices, before)]
        if share.any():
            between += share * (heights[:, np.searchsorted(indices, after)] - between)
        heights = between.T
    return heights
