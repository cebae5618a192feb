"""Tracing over time: once for as long as the radios and the surfaces stay near where they were."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from raytrace.base.limits import check_memory
from raytrace.base.progress import Progress
from raytrace.base.warn import warn
from raytrace.paths.data import PathData, records_of
from raytrace.paths.moving_surfaces import velocities_met
from raytrace.propagation.records import Kind
from raytrace.scene.course import States, states_at
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene, model_of, scene_after
from raytrace.solvers.trace import trace
from raytrace.sounding.over_time import Stretch, traced_among

_ROUNDING = 1e-7  # metres


def traced_stretches(
    scene: Scene, times: np.ndarray, frequency: float, retrace_distance: float, progress: bool, **tracing: Any
) -> list[Stretch]:
    tx, rx = _states(scene.transmitters, times), _states(scene.receivers, times)
    surfaces = model_of(scene).surface_velocities
    surface_speed = 0.0 if surfaces is None else np.linalg.norm(surfaces, axis=1).max()
    radios = States(*(np.concatenate(both, axis=1) for both in zip(tx, rx, strict=True)))
    cuts = list(_cuts(times, radios, surface_speed, retrace_distance))
    stretches: list[Stretch] = []
    held, is_one = 0, len(cuts) == 1
    with Progress(progress and not is_one) as bar:
        for snapshots in cuts:
            now = traced_among(snapshots)
            then, ends = scene_after(scene, float(times[now])), (tx.positions[now], rx.positions[now])
            paths = trace(then, *ends, frequency, progress=progress and is_one, **tracing)
            stretches.append(Stretch(snapshots, paths, tx.velocities[now], rx.velocities[now]))
            held += records_of(paths).routes.nbytes + paths.matrix.nbytes
            check_memory(held, "the paths", "sound a shorter time, lower the limits, or raise retrace_distance")
            bar.report("traces", len(stretches), len(cuts))
    if not is_one and any(_has_moving_tiles(each.paths) for each in stretches):
        warn(
            "the diffuse paths from a moving rough part get new phases at each trace, which widens their Doppler "
            "spectrum: raise retrace_distance to keep them for longer"
        )
    return stretches


def _has_moving_tiles(paths: PathData) -> bool:
    records = records_of(paths)
    interactions = records.routes.interactions
    return bool(velocities_met(records, interactions[interactions["kind"] == Kind.DIFFUSE]).any())


def _states(radios: Sequence[Radio], times: np.ndarray) -> States:
    """As (time, radio, 3)."""
    each = [states_at(radio, times) for radio in radios]
    return States(*(np.stack(field, axis=1) for field in zip(*each, strict=True)))


def _cuts(times: np.ndarray, radios: States, surface_speed: float, distance: float) -> Iterator[slice]:
    """A stretch ends when anything has gone farther than `distance`, or a radio has turned, started or stopped."""
    speeds = np.maximum(np.linalg.norm(radios.velocities, axis=2).max(axis=1), surface_speed)
    first = 0
    for index in range(1, len(times)):
        elapsed = times[index] - times[first]
        stray = radios.positions[index] - radios.positions[first] - elapsed * radios.velocities[first]
        has_turned = np.abs(stray).max() > _ROUNDING or (radios.velocities[index] != radios.velocities[first]).any()
        if has_turned or speeds[first] * elapsed > distance:
            yield slice(first, index)
            first = index
    yield slice(first, len(times))
