"""Mistakes that leave every number plausible and wrong. `check` lists them, and each calculation warns of them."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from raytrace.scene.meshes.triangulation import area_vectors
from raytrace.scene.part import TOUCHING
from raytrace.scene.parts.mesh import Mesh
from raytrace.scene.scene import Scene, model_of

TALLEST = 1500.0
_SMALLEST_HILLSIDE = 20.0  # metres across
_LEVEL = 0.1  # the least z of the normal of a surface that is no wall
# A share of places, or of a mesh's area.
_FEW, _MOST = 0.1, 0.9


def of_units(scene: Scene) -> Iterator[str]:
    """A mesh's file that is too tall for metres, where the user has named no unit."""
    if scene.bounds[1, 2] - scene.bounds[0, 2] <= TALLEST:
        return
    meshes = [part for part in scene.parts if isinstance(part, Mesh) and part.file]
    unscaled = [mesh for mesh in meshes if mesh.units is None and mesh.transform is None]
    triangles = model_of(scene).soup.triangles
    if unscaled and (height := np.ptp(triangles[..., 2])) > TALLEST:
        advice = 'A mesh takes units="mm" or --units mm, and "m" to say that it is right'
        yield f"the scene is {height:,.0f} m high: is {unscaled[0].file} in millimetres? {advice}"


def of_arrays(antennas: Iterable[Any], result: str) -> Iterator[str]:
    """An array, where a `result` such as "a map" has room for one port."""
    from raytrace.antennas.array import Array

    if arrays := [each for each in antennas if isinstance(each, Array) and np.ptp(each.positions, axis=0).any()]:
        elements = len(np.unique(arrays[0].positions, axis=0))
        yield (
            f"in {result} an array of {elements:,} elements counts as its first element alone, with no gain: "
            "give array.beam(direction) for the whole of it"
        )


def of_burial(scene: Scene, places: np.ndarray, what: str) -> Iterator[str]:
    """A few hundred places at most, which lie under a mesh that is meant as the ground."""
    model = model_of(scene)
    has_mesh = any(isinstance(part, Mesh) for part in scene.parts)
    width = (scene.bounds[1] - scene.bounds[0])[:2].min()
    if model.site.terrain is not None or not has_mesh or width < _SMALLEST_HILLSIDE or not len(places):
        return
    triangles = model.soup.triangles[~model.soup.endless[model.soup.triangle_surface]]
    normals = area_vectors(triangles)
    areas = np.linalg.norm(normals, axis=1)
    is_level = np.abs(normals[:, 2]) > _LEVEL * areas
    is_low = triangles[..., 2].min(axis=1) <= places[:, 2].max() + TOUCHING
    unfloored = places[~_have_surface(triangles[is_level & is_low], places, above=False)]
    if len(unfloored) < _FEW * len(places):
        return
    buried = unfloored[_have_surface(triangles[is_level], unfloored, above=True)]
    # The houses of a town may have no floors. But they have walls, which reach down past the places, and streets.
    has_no_walls = areas[~is_level].sum() < _FEW * areas.sum()
    is_under_all = (buried[:, 2] < scene.bounds[0, 2]).all()
    is_all_covered = len(buried) > _MOST * len(places) and areas[~is_level].sum() < 0.5 * areas.sum()
    if len(buried) >= _FEW * len(places) and (has_no_walls or is_under_all or is_all_covered):
        low, high = scene.bounds[:, 2]
        yield (
            f"{len(buried) / len(places):.0%} of {what} lie under the ground, if the mesh from z = {low:g} to {high:g} "
            "is that: give it as rt.Terrain(file), or in a [terrain] table, so that heights count from it"
        )


def _have_surface(triangles: np.ndarray, places: np.ndarray, above: bool) -> np.ndarray:
    """Whether one of the triangles lies straight above each place, or else at or below it."""
    import shapely

    low, high = triangles.min(axis=1), triangles.max(axis=1)
    place, triangle = shapely.STRtree(shapely.points(places[:, :2])).query(shapely.box(*low.T[:2], *high.T[:2]))[::-1]
    about = triangles[triangle] - places[place, None]
    following = np.roll(about, -1, axis=1)
    # In plan, the area that each side makes with the place weighs the corner opposite.
    areas = about[..., 0] * following[..., 1] - about[..., 1] * following[..., 0]
    weights = areas / areas.sum(axis=1, keepdims=True)
    is_above = (weights * np.roll(about[..., 2], 1, axis=1)).sum(axis=1) > TOUCHING
    return np.bincount(place[(weights >= 0).all(axis=1) & (is_above == above)], minlength=len(places)) > 0
