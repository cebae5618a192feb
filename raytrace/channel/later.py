"""Paths after the traced instant: they keep their directions and materials, while delays drift and shadows move."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.channel.motion import closing_rates, velocities_of
from raytrace.paths.data import AnyPaths, PathData, records_of, with_records
from raytrace.paths.shadows import at_corners, polylines_of, screens_of, shadows
from raytrace.paths.sliding_corners import corner_velocities
from raytrace.propagation.attenuation.screens import Polylines
from raytrace.scene.course import advanced


def moved_on(
    paths: AnyPaths, seconds: float, tx_moves: np.ndarray, rx_moves: np.ndarray, rates: np.ndarray
) -> AnyPaths:
    """With delays that have shrunk at `rates`. `matrix_at` follows the move, but `matrix` stays as it was."""
    records = records_of(paths)
    drift = -rates * seconds + (0 if records.delay_drift is None else records.delay_drift)
    blockers = tuple(advanced(blocker, seconds) for blocker in records.blockers)
    moved = with_records(paths, blockers=blockers, delay_drift=drift if drift.any() else None)
    if blockers and seconds and (slides := corner_velocities(paths, tx_moves, rx_moves)).any():
        earlier = 0 if records.point_drift is None else records.point_drift
        moved = with_records(moved, point_drift=earlier + slides * seconds)
    return replace(
        moved,
        tx_positions=paths.tx_positions + tx_moves * seconds,
        rx_positions=paths.rx_positions + rx_moves * seconds,
    )


def paths_after(paths: AnyPaths, seconds: float, tx_moves: np.ndarray, rx_moves: np.ndarray) -> AnyPaths:
    """The paths that a response adds up at this time."""
    if not seconds:
        return paths
    moved = moved_on(paths, seconds, tx_moves, rx_moves, closing_rates(paths, tx_moves, rx_moves))
    return replace(moved, matrix=moved.matrix_at([paths.frequency])[:, 0]) if records_of(paths).blockers else moved


def moving_polylines(paths: PathData, tx_moves: np.ndarray, rx_moves: np.ndarray) -> Polylines:
    """Whose corners move with the radios and the surfaces, and whose phases follow their shortening."""
    records = records_of(paths)
    lines = polylines_of(records.routes, paths.tx_positions, paths.rx_positions, records.point_drift)
    return lines._replace(
        velocities=at_corners(records.routes, tx_moves, corner_velocities(paths, tx_moves, rx_moves), rx_moves)[0],
        closing_rates=SPEED_OF_LIGHT * closing_rates(paths, tx_moves, rx_moves),
    )


def unshadowed(
    paths: PathData, times: np.ndarray, tx_velocity: ArrayLike | None, rx_velocity: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray]:
    """The matrices without the blockers, and the blockers' (path, time) factors, at the traced frequency."""
    if not (blockers := records_of(paths).blockers):
        return paths.matrix, np.broadcast_to(1 + 0j, (len(paths), len(times)))
    tx_moves = velocities_of(tx_velocity, len(paths.tx_positions), "tx_velocity")
    rx_moves = velocities_of(rx_velocity, len(paths.rx_positions), "rx_velocity")
    lines = moving_polylines(paths, tx_moves, rx_moves)._replace(closing_rates=np.zeros(len(paths)))
    matrix = with_records(paths, blockers=()).matrix_at([paths.frequency])[:, 0]
    return matrix, shadows(lines, screens_of(blockers, times), np.array([paths.frequency]))[0]
