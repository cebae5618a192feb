"""The pattern of two cuts in a campaign of format 1. It stays, since the stored response was made with it."""

from dataclasses import dataclass

import numpy as np

from raytrace.antennas.directions import angles
from raytrace.antennas.patterns.analytic import Pattern
from raytrace.antennas.patterns.two_cuts import Cut, loss_along


@dataclass(frozen=True)
class SummedCuts(Pattern):
    """The losses of the two cuts add. Behind the antenna, the vertical cut's back half takes over from its front."""

    gain_db: float
    horizontal: Cut
    vertical: Cut

    def amplitude(self, directions: np.ndarray) -> np.ndarray:
        zenith, azimuth = np.degrees(angles(directions))
        down = zenith - 90
        ahead = np.linspace(-90, 90, 721)
        beam = ahead[np.argmin(loss_along(self.vertical, ahead))]
        # Both cuts hold the front-to-back ratio, and whatever both lack of the peak. Each counts once.
        front = loss_along(self.vertical, beam)
        twice_behind = max(min(loss_along(self.horizontal, 180), loss_along(self.vertical, 180 - beam) - front), 0)
        least = min(self.horizontal[1]), min(self.vertical[1])
        behind = np.where(np.abs(azimuth) > 90, np.cos(np.radians(azimuth)) ** 2, 0)
        loss = loss_along(self.horizontal, -azimuth) + (1 - behind) * loss_along(self.vertical, down)
        loss += behind * (loss_along(self.vertical, 180 - down) - twice_behind)
        return 10 ** ((self.gain_db - np.maximum(loss - min(least), max(least))) / 20)
