"""Traced paths, and their files."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.files.extensions import PICTURES, format_of
from raytrace.files.npz import read_arrays
from raytrace.paths.csv import columns_of, write_paths
from raytrace.paths.data import PathData
from raytrace.paths.mat import write_paths_mat
from raytrace.paths.npz import KIND, VERSION, paths_from, write_paths_file

if TYPE_CHECKING:  # stored paths are read without loading a scene
    from raytrace.scene.scene import Scene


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

    _scene: "Scene | None" = None  # that they were traced in, for pictures; no file holds it

    def table(self) -> dict[str, np.ndarray]:
        """The paths as columns, which `pandas.DataFrame` takes.

        Returns:
            `tx`, `rx`, `kind`, `delay` in seconds, `length` in metres, `gain_db`, the azimuth and zenith of each end
            in degrees, the real and imaginary parts of `matrix` from `vv_real` on, and what each path `touched`.
        """
        return {name: column.copy() for name, column in columns_of(self).items()}

    def export(
        self, folder: FilePath, format: str, *, interval: float | None = None, max_paths: int | None = None
    ) -> None:
        """Write the paths as another simulator's scenario, between isotropic vertical antennas.

        Args:
            folder: the scenario. It must be new, or empty, or an earlier export of this format, which is replaced.
            format: "deepmimo" for DeepMIMO 4, or "qd" for the Q-D traces that ns-3's `qd-channel` reads.
            interval: makes the receivers the time steps of one moving radio, so many seconds apart, as on a `track`.
            max_paths: how many of each link's strongest paths to keep. None keeps all.
        """
        from raytrace.exports.scenario import Export

        Export(folder, format, interval, max_paths).write(self)

    def save(self, path: FilePath, *, scene: "Scene | None" = None) -> None:
        """Write the paths in the format of the file's extension.

        Args:
            path: .npz, which `load_paths` reads back whole; .csv for the `table`; .mat for MATLAB; or a picture.
            scene: the site that a picture draws. None takes the one that was traced, which no file of paths holds.
        """
        extension = format_of(path, (".npz", ".csv", ".mat", *PICTURES))
        if extension == ".npz":
            write_paths_file(path, self)
        elif extension == ".csv":
            write_paths(path, self)
        elif extension == ".mat":
            write_paths_mat(path, self)
        else:
            from raytrace.plots.paths import draw_paths  # matplotlib is slow to load

            draw_paths(path, self, scene or self._scene)


def load_paths(path: FilePath) -> Paths:
    """Read stored paths.

    Args:
        path: an .npz file that `Paths.save` or `raytrace trace` wrote.

    Returns:
        The paths, which give responses at any frequency without their scene.
    """
    version, arrays = read_arrays(path, KIND, VERSION)
    return paths_from(version, arrays, Paths)
