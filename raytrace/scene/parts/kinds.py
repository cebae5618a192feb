"""The kinds of part, and how each is built. A new kind needs its class, its functions and a row here."""

from collections.abc import Callable
from typing import Any, NamedTuple

from raytrace.scene.part import MaterialMap, Part, Surface, with_material
from raytrace.scene.parts.buildings import Buildings
from raytrace.scene.parts.floor_plan import FloorPlan, floor_plan_surfaces, floor_plan_with_materials
from raytrace.scene.parts.foliage import Foliage
from raytrace.scene.parts.mesh import Mesh, mesh_surfaces, mesh_with_materials
from raytrace.scene.parts.shapes import Box, Cylinder, Polygon, box_surfaces, cylinder_surfaces, polygon_surfaces
from raytrace.scene.parts.terrain import Terrain, terrain_with_materials
from raytrace.scene.parts.wall import Wall, wall_surfaces, wall_with_materials


class Kind(NamedTuple):
    """One kind of part.

    Attributes:
        name: its table in a scene file, and its word in messages.
        part_class: the public class that describes one.
        surfaces: builds a part, given its label. None for the parts on a map, which `build_site` builds together.
        precedence: the higher wins where surfaces coincide.
        with_materials: copies a part, mapping every material that it uses.
    """

    name: str
    part_class: type[Part]
    surfaces: Callable[[Any, str], list[Surface]] | None
    precedence: int = 0
    with_materials: Callable[[Any, MaterialMap], Part] = with_material


KINDS = (
    Kind("wall", Wall, wall_surfaces, precedence=1, with_materials=wall_with_materials),
    Kind("box", Box, box_surfaces),
    Kind("polygon", Polygon, polygon_surfaces, precedence=2),
    Kind("cylinder", Cylinder, cylinder_surfaces),
    Kind("mesh", Mesh, mesh_surfaces, with_materials=mesh_with_materials),
    Kind("floor_plan", FloorPlan, floor_plan_surfaces, precedence=1, with_materials=floor_plan_with_materials),
    Kind("foliage", Foliage, lambda part, label: [], with_materials=lambda part, change: part),
    Kind("buildings", Buildings, None),
    Kind("terrain", Terrain, None, precedence=-1, with_materials=terrain_with_materials),
)


def kind_of(part: Part) -> Kind:
    for kind in KINDS:
        if isinstance(part, kind.part_class):
            return kind
    raise TypeError(f"{type(part).__name__} has no row in KINDS")
