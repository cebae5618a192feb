"""From a transmitter's values for each of its beams to those of the best beam in each cell."""

from typing import NamedTuple

import numpy as np

from raytrace.maps.solver.sums import CellValues


class BestValues(NamedTuple):
    """One value a cell, row by row."""

    gain_db: np.ndarray
    delay_spread: np.ndarray
    line_of_sight: np.ndarray
    beam: np.ndarray


def best_beams(values: CellValues, count: int) -> BestValues:
    """Of the first `count` cells."""
    gains, spreads = (layer.reshape(-1, layer.shape[-1])[:count] for layer in (values.gain_db, values.delay_spread))
    line_of_sight = values.line_of_sight.ravel()[:count]
    if gains.shape[1] == 1:
        return BestValues(gains[:, 0], spreads[:, 0], line_of_sight, np.zeros(count, np.int16))
    cells, beam = np.arange(count), gains.argmax(axis=1)
    return BestValues(gains[cells, beam], spreads[cells, beam], line_of_sight, beam.astype(np.int16))
