"""Which traced path, or else which of a scene's surfaces, each estimated path stands for."""

import numpy as np

from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.estimation.data import EstimateData, as_estimate, sounder_of
from raytrace.estimation.model.plane_waves import Model
from raytrace.estimation.phase_centres import rays_of, sounder_model
from raytrace.estimation.reflectors import locate_reflectors, mirrored
from raytrace.paths.data import PathData
from raytrace.scene.scene import Scene, model_of

_USUAL_CELLS, _USUAL_DB = 0.25, 6.0  # errors of an estimate that count alike
_LEAST_SHARE = 0.1  # of an estimate's power, which the traced paths within a cell of it must bring
_SURVEY_ERROR = 0.1  # metres by which a drawing may be off
_ANGLE_ERROR = 0.05  # radians
_MECHANISMS = {"R": "", "T": "through ", "D": "edge of ", "S": "scattered by "}


def matching_paths(found: EstimateData, traced: PathData) -> np.ndarray:
    """For each estimate, the row of one link's traced path that is most like it within a resolution cell, or −1."""
    model, rows = _model_of(found), np.full(len(found), -1)
    if not len(traced):
        return rows
    estimates, true = rays_of(model, found), rays_of(model, as_estimate(traced, "traced"))
    for index, power in enumerate(estimates.power):
        cells = model.cells_apart(estimates[[index]], true)[0]
        near = np.flatnonzero((cells < 1) & (true.power > 0))
        if true.power[near].sum() > _LEAST_SHARE * power:
            level_errors = 10 * np.log10(true.power[near] / power)
            rows[index] = near[np.argmin((cells[near] / _USUAL_CELLS) ** 2 + (level_errors / _USUAL_DB) ** 2)]
    return rows


def route_in_words(traced: PathData, row: int) -> str:
    """Such as "direct", "north wall > floor" or "edge of desk"."""
    kind, names = str(traced.kind[row]), traced.touched(row)
    if kind == "L":
        return "direct"
    if "M" in kind:
        return f"over {', '.join(dict.fromkeys(names))}"
    return " > ".join(_MECHANISMS.get(letter, "") + name for letter, name in zip(kind, names, strict=True))


def reflector_table(
    found: EstimateData, tx: np.ndarray, rx: np.ndarray, traced: PathData | None, scene: Scene | None
) -> dict[str, np.ndarray]:
    """Each estimate's `x`, `y` and `z` as a single bounce, and in `surface` what it matches, or "".

    A match also settles on which side of a planar array the point lies. One of several interactions has no point.
    """
    sides = [
        locate_reflectors(found, tx, rx) if tells_directions(_model_of(found)) else np.full((len(found), 3), np.nan)
    ]
    if (other_side := mirrored(found)) is not None:
        located = ~np.isnan(sides[0][:, 0])
        sides.append(sides[0].copy())
        sides[1][located] = locate_reflectors(other_side[located], tx, rx)
    rows = np.full(len(found), -1) if traced is None else matching_paths(found, traced)
    points, names = sides[0].copy(), np.full(len(found), "", object)
    for index, options in enumerate(np.stack(sides, axis=1)):
        if traced is not None and rows[index] >= 0:
            names[index] = route_in_words(traced, rows[index])
            points[index] = _nearest_to_bounce(options, traced, rows[index])
        elif scene is not None and np.isfinite(options).all():
            nearby = [_nearest_surface(scene, point, _tolerance(found, point, tx, rx)) for point in options]
            side = min(range(len(options)), key=lambda side: nearby[side][0])
            if np.isfinite(nearby[side][0]):
                names[index], points[index] = f"near {nearby[side][1]}", options[side]
    return {"x": points[:, 0], "y": points[:, 1], "z": points[:, 2], "surface": names}


def tells_directions(model: Model) -> bool:
    """A line of elements leaves a whole cone open."""
    return max(model.rx.freedom, model.tx.freedom) == 2


def _model_of(found: EstimateData) -> Model:
    sounder = sounder_of(found)
    assert sounder is not None, "only what `estimate` gives has resolution cells"
    return sounder_model(*sounder)


def _nearest_to_bounce(options: np.ndarray, traced: PathData, row: int) -> np.ndarray:
    kind = str(traced.kind[row])
    if kind.replace("T", "") not in ("R", "D", "S"):
        return np.full(3, np.nan)
    bounce = traced.vertices(row)[1 + len(kind) - len(kind.lstrip("T"))]
    return options[np.argmin(np.linalg.norm(options - bounce, axis=1))]


def _tolerance(found: EstimateData, point: np.ndarray, tx: np.ndarray, rx: np.ndarray) -> float:
    half_cell = SPEED_OF_LIGHT * _model_of(found).band.cell / 2
    reach = float(np.linalg.norm(point - (tx if found.arrival is None else rx)))
    return _SURVEY_ERROR + half_cell + _ANGLE_ERROR * reach


def _nearest_surface(scene: Scene, point: np.ndarray, within: float) -> tuple[float, str]:
    """Its distance and its name. The distance is infinite if none is that near."""
    from trimesh.triangles import closest_point

    model = model_of(scene)
    soup = model.soup
    near = ((soup.triangles.min(axis=1) < point + within) & (soup.triangles.max(axis=1) > point - within)).all(axis=1)
    triangles = soup.triangles[near] - point
    on_triangles = closest_point(triangles, np.zeros((len(triangles), 3))) if near.any() else np.empty((0, 3))
    starts, axes = soup.cylinders[:, :3] - point, soup.cylinders[:, 3:6] - soup.cylinders[:, :3]
    on_axes = starts + np.clip(-np.sum(starts * axes, axis=1) / np.sum(axes**2, axis=1), 0, 1)[:, None] * axes
    to_cylinders = np.abs(np.linalg.norm(on_axes, axis=1) - soup.cylinders[:, 6])
    distances = np.append(np.linalg.norm(on_triangles, axis=1), to_cylinders)
    if not (distances < within).any():
        return np.inf, ""
    surfaces = np.append(soup.triangle_surface[near], soup.cylinder_surface)
    nearest = np.flatnonzero(distances <= np.nanmin(distances) + 1e-9)
    return float(distances[nearest[0]]), model.surface_names[surfaces[nearest].max()]  # the later one lies on top
