"""Which of a scene's triangles a picture shows. The viewer shares this, so it loads no plotting library."""

import numpy as np

from raytrace.maps.default_bounds import Bounds
from raytrace.scene.scene import Scene, model_of

_MOST_PROBES = 40
_LARGEST_BUILDING = 100.0  # a larger scene with no radio is taken for a town


def triangles_within(scene: Scene, bounds: Bounds) -> np.ndarray:
    soup = model_of(scene).soup
    triangles = soup.triangles[~soup.endless[soup.triangle_surface]]
    flat = triangles[..., :2]
    return triangles[((flat.max(axis=1) >= bounds[:2]) & (flat.min(axis=1) <= bounds[2:])).all(axis=1)]


def above_ground(scene: Scene, points: np.ndarray) -> np.ndarray:
    flat = points.reshape(-1, 3)
    return (flat[:, 2] - scene.ground_height(flat[:, 0], flat[:, 1])).reshape(points.shape[:-1])


def lid_height(scene: Scene, radios: np.ndarray) -> float:
    """The z from which surfaces must be lifted off to show the radios: infinite unless most of them are indoors."""
    if not len(radios) and np.ptp(scene.bounds, axis=0).max() < _LARGEST_BUILDING:
        radios = scene.bounds.mean(axis=0)[None]
    probes = radios[:: max(1, len(radios) // _MOST_PROBES)]
    ceilings = np.array([_ceiling(scene, probe) for probe in probes])
    indoors = np.isfinite(ceilings)
    if 2 * indoors.sum() <= len(probes):
        return np.inf
    highest = np.flatnonzero(indoors)[probes[indoors, 2].argmax()]
    return float(probes[highest, 2] + ceilings[highest]) / 2


def _ceiling(scene: Scene, point: np.ndarray) -> float:
    corners = triangles_within(scene, (point[0], point[1], point[0], point[1])) - point
    following = np.roll(corners, -1, axis=1)
    weights = np.roll(corners[..., 0] * following[..., 1] - corners[..., 1] * following[..., 0], -1, axis=1)
    over = ((weights >= 0).all(axis=1) | (weights <= 0).all(axis=1)) & weights.any(axis=1)
    rises = (weights[over] * corners[over, :, 2]).sum(axis=1) / weights[over].sum(axis=1)
    return float(point[2] + rises[rises > 0].min(initial=np.inf))
