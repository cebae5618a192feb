"""The ground of a site, as the user describes it. `scene/terrain` builds it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import choice, coordinate, coordinates, item_list, local_file, size
from raytrace.base.earth import checked_earth_factor
from raytrace.base.errors import InputError, located
from raytrace.base.units import LENGTH
from raytrace.media.material import find_material
from raytrace.scene.part import (
    Entry,
    MaterialLike,
    MaterialMap,
    Part,
    check_material,
    entry_as_table,
    entry_from_table,
    with_fields,
    with_material,
)
from raytrace.scene.parts.mesh import CONCRETE, READERS, Mesh
from raytrace.scene.terrain.height_units import metres_in

DEFAULT_GROUND = find_material("medium_dry_ground")
MOST_AREAS = 255


@dataclass(frozen=True, eq=False)
class TerrainArea(Entry):
    """An area of a `Terrain` that is of another material, such as a lake or the sea.

    Args:
        material: a name or an rt.Material, such as "sea_water".
        points: (N, 2) corners of its outline, in the scene's metres.
        file: a GeoJSON file, a shapefile or a GeoPackage of its polygons, in place of `points`.
        below: a z in metres. The area is then only the ground at or under that level, which is raised to it.
    """

    material: MaterialLike
    points: ArrayLike | None = None
    _: KW_ONLY
    file: str | os.PathLike[str] | None = None
    below: float | None = None

    def __post_init__(self) -> None:
        check_material(self.material)
        if (self.points is None) == (self.file is None) and (self.file is not None or self.below is None):
            raise InputError("needs points or a file, or below alone")
        if self.points is not None:
            self._set(points=(points := coordinates(self.points, "points", "a list of [x, y]", None, 2)))
            if len(points) < 3:
                raise InputError(f"an outline needs three points or more, not {len(points)}")
        self._set(
            file=None if self.file is None else local_file(self.file),
            below=None if self.below is None else coordinate(self.below, "below"),
        )


@dataclass(frozen=True, eq=False)
class Terrain(Part):
    """The ground, from a raster of heights or from a mesh. Buildings, and radios given a `height`, stand on it.

    Without `bounds`, a raster of over 100,000 pixels is cropped to 500 m round the buildings, if there are any.

    Args:
        file: a raster of heights, such as a GeoTIFF, an .hgt or an .asc file, or a list of such tiles; or a mesh, as
            a file or an rt.Mesh.
        material: a name or an rt.Material. The default is `medium_dry_ground`.
        name: what messages and `Paths.touched` call it.
        bounds: (x0, y0, x1, y1) in the scene's metres, to which it is cropped.
        cell: about the spacing to which it is thinned, in metres.
        units: of a raster's heights, or of a mesh's lengths, such as "ft". None takes what the file says.
        earth_factor: the Earth's effective radius over its true one, which allows for refraction. `math.inf` is flat.
        areas: each an rt.TerrainArea. Where they overlap, the later one counts.
    """

    file: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | Mesh
    material: MaterialLike = DEFAULT_GROUND
    _: KW_ONLY
    bounds: ArrayLike | None = None
    cell: float | None = None
    units: str | None = None
    earth_factor: float | str = 4 / 3
    areas: Sequence[TerrainArea] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        check_material(self.material)
        self._check_source()
        self._set(cell=None if self.cell is None else size(self.cell, "cell"))
        if self.bounds is not None:
            bounds = coordinates(self.bounds, "bounds", "[x0, y0, x1, y1]", 4)
            if (bounds[2:] <= bounds[:2]).any():
                raise InputError(f"bounds must be [x0, y0, x1, y1] with x0 < x1 and y0 < y1, not {bounds.tolist()}")
            self._set(bounds=bounds)
        if self.units is not None and not (isinstance(self.units, str) and metres_in(self.units)):
            choice(self.units, "units", LENGTH)
        self._set(earth_factor=checked_earth_factor(self.earth_factor), areas=_checked_areas(self.areas))

    def _check_source(self) -> None:
        if isinstance(self.file, Mesh | Mapping):
            with located("file"):
                mesh = entry_from_table(Mesh, self.file)
            if mesh.units and self.units:
                raise InputError("units are given for both the terrain and its mesh: give them once")
            takes_its_material = self.material is DEFAULT_GROUND and mesh.material != CONCRETE
            self._set(file=mesh, material=mesh.material if takes_its_material else self.material)
        elif isinstance(self.file, list | tuple):
            if not self.file:
                raise InputError("file must name at least one tile")
            self._set(file=tuple(map(local_file, self.file)))
        else:
            self._set(file=local_file(self.file))


def _checked_areas(given: object) -> tuple[TerrainArea, ...]:
    entries, areas = [given] if isinstance(given, TerrainArea | dict) else item_list(given, "areas"), []
    if len(entries) > MOST_AREAS:
        raise InputError(
            f"{len(entries):,} areas are more than the limit of {MOST_AREAS}: give many polygons as a file"
        )
    for n, entry in enumerate(entries, 1):
        with located(f"area {n}"):
            areas.append(entry_from_table(TerrainArea, entry))
    return tuple(areas)


def terrain_with_materials(terrain: Terrain, change: MaterialMap) -> Terrain:
    areas = tuple(with_material(area, change) for area in terrain.areas)
    return with_fields(terrain, material=change(terrain.material), areas=areas)


def files_of(terrain: Terrain) -> tuple[Path, ...]:
    given = terrain.file.file if isinstance(terrain.file, Mesh) else terrain.file
    return given if isinstance(given, tuple) else (given,) if isinstance(given, Path) else ()


def meshes_of(terrain: Terrain) -> list[Mesh]:
    """None if it is made from rasters."""
    if isinstance(terrain.file, Mesh):
        return [with_fields(terrain.file, units=terrain.units or terrain.file.units)]
    files = files_of(terrain)
    meshes = [Mesh(file, terrain.material, units=terrain.units) for file in files if file.suffix.lower() in READERS]
    if 0 < len(meshes) < len(files):
        raise InputError("the tiles of a terrain must be all rasters or all meshes")
    return meshes


def joined_terrain(terrains: Sequence[Terrain]) -> Terrain:
    """Several parts are tiles of one terrain, if they differ in nothing but their files and names."""
    first, *others = terrains
    if not others:
        return first

    def settings(terrain: Terrain) -> str:
        table = entry_as_table(terrain)
        return repr(
            {key: np.asarray(value, object).tolist() for key, value in table.items() if key not in ("file", "name")}
        )

    files = [file for terrain in terrains for file in files_of(terrain)]
    are_tiles = len(set(files)) == len(files) and not any(isinstance(terrain.file, Mesh) for terrain in terrains)
    if not are_tiles or any(settings(other) != settings(first) for other in others):
        raise InputError("a scene takes one terrain: give its tiles as a list of files, with one set of options")
    return with_fields(first, file=tuple(files))
