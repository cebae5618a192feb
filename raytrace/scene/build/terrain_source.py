"""A terrain's files, opened: they say where it lies, and give its heights once the scene has a projection."""

import numpy as np

from raytrace.scene.gis.projection import crs_about
from raytrace.scene.parts.mesh import mesh_surfaces
from raytrace.scene.parts.terrain import Terrain, files_of, meshes_of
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
        terrain = self._terrain
        bounds = None if terrain.bounds is None else np.asarray(terrain.bounds)
        if self._raster is not None:
            return field_of_raster(self._raster, crs, bounds, terrain.cell, built, self._notes)
        triangles = np.concatenate([surface.triangles for mesh in self._meshes for surface in mesh_surfaces(mesh, "")])
        return field_of_mesh(triangles, bounds, terrain.cell, self._notes)
