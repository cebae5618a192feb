"""The unknowns that change which paths there are: the height of buildings that have none, and rough façades."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from raytrace.base.errors import InputError
from raytrace.calibration.physics.least_squares import Interval, redundancy
from raytrace.media.material import Material
from raytrace.media.scattering import Scattering
from raytrace.scene.gis.osm_tags import TALLEST
from raytrace.scene.part import with_fields
from raytrace.scene.parts.buildings import Buildings
from raytrace.scene.scene import Scene, model_of, with_parts

_FIRST_ROUGHNESS = 0.3
_HEIGHT_DEVIATION = 0.6  # of the logarithm of a guessed height
_FIRST_LOOKS = np.arange(-2, 4) * 0.4  # logarithms of the factors on the height
_REFINEMENTS = (0.2, 0.1, 0.05)
_CHI_SQUARED_95 = 3.84


def with_rough_facades(scene: Scene) -> tuple[Scene, list[int]]:
    """The scene in which each material of an upright face scatters, and the numbers of those materials."""
    if not scene.limits.get("scattering", True):
        raise InputError("the roughness cannot be fitted while scattering is off")
    model = model_of(scene)
    corners = model.soup.triangles
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    is_upright = np.abs(normals[:, 2]) < 0.5 * np.linalg.norm(normals, axis=1)
    facades = np.unique(model.surface_material[model.soup.triangle_surface[is_upright]]).tolist()
    if not facades:
        raise InputError("the roughness of façades cannot be fitted, since the scene has no wall")
    changes = {}
    for material in (scene.materials[index] for index in facades):
        rough = material.scattering or Scattering(0)
        if not 0 < rough.coefficient < 1:
            rough = replace(rough, coefficient=_FIRST_ROUGHNESS)
            changes[material.name] = Material(material.name, like=material, scattering=rough)
    return scene.with_materials(changes), facades


def fit_default_height(
    scene: Scene, errors_in: Callable[[Scene], np.ndarray], squares: np.ndarray
) -> tuple[Scene, dict[tuple[str, str], Interval]]:
    """The likeliest of a dozen heights, each of which is traced anew. `errors_in` gives one for each of `squares`."""
    maps = [part for part in scene.parts if isinstance(part, Buildings)]
    if not maps or np.array_equal(model_of(_raised(scene, 0.4)).soup.triangles, model_of(scene).soup.triangles):
        raise InputError("the height cannot be fitted, since the scene has no footprint that lacks one")
    errors = {log: errors_in(_raised(scene, log)) for log in _FIRST_LOOKS.tolist()}

    def costs() -> dict[float, float]:
        """Twice the negative logarithm of the posterior."""
        squared = {log: float(each @ each) + 0.01 * len(each) for log, each in sorted(errors.items())}
        independent = len(squares) / redundancy(errors[min(squared, key=squared.__getitem__)], squares)
        return {log: independent * np.log(each) + (log / _HEIGHT_DEVIATION) ** 2 for log, each in squared.items()}

    for step in _REFINEMENTS:
        best = min(costs().items(), key=lambda pair: pair[1])[0]
        errors |= {log: errors_in(_raised(scene, log)) for log in (best - step, best + step)}
    logs, cost = np.array(list(costs().items())).T
    likely, best = logs[cost < cost.min() + _CHI_SQUARED_95], float(logs[cost.argmin()])
    # The interval reaches to the nearest heights that were tried and ruled out.
    low, high = logs[logs < likely.min()].max(initial=logs[0]), logs[logs > likely.max()].min(initial=logs[-1])
    constants = {
        (part.name or "buildings", "default_height"): tuple(
            (part.default_height * np.exp([0, best, low, high])).tolist()
        )
        for part in maps
    }
    return _raised(scene, best), constants


def _raised(scene: Scene, log: float) -> Scene:
    def raised(part: Buildings) -> Buildings:
        return with_fields(part, default_height=min(part.default_height * float(np.exp(log)), TALLEST))

    return with_parts(scene, [raised(part) if isinstance(part, Buildings) else part for part in scene.parts])
