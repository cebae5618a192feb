"""Opening a scene by its name or its file's extension."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

import scenes
from raytrace.base.checks import local_file
from raytrace.base.errors import InputError, located, shown, suggestion
from raytrace.base.notes import note
from raytrace.files.other_formats import other_format
from raytrace.scene.formats.maps import MAP_EXTENSIONS
from raytrace.scene.part import MaterialLike
from raytrace.scene.parts.buildings import Buildings
from raytrace.scene.parts.floor_plan import FloorPlan
from raytrace.scene.parts.mesh import READERS, Mesh
from raytrace.scene.parts.terrain import Terrain
from raytrace.scene.scene import Scene
from raytrace.scene.terrain.raster import EXTENSIONS as _RASTERS

# The options that each kind of file takes.
_OPTIONS = {
    ".toml": (),
    ".xml": ("material", "materials"),
    ".dxf": ("material", "materials", "units", "origin", "wall_height", "floor", "ceiling"),
    **dict.fromkeys(MAP_EXTENSIONS, ("material", "units", "origin", "terrain", "layer", "foliage")),
    **dict.fromkeys(_RASTERS, ("material", "units", "origin")),
    **dict.fromkeys(READERS, ("material", "materials", "up", "units", "origin", "terrain")),
}


def load_scene(
    source: str | os.PathLike[str],
    *,
    material: MaterialLike | None = None,
    materials: Mapping[str, MaterialLike] | None = None,
    up: str | None = None,
    units: str | None = None,
    origin: ArrayLike | None = None,
    terrain: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
    layer: str | None = None,
    foliage: bool | None = None,
    wall_height: float | Mapping[str, float] | None = None,
    floor: MaterialLike | None = None,
    ceiling: MaterialLike | None = None,
) -> Scene:
    """Open a bundled scene or a file.

    Args:
        source: "office", "thesis_office" or "street", or a file: .toml, Mitsuba .xml, .geojson, .obj, .ply, .stl,
            .glb, .osm, .shp, .gpkg, CityJSON or .dxf, or a raster of heights such as .tif, .hgt or .asc.
        material: of a mesh, footprints or a terrain, or of the Mitsuba shapes that have none.
        materials: what the materials of a mesh or a Mitsuba file, or a DXF's layers, are, as in {"foam": "wood"}.
        up: the axis that points up in a mesh: "z", or "y" as in a GLB.
        units: the unit of a mesh or a DXF, or that of the heights of footprints or a raster, such as "mm".
        origin: the longitude and latitude to put at x = y = 0, in WGS 84 degrees.
        terrain: a raster of heights or a mesh, as the ground under footprints or a mesh; or a list of tiles.
        layer: the layer of buildings, in a GeoPackage or an archive of shapefiles.
        foliage: False leaves out the woods and trees of a map.
        wall_height: of a DXF's walls in metres: one for all, or each layer's by its name.
        floor: the material of a floor under a DXF's walls.
        ceiling: the material of a ceiling on them.

    Returns:
        The scene, in metres with z up.
    """
    path = _found(source)
    kind = path.suffix.lower()
    if kind not in _OPTIONS:
        advice = f"the extension picks the format, and must be one of {', '.join(_OPTIONS)}"
        other = other_format(path)
        raise InputError(f"{other} ({advice})" if other else f"{path}: {advice}")
    options = {
        "material": material,
        "materials": materials,
        "up": up,
        "units": units,
        "origin": origin,
        "terrain": terrain,
        "layer": layer,
        "foliage": foliage,
        "wall_height": wall_height,
        "floor": floor,
        "ceiling": ceiling,
    }
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    if stray := [key for key in given if key not in _OPTIONS[kind]]:
        hint = ": write it in the file" if kind == ".toml" else ""
        raise InputError(f"{source}: {stray[0]} does not apply to a {kind} scene{hint}")
    if kind == ".toml":
        from raytrace.scene.load.toml import read_toml

        return read_toml(path)
    if kind == ".xml":
        from raytrace.scene.load.mitsuba.reader import read_mitsuba

        parts = read_mitsuba(path, material, materials)
        with located(path):
            return Scene(parts)
    given.pop("origin", None)
    if kind == ".dxf":
        return Scene([FloorPlan(path, name=path.stem, **given)], origin=origin)
    if kind in READERS and kind != ".glb" and units is None:
        note(f"{source}: its format has no unit, so it is taken in metres: `units` names another")
    ground = [Terrain(given.pop("terrain"))] if "terrain" in given else []
    part = Buildings if kind in MAP_EXTENSIONS else Terrain if kind in _RASTERS else Mesh
    return Scene([*ground, part(path, name=path.stem, **given)], origin=origin)


def _found(source: Any) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a scene is loaded by its name or its path, not {shown(source)}")
    name = os.fspath(source)
    if not Path(name).suffix and not os.path.isfile(name):
        bundled = {file.stem: file for file in Path(scenes.__file__).parent.glob("*.toml")}
        if name.strip().lower() not in bundled:
            what = "is a folder, not a scene file" if os.path.isdir(name) else "no such file"
            raise InputError(f"{name}: {what}, nor a bundled scene: {suggestion(name, bundled)}")
        return bundled[name.strip().lower()]
    found = local_file(name)
    return Path(name) if os.path.isfile(name) else found
