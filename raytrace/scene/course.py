"""Where a radio or a blocker is at each time: it keeps a velocity, or it follows waypoints."""

from typing import Any, NamedTuple

import numpy as np

from raytrace.base.checks import boolean, coordinates, number, positive_number
from raytrace.base.errors import InputError
from raytrace.scene.part import AT_REST, FASTEST, checked_velocity, with_fields


class States(NamedTuple):
    positions: np.ndarray  # (times, 3)
    velocities: np.ndarray


def checked_course(mover: Any) -> dict[str, Any]:
    """The fields that say how a radio or a blocker moves."""
    velocity, start_time = checked_velocity(mover.velocity), number(mover.start_time, "start_time")
    course = {"velocity": velocity, "start_time": start_time, "loop": boolean(mover.loop, "loop")}
    if mover.waypoints is None:
        if mover.speed is not None or start_time or mover.loop:
            raise InputError("speed, start_time and loop go with waypoints; for a straight line, give a velocity")
        return course
    if any(velocity):
        raise InputError("give either a velocity or waypoints, not both")
    if mover.speed is None:
        raise InputError("waypoints need a speed in m/s beside them")
    form = "a list of [x, y] or of [x, y, z]"
    waypoints = coordinates(mover.waypoints, "waypoints", form, None, None)
    if waypoints.shape[1] not in (2, 3) or not len(waypoints):
        raise InputError(f"waypoints must be {form}, but the shape is {waypoints.shape}")
    speed = number(positive_number(mover.speed, "speed"), "speed", 0, FASTEST)
    return course | {"waypoints": tuple(map(tuple, waypoints.tolist())), "speed": speed}


def corners_of(mover: Any) -> np.ndarray:
    """(K, 3): the start, each waypoint, and the start again on a loop. None is the same as the one before."""
    corners = np.tile(mover.position, (1 + len(mover.waypoints) + mover.loop, 1))
    corners[1 : 1 + len(mover.waypoints), : len(mover.waypoints[0])] = mover.waypoints
    return corners[np.append(True, np.diff(corners, axis=0).any(axis=1))]


def states_at(mover: Any, times: np.ndarray) -> States:
    """At a corner, the velocity is that of the leg that starts there."""
    if mover.waypoints is None or len(corners := corners_of(mover)) == 1:
        return States(mover.position + np.outer(times, mover.velocity), np.tile(mover.velocity, (len(times), 1)))
    legs = np.diff(corners, axis=0)
    durations = np.linalg.norm(legs, axis=1) / mover.speed
    arrivals = np.append(0, np.cumsum(durations))
    under_way = times - mover.start_time
    if mover.loop:
        under_way = np.where(under_way > 0, under_way % arrivals[-1], under_way)
    positions = np.column_stack([np.interp(under_way, arrivals, along) for along in corners.T])
    velocities = np.vstack([AT_REST, legs / durations[:, None], AT_REST])
    return States(positions, velocities[np.searchsorted(arrivals, under_way, side="right")])


def advanced(mover: Any, seconds: float) -> Any:
    """The same mover, on a clock whose 0 comes so much later."""
    if mover.waypoints is not None:
        return with_fields(mover, start_time=mover.start_time - seconds)
    return with_fields(mover, position=tuple(states_at(mover, np.array([seconds])).positions[0].tolist()))
