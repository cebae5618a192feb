"""Which floor of a building a point is on. The viewer shares this, so it loads no plotting library."""

import numpy as np

from raytrace.maps.data import CoverageData
from raytrace.plots.common.cutaway import above_ground, ceiling_over, heights_over, triangles_within
from raytrace.scene.meshes.triangulation import area_vectors
from raytrace.scene.scene import Scene

# A slab between two floors is told from a desk or a cupboard by the room under it, and by its size.
_LEAST_HEADROOM = 2.0  # metres
_LEAST_SLAB_AREA = 8.0  # square metres, within reach of the point
_REACH = 2.0  # metres
_LEVEL = 0.02  # metres
_SAME_HEIGHT = 0.3  # metres
_MOST_PROBES = 40


def floor_sides(scene: Scene | None, points: np.ndarray, height: float) -> np.ndarray:
    """For (N, 3) points, 1 on a floor above the one that holds this height over the ground, −1 below, and else 0.

    A mast on a roof is on no floor.
    """
    if scene is None:
        return np.zeros(len(points), int)
    sides = np.zeros(len(points), int)
    # Radios at about the plan's own height are on its floor, and there may be thousands of them.
    apart = np.flatnonzero(np.abs(above_ground(scene, points) - height) > _SAME_HEIGHT)
    sides[apart] = [_side(scene, point, height) for point in points[apart]]
    return sides


def _side(scene: Scene, point: np.ndarray, height: float) -> int:
    ground = float(scene.ground_height(point[0], point[1]))
    low, high = sorted((ground + height, point[2]))
    crossings = heights_over(scene, point)
    if not ((low < crossings) & (crossings < high)).any() or crossings[-1] <= point[2]:
        return 0
    floor = ground if crossings[0] > ground + _LEVEL else -np.inf
    for z in crossings:
        if z - floor >= _LEAST_HEADROOM and _is_slab(scene, point, z):
            if low < z < high:
                return 1 if point[2] > z else -1
            floor = z
    return 0


def _is_slab(scene: Scene, point: np.ndarray, z: float) -> bool:
    x, y, _ = point
    near = triangles_within(scene, (x - _REACH, y - _REACH, x + _REACH, y + _REACH))
    level = near[(np.abs(near[..., 2] - z) < _LEVEL).all(axis=1)]
    return bool(np.linalg.norm(area_vectors(level), axis=1).sum() >= _LEAST_SLAB_AREA)


def mapped_ceiling(scene: Scene, coverage: CoverageData) -> float:
    """The z of the ceiling over a map of one floor. It is infinite for a map of streets."""
    traced_indoors = np.isfinite(coverage.gain_db).any(axis=0) & ~coverage.outdoor
    rows, columns = np.nonzero(traced_indoors)
    if not len(rows):
        return np.inf
    is_mostly_indoors = 2 * len(rows) > traced_indoors.size and coverage.entry_loss is None
    if not is_mostly_indoors and not any(np.isfinite(ceiling_over(scene, at)) for at in coverage.tx_positions):
        return np.inf
    cells = np.column_stack([coverage.x[columns], coverage.y[rows], coverage.z[rows, columns]])
    probes = cells[np.linspace(0, len(cells) - 1, min(len(cells), _MOST_PROBES)).astype(int)]
    ceilings = sorted(ceiling_over(scene, probe) for probe in probes)
    return ceilings[len(ceilings) // 2]
