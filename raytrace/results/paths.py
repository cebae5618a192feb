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
        matrix: (N, 2, 2) linear complex gains, [rx polarisation, tx polarisation] in each end's (θ̂, φ̂) at
            `frequency`, with the spreading and without exp(−j2πf·delay).
        frequency: the traced one, in hertz.
        tx_positions: the (tx, 3) positions that `tx` indexes, in metres.
        rx_positions: the (rx, 3) positions that `rx` indexes, in metres.
    """

    def save(self, path: FilePath) -> None:
        """Write the paths in the format of the file's extension.

        Args:
            path: .npz, which `load_paths` reads back whole; .csv for a table; or a picture.
        """
        extension = format_of(path, (".npz", ".csv", *PICTURES))
        if extension == ".npz":
            write_paths_file(path, self)
        elif extension == ".csv":
            write_paths(path, self)
        else:
            from raytrace.plots.paths import draw_paths  # matplotlib is slow to load

            draw_paths(path, self)


def load_paths(path: FilePath) -> Paths:
    """Read stored paths.

    Args:
        path: an .npz file that `Paths.save` or `raytrace trace` wrote.

    Returns:
        The paths, which give responses at any frequency without their scene.
    """
    version, arrays = read_arrays(path, KIND, VERSION)
    return paths_from(version, arrays, Paths)
