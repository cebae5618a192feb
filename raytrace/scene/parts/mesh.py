"""Meshes, from a file or from arrays."""

import os
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import bounded_coordinates, choice, coordinates, local_file, number, point, text
from raytrace.base.errors import InputError, located, shown, suggestion
from raytrace.base.units import LENGTH
from raytrace.media.material import find_material
from raytrace.scene.meshes.glb import glb_up, read_glb
from raytrace.scene.meshes.obj import read_obj
from raytrace.scene.meshes.ply import read_ply
from raytrace.scene.meshes.stl import read_stl
from raytrace.scene.meshes.triangulation import face_triangles, transformed
from raytrace.scene.part import Made, Part, Surface, check_material, turn_about_z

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
class Mesh(Part):
    """An OBJ, PLY, STL or GLB `file`; or `vertices` (N, 3) and `faces` (F, 3 or more), numbered from 0.

    `materials` maps the names of an OBJ's or a GLB's own materials to radio materials; the rest is of `material`.
    The mesh is scaled from its `units`, stood up from `up` ("z", or "y" as in a GLB), moved by the 4 × 4 `transform`,
    turned about z by `turn_deg`, and shifted by `offset`, in that order.
    """

    file: str | os.PathLike[str] | None = None
    material: Made = CONCRETE
    _: KW_ONLY
    vertices: ArrayLike | None = None
    faces: ArrayLike | None = None
    materials: Mapping[str, Made] | None = None
    units: str | None = None
    up: str | None = None
    transform: ArrayLike | None = None
    turn_deg: float = 0.0
    offset: ArrayLike | None = None

    _kind = "mesh"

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
                raise InputError(f"{file}: a mesh must be one of {', '.join(READERS)}: export it as one of these")
        if self.materials is not None:
            if not isinstance(self.materials, Mapping):
                raise InputError(f"materials must map the file's names to materials, not {shown(self.materials)}")
            for key, material in self.materials.items():
                check_material(material, f"materials.{text(key, 'a key of materials')}")
            self._set(materials=dict(self.materials))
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

    def _with_materials(self, change: Callable[[Made], Made]) -> Self:
        by_name = self.materials and {key: change(material) for key, material in self.materials.items()}
        return self._changed(material=change(self.material), materials=by_name)

    def _surfaces(self, name: str) -> list[Surface]:
        groups, up = self._read()
        with located(self.file):
            if not any(map(len, groups.values())):
                raise InputError("has no faces")
            chosen = self.materials or {}
            for key in chosen:
                if key not in groups:
                    raise InputError(f"has no material {key!r}: {suggestion(key, groups)}")
            return [
                Surface(f"{name}, {key}" if key else name, chosen.get(key, self.material), self._placed(triangles, up))
                for key, triangles in groups.items()
            ]

    def _read(self) -> tuple[dict[str, np.ndarray], str | None]:
        if not isinstance(self.file, Path):
            faces = np.asarray(self.faces)
            sizes = np.full(len(faces), faces.shape[1])
            return {"": face_triangles(np.asarray(self.vertices), faces.ravel(), sizes)}, self.up
        reader = READERS[self.file.suffix.lower()]
        return reader(self.file), self.up or (glb_up(self.file) if reader is read_glb else None)

    def _placed(self, triangles: np.ndarray, up: str | None) -> np.ndarray:
        if self.units:
            triangles = triangles * LENGTH[self.units]
        if up == "y":
            triangles = triangles @ _Y_UP.T
        if self.transform is not None:
            triangles = transformed(triangles, np.asarray(self.transform))
        if self.turn_deg:
            triangles = triangles @ turn_about_z(self.turn_deg).T
        return bounded_coordinates(
            triangles if self.offset is None else triangles + np.asarray(self.offset), "vertices"
        )
