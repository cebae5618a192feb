"""Every cell of a map for every transmitter, by whichever search the limits ask for."""

from functools import partial
from typing import Any

import numpy as np

from raytrace.base.progress import Progress
from raytrace.execution.dispatch import dispatch, run_tasks, warn_of_ceilings
from raytrace.execution.job import Job
from raytrace.maps.grid import Grid
from raytrace.maps.solver.by_power import prepare_map
from raytrace.maps.solver.sheets import sheets_of
from raytrace.maps.solver.sums import CellValues, Transmitter, sum_cells
from raytrace.propagation.records import Routes


def solve_cells(
    job: Job, transmitters: list[Transmitter], grid: Grid, cell: float, progress: Progress, client: Any
) -> list[CellValues]:
    """For each transmitter, with (rows, columns) in place of the axis of cells."""
    shapes = [(*grid.z.shape, len(transmitter.beams)) for transmitter in transmitters]
    maps = [CellValues(np.empty(shape), np.empty(shape), np.empty(grid.z.shape, bool)) for shape in shapes]
    if not job.settings.is_by_power:
        sites = np.array([transmitter.position for transmitter in transmitters])
        for site, run, values in dispatch(job, sites, grid, partial(_summed, transmitters), progress, client):
            for layer, value in zip(maps[site], values, strict=True):
                layer.reshape(len(grid), *layer.shape[2:])[run.start : run.stop] = value
        return maps

    tasks = ((site, sheet) for site in range(len(transmitters)) for sheet in sheets_of(grid))
    done = cut_short = 0
    for site, solved in run_tasks(partial(prepare_map, job.settings, transmitters, cell), tasks, progress, client):
        for layer, value in zip(maps[site], solved.values, strict=True):
            part = layer[solved.rows, solved.columns]
            part[...] = value.reshape(part.shape)
        done, cut_short = done + len(solved.values.gain_db), cut_short + solved.cut_short
        progress.report("map", done, len(transmitters) * len(grid))
    warn_of_ceilings(cut_short, "searched cell")
    return maps


def _summed(transmitters: list[Transmitter], job: Job, site: int, count: int, routes: Routes) -> CellValues:
    return sum_cells(job.settings, transmitters[site], count, routes)
