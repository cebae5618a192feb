"""A map of terrain as planning tools make it: the direct ray, less the delta-Bullington loss of each cell's profile."""

from functools import partial

import numpy as np

from raytrace.base.errors import InputError
from raytrace.base.progress import Progress
from raytrace.base.threads import in_parallel
from raytrace.base.warn import warn
from raytrace.maps.grid import Grid
from raytrace.maps.solver.sums import CellValues, Transmitter, sum_cells
from raytrace.maps.solver.terrain_loss import terrain_losses
from raytrace.propagation.records import INTERACTION, ROUTE, Routes
from raytrace.propagation.search.mechanisms import SearchSettings

_CELLS_A_RUN = 4096


def solve_by_bullington(
    settings: SearchSettings, transmitters: list[Transmitter], grid: Grid, progress: Progress
) -> list[CellValues]:
    """As `solve_cells`."""
    if settings.prepared.ground is None:
        raise InputError("the delta-Bullington method is for terrain, and the scene has none")
    if not settings.prepared.is_only_terrain:
        warn("the delta-Bullington method sees the terrain alone: the buildings on it are left out of the losses")
    maps = []
    for site, transmitter in enumerate(transmitters):
        parts = []
        for values in in_parallel(partial(_solve_run, settings, transmitter, grid), range(0, len(grid), _CELLS_A_RUN)):
            parts.append(values)
            done = site * len(grid) + min(len(parts) * _CELLS_A_RUN, len(grid))
            progress.report("map", done, len(transmitters) * len(grid))
        layers = (np.concatenate(layer) for layer in zip(*parts, strict=True))
        maps.append(CellValues(*(layer.reshape(*grid.z.shape, *layer.shape[1:]) for layer in layers)))
    return maps


def _solve_run(settings: SearchSettings, transmitter: Transmitter, grid: Grid, start: int) -> CellValues:
    ground, origin, faces = settings.prepared.ground, settings.prepared.origin, settings.prepared.tables.faces
    assert ground is not None
    tx, cells = transmitter.position - origin, grid[start : start + _CELLS_A_RUN] - origin
    permittivities = settings.band.media[0]["permittivity"][faces["material"][ground.first_item :], 0]
    losses, in_sight = terrain_losses(ground, permittivities, tx, cells, settings.wavelength)
    free = sum_cells(settings, transmitter, len(cells), _direct_routes(tx, cells))
    return CellValues(free.gain_db - losses[:, None], free.delay_spread, in_sight)


def _direct_routes(tx: np.ndarray, cells: np.ndarray) -> Routes:
    lengths = np.linalg.norm(cells - tx, axis=1)
    apart = np.flatnonzero(lengths)
    rows = np.zeros(len(apart), ROUTE)
    rows["rx"], rows["length"] = apart, lengths[apart]
    rows["departure"] = (cells[apart] - tx) / lengths[apart, None]
    rows["arrival"] = -rows["departure"]
    return Routes(rows, np.zeros(0, INTERACTION))
