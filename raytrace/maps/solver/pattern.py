"""A transmitter's gain as a table, which steers the search towards where its beams point."""

from collections.abc import Sequence

import numpy as np

from raytrace.antennas.antenna import Radiator
from raytrace.paths.local_mean import first_ports
from raytrace.propagation.search.by_power.forward.source_rays import bin_centres, directions_of

_ROWS, _COLUMNS = 128, 256
_DEEPEST_NULL = 1e-5


def pattern_table(beams: Sequence[Radiator]) -> np.ndarray:
    """As in `Losses`. Each bin has the greatest gain of any beam in it or beside it, and so errs on the high side."""
    directions = directions_of(bin_centres(-1, 1, _ROWS)[:, None], bin_centres(-np.pi, np.pi, _COLUMNS))
    bands = np.array_split(directions.reshape(-1, 3), min(len(beams), _ROWS))  # so that a codebook needs no more room
    gains = [(np.abs(first_ports(beams, band)) ** 2).sum(axis=2).max(axis=1) for band in bands]
    table = np.concatenate(gains).reshape(_ROWS, _COLUMNS)
    if np.ptp(table) == 0:
        return table[:1, :1].copy()
    table = np.max([np.roll(table, shift, axis=1) for shift in (-1, 0, 1)], axis=0)
    padded = np.pad(table, ((1, 1), (0, 0)), "edge")
    return np.max([padded[:-2], table, padded[2:]], axis=0).clip(min=_DEEPEST_NULL * table.max())
