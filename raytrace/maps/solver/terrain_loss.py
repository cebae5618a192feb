"""The delta-Bullington loss of each cell of a map, from the profile of the terrain alone."""

import numpy as np

from diffraction.delta_bullington import Path, bullington_loss, over_smooth_earth, sphere_loss
from geometry.jit.decorators import kernel, routine
from geometry.primitives.ground import (
    CLEAR,
    PROFILE_POINT,
    Ground,
    add_profile,
    first_hit,
    ground_height,
    profile_room,
    track_from,
)
from geometry.primitives.vectors import Vector, vector

_FLAT = 1e-12  # the curvature that stands for none
_SHORTEST_SPAN = 0.01


def terrain_losses(
    ground: Ground, permittivities: np.ndarray, tx: np.ndarray, cells: np.ndarray, wavelength: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's loss over free space in dB, and whether it is in sight. `permittivities` go by cover."""
    losses, in_sight = np.empty(len(cells)), np.empty(len(cells), bool)
    points, lengths = np.empty(profile_room(ground), PROFILE_POINT), np.empty(len(permittivities))
    _fill_losses(ground, permittivities, tx, cells, wavelength, points, lengths, losses, in_sight)
    return losses, in_sight


@routine
def _whole_profile(ground: Ground, start: Vector, stop: Vector, span: float, points: np.ndarray) -> int:
    """From under one end to under the other. Beyond the rim, the ground is at the rim's height."""
    along = (stop[0] - start[0]) / span, (stop[1] - start[1]) / span, 0.0
    points[0].x, points[0].z, points[0].item = 0.0, ground_height(ground, start), ground.first_item
    count = add_profile(ground, track_from(ground, start, along), 0.0, span, points, 1)
    if points[count - 1].x < span:
        points[count].x, points[count].z = span, ground_height(ground, stop)
        count += 1
    return count


@kernel
def _fill_losses(
    ground: Ground,
    permittivities: np.ndarray,
    tx: np.ndarray,
    cells: np.ndarray,
    wavelength: float,
    points: np.ndarray,
    lengths: np.ndarray,
    losses: np.ndarray,
    in_sight: np.ndarray,
) -> None:
    start = vector(tx)
    for index in range(len(cells)):
        stop = vector(cells[index])
        span = np.hypot(stop[0] - start[0], stop[1] - start[1])
        losses[index], in_sight[index] = 0.0, first_hit(ground, start, stop) == CLEAR
        if span < _SHORTEST_SPAN:
            continue
        profile = points[: _whole_profile(ground, start, stop, span, points)]
        if not in_sight[index] and (start[2] < profile[0].z or stop[2] < profile[-1].z):
            losses[index] = np.inf
            continue
        path = Path(span, start[2], stop[2], 1 / max(ground.curvature, _FLAT), wavelength)
        smooth, sphere = over_smooth_earth(profile, path), 0.0
        # Land and water count by their shares of the path.
        for cover in range(len(lengths)):
            lengths[cover] = 0.0
        for at in range(len(profile) - 1):
            lengths[profile[at].item - ground.first_item] += profile[at + 1].x - profile[at].x
        for cover in range(len(lengths)):
            if lengths[cover] > 0:
                sphere += lengths[cover] / span * sphere_loss(smooth, permittivities[cover])
        losses[index] = bullington_loss(profile, 1.0, path) + max(sphere - bullington_loss(profile, 0.0, smooth), 0.0)
