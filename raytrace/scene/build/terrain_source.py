"""A terrain's files, opened: they say where it lies, and give its heights once the scene has a projection."""

from pathlib import Path

import numpy as np

from raytrace.base.earth import curvature_of
from raytrace.base.errors import located
from raytrace.scene.gis.projection import crs_about
from raytrace.scene.part import Surface
from raytrace.scene.parts.mesh import mesh_surfaces
from raytrace.scene.parts.terrain import Terrain, files_of, meshes_of
from raytrace.scene.terrain.areas import lay_area, polygons_in
from raytrace.scene.terrain.from_mesh import field_of_mesh
from raytrace.scene.terrain.from_raster import field_of_raster
from raytrace.scene.terrain.height_field import HeightField
from raytrace.scene.terrain.raster import open_raster


class TerrainSource:
    """What is assumed on the way is added to `notes`."""

    def __init__(self, terrain: Terrain, notes: list[str]) -> None:
        self._terrain, self._notes = terrain, notes
        self._meshes = meshes_of(terrain)
        self._raster = None if self._meshes else open_raster(files_of(terrain), terrain.units, notes)

    def own_crs(self) -> str | None:
        """The system for a scene that has nothing else to go by."""
        if self._raster is None or not (lattice := self._raster.lattice).crs:
            return None
        x, y = lattice.outline().T
        return crs_about(x, y, lattice.crs)

    def height_field(self, crs: str | None, built: np.ndarray | None) -> HeightField:
        """`crs` is the scene's, and `built` the box round its buildings."""
        import shapely

        field = self._bare_field(crs, built)
        cover = np.zeros((len(field.v) - 1, len(field.u) - 1), np.uint8)
        for number, area in enumerate(self._terrain.areas, 1):
            with located(f"area {number}"):
                drawn = None if area.points is None else [shapely.Polygon(np.asarray(area.points))]
                polygons = drawn if area.file is None else polygons_in(Path(area.file), crs)
            if not lay_area(field, cover, number, polygons, area.below):
                self._notes.append(f"left out area {number}, which covers none of its cells")
        return field._replace(cover=cover, curvature=curvature_of(float(self._terrain.earth_factor)))

    def surfaces(self, label: str, field: HeightField) -> list[Surface]:
        """One for each number in the field's `cover`."""
        areas, box = enumerate(self._terrain.areas, 1), field.box()
        materials = {label: self._terrain.material} | {f"{label}, area {n}": area.material for n, area in areas}
        return [Surface(name, material, terrain_box=box) for name, material in materials.items()]

    def _bare_field(self, crs: str | None, built: np.ndarray | None) -> HeightField:
        terrain = self._terrain
        bounds = None if terrain.bounds is None else np.asarray(terrain.bounds)
        if self._raster is not None:
            return field_of_raster(self._raster, crs, bounds, terrain.cell, built, self._notes)
        triangles = np.concatenate([surface.triangles for mesh in self._meshes for surface in mesh_surfaces(mesh, "")])
        return field_of_mesh(triangles, bounds, terrain.cell, self._notes)
