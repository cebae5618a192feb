"""A coverage map, and its files."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from raytrace.base.constants import FilePath
from raytrace.files.extensions import MAPS, PICTURES, format_of
from raytrace.maps.choices import NOISE_DBM
from raytrace.maps.data import CoverageData
from raytrace.maps.export import write_cells, write_geotiff
from raytrace.maps.layers import layers_of
from raytrace.maps.npz import read_coverage_file, write_coverage_file

if TYPE_CHECKING:  # a stored map is read without loading the tracer
    from raytrace.scene.scene import Scene


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Coverage(CoverageData):
    """Local means on a grid of square cells, as `rt.coverage` gives them. No array holds a NaN.

    Attributes:
        x: (x,), the cells' centres in metres, ascending.
        y: (y,), the same along y.
        z: (y, x), where each cell's receiver stands, in metres.
        cell: a cell's side in metres.
        height: of the receivers in metres, above the terrain or above z = 0.
        gain_db: (tx, y, x), with the transmitter's antenna. It is −inf where no path arrives.
        delay_spread: (tx, y, x), the RMS spread in seconds. It is 0 where no path arrives.
        line_of_sight: (tx, y, x), whether the direct ray arrives.
        outdoor: (y, x), False under a roof.
        frequency: in hertz.
        tx_positions: (tx, 3) in metres.
        names: one for each transmitter.
        power_dbm: (tx,), the transmitted powers.
        crs: the projection that x and y are in, for pyproj or a GIS, or None if the scene has none.
    """

    def save(
        self,
        path: FilePath,
        *,
        layers: str | Sequence[str] = "gain",
        noise_dbm: float = NOISE_DBM,
        scene: "Scene | None" = None,
    ) -> None:
        """Write the map in the format of the file's extension.

        Args:
            path: .npz or .csv, which hold everything; or a GeoTIFF or a picture, with a band or a panel for each layer.
            layers: one or more of "gain", "power", "server", "sinr", "delay-spread", "line-of-sight" and "indoor".
            noise_dbm: the receiver's noise power, for the SINR.
            scene: the site, whose walls a picture then draws. Without it, a picture outlines the indoor cells.
        """
        extension = format_of(path, MAPS)
        if extension == ".npz":
            write_coverage_file(path, self)
        elif extension == ".csv":
            write_cells(path, self, noise_dbm)
        elif extension in PICTURES:
            from raytrace.plots.coverage import draw_coverage  # matplotlib is slow to load

            draw_coverage(path, self, layers_of(self, layers, noise_dbm), scene)
        else:
            write_geotiff(path, self, layers_of(self, layers, noise_dbm))


def load_coverage(path: FilePath) -> Coverage:
    """Read a stored map.

    Args:
        path: an .npz file that `Coverage.save` or `raytrace coverage` wrote.

    Returns:
        The map as it was saved.
    """
    return read_coverage_file(path, Coverage)
