"""The map at one height: its cells solved, each with its best beam, and those in opaque buildings filled in."""

from typing import Any

import numpy as np

from geometry.primitives.hashing import nudged
from geometry.visibility.shadow_rays import under_the_sky
from materials.building_entry import ENTRY_LAWS
from raytrace.base.progress import Progress
from raytrace.base.threads import in_parallel
from raytrace.base.units import format_frequency
from raytrace.base.warn import warn
from raytrace.execution.job import Job
from raytrace.maps.data import AnyCoverage, with_layer
from raytrace.maps.equipment import Equipment
from raytrace.maps.grid import Grid, ScatteredGrid
from raytrace.maps.solver.best_beams import BestValues, best_beams
from raytrace.maps.solver.by_bullington import solve_by_bullington
from raytrace.maps.solver.cells import solve_cells
from raytrace.scene.scene import Scene, model_of

_ROOF_TESTS_A_TASK = 1 << 13


class FloorMapper:
    """What all the heights of one call share."""

    def __init__(
        self,
        scene: Scene,
        job: Job,
        sites: np.ndarray,
        equipment: Equipment,
        entry_loss: str | None,
        terrain_method: str,
        progress: Progress,
        client: Any,
    ) -> None:
        self._scene, self._job, self._sites, self._equipment = scene, job, sites, equipment
        self._entry_loss, self._progress, self._client = entry_loss, progress, client
        self._terrain_method = terrain_method
        self._transmitters, self._rx_peak_db = equipment.transmitters(sites, job.frequency)
        if entry_loss is not None:
            low, high = ENTRY_LAWS[entry_loss].band
            if not low <= job.frequency <= high:
                band = f"from {format_frequency(low)} to {format_frequency(high)}"
                warn(f"the entry loss {entry_loss!r} holds {band}, and is extrapolated here")

    def map(self, grid: Grid, cell: float, height: float, result_type: type[AnyCoverage]) -> AnyCoverage:
        maps, outdoor = self._solve(grid, cell, len(grid)), self._are_outdoor(grid)
        if self._entry_loss is not None and not outdoor.all():
            self._enter_buildings(maps, grid, cell, height, np.flatnonzero(~outdoor))
        layers = BestValues(*(np.reshape(layer, (len(maps), *grid.z.shape)) for layer in zip(*maps, strict=True)))
        del maps
        layers.gain_db[...] += self._rx_peak_db
        coverage = result_type(
            x=grid.x,
            y=grid.y,
            z=grid.z,
            cell=cell,
            height=height,
            gain_db=layers.gain_db,
            delay_spread=layers.delay_spread,
            line_of_sight=layers.line_of_sight,
            outdoor=outdoor.reshape(grid.z.shape),
            frequency=self._job.frequency,
            tx_positions=self._sites,
            names=self._equipment.names,
            power_dbm=self._equipment.power_dbm,
            crs=self._scene.georeference,
            channels=self._equipment.channels,
            entry_loss=self._entry_loss,
        )
        if max(map(len, self._equipment.codebooks)) == 1:
            return coverage
        return with_layer(coverage, "beam", np.where(np.isneginf(layers.gain_db), -1, layers.beam))

    def _solve(self, grid: Grid, cell: float, count: int) -> list[BestValues]:
        if self._terrain_method == "wave":
            solved = solve_cells(self._job, self._transmitters, grid, cell, self._progress, self._client)
        else:
            solved = solve_by_bullington(self._job.settings, self._transmitters, grid, self._progress)
        return [best_beams(values, count) for values in solved]

    def _enter_buildings(
        self, maps: list[BestValues], grid: Grid, cell: float, height: float, indoor: np.ndarray
    ) -> None:
        from raytrace.maps.entry.facades import find_facades  # it loads shapely
        from raytrace.maps.entry.indoors import fill_indoors

        assert self._entry_loss is not None
        facades = find_facades(self._scene, grid, cell, height, indoor, self._are_outdoor)
        if count := len(facades.outside):
            outside = self._solve(ScatteredGrid.of(facades.outside), ScatteredGrid.CELL, count)
            fill_indoors(maps, grid, facades, outside, self._sites, ENTRY_LAWS[self._entry_loss], self._job.frequency)

    def _are_outdoor(self, points: Grid | np.ndarray) -> np.ndarray:
        prepared = model_of(self._scene).prepared

        def look_up(start: int) -> np.ndarray:
            return under_the_sky(prepared.world, nudged(points[start : start + _ROOF_TESTS_A_TASK] - prepared.origin))

        return np.concatenate([np.empty(0, bool), *in_parallel(look_up, range(0, len(points), _ROOF_TESTS_A_TASK))])
