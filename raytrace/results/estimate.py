"""Estimated paths, and their picture."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from raytrace.base.constants import FilePath
from raytrace.estimation.data import EstimateData, as_estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
