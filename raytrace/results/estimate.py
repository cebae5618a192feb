"""Estimated paths, with their files and pictures."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.constants import FilePath
from raytrace.estimation.data import EstimateData, as_estimate, columns_of
from raytrace.estimation.export import write_estimate_mat
from raytrace.estimation.reflectors import checked_position, locate_reflectors
from raytrace.files.csv_writer import write_csv
from raytrace.files.extensions import PICTURES, format_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from raytrace.scene.scene import Scene


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(EstimateData):
    """What `estimate` gives. Build one from the first four fields for your own estimator, or for a made-up channel.

    The arguments are kept as attributes of the same names.

    Args:
        delay: (N,) in seconds.
        arrival: (N, 3) unit vectors as in `Paths`, or None if the receiver tells no direction.
        amplitude: (N,) linear complex gains. The element patterns are no part of them.
        departure: (N, 3) unit vectors as in `Paths`, or None if the transmitter tells no direction.
        matrix: (N, 2, 2) as in `Paths`. What the arrays' polarisations cannot see is 0. None is vertical at both ends.
        power: (N,), each path's mean linear power in a sample, patterns included. None takes that of its matrix.
        deviation: the standard deviation of each parameter of each path, from sage and rimax, named and in units as in
            `Score.errors`.
        noise_power: the variance of a sample's white noise.
        dense: any dense multipath, from rimax: its linear `power` in a sample, and its `onset` and `decay` in seconds.
        residual_db: the power that the paths leave unexplained, relative to the response's.
        frequency: the one at which the amplitudes hold, in hertz.
        frequency_exponent: the amplitudes vary as this power of the frequency.
        band_shape: None, or the complex `gain` at the tones' `frequencies` that all paths share, as where the
            instrument rolls off or a cable disperses.
        ambiguities: what the arrays leave open, in words.
    """

    def table(self) -> dict[str, np.ndarray]:
        """The paths as columns, which `pandas.DataFrame` takes.

        Returns:
            `delay` in seconds, `power_db`, `azimuth_deg` and `elevation_deg` of the arrival, the same two with the
            prefix `departure_`, `amplitude_real` and `amplitude_imag`. An end that tells no direction has no angles.
        """
        return {name: column.copy() for name, column in columns_of(self).items()}

    def save(self, path: FilePath) -> None:
        """Write a file, whose extension picks the format.

        Args:
            path: a .csv file for the `table`, a .mat file for every field, or a picture as from `plot`.
        """
        extension = format_of(path, (".csv", ".mat", *PICTURES))
        if extension == ".csv":
            write_csv(path, self.table())
        elif extension == ".mat":
            write_estimate_mat(path, self)
        else:
            self.plot(path)

    def plot(self, path: FilePath | None = None, *, truth: Any = None) -> "Figure":
        """Draw power and angles against delay.

        Args:
            path: a .png, .pdf, .svg or .jpg file to write, or None to write none.
            truth: the true paths, in any form that `score` takes. They are drawn as the same arrays would see them.

        Returns:
            The Matplotlib figure.
        """
        from raytrace.plots.estimate import draw_estimate  # matplotlib is slow to load

        return draw_estimate(path, self, None if truth is None else as_estimate(truth, "truth"))

    def plot_reflectors(
        self, path: FilePath | None = None, *, tx: ArrayLike, rx: ArrayLike, scene: "Scene | None" = None
    ) -> "Figure":
        """Draw a plan of the points that `locate_reflectors` gives.

        Args:
            path: a .png, .pdf, .svg or .jpg file to write, or None to write none.
            tx: the transmitter's x, y and z in metres.
            rx: the receiver's.
            scene: the site to draw under the points.

        Returns:
            The Matplotlib figure.
        """
        from raytrace.execution.job import checked_scene
        from raytrace.plots.reflectors import draw_reflectors

        ends = checked_position(tx, "tx"), checked_position(rx, "rx")
        site = None if scene is None else checked_scene(scene)
        return draw_reflectors(path, locate_reflectors(self, *ends), self.power, *ends, site)
