"""Simplifies a profile: joints that a wave does not see, and hollows that have too many links."""

import math

import numpy as np

from diffraction.wave.profile import PERFECT, offset
from geometry.jit.decorators import routine

_KEPT, _JOINT, _OBSTACLE = range(3)
# A joint may go if it lies within these parts of a wavelength of the line between its neighbours.
_IN_LINE, _SHALLOW = 0.001, 0.25


@routine
def _standing(corners: np.ndarray, index: int, media: np.ndarray, k: float) -> float:
    """Below 1 for a joint that should go, and the lower the sooner."""
    corner = corners[index]
    if not (corner["top_follows"] and corners[index - 1]["top_follows"]):
        return math.inf
    (x0, z0), (x1, z1) = offset(corners[index - 1], corner), offset(corner, corners[index + 1])
    off_line = abs(x0 * z1 - z0 * x1) / math.hypot(x0 + x1, z0 + z1) * k / (2 * math.pi)
    medium = corner["medium_in"]
    if medium != corner["medium_out"]:
        return math.inf
    if (
        medium != PERFECT
        and k * min(math.hypot(x0, z0), math.hypot(x1, z1)) < abs(media[medium]["permittivity"][0]) < 1e6
    ):
        return off_line / _SHALLOW
    return off_line / _IN_LINE


@routine
def smooth(corners: np.ndarray, count: int, media: np.ndarray, k: float) -> int:
    """Remove joints that are in line, and return how many corners are left.

    On lossy ground, shallow joints go too until they are |ε|/k apart. Closer than that, the ground wave has not yet
    formed between them, and their terms would pile up errors.
    """
    before = count + 1
    while 2 < count < before:
        before, count = count, 1
        left, here = math.inf, _standing(corners, 1, media, k)
        for index in range(1, before):
            right = _standing(corners, index + 1, media, k) if index + 2 < before else math.inf
            if not (here < 1 and here < left and here <= right):
                corners[count] = corners[index]
                count += 1
            left, here = here, right
    for index in range(count - 1):
        if corners[index]["top_follows"]:
            x, z = offset(corners[index], corners[index + 1])
            corners[index]["slope_out"] = corners[index + 1]["slope_in"] = math.atan2(z, x)
    return count


@routine
def _worth(corners: np.ndarray, index: int, k: float) -> tuple[int, float, int]:
    """What kind of thing may go at this corner, how much it would be missed, and how many corners it has.

    A hollow joint between two tops is worth the area that it cuts off. An obstacle is worth the gap that it would
    leave, over its depth below the taut string in Fresnel zones.
    """
    previous, corner = corners[index - 1], corners[index]
    if previous["top_follows"]:
        (x0, z0), (x1, z1) = offset(previous, corner), offset(corner, corners[index + 1])
        area = x0 * z1 - z0 * x1
        return _JOINT if corner["top_follows"] and area >= 0 else _KEPT, area, 1
    end, zones = index, math.inf
    while end == index or corners[end - 1]["top_follows"]:
        corner = corners[end]
        if corner["taut"]:
            return _KEPT, 0.0, 0
        (x0, z0), (x1, z1) = offset(corners[corner["before"]], corner), offset(corner, corners[corner["after"]])
        zones = min(zones, k * (x0 * z1 - z0 * x1) ** 2 / (abs(x0 * x1 * (x0 + x1)) + 1e-30))
        end += 1
    return _OBSTACLE, (corners[end]["x"] - previous["x"]) / (1 + math.sqrt(zones)), end - index


@routine
def thin_out(corners: np.ndarray, count: int, k: float) -> int:
    """Remove a sixth of the hollow joints, or of the low obstacles if those are more. Returns the corners left.

    In a hollow every corner sees every other, so links grow as the square of their number, or faster with reflections.
    Corners on the taut string always stay.
    """
    joints = obstacles = 0
    for index in range(1, count - 1):
        kind = _worth(corners, index, k)[0]
        joints, obstacles = joints + (kind == _JOINT), obstacles + (kind == _OBSTACLE)
    wanted = _JOINT if joints >= obstacles else _OBSTACLE
    for _ in range((max(joints, obstacles) + 5) // 6):
        chosen, least, gone = 0, math.inf, 0
        for index in range(1, count - 1):
            kind, worth, size = _worth(corners, index, k)
            if kind == wanted and worth < least:
                chosen, least, gone = index, worth, size
        if chosen == 0:
            break
        count -= gone
        for index in range(count):
            if index >= chosen:
                corners[index] = corners[index + gone]
            corner = corners[index]
            corner["before"] -= gone * (corner["before"] > chosen)
            corner["after"] -= gone * (corner["after"] > chosen)
    return count
