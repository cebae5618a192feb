"""How much work one target gets: the ceilings of the search by power."""

import numpy as np

from raytrace.propagation.search.by_power.backward import Effort
from raytrace.propagation.search.by_power.forward.source_rays import bin_centres, directions_of, drawn
from raytrace.propagation.search.by_power.forward.wedge_sites import GOLDEN

# In a scene with no more facets a ray costs so little that a link gets several times the work.
_FEW_FACETS, _SMALL_SCENE_FACTOR = 3000, 3


def _directions(count: int) -> np.ndarray:
    """Densest a little above the level, where the edges of roofs are. Twins stand in for rays off the floor."""
    sines, index = bin_centres(-1, 1, 64), np.arange(count)
    preference = 0.15 + 1 / (1 + ((sines - 0.15) / 0.35) ** 2)
    return directions_of(drawn(preference, -1, 1, (index + 0.5) / count), 2 * np.pi * (index * GOLDEN % 1))


def rays_from_the_source(facets: int) -> int:
    """In the first generation. All generations together have about ten times as many."""
    return min(max(300 * facets, 8000), 150_000)


def link_effort(facets: int, dynamic_range_db: float) -> Effort:
    factor = _SMALL_SCENE_FACTOR if facets <= _FEW_FACETS else 1
    wider = 3 ** min(max(dynamic_range_db - 30, 0) / 10, 3)  # a wider range holds more paths
    return Effort(
        directions=_directions(300 * factor),
        rays=700 * factor,
        lights=32 * factor,
        shines=128 * factor,
        bright_edges=200 * factor,
        tries=int(1500 * factor * wider),
        companion_tries=1500,
        weak_share=0.0,
        least_for_edges=0.0,
    )


def anchor_effort() -> Effort:
    """For a searched cell of a large map, whose neighbours find much of what it misses."""
    return Effort(
        _directions(100),
        rays=200,
        lights=12,
        shines=40,
        bright_edges=0,
        tries=450,
        companion_tries=300,
        weak_share=0.01,
        least_for_edges=0.1,
    )
