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
    """Local means on a grid of square cells, as `rt.coverage` gives them. No array holds a NaN."""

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
            write_coverage_file(path, self)
        elif extension == ".csv":
            write_cells(path, self, noise_dbm)
        elif extension in PICTURES:
            from raytrace.plots.coverage import draw_coverage  # matplotlib is slow to load

            draw_coverage(path, self, layers_of(self, layers, noise_dbm), scene)
        else:
            write_geotiff(path, self, layers_of(self, layers, noise_dbm))


def load_coverage(path: FilePath) -> Coverage:
    """Read a map that was saved as .npz."""
    return read_coverage_file(path, Coverage)
