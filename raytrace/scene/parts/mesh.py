"""Meshes, from a file or from arrays."""

import os
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import bounded_coordinates, choice, coordinates, local_file, number, point
from raytrace.base.errors import InputError, located, shown
from raytrace.base.units import LENGTH
from raytrace.base.warn import warn
from raytrace.files.other_formats import naming_other_formats, other_format
from raytrace.media.material import find_material, library_name
from raytrace.scene.meshes.glb import glb_up, read_glb
from raytrace.scene.meshes.material_keys import check_all_used, key_for, short_name
from raytrace.scene.meshes.obj import read_obj
from raytrace.scene.meshes.ply import read_ply
from raytrace.scene.meshes.stl import read_stl
from raytrace.scene.meshes.triangulation import face_triangles, transformed
from raytrace.scene.part import (
    MaterialLike,
    MaterialMap,
    Solid,
    Surface,
    check_material,
    checked_materials,
    turn_about_z,
    with_fields,
)

# Each gives the triangles by the name of their material in the file, or under "" if they have none.
READERS: dict[str, Callable[[Path], dict[str, np.ndarray]]] = {
    ".obj": read_obj,
    ".ply": read_ply,
    ".stl": read_stl,
    ".glb": read_glb,
}
CONCRETE = find_material("concrete")

_Y_UP = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])


@dataclass(frozen=True, eq=False)
class Mesh(Solid):
    """A surface of flat faces, from a file or from arrays.

    It is scaled from its `units`, stood up from `up`, moved by `transform`, turned by `turn_deg` and shifted by
    `offset`, in that order.

    Args:
        file: an OBJ, PLY, STL or GLB file. Without one, give `vertices` and `faces`.
        material: a name or an rt.Material, for every face that `materials` leaves out. The default is concrete.
        name: what messages and `Paths.touched` call it.
        velocity: [x, y, z] in m/s, for Doppler shifts and for responses over time.
        vertices: (N, 3), in `units`.
        faces: (F, 3 or more) indices into `vertices`, from 0.
        materials: radio materials, by the names of an OBJ's or a GLB's own materials.
        units: the mesh's unit of length, such as "mm". None is metres.
        up: the axis that points up in the mesh: "z", or "y" as in a GLB.
        transform: a 4 × 4 affine matrix, whose translation is in metres.
        turn_deg: the turn about z, counter-clockwise from above.
        offset: [x, y, z] in metres.
    """

    file: str | os.PathLike[str] | None = None
    material: MaterialLike = CONCRETE
    _: KW_ONLY
    vertices: ArrayLike | None = None
    faces: ArrayLike | None = None
    materials: Mapping[str, MaterialLike] | None = None
    units: str | None = None
    up: str | None = None
    transform: ArrayLike | None = None
    turn_deg: float = 0.0
    offset: ArrayLike | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_material(self.material)
        if [self.vertices is None, self.faces is None] != [self.file is not None] * 2:
            raise InputError("needs either a file, or vertices and faces")
        if self.file is None:
            self._check_arrays()
        else:
            self._set(file=(file := local_file(self.file)))
            if file.suffix.lower() not in READERS:
                advice = f"{file}: a mesh must be one of {', '.join(READERS)}: export it as one of these"
                raise InputError(other_format(file) or advice)
        if self.materials is not None:
            self._set(materials=checked_materials(self.materials))
        self._set(_has_default_material=self.material is CONCRETE)
        self._check_placing()

    def _check_arrays(self) -> None:
        vertices = coordinates(self.vertices, "vertices", "a list of [x, y, z]", None, 3)
        faces = coordinates(self.faces, "faces", "a list of vertex numbers for each face, all as long", None, None)
        if faces.shape[1] < 3 or ((faces < 0) | (faces >= len(vertices)) | (faces % 1 != 0)).any():
            raise InputError(f"each face must list three or more vertices by number, from 0 to {len(vertices) - 1}")
        self._set(vertices=vertices, faces=faces.astype(int))

    def _check_placing(self) -> None:
        self._set(
            units=None if self.units is None else choice(self.units, "units", LENGTH),
            up=None if self.up is None else choice(self.up, "up axis", ("y", "z")),
            turn_deg=number(self.turn_deg, "turn_deg", -360, 360),
            offset=None if self.offset is None else point(self.offset, "offset"),
        )
        if self.transform is not None:
            matrix = coordinates(self.transform, "transform", "4 rows of 4 numbers", 4, 4)
            if matrix[3].tolist() != [0, 0, 0, 1]:
                raise InputError(f"the last row of transform must be [0, 0, 0, 1], not {matrix[3].tolist()}")
            self._set(transform=matrix)


def mesh_with_materials(mesh: Mesh, change: MaterialMap) -> Mesh:
    by_name = mesh.materials and {key: change(material) for key, material in mesh.materials.items()}
    return with_fields(mesh, material=change(mesh.material), materials=by_name)


def mesh_surfaces(mesh: Mesh, name: str) -> list[Surface]:
    groups, up = _read(mesh)
    with located(mesh.file):
        chosen = mesh.materials or {}
        keys = {own: key_for([own], chosen) for own in groups}
        check_all_used(chosen, keys.values(), groups)
        _warn_of_unmapped(mesh, keys)
        materials = {own: mesh.material if key is None else chosen[key] for own, key in keys.items()}
        return [
            Surface(f"{name}, {own}" if own else name, materials[own], _placed(mesh, triangles, up))
            for own, triangles in groups.items()
        ]


def _warn_of_unmapped(mesh: Mesh, keys: dict[str, str | None]) -> None:
    """A lone name such as "Material" says nothing, but several tell the surfaces apart, and "glass" says what it is."""
    unmapped = [own for own, key in keys.items() if own and key is None and short_name(own) != "concrete"]
    is_telling = len(keys) > 1 or any(library_name(short_name(own)) for own in unmapped)
    if unmapped and is_telling and vars(mesh)["_has_default_material"]:
        names = ", ".join(map(shown, unmapped[:6])) + (f" and {len(unmapped) - 6:,} more" if len(unmapped) > 6 else "")
        warn(f"{mesh.file}: took its materials {names} for opaque concrete: say what they are with `materials`")


def _read(mesh: Mesh) -> tuple[dict[str, np.ndarray], str | None]:
    if not isinstance(mesh.file, Path):
        faces = np.asarray(mesh.faces)
        sizes = np.full(len(faces), faces.shape[1])
        return _with_faces({"": face_triangles(np.asarray(mesh.vertices), faces.ravel(), sizes)}, ""), mesh.up
    reader = READERS[mesh.file.suffix.lower()]
    with naming_other_formats(mesh.file):
        groups = _with_faces(reader(mesh.file), mesh.file)
    return groups, mesh.up or (glb_up(mesh.file) if reader is read_glb else None)


def _with_faces(groups: dict[str, np.ndarray], place: object) -> dict[str, np.ndarray]:
    with located(place):
        if not any(map(len, groups.values())):
            raise InputError("has no faces")
    return groups


def _placed(mesh: Mesh, triangles: np.ndarray, up: str | None) -> np.ndarray:
    if mesh.units:
        triangles = triangles * LENGTH[mesh.units]
    if up == "y":
        triangles = triangles @ _Y_UP.T
    if mesh.transform is not None:
        triangles = transformed(triangles, np.asarray(mesh.transform))
    if mesh.turn_deg:
        triangles = triangles @ turn_about_z(mesh.turn_deg).T
    return bounded_coordinates(triangles if mesh.offset is None else triangles + np.asarray(mesh.offset), "vertices")
