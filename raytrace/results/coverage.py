"""A coverage map, and its files."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from raytrace.base.constants import FilePath
from raytrace.maps.choices import NOISE_DBM, ColourRange, Threshold
from raytrace.maps.data import CoverageData
from raytrace.maps.npz import read_coverage_file
from raytrace.results.map_files import save_maps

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
        channels: each transmitter's, as text. Those that were given none share "".
        entry_loss: the law that gave the cells in opaque buildings, or None.
    """

    def save(
        self,
        path: FilePath,
        *,
        layers: str | Sequence[str] = "gain",
        noise_dbm: float = NOISE_DBM,
        scene: "Scene | None" = None,
        threshold: Threshold | None = None,
        colour_range: ColourRange | None = None,
    ) -> None:
        """Write the map in the format of the file's extension.

        Args:
            path: .npz or .csv, which hold everything; or a GeoTIFF, a KMZ or a picture, which show the `layers`.
            layers: "all", or some of "gain", "power", "server", "sinr", "delay-spread", "line-of-sight", "indoor",
                "beam" (of a codebook), "pass", and of a calibrated map "deviation" and "chance".
            noise_dbm: the receiver's noise power, for the SINR.
            scene: the site, whose walls a picture then draws. Without it, a picture outlines the indoor cells.
            threshold: what the layers "pass" and "chance" and a table judge by, as in `passes`.
            colour_range: the (low, high) of the scale, in the layer's unit; or such a pair for each layer by name.
        """
        save_maps(path, self, layers, noise_dbm, scene, threshold, colour_range)


class Floors(tuple[Coverage, ...]):
    """The maps at several heights, as a tuple in the order that they were asked for."""

    def save(
        self,
        path: FilePath,
        *,
        layers: str | Sequence[str] = "gain",
        noise_dbm: float = NOISE_DBM,
        scene: "Scene | None" = None,
        threshold: Threshold | None = None,
        colour_range: ColourRange | None = None,
    ) -> None:
        """Write all in one file. Each floor has a panel or a band for each layer, and floors share their colours.

        Args:
            path: the file, whose extension gives the format, as in `Coverage.save`.
            layers: the names of the layers to draw or write, as there.
            noise_dbm: the noise of the SINR, in dBm.
            scene: the site, for a picture to draw.
            threshold: what a cell must reach, as in `Coverage.passes`.
            colour_range: the ends of the colours' scale, as in `Coverage.save`.
        """
        save_maps(path, self, layers, noise_dbm, scene, threshold, colour_range)


def load_coverage(path: FilePath) -> Coverage | Floors:
    """Read a stored map.

    Args:
        path: an .npz file that `Coverage.save` or `raytrace coverage` wrote.

    Returns:
        The map as it was saved, or a tuple of maps if it was made at a list of heights.
    """
    stored = read_coverage_file(path, Coverage)
    return Floors(stored) if isinstance(stored, list) else stored
