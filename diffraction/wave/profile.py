"""A line of obstacles, and its corners: the places where a ray can bend."""

import math

import numpy as np

from geometry.jit.decorators import Record, routine

PERFECT = -1  # the medium of a perfect conductor

# A knife edge has front = back. So has a round top, at its crest. Tops that share an end point form one polyline.
OBSTACLE = np.dtype(
    [("front_x", "f8"), ("front_z", "f8"), ("back_x", "f8"), ("back_z", "f8"), ("radius", "f8"), ("medium", "i8")]
)

CORNER = np.dtype(
    [
        ("x", "f8"),  # from the source
        ("z", "f8"),  # of a round top's centre
        ("radius", "f8"),
        ("slope_in", "f8"),  # elevation of the face that ends here: π/2 for a wall
        ("slope_out", "f8"),  # and of the face that starts here: −π/2 for a wall
        ("medium_in", "i4"),
        ("medium_out", "i4"),
        ("before", "i4"),  # the nearest corners of the taut string
        ("after", "i4"),
        ("last_link", "i4"),  # of those that arrive here
        ("taut", "?"),  # whether the taut string touches it
        ("bends", "?"),  # false where a top only ends: under an antenna, or against a higher wall
        ("top_follows", "?"),  # whether a top joins it to the next corner
    ],
    align=True,
)

WALL = math.pi / 2
# Features smaller than this many wavelengths are closed up: a plateau becomes a knife edge, and two tops join.
_UNSEEN = 0.05
# Corners are raised onto a parabola of this relative height. Then no three are in line, so that a ray's being blocked
# and the side of the corner that mends it are decided alike.
_BULGE = 1e-10


@routine
def _add(corners: np.ndarray, count: int, x: float, z: float, medium: int) -> int:
    corner = corners[count]
    corner["x"], corner["z"], corner["radius"] = x, z, 0.0
    corner["slope_in"], corner["slope_out"] = WALL, -WALL
    corner["medium_in"] = corner["medium_out"] = medium
    corner["taut"], corner["bends"], corner["top_follows"] = False, True, False
    return count + 1


@routine
def list_corners(
    obstacles: np.ndarray, x0: float, z0: float, x1: float, z1: float, wavelength: float, corners: np.ndarray
) -> int:
    """Fill `corners` from the source (x0, z0) to the receiver (x1, z1), both included, and return their number.

    The slopes of the tops are left for `smooth` to fill in.
    """
    span, unseen = x1 - x0, _UNSEEN * wavelength
    count = _add(corners, 0, 0.0, 0.0, PERFECT)
    first = 0
    for index in range(len(obstacles)):
        obstacle, following = obstacles[index], obstacles[min(index + 1, len(obstacles) - 1)]
        front, back = obstacles[first]["front_x"] - x0, obstacle["back_x"] - x0
        front_z, back_z = obstacles[first]["front_z"] - z0, obstacle["back_z"] - z0
        joined = following["front_x"] == obstacle["back_x"] and following["front_z"] == obstacle["back_z"]
        short = back - front + abs(back_z - front_z) < unseen and obstacle["radius"] + following["radius"] == 0
        if joined and short and index + 1 < len(obstacles):
            continue  # the next top starts where this one did
        first = index + 1
        radius, medium = obstacle["radius"], obstacle["medium"]
        if radius > 0:
            if 0 < front < span:
                count = _add(corners, count, front, front_z - radius, medium)
                corners[count - 1]["radius"] = radius
            continue
        if back <= 0 or front >= span:
            continue
        thin = (back == front or back - front + abs(back_z - front_z) < unseen) and front > 0 and back < span
        if thin:
            front = back = 0.5 * (front + back)
            front_z = back_z = max(front_z, back_z)
        else:
            slope = (back_z - front_z) / (back - front)
            front_z, back_z = front_z - slope * min(front, 0.0), back_z - slope * max(back - span, 0.0)
            front, back = max(front, 0.0), min(back, span)
        last = corners[count - 1]
        touches = count > 1 and last["radius"] == 0 and front - last["x"] < unseen
        if not (touches and abs(front_z - last["z"]) < unseen):
            count = _add(corners, count, max(front, last["x"]) if touches else front, front_z, medium)
            corners[count - 1]["bends"] = front > 0 and not (touches and front_z < last["z"])
            last["bends"] = last["bends"] and not (touches and front_z > last["z"])
        if not thin:
            corners[count - 1]["top_follows"], corners[count - 1]["medium_out"] = True, medium
            count = _add(corners, count, back, back_z, medium)
            corners[count - 1]["bends"] = back < span
    count = _add(corners, count, span, z1 - z0, PERFECT)

    for index in range(1, count - 1):
        corners[index]["z"] += 4 * _BULGE * corners[index]["x"] * (1 - corners[index]["x"] / span)
    return count


@routine
def offset(start: Record, end: Record) -> tuple[float, float]:
    """From one corner to another, taking a round top at its crest."""
    return end["x"] - start["x"], end["z"] + end["radius"] - start["z"] - start["radius"]


@routine
def pull_taut(corners: np.ndarray, count: int) -> float:
    """Mark the corners that a string from the source to the receiver touches, and return its length."""
    corners[0]["before"] = 0
    for index in range(1, count):
        last = index - 1
        while last > 0:
            x0, z0 = offset(corners[corners[last]["before"]], corners[last])
            x1, z1 = offset(corners[last], corners[index])
            if x0 * z1 < z0 * x1 and x0 > 0 and corners[last]["x"] <= corners[count - 1]["x"]:
                break
            last = corners[last]["before"]
        corners[index]["before"] = last
    length, end = 0.0, count - 1
    corners[end]["taut"], corners[end]["after"] = True, end
    while end > 0:
        start = corners[end]["before"]
        x, z = offset(corners[start], corners[end])
        length += math.sqrt(x * x + z * z)
        corners[start]["taut"] = True
        for index in range(start, end):
            corners[index + 1]["before"], corners[index]["after"] = start, end
        end = start
    return length
