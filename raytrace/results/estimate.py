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

    Attributes:
        delay, amplitude: (N,). The element patterns are not part of an amplitude.
        arrival, departure: (N, 3) unit vectors as in `Paths`, or None for an end that tells no direction.
        matrix: (N, 2, 2) as in `Paths`. What the arrays' polarisations cannot see is 0.
        power: each path's mean power in a sample, patterns included; if not given, that of its matrix.
        deviation: the standard deviation of each parameter of each path, from sage and rimax.
        noise_power, dense: a sample's white noise, and from rimax any dense multipath.
        residual_db: the power that the paths leave unexplained, relative to the response's.
        frequency, frequency_exponent: the amplitudes hold at that frequency, and vary as this power of it.
        ambiguities: what the arrays leave open, in words.
    """

    def plot(self, path: FilePath | None = None, *, truth: Any = None) -> "Figure":
        """Power and angles against delay, over the true paths, if given, as the same arrays would see them."""
        from raytrace.plots.estimate import draw_estimate  # matplotlib is slow to load

        return draw_estimate(path, self, None if truth is None else as_estimate(truth, "truth"))
