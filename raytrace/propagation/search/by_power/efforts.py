"""How much work one target gets: the ceilings of the search by power."""

import numpy as np

from raytrace.propagation.search.by_power.backward import Effort
from raytrace.propagation.search.by_power.forward.source_rays import bin_centres, directions_of, drawn
from raytrace.propagation.search.by_power.forward.wedge_sites import GOLDEN

L = {"first": 400, "rays": 1600, "lights": 48, "bright": 500, "tries": 4000, "spread": 30.0, "discount": 0.7}
A = {"first": 80, "rays": 240, "lights": 16, "bright": 0, "tries": 400, "spread": 30.0, "discount": 0.7}


def _directions(count: int) -> np.ndarray:
    """Densest a little above the level, where the edges of roofs are. Twins stand in for rays off the floor."""
    sines, index = bin_centres(-1, 1, 64), np.arange(count)
    preference = 0.15 + 1 / (1 + ((sines - 0.15) / 0.35) ** 2)
    return directions_of(drawn(preference, -1, 1, (index + 0.5) / count), 2 * np.pi * (index * GOLDEN % 1))


def _tries(usual: int, dynamic_range_db: float) -> int:
    """A wider range holds more paths."""
    return int(usual * 3 ** min(max(dynamic_range_db - 30, 0) / 10, 3))


def link_effort(dynamic_range_db: float) -> Effort:
    return Effort(
        _directions(L["first"]),
        L["rays"],
        L["lights"],
        L["bright"],
        _tries(L["tries"], dynamic_range_db),
        L["spread"],
        L["discount"],
    )


def anchor_effort(dynamic_range_db: float) -> Effort:
    return Effort(
        _directions(A["first"]),
        A["rays"],
        A["lights"],
        A["bright"],
        _tries(A["tries"], dynamic_range_db),
        A["spread"],
        A["discount"],
    )
