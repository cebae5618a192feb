"""How kernels write a path's interactions."""

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.primitives.vectors import Vector, put, vector


@inlined
def set_interaction(interaction: Record, kind: int, item: int, point: Vector) -> None:
    """Set every field, since buffers start with whatever was in memory. A bend's own fields start at 0."""
    interaction.kind = kind
    interaction.item = item
    put(interaction.point, point)
    interaction.travelled = interaction.divergence = 0.0
    interaction.azimuth_in = interaction.azimuth_out = 0.0
    interaction.tile_area = interaction.tile_phase = 0.0
    interaction.end_nearness = interaction.slope[0] = interaction.slope[1] = 0.0
    interaction.both_sides = 0


@routine
def reverse_interactions(interactions: np.ndarray, start: int, stop: int) -> None:
    """Turn a stretch of a path end for end. It comes before the fields that `measured` sets."""
    for step in range((stop - start) // 2):
        _swap(interactions[start + step], interactions[stop - 1 - step])
    for at in range(start, stop):
        turned = interactions[at]
        turned.azimuth_in, turned.azimuth_out = turned.azimuth_out, turned.azimuth_in


@inlined
def _swap(a: Record, b: Record) -> None:
    point = vector(a.point)
    put(a.point, vector(b.point))
    put(b.point, point)
    a.kind, b.kind = b.kind, a.kind
    a.item, b.item = b.item, a.item
    a.azimuth_in, b.azimuth_in = b.azimuth_in, a.azimuth_in
    a.azimuth_out, b.azimuth_out = b.azimuth_out, a.azimuth_out
    a.tile_area, b.tile_area = b.tile_area, a.tile_area
    a.tile_phase, b.tile_phase = b.tile_phase, a.tile_phase
