"""What is allowed in a scene, but is more often a mistake."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from geometry.mesh.soup import Soup
from raytrace.base.errors import counted
from raytrace.media.material import layers_of
from raytrace.scene.grave import TALLEST, of_arrays, of_burial
from raytrace.scene.meshes.triangulation import area_vectors
from raytrace.scene.part import TOUCHING
from raytrace.scene.parts.mesh import Mesh
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene, model_of

_SAMPLES_A_SIDE = 16
_MAP_HEIGHT = 1.5
_THICKEST = 2.0
_RADIOS_AT_ONCE = 2000


def lint_scene(scene: Scene, radios: Sequence[Radio]) -> list[str]:
    found = [*_of_extent(scene), *_of_triangles(scene), *_of_materials(scene), *_of_radios(scene, radios)]
    x, y = np.meshgrid(*np.linspace(scene.bounds[0, :2], scene.bounds[1, :2], _SAMPLES_A_SIDE + 2)[1:-1].T)
    cells = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, _MAP_HEIGHT)])
    arrays = of_arrays((radio.antenna for radio in scene.transmitters), "a map")
    return [*found, *of_burial(scene, cells, "a map's cells"), *arrays]


def _of_extent(scene: Scene) -> Iterator[str]:
    model = model_of(scene)
    meshes = [part for part in scene.parts if isinstance(part, Mesh) and part.file]
    width, depth, height = scene.bounds[1] - scene.bounds[0]
    if not scene.parts and model.ground is None:
        yield "there is no surface, so this is free space"
    if height > TALLEST and model.site.terrain is None:
        yield f"it is {height:,.0f} m high: is it in millimetres? A mesh takes --units mm"
    if scene.parts and max(width, depth, height) < 0.05:
        yield f"it is only {max(width, depth, height):.2g} m across: is it in metres?"
    if meshes and not any(mesh.up for mesh in meshes) and min(width, height) > 1.2 * depth > 0:
        yield "it is higher than it is deep: is y up? A mesh takes --up y"
    if model.ground is not None and model.site.terrain is None and scene.parts:
        if scene.bounds[0, 2] > 1:
            yield f"everything floats {scene.bounds[0, 2]:g} m or more above the ground at z = 0"
        elif scene.bounds[0, 2] < -1:
            yield f"it reaches {-scene.bounds[0, 2]:g} m below the ground at z = 0"


def _of_triangles(scene: Scene) -> Iterator[str]:
    model = model_of(scene)
    triangles, surface = model.soup.triangles, model.soup.triangle_surface
    empty = ~area_vectors(triangles).any(axis=1)
    if empty.any():
        where = model.surface_names[surface[empty.argmax()]]
        yield f"{counted(int(empty.sum()), 'triangle')} with no area, as in {where!r}: they are ignored"
    order = np.lexsort(triangles.transpose(2, 0, 1))
    keys = np.take_along_axis(triangles, order[..., None], axis=1).reshape(-1, 9)
    _, first, copies = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    original = first[copies.ravel()]
    material = model.surface_material[surface]
    if (clash := (material != material[original]) & ~empty).any():
        loser, winner = (model.surface_names[surface[n]] for n in (original[clash.argmax()], clash.argmax()))
        yield f"{counted(int(clash.sum()), 'triangle')} repeated in another material: {winner!r} wins over {loser!r}"


def _of_materials(scene: Scene) -> Iterator[str]:
    for material in scene.materials:
        thickest = max(thickness for _, thickness in layers_of(material))
        if _THICKEST < thickest < np.inf:
            yield f"material {material.name!r} is {thickest:g} m thick: thicknesses are in metres"


def _of_radios(scene: Scene, radios: Sequence[Radio]) -> Iterator[str]:
    if not radios:
        return
    model = model_of(scene)
    points = np.array([radio.position for radio in radios])
    x, y, z = points.T
    touched, roof = _touched_and_above(model.soup, points)
    terrain = model.site.terrain
    buried = model.below_ground(points)
    covered = (roof >= 0) & ~np.r_[model.soup.penetrable, True][roof] & ~buried
    if not model.site.building_count and (roof >= 0).all():  # a scene indoors
        covered[:] = False
    findings = [
        (touched >= 0, "lies on {!r}: move it off", touched),
        (buried, "is below the ground", roof),
        (covered, "is under {!r}, which no ray passes through", roof),
        (np.zeros(len(x), bool) if terrain is None else ~terrain.covers(x, y), "is beyond the terrain", roof),
    ]
    for found, words, surfaces in findings:
        if found.any():
            first, others = int(found.argmax()), int(found.sum()) - 1
            who = radios[first].name or f"the radio at ({x[first]:g}, {y[first]:g}, {z[first]:g})"
            who += f" (like {counted(others, 'other')})" if others else ""
            yield f"{who} {words.format(model.surface_names[surfaces[first]])}"


def _touched_and_above(soup: Soup, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The surface that each point lies on, and the highest one straight above it; -1 for none."""
    from trimesh.triangles import closest_point

    triangles, surface = soup.triangles, soup.triangle_surface
    low, high = triangles.min(axis=1) - TOUCHING, triangles.max(axis=1) + TOUCHING
    tree = shapely.STRtree(shapely.box(low[:, 0], low[:, 1], high[:, 0], high[:, 1]))
    touched, above = np.full((2, len(points)), -1)
    for start in range(0, len(points), _RADIOS_AT_ONCE):
        point, triangle = tree.query(shapely.points(points[start : start + _RADIOS_AT_ONCE, :2]))
        if not len(point):
            continue
        point += start
        about = triangles[triangle] - points[point, None]
        following = np.roll(about, -1, axis=1)
        # In plan, the area that each side makes with the point weighs the corner opposite.
        areas = about[..., 0] * following[..., 1] - about[..., 1] * following[..., 0]
        with np.errstate(all="ignore"):
            near = np.linalg.norm(closest_point(about, np.zeros((len(about), 3))), axis=1) < TOUCHING
            weights = areas / areas.sum(axis=1, keepdims=True)
            rise = (weights * np.roll(about[..., 2], 1, axis=1)).sum(axis=1)
        touched[point[near]] = surface[triangle[near]]
        over = np.flatnonzero((weights >= 0).all(axis=1) & (rise > TOUCHING))
        over = over[np.argsort(rise[over])]
        above[point[over]] = surface[triangle[over]]
    return touched, above
