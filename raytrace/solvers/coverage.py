"""Maps: the search and the field of `trace`, summed cell by cell as they go."""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from materials.building_entry import ENTRY_LAWS
from raytrace.base import checks
from raytrace.base.errors import InputError
from raytrace.base.limits import choose_limits
from raytrace.base.progress import Progress
from raytrace.base.warn import warn
from raytrace.execution.job import checked_scene, make_job, positions_of, radios_of, warn_of_misplaced_antennas
from raytrace.maps.choices import TERRAIN_METHODS
from raytrace.maps.default_bounds import default_grid
from raytrace.maps.doubts import warn_of_doubtful_map
from raytrace.maps.equipment import equipment_of
from raytrace.maps.floor import FloorMapper
from raytrace.maps.grid import lay_grid
from raytrace.results.coverage import Coverage, Floors
from raytrace.scene.scene import Scene

MOST_FLOORS = 200


@overload
def coverage(scene: Scene, *link: Any, height: Sequence[float], **options: Any) -> Floors: ...
@overload
def coverage(scene: Scene, *link: Any, height: float = ..., **options: Any) -> Coverage: ...
def coverage(  # type: ignore[misc]
    scene: Scene,
    tx: Any = None,
    frequency: float | str | None = None,
    *,
    bounds: ArrayLike | None = None,
    cell: float = 2.0,
    height: float | Sequence[float] = 1.5,
    antenna: Any = None,
    power_dbm: ArrayLike | None = None,
    channel: Any = None,
    rx_antenna: Any = None,
    entry_loss: str | None = None,
    terrain_method: str = "wave",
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
) -> Coverage | Floors:
    """Map the local mean gain at the centre of each cell.

    Args:
        scene: the site.
        tx: the transmitters, as (3,) or (N, 3) in metres or as rt.Radio. None takes the scene's.
        frequency: in hertz, or text such as "3.5GHz". None takes the scene's.
        bounds: (x0, y0, x1, y1) in metres. None is the whole scene.
        cell: the side of a square cell, in metres.
        height: of the receivers in metres, above the terrain if there is one, else above z = 0; or a list of heights.
        antenna: one for all transmitters, or one for each. It replaces the radios' own. With a codebook, which is
            a list of beams or what `Array.beam` makes of several directions, each cell takes the best beam.
        power_dbm: the transmitted power, one for all or one for each. It replaces the radios' own.
        channel: a name or a number, one for all or one for each. It replaces the radios' own.
        rx_antenna: the receivers' antenna or beam. None is isotropic and vertical.
        entry_loss: the law for the cells in opaque buildings: "low" or "high" (3GPP TR 38.901), or "traditional" or
            "efficient" (ITU-R P.2109). None leaves them without a path.
        terrain_method: "wave", which is that of `trace`; or "delta-bullington", by ITU-R P.526, for comparing with
            planning tools. That sees the terrain alone, and runs on this machine.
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
        A Coverage, with a grid of gains for each transmitter. For a list of heights, a tuple of them that has `save`.
    """
    limits = choose_limits(checked_scene(scene).limits, locals(), prefer_power=True)
    sites = positions_of(tx, scene.transmitters, "tx")
    if not len(sites):
        raise InputError("a map needs at least one transmitter")
    equipment = equipment_of(radios_of(tx, scene.transmitters), antenna, power_dbm, channel, rx_antenna)
    cell, has_floors = checks.size(cell, "cell"), isinstance(height, list | tuple | range) or np.ndim(height) > 0  # type: ignore[arg-type]
    heights = [
        checks.coordinate(each, "height") for each in (checks.item_list(height, "height") if has_floors else [height])
    ]
    if not 1 <= len(heights) <= MOST_FLOORS:
        raise InputError(f"height must be one number, or a list of 1 to {MOST_FLOORS}, not of {len(heights):,}")
    entry_loss = None if entry_loss is None else checks.choice(entry_loss, "entry_loss", ENTRY_LAWS)
    terrain_method = checks.choice(terrain_method, "terrain_method", TERRAIN_METHODS)
    corners = default_grid(scene, sites, cell)[0] if bounds is None else bounds
    layer_count = len(heights) * sum(map(len, equipment.codebooks))
    grids = [lay_grid(scene, corners, cell, each, layer_count) for each in heights]
    job = make_job(scene, frequency, limits)
    warn_of_misplaced_antennas(scene, tx=sites)
    if scene.blockers:
        warn("a map leaves out the scene's blockers: trace and sound have their shadows, and a map takes a solid part")
    warn_of_doubtful_map(scene, grids[int(np.argmin(heights))], [each for book in equipment.codebooks for each in book])
    with Progress(progress) as bar:
        mapper = FloorMapper(scene, job, sites, equipment, entry_loss, terrain_method, bar, client)
        floors = [mapper.map(grid, cell, each, Coverage) for grid, each in zip(grids, heights, strict=True)]
    return Floors(floors) if has_floors else floors[0]
