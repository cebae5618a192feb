"""A coverage map, its layers, and its stored form."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from raytrace.base.errors import InputError
from raytrace.base.units import format_frequency
from raytrace.files.extensions import MAPS, PICTURES, format_of
from raytrace.files.npz import read_arrays, write_arrays
from raytrace.files.text import FilePath
from raytrace.maps.layers import NOISE_DBM, checked_noise, layers_of

if TYPE_CHECKING:
    from raytrace.scene.scene import Scene

KIND, _VERSION = "coverage", 1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Coverage:
    """Local means on a grid of square cells, as `rt.coverage` gives them. No array holds a NaN."""

    x: np.ndarray  # (x,) cell centres, ascending
    y: np.ndarray  # (y,)
    z: np.ndarray  # (y, x) where each cell's receiver stands
    cell: float
    height: float  # above the terrain, or above z = 0
    gain_db: np.ndarray  # (tx, y, x), with the transmitter's antenna; -inf where no path arrives
    delay_spread: np.ndarray  # (tx, y, x) RMS, in seconds; 0 where no path arrives
    line_of_sight: np.ndarray  # (tx, y, x) bool
    outdoor: np.ndarray  # (y, x) bool; False under a roof
    frequency: float
    tx_positions: np.ndarray  # (tx, 3)
    names: tuple[str, ...]  # (tx,)
    power_dbm: np.ndarray  # (tx,)
    crs: str | None = None  # the projection that x and y are in, for pyproj or a GIS, if the scene has one

    def __repr__(self) -> str:
        grid = f"{len(self.x)} × {len(self.y)} cells of {self.cell:g} m"
        return f"<Coverage: {len(self.gain_db)} tx, {grid}, {format_frequency(self.frequency)}>"

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The outer edges of the cells: x0, y0, x1, y1."""
        half = self.cell / 2
        return float(self.x[0] - half), float(self.y[0] - half), float(self.x[-1] + half), float(self.y[-1] + half)

    @property
    def received_power_dbm(self) -> np.ndarray:
        """(tx, y, x)"""
        return self.gain_db + self.power_dbm[:, None, None]

    @property
    def best_server(self) -> np.ndarray:
        """(y, x): the index of the transmitter that is received best, or -1 where none is received."""
        power = self.received_power_dbm
        return np.where(np.isneginf(power.max(axis=0)), -1, power.argmax(axis=0))

    def sinr_db(self, *, noise_dbm: float = NOISE_DBM) -> np.ndarray:
        """(y, x): the best server over the noise and all other transmitters, which are taken to share its channel.

        The default noise is that of 20 MHz with a noise figure of 7 dB.
        """
        power = self.received_power_dbm
        best = power.max(axis=0)
        np.put_along_axis(power, power.argmax(axis=0)[None], -np.inf, axis=0)
        return best - 10 * np.log10(10 ** (checked_noise(noise_dbm) / 10) + np.sum(10 ** (power / 10), axis=0))

    def save(
        self,
        path: FilePath,
        *,
        layers: str | Sequence[str] = "gain",
        noise_dbm: float = NOISE_DBM,
        scene: "Scene | None" = None,
    ) -> None:
        """Write .npz or .csv, which hold everything, or a GeoTIFF or a picture with a band or a panel for each layer.

        The layers are "gain", "power", "server", "sinr", "delay-spread", "line-of-sight" and "indoor". Given the
        `scene`, a picture draws its walls; else it outlines the indoor cells.
        """
        extension = format_of(path, MAPS)
        if extension == ".npz":
            stored = {field.name: getattr(self, field.name) for field in fields(self)}
            write_arrays(path, KIND, _VERSION, stored | {"names": np.array(self.names, str), "crs": self.crs or ""})
        elif extension == ".csv":
            from raytrace.maps.export import write_cells

            write_cells(path, self, noise_dbm)
        elif extension in PICTURES:
            from raytrace.plots.coverage import draw_coverage

            draw_coverage(path, self, layers_of(self, layers, noise_dbm), scene)
        else:
            from raytrace.maps.export import write_geotiff

            write_geotiff(path, self, layers_of(self, layers, noise_dbm))


def load_coverage(path: FilePath) -> Coverage:
    """Read a map that was saved as .npz."""
    _, arrays = read_arrays(path, KIND, _VERSION)
    count, rows, columns = grid = arrays.checked("gain_db", "f", None, None, None).shape
    shapes: dict[str, tuple[int, ...]] = {
        **dict.fromkeys(("cell", "height", "frequency"), ()),
        **{"x": (columns,), "y": (rows,), "z": (rows, columns), "delay_spread": grid},
        **{"tx_positions": (count, 3), "power_dbm": (count,)},
    }
    numbers: dict[str, Any] = {name: arrays.checked(name, "fiu", *shape) for name, shape in shapes.items()}
    finite = all(np.isfinite(array).all() for array in numbers.values()) and (arrays["gain_db"] < np.inf).all()
    if not (finite and all(grid) and numbers["cell"] > 0 and numbers["frequency"] > 0):
        raise InputError(f"{path}: is damaged: it has no cell, or a number that a map cannot hold")
    return Coverage(
        **{name: array if array.ndim else float(array) for name, array in numbers.items()},  # type: ignore[arg-type]
        gain_db=arrays["gain_db"],
        line_of_sight=arrays.checked("line_of_sight", "b", *grid),
        outdoor=arrays.checked("outdoor", "b", rows, columns),
        names=tuple(arrays.checked("names", "U", count).tolist()),
        crs=arrays.checked("crs", "U").item() or None,
    )
