"""Traced paths, and their files."""

from dataclasses import dataclass

from raytrace.base.constants import FilePath
from raytrace.files.extensions import PICTURES, format_of
from raytrace.files.npz import read_arrays
from raytrace.paths.csv import write_paths
from raytrace.paths.data import PathData
from raytrace.paths.npz import KIND, VERSION, paths_from, write_paths_file


@dataclass(frozen=True, eq=False, repr=False)
class Paths(PathData):
    """One row a path, sorted by `tx`, `rx` and `delay`. A mask, a slice or indices pick some of them.

    Attributes:
        matrix: (N, 2, 2), [rx polarisation, tx polarisation] in each end's (θ̂, φ̂) at `frequency`, with the spreading
            and without exp(−j2πf·delay).
        tx_positions, rx_positions: what `tx` and `rx` index.
    """

    def save(self, path: FilePath) -> None:
        """Write .npz, which `rt.load_paths` reads back whole; a table as .csv; or a picture."""
        extension = format_of(path, (".npz", ".csv", *PICTURES))
        if extension == ".npz":
            write_paths_file(path, self)
        elif extension == ".csv":
            write_paths(path, self)
        else:
            from raytrace.plots.paths import draw_paths  # matplotlib is slow to load

            draw_paths(path, self)


def load_paths(path: FilePath) -> Paths:
    """Read paths that were saved as .npz."""
    version, arrays = read_arrays(path, KIND, VERSION)
    return paths_from(version, arrays, Paths)
