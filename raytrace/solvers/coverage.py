"""Maps: the search and the field of `trace`, summed cell by cell as they go."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geometry.primitives.hashing import nudged
from geometry.visibility.shadow_rays import under_the_sky
from raytrace.antennas.array import per_position
from raytrace.antennas.beam import at_frequency
from raytrace.base import checks
from raytrace.base.checks import finite_array
from raytrace.base.errors import InputError
from raytrace.base.limits import choose_limits
from raytrace.base.progress import Progress
from raytrace.base.threads import in_parallel
from raytrace.execution.job import (
    checked_scene,
    make_job,
    positions_of,
    radios_of,
    warn_of_misplaced_antennas,
)
from raytrace.maps.default_bounds import default_grid
from raytrace.maps.grid import Grid, lay_grid
from raytrace.maps.solver.cells import solve_cells
from raytrace.maps.solver.sums import Transmitter
from raytrace.results.coverage import Coverage
from raytrace.scene.scene import Scene, model_of

_ROOF_TESTS_A_TASK = 1 << 13


def coverage(
    scene: Scene,
    tx: Any = None,
    frequency: float | str | None = None,
    *,
    bounds: ArrayLike | None = None,
    cell: float = 2.0,
    height: float = 1.5,
    antenna: Any = None,
    power_dbm: ArrayLike | None = None,
    dynamic_range_db: float | None = None,
    reflections: int | None = None,
    transmissions: int | None = None,
    diffractions: int | None = None,
    diffraction_reflections: int | None = None,
    scattering: bool | None = None,
    over_obstacles: bool | None = None,
    tile_size: float | None = None,
    seed: int | None = None,
    gases: bool | None = None,
    rain_mm_h: float | None = None,
    progress: bool = False,
    client: Any = None,
) -> Coverage:
    """Map the local mean gain to an isotropic vertical receiver at the centre of each cell.

    Args:
        scene: the site.
        tx: the transmitters, as (3,) or (N, 3) in metres or as rt.Radio. None takes the scene's.
        frequency: in hertz, or text such as "3.5GHz". None takes the scene's.
        bounds: (x0, y0, x1, y1) in metres. None is the whole scene.
        cell: the side of a square cell, in metres.
        height: of the receivers in metres, above the terrain if there is one, else above z = 0.
        antenna: one for all transmitters, or one for each. It replaces the radios' own.
        power_dbm: the transmitted power, one for all or one for each. It replaces the radios' own.
        dynamic_range_db: as in `trace`. It is 30 unless the call or the scene gives a count or another range.
        reflections: the most on a path with no diffraction or scattering, as in `trace`.
        transmissions: the most walls passed through, as in `trace`.
        diffractions: the most at wedges, as in `trace`.
        diffraction_reflections: the most reflections on a diffracted path, as in `trace`.
        scattering: whether rough materials scatter, as in `trace`.
        over_obstacles: whether paths go over and round obstacles, as in `trace`.
        tile_size: the width of the diffuse tiles in metres, as in `trace`.
        seed: of the tiles' phases, as in `trace`.
        gases: whether the air absorbs, as in `trace`.
        rain_mm_h: as in `trace`.
        progress: whether long work shows a bar on standard error.
        client: a Dask client whose workers do the work. None does it on this machine's threads.

    Returns:
        The map, with a grid of gains for each transmitter.
    """
    limits = choose_limits(checked_scene(scene).limits, locals(), prefer_power=True)
    sites = positions_of(tx, scene.transmitters, "tx")
    if not len(sites):
        raise InputError("a map needs at least one transmitter")
    radios, cell, height = (
        radios_of(tx, scene.transmitters),
        checks.size(cell, "cell"),
        checks.coordinate(height, "height"),
    )
    antennas = per_position([radio.antenna for radio in radios] if antenna is None else antenna, len(sites), "antenna")
    powers = finite_array([radio.power_dbm for radio in radios] if power_dbm is None else power_dbm, "power_dbm")
    if powers.shape not in ((), (1,), (len(sites),)):
        raise InputError(f"power_dbm must be one number or {len(sites)}, but its shape is {powers.shape}")
    grid = lay_grid(scene, default_grid(scene, sites, cell)[0] if bounds is None else bounds, cell, height, len(sites))
    job = make_job(scene, frequency, limits)
    antennas = at_frequency(antennas, job.frequency)
    warn_of_misplaced_antennas(scene, tx=sites)

    transmitters = [Transmitter(site, [antenna]) for site, antenna in zip(sites, antennas, strict=True)]
    with Progress(progress) as bar:
        maps = solve_cells(job, transmitters, grid, cell, bar, client)
    gain_db = np.array([values.gain_db[..., 0] for values in maps])
    delay_spread = np.array([values.delay_spread[..., 0] for values in maps])
    line_of_sight = np.array([values.line_of_sight for values in maps])
    return Coverage(
        x=grid.x,
        y=grid.y,
        z=grid.z,
        cell=cell,
        height=height,
        gain_db=gain_db,
        delay_spread=delay_spread,
        line_of_sight=line_of_sight,
        outdoor=_outdoor(scene, grid),
        frequency=job.frequency,
        tx_positions=sites,
        names=tuple(radio.name or f"tx{index}" for index, radio in enumerate(radios)),
        power_dbm=np.broadcast_to(powers, len(sites)).copy(),
        crs=scene.georeference,
    )


def _outdoor(scene: Scene, grid: Grid) -> np.ndarray:
    prepared, outdoor = model_of(scene).prepared, np.empty(len(grid), bool)

    def look_up(start: int) -> None:
        points = nudged(grid[start : start + _ROOF_TESTS_A_TASK] - prepared.origin)
        outdoor[start : start + len(points)] = under_the_sky(prepared.world, points)

    list(in_parallel(look_up, range(0, len(grid), _ROOF_TESTS_A_TASK)))
    return outdoor.reshape(grid.z.shape)
