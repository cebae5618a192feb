"""Boxes, polygons and cylinders."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import SMALLEST, coordinates, number, point, size
from raytrace.base.errors import InputError
from raytrace.scene.meshes.triangulation import area_vectors, triangulate
from raytrace.scene.part import MaterialLike, Solid, Surface, check_material, quad_triangles, turn_about_z

# The tracer takes triangles for one plane if they lie this near to it.
MOST_BEND = 6e-4
MOST_CORNERS = 100_000

# Corner k of a box is at its maximum along the axes whose bits k has. Each face runs counter-clockwise from outside.
_CORNER_BITS = (np.arange(8)[:, None] >> np.arange(3) & 1).astype(bool)
_BOX_FACES = np.array([[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]])


def box_triangles(low: ArrayLike, high: ArrayLike) -> np.ndarray:
    return quad_triangles(np.where(_CORNER_BITS, high, low)[_BOX_FACES])


@dataclass(frozen=True, eq=False)
class Box(Solid):
    """Six faces: a room from inside, a block from outside.

    Args:
        min: the corner with the least x, y and z, in metres.
        max: the opposite corner.
        material: a name or an rt.Material. Its layers are listed from outside.
        name: what messages and `Paths.touched` call it.
        velocity: [x, y, z] in m/s, for Doppler shifts and for responses over time.
        turn_deg: the turn counter-clockwise about the vertical through its centre.
    """

    min: ArrayLike
    max: ArrayLike
    material: MaterialLike
    _: KW_ONLY
    turn_deg: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_material(self.material)
        low, high = point(self.min, "min"), point(self.max, "max")
        for axis, least, most in zip("xyz", low, high, strict=True):
            if most <= least:
                hint = "; a flat surface is a polygon" if most == least else ""
                raise InputError(f"max must exceed min, but {axis} runs from {least:g} to {most:g}{hint}")
        self._set(min=low, max=high, turn_deg=number(self.turn_deg, "turn_deg", -360, 360))


def box_surfaces(box: Box, name: str) -> list[Surface]:
    triangles = box_triangles(box.min, box.max)
    if box.turn_deg:
        centre = np.add(box.min, box.max) * [0.5, 0.5, 0]
        triangles = (triangles - centre) @ turn_about_z(box.turn_deg).T + centre
    return [Surface(name, box.material, triangles, solid=True)]


@dataclass(frozen=True, eq=False)
class Polygon(Solid):
    """A planar outline, convex or not.

    Args:
        vertices: (N, 3) in metres, in their order round the outline.
        material: a name or an rt.Material. Its layers are listed from the side from which the outline runs
            counter-clockwise.
        name: what messages and `Paths.touched` call it.
        velocity: [x, y, z] in m/s, for Doppler shifts and for responses over time.
    """

    vertices: ArrayLike
    material: MaterialLike

    def __post_init__(self) -> None:
        super().__post_init__()
        check_material(self.material)
        vertices = coordinates(self.vertices, "vertices", "a list of [x, y, z]", None, 3)
        if len(vertices) > MOST_CORNERS:
            raise InputError(f"{len(vertices):,} vertices are more than the limit of {MOST_CORNERS:,}: use a mesh")
        ring = _flattened(vertices[(vertices != np.roll(vertices, -1, axis=0)).any(axis=1)])
        triangles = triangulate(ring)
        covered, enclosed = np.linalg.norm(area_vectors(triangles), axis=1).sum(), np.linalg.norm(area_vectors(ring))
        if not enclosed or abs(covered - enclosed) > 1e-6 * covered:
            raise InputError("the outline crosses itself: list the vertices in their order round it")
        self._set(vertices=vertices, _triangles=triangles)


def polygon_surfaces(polygon: Polygon, name: str) -> list[Surface]:
    return [Surface(name, polygon.material, vars(polygon)["_triangles"])]


def _flattened(ring: np.ndarray) -> np.ndarray:
    if len(ring) < 3:
        raise InputError(f"vertices must hold three or more different points, not {len(ring)}")
    about = ring - ring.mean(axis=0)
    _, across, normal = np.linalg.svd(about, full_matrices=False)[2]
    if np.abs(about @ across).max() < SMALLEST / 2:
        raise InputError("the vertices lie in one line, so the polygon has no area")
    heights = about @ normal
    bend = np.abs(heights).max()
    if bend > MOST_BEND:
        raise InputError(
            f"the polygon is bent: its vertices lie up to {bend * 1000:.4g} mm off one plane, and the limit is "
            f"{MOST_BEND * 1000:g} mm: split it into planar polygons"
        )
    return ring if bend < SMALLEST else ring - heights[:, None] * normal


@dataclass(frozen=True, eq=False)
class Cylinder(Solid):
    """A smooth, closed cylinder.

    Args:
        ends: (2, 3), the two ends of its axis in metres.
        radius: in metres.
        material: a name or an rt.Material.
        name: what messages and `Paths.touched` call it.
        velocity: [x, y, z] in m/s, for Doppler shifts and for responses over time.
    """

    ends: ArrayLike
    radius: float
    material: MaterialLike

    def __post_init__(self) -> None:
        super().__post_init__()
        check_material(self.material)
        ends = coordinates(self.ends, "ends", "two points, [[x, y, z], [x, y, z]]", 2, 3)
        if np.linalg.norm(ends[1] - ends[0]) < SMALLEST:
            raise InputError("the two ends are one point")
        self._set(ends=ends, radius=size(self.radius, "radius"))


def cylinder_surfaces(cylinder: Cylinder, name: str) -> list[Surface]:
    return [Surface(name, cylinder.material, cylinder=(*np.ravel(cylinder.ends), cylinder.radius))]
