"""Every path between some transmitters and receivers."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.limits import check_memory, choose_limits
from raytrace.base.progress import Progress
from raytrace.execution.dispatch import dispatch
from raytrace.execution.job import Job, checked_scene, make_job, positions_of, warn_of_misplaced_antennas
from raytrace.paths.data import PathRecords
from raytrace.paths.shadows import polylines_of, shade
from raytrace.propagation.field.matrices import matrices
from raytrace.propagation.records import Routes, join
from raytrace.propagation.search.by_power.in_range import is_in_range
from raytrace.results.paths import Paths
from raytrace.scene.scene import Scene, model_of


def trace(
    scene: Scene,
    tx: ArrayLike | None = None,
    rx: ArrayLike | None = None,
    frequency: float | str | None = None,
    *,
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
) -> Paths:
    """Find the paths of every link: by power if there is a dynamic range, and else all that are within the counts.

    A limit that is left out comes from the scene, or else is the default in brackets. The scene's blockers shadow
    the paths from where they stand at time 0, but have no say in which paths are found.

    Args:
        scene: the site.
        tx: the transmitters, as (3,) or (N, 3) in metres or as rt.Radio. None takes the scene's.
        rx: the receivers, in the same way.
        frequency: in hertz, or text such as "3.5GHz". None takes the scene's.
        dynamic_range_db: keeps the paths, of any order, that come within this of their link's total. 30 serves most
            uses. Counts that are given beside it are caps, and it lifts those of the scene (None).
        reflections: the most on a path with no diffraction or scattering (2).
        transmissions: the most walls passed through, on any path (2).
        diffractions: 0, 1 or 2 at wedges (1).
        diffraction_reflections: the most on a diffracted path, before and after the edge together (1).
        scattering: whether to add diffuse paths from rough materials (True).
        over_obstacles: whether to add the paths over and round what blocks or grazes the direct ray (True).
        tile_size: the width in metres of the diffuse tiles near either end (about ten wavelengths).
        seed: of the tiles' phases (0).
        gases: whether the air absorbs, by ITU-R P.676 (False).
        rain_mm_h: the rate of rain in mm/h, which weakens every path by ITU-R P.838 (0).
        progress: whether long work shows a bar on standard error.
        client: a Dask client whose workers do the work. None does it on this machine's threads.

    Returns:
        The paths of every link, sorted by transmitter, receiver and delay.
    """
    limits = choose_limits(checked_scene(scene).limits, locals())
    transmitters, receivers = positions_of(tx, scene.transmitters, "tx"), positions_of(rx, scene.receivers, "rx")
    # Beams grow from the end with fewer positions, unless a point is at both: then its nudge depends on its role.
    shared = len(receivers) < len(transmitters) and set(map(tuple, receivers)) & set(map(tuple, transmitters))
    # The search by power treats its two ends differently, so it always starts from the transmitter.
    from_receiver = len(receivers) < len(transmitters) and not shared and limits.dynamic_range_db is None
    job = make_job(scene, frequency, limits, from_receiver)
    warn_of_misplaced_antennas(scene, tx=transmitters, rx=receivers)
    sources, targets = (receivers, transmitters) if from_receiver else (transmitters, receivers)

    parts, held, finish = [], 0, partial(_with_field, sources)
    with Progress(progress) as bar:
        for source, run, (routes, matrix) in dispatch(job, sources, targets, finish, bar, client):
            target = routes.rows["rx"] + run.start
            routes.rows["tx"], routes.rows["rx"] = (target, source) if from_receiver else (source, target)
            parts.append((routes, matrix))
            held += routes.nbytes + matrix.nbytes
            check_memory(held, "the paths", "trace fewer links at a time, lower the limits, or use coverage")
    matrix = np.concatenate([np.empty((0, 2, 2), complex), *(matrix for _, matrix in parts)])
    routes = join([routes for routes, _ in parts])
    del parts
    exposure = None
    if job.settings.surroundings:
        exposure = job.settings.surroundings.exposure(
            routes, transmitters[routes.rows["tx"]], receivers[routes.rows["rx"]]
        )
        exposure.weaken(matrix[:, None], np.array([job.frequency]))
    if scene.blockers:
        shade(matrix[:, None], np.array([job.frequency]), polylines_of(routes, transmitters, receivers), scene.blockers)
    tables, surface_names = job.settings.prepared.tables, model_of(scene).surface_names
    motion: dict[str, Any] = {"surface_velocities": model_of(scene).surface_velocities, "blockers": scene.blockers}
    records = PathRecords(routes, tables, scene.materials, surface_names, limits.gases, exposure, **motion)
    paths = Paths(matrix, job.frequency, transmitters, receivers, records, _scene=scene)
    return paths[np.argsort(paths.tx, kind="stable")] if from_receiver and len(sources) > 1 else paths


def _with_field(sources: np.ndarray, job: Job, source: int, count: int, routes: Routes) -> tuple[Routes, np.ndarray]:
    matrix = matrices(routes, job.settings.prepared.tables, job.settings.band)[:, 0]
    is_kept, dynamic_range_db = matrix.any(axis=(1, 2)), job.settings.limits.dynamic_range_db
    if dynamic_range_db is not None:
        is_kept &= is_in_range(routes, job.settings.weakened(sources[source], routes, matrix), dynamic_range_db)
    carrying = np.flatnonzero(is_kept)
    if len(carrying) < len(matrix):
        routes, matrix = routes.take(carrying), matrix[carrying]
    routes.interactions["point"] += job.settings.prepared.origin
    return routes, matrix
