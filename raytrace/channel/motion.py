"""Moving radios: Doppler shifts, and points along a track."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import positive_number, vectors
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError
from raytrace.paths.data import PathData, checked_paths
from raytrace.paths.moving_surfaces import closing_speeds

_MOST_POINTS = 10_000_000


class Track(NamedTuple):
    """A moving radio at even steps of time.

    Attributes:
        times: (N,) in seconds, from 0.
        positions: (N, 3) in metres.
        velocities: (N, 3) in m/s.
    """

    times: np.ndarray
    positions: np.ndarray
    velocities: np.ndarray


def track(waypoints: ArrayLike, speed: float, interval: float) -> Track:
    """Follow a radio that runs through waypoints at a steady speed.

    Args:
        waypoints: (M, 3) in metres, joined by straight legs.
        speed: in m/s.
        interval: the seconds between samples.

    Returns:
        The time, the position and the velocity at each sample.
    """
    corners, speed, interval = (
        vectors(waypoints, "waypoints"),
        positive_number(speed, "speed"),
        positive_number(interval, "interval"),
    )
    if corners.ndim != 2 or not np.diff(corners, axis=0).any():
        raise InputError("waypoints must be (M, 3), with at least two different points")
    corners = corners[np.append(True, np.diff(corners, axis=0).any(axis=1))]
    legs = np.diff(corners, axis=0)
    durations = np.linalg.norm(legs, axis=1) / speed
    starts = np.cumsum(durations) - durations
    steps = durations.sum() / interval
    if steps > _MOST_POINTS:
        raise InputError(f"the track would have {steps:.3g} points, over the limit of {_MOST_POINTS:,}: raise interval")
    times = interval * np.arange(math.floor(steps + 1e-9) + 1)
    leg = np.searchsorted(starts, times, side="right") - 1
    velocities = (legs / durations[:, None])[leg]
    return Track(times, corners[leg] + velocities * (times - starts[leg])[:, None], velocities)


def velocities_of(given: ArrayLike | None, count: int, name: str) -> np.ndarray:
    """One velocity for each of `count` positions."""
    values = np.zeros(3) if given is None else vectors(given, name)
    if values.shape not in ((3,), (1, 3), (count, 3)):
        raise InputError(f"{name} must be one vector or one for each of {count} positions, not {values.shape}")
    if np.abs(values).max(initial=0) > SPEED_OF_LIGHT / 100:
        raise InputError(f"{name} must be in m/s, and under a hundredth of the speed of light")
    return np.broadcast_to(values, (count, 3))


def closing_rates(paths: PathData, tx_velocity: ArrayLike | None, rx_velocity: ArrayLike | None) -> np.ndarray:
    """By how many seconds each path's delay shrinks in a second."""
    tx = velocities_of(tx_velocity, len(paths.tx_positions), "tx_velocity")[paths.tx]
    rx = velocities_of(rx_velocity, len(paths.rx_positions), "rx_velocity")[paths.rx]
    return (np.sum(tx * paths.departure + rx * paths.arrival, axis=1) + closing_speeds(paths)) / SPEED_OF_LIGHT


def doppler_shift(
    paths: PathData, tx_velocity: ArrayLike | None = None, rx_velocity: ArrayLike | None = None
) -> np.ndarray:
    """Each path's Doppler shift at the traced frequency, from the radios' velocities and those of the scene's parts.

    Args:
        paths: what `trace` or `load_paths` gives.
        tx_velocity: in m/s, (3,) or one for each transmitter. None is at rest.
        rx_velocity: the same for the receivers.

    Returns:
        (N,) in hertz, positive where the path shortens.
    """
    return checked_paths(paths).frequency * closing_rates(paths, tx_velocity, rx_velocity)
