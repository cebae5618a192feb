"""A pattern over the sphere, from a horizontal and a vertical cut.

Horizontal angles run clockwise seen from above. Vertical angles run downwards from the horizon ahead.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raytrace.antennas.directions import angles
from raytrace.antennas.patterns.analytic import Pattern

Cut = tuple[tuple[float, ...], tuple[float, ...]]  # angles in degrees, and losses in dB

# Cuts that differ by less, where they cross, were measured to one scale.
_AGREEMENT_DB = 1.0
# A horizontal cut may go round the cone of a tilted beam, but not of one that points at the floor.
_STEEPEST_CONE_DEG = 60.0
_SLACK_DB = 3.0


class _Crossing(NamedTuple):
    down_deg: float  # where the horizontal cut crosses the vertical one
    shift_db: float  # what puts the horizontal cut on the vertical one's scale


@dataclass(frozen=True)
class TwoCuts(Pattern):
    """The vertical cut, swung round the mast, plus what the horizontal cut differs from that.

    The front half of the vertical cut gives way to its back half behind the antenna. The difference fades towards the
    poles. So the pattern is continuous, passes through both cuts if they agree, and is nowhere below their deepest.
    """

    gain_db: float
    horizontal: Cut
    vertical: Cut

    def amplitude(self, directions: np.ndarray) -> np.ndarray:
        zenith, azimuth = np.degrees(angles(directions))
        down, (level, shift) = zenith - 90, self._crossing
        round_about = loss_along(self.horizontal, -azimuth) + shift
        front, back = loss_along(self.vertical, level), loss_along(self.vertical, 180 - level)
        behind = np.where(np.abs(azimuth) > 90, np.cos(np.radians(azimuth)) ** 2, 0)
        # A null straight behind must not count where the horizontal cut is still strong.
        behind = np.minimum(behind, np.maximum(round_about - front + _SLACK_DB, 0) / max(back - front, _SLACK_DB))
        swung = (1 - behind) * loss_along(self.vertical, down) + behind * loss_along(self.vertical, 180 - down)
        difference = round_about - ((1 - behind) * front + behind * back)
        towards_pole = (down - level) / (np.where(down > level, 90, -90) - level)
        loss = swung + (1 - towards_pole**4) * difference
        deepest = max(max(self.horizontal[1]) + shift, *self.vertical[1])
        return 10 ** ((self.gain_db - np.clip(loss, 0, deepest)) / 20)

    @cached_property
    def _crossing(self) -> _Crossing:
        """Makers take the horizontal cut on the horizon, or round the tilted beam, and may scale it to its own peak."""
        downs = np.array(sorted(np.linspace(-90, 90, 721), key=abs))
        beam = float(downs[np.argmin(loss_along(self.vertical, downs))])
        cone = beam if abs(beam) <= _STEEPEST_CONE_DEG else 0.0
        ahead, least = float(loss_along(self.horizontal, 0)), min(self.horizontal[1])
        level = min((0.0, cone), key=lambda down: abs(ahead - float(loss_along(self.vertical, down))))
        crossed = float(loss_along(self.vertical, level))
        if abs(ahead - crossed) > _AGREEMENT_DB:  # so the vertical cut goes through the horizontal one's peak
            return _Crossing(cone, float(loss_along(self.vertical, cone)) - least)
        # A slight misfit must not cost the pattern its peak.
        short_of_peak = least - crossed + max(min(self.vertical[1]) - least, 0)
        return _Crossing(level, -max(min(ahead - crossed, short_of_peak), 0))


def loss_along(cut: Cut, degrees: np.ndarray | float) -> np.ndarray:
    return np.asarray(np.interp(degrees, cut[0], cut[1], period=360))
