"""The loss on entering a building whose inside is not modelled. f is in GHz.

3GPP TR 38.901 (Release 17), section 7.4.3, for a wall of several materials and a depth d indoors:

    L = 5 − 10·lg Σ share·10^(−loss/10) + 0.5·d

ITU-R P.2109 gives the median over a building's inside, so it has no depth, but an elevation θ in degrees:

    L = 10·lg(10^(A/10) + 10^(B/10) + 10^−0.3),   A = r + s·lg f + t·lg² f + 0.212·|θ|,   B = w + x·lg f
"""

import math
from typing import NamedTuple

import numpy as np


class _Panel(NamedTuple):
    share: float  # of the wall
    loss_db: float
    loss_db_per_ghz: float


class WallLaw(NamedTuple):
    panels: tuple[_Panel, ...]
    band: tuple[float, float] = (0.5e9, 100e9)  # Hz, where it holds
    loss_db_per_m: float = 0.5  # of depth

    def facade_loss_db(self, frequency: float, elevation_deg: np.ndarray) -> np.ndarray:
        """At no depth, for waves of this many hertz from each elevation."""
        losses = [panel.loss_db + panel.loss_db_per_ghz * frequency / 1e9 for panel in self.panels]
        least = min(losses)  # taken out, so that the sum cannot underflow
        passed = sum(panel.share * 10 ** ((least - loss) / 10) for panel, loss in zip(self.panels, losses, strict=True))
        return np.full(elevation_deg.shape, 5 + least - 10 * math.log10(passed))


class MedianLaw(NamedTuple):
    r: float
    s: float
    t: float
    w: float
    x: float
    band: tuple[float, float] = (0.08e9, 100e9)
    loss_db_per_m: float = 0.0

    def facade_loss_db(self, frequency: float, elevation_deg: np.ndarray) -> np.ndarray:
        """For waves of this many hertz from each elevation."""
        log_ghz = math.log10(frequency / 1e9)
        a = self.r + self.s * log_ghz + self.t * log_ghz**2 + 0.212 * np.abs(elevation_deg)
        b = self.w + self.x * log_ghz
        return 10 * np.log10(10 ** (a / 10) + 10 ** (b / 10) + 10**-0.3)


EntryLaw = WallLaw | MedianLaw

_GLASS, _COATED_GLASS, _CONCRETE = (2.0, 0.2), (23.0, 0.3), (5.0, 4.0)
ENTRY_LAWS: dict[str, EntryLaw] = {
    "low": WallLaw((_Panel(0.3, *_GLASS), _Panel(0.7, *_CONCRETE))),
    "high": WallLaw((_Panel(0.7, *_COATED_GLASS), _Panel(0.3, *_CONCRETE))),
    "traditional": MedianLaw(12.64, 3.72, 0.96, 9.1, -3.0),
    "efficient": MedianLaw(28.19, -3.00, 8.48, 27.8, -2.9),
}
