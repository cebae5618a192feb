"""Which of a scene's triangles a picture shows. The viewer shares this, so it loads no plotting library."""

import numpy as np

from raytrace.maps.default_bounds import Bounds
from raytrace.scene.scene import Scene, model_of

_MOST_PROBES = 40
_LARGEST_BUILDING = 100.0  # a larger scene with no radio is taken for a town


def triangles_within(scene: Scene, bounds: Bounds) -> np.ndarray:
    return surface_triangles_within(scene, bounds)[0]


def surface_triangles_within(scene: Scene, bounds: Bounds) -> tuple[np.ndarray, np.ndarray]:
    """The triangles, and the number of each one's surface."""
    soup = model_of(scene).soup
    flat = soup.triangles[..., :2]
    within = ((flat.max(axis=1) >= bounds[:2]) & (flat.min(axis=1) <= bounds[2:])).all(axis=1)
    within &= ~soup.endless[soup.triangle_surface]
    return soup.triangles[within], soup.triangle_surface[within]


def section(triangles: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The (N, 2, 2) lines along which `levels`, given at the triangles' corners, pass through 0."""
    crossing = (levels > 0) != np.roll(levels > 0, -1, axis=1)  # two sides of a triangle, or none
    start, end = triangles[crossing], np.roll(triangles, -1, axis=1)[crossing]
    before, after = levels[crossing], np.roll(levels, -1, axis=1)[crossing]
    return (start + (before / (before - after))[:, None] * (end - start))[:, :2].reshape(-1, 2, 2)


def above_ground(scene: Scene, points: np.ndarray) -> np.ndarray:
    flat = points.reshape(-1, 3)
    return (flat[:, 2] - scene.ground_height(flat[:, 0], flat[:, 1])).reshape(points.shape[:-1])


def lid_height(scene: Scene, radios: np.ndarray) -> float:
    """The z from which surfaces must be lifted off to show the radios: infinite unless most of them are indoors."""
    if not len(radios) and np.ptp(scene.bounds, axis=0).max() < _LARGEST_BUILDING:
        radios = scene.bounds.mean(axis=0)[None]
    probes = radios[:: max(1, len(radios) // _MOST_PROBES)]
    ceilings = np.array([ceiling_over(scene, probe) for probe in probes])
    indoors = np.isfinite(ceilings)
    if 2 * indoors.sum() <= len(probes):
        return np.inf
    highest = np.flatnonzero(indoors)[probes[indoors, 2].argmax()]
    return float(probes[highest, 2] + ceilings[highest]) / 2


def ceiling_over(scene: Scene, point: np.ndarray) -> float:
    """The z of the first surface above the point, or infinity."""
    heights = heights_over(scene, point)
    return float(heights[heights > point[2]].min(initial=np.inf))


def heights_over(scene: Scene, point: np.ndarray) -> np.ndarray:
    """Each z, ascending, at which the vertical through the point meets a surface."""
    corners = triangles_within(scene, (point[0], point[1], point[0], point[1])) - point
    following = np.roll(corners, -1, axis=1)
    weights = np.roll(corners[..., 0] * following[..., 1] - corners[..., 1] * following[..., 0], -1, axis=1)
    over = ((weights >= 0).all(axis=1) | (weights <= 0).all(axis=1)) & weights.any(axis=1)
    rises = (weights[over] * corners[over, :, 2]).sum(axis=1) / weights[over].sum(axis=1)
    return np.sort(point[2] + rises)
