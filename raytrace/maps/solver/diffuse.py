"""The diffuse power of a sheet of cells, for each of a transmitter's beams."""

from functools import partial

import numpy as np

from raytrace.base.progress import Progress
from raytrace.maps.solver.sums import MOMENTS, Transmitter
from raytrace.paths.local_mean import first_port
from raytrace.propagation.diffuse_field.field import diffuse_sums
from raytrace.propagation.search.mechanisms import SearchSettings


def diffuse_moments(
    settings: SearchSettings,
    transmitter: Transmitter,
    source: np.ndarray,
    cells: np.ndarray,
    cell: float,
    progress: Progress,
) -> tuple[np.ndarray, bool]:
    """(cells, beams, MOMENTS), and whether a ceiling left power out. The other arguments are `diffuse_sums`'s."""
    if not settings.scatters:
        return np.broadcast_to(0.0, (cells[..., 0].size, len(transmitter.beams), MOMENTS)), False
    beams = [partial(first_port, beam) for beam in transmitter.beams]
    receiver = transmitter.receiver.field if transmitter.receiver else None
    return diffuse_sums(settings, source, beams, receiver, cells, cell, progress)
