"""Mitsuba's XML scenes, as Sionna RT and its Blender export write them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from raytrace.base.checks import local_file
from raytrace.base.errors import InputError, located, suggestion
from raytrace.base.notes import note
from raytrace.base.warn import warn
from raytrace.files.other_formats import reader_of_one_format
from raytrace.scene.load.mitsuba.materials import (
    DEFAULT_THICKNESS,
    has_thickness,
    names_of,
    radio_material,
    replaced_material,
)
from raytrace.scene.load.mitsuba.properties import attribute, properties, scalar, transform, vector
from raytrace.scene.load.mitsuba.xml import Node, read_xml
from raytrace.scene.meshes.material_keys import check_all_used, key_for, short_name
from raytrace.scene.part import MaterialLike, Part, checked_materials, quad_triangles, with_fields, with_place
from raytrace.scene.parts.mesh import Mesh
from raytrace.scene.parts.shapes import Cylinder, box_triangles

MOST_SHAPES = 500_000
MOST_INCLUDES = 10_000

_MOST_NESTING = 20
_MOST_VALUE_LENGTH = 10_000
_SHAPES = ("ply", "obj", "rectangle", "cube", "disk", "sphere", "cylinder", "merge", "shapegroup", "instance")
# Those after the first line only say how the scene looks.
_KNOWN_TAGS = {
    *("shape", "bsdf", "alias"),
    *("integrator", "sensor", "camera", "emitter", "texture", "medium", "volume", "phase", "spectrum", "sampler"),
}
_ROUND_SIDES = 32
_STILL = np.eye(4)


@reader_of_one_format
def read_mitsuba(path: Path, material: MaterialLike | None, materials: Any = None) -> list[Part]:
    """`materials` maps the file's names to materials, and `material` serves for the other shapes that have none."""
    reader = _Reader(path, material, {} if materials is None else checked_materials(materials))
    nodes = list(reader.top_level(path, ()))
    with located(path):
        reader.name(nodes)
        reader.count(nodes, 0)
        reader.check_names(nodes)
        parts = list(reader.parts(nodes, _STILL))
    if stray := next((node for node in nodes if node.tag not in _KNOWN_TAGS), None):
        warn(f"{stray.file}, line {stray.line}: <{stray.tag}> is not known, and is left out with all that it holds")
    if names := ", ".join(sorted(reader.without_thickness)[:20]):
        note(f"{path}: gave {DEFAULT_THICKNESS:g} m, as Sionna RT does, to the materials with no thickness: {names}")
    if reader.bare and material is None:
        warn(
            f"{path}: shapes with no radio material are opaque concrete ({len(reader.bare):,}, such as "
            f"{reader.bare[0]}): name their materials like mat-itu_brick, or give `materials` or a `material`"
        )
    return parts


class _Reader:
    def __init__(self, path: Path, material: MaterialLike | None, chosen: dict[str, MaterialLike]) -> None:
        self.path, self.fallback = path, "concrete" if material is None else material
        self.chosen = chosen
        self.folders = [path.parent]
        self.defaults: dict[str, str] = {}
        self.named: dict[str, Node] = {}
        self.materials: dict[int, MaterialLike | None] = {}
        self.bare: list[str] = []
        self.without_thickness: set[str] = set()
        self.group_sizes: dict[int, int] = {}
        self.includes = 0

    def top_level(self, path: Path, including: tuple[Path, ...]) -> Iterator[Node]:
        """The scene's children, with its includes and parameters filled in."""
        root = read_xml(path)
        if root.tag != "scene" and not including:
            raise InputError(f"{path}: is not a Mitsuba scene: it starts with <{root.tag}>, not <scene>")
        for node in root.children if root.tag == "scene" else [root]:
            with located(f"{path}, line {node.line}"):
                self._fill(node)
                if node.tag == "default":
                    self.defaults.setdefault(attribute(node, "name"), attribute(node, "value"))
                elif node.tag == "path":
                    self.folders.insert(0, path.parent / attribute(node, "value"))
                elif node.tag == "include":
                    other, self.includes = self._file(attribute(node, "filename"), node), self.includes + 1
                    if other in including or len(including) > _MOST_NESTING or self.includes > MOST_INCLUDES:
                        raise InputError(f"the includes go round in a circle, or number more than {MOST_INCLUDES:,}")
                    yield from self.top_level(other, (*including, other))
                else:
                    yield node

    def name(self, nodes: list[Node]) -> None:
        for node in nodes:
            if node.tag == "alias" and node.attributes.get("id") in self.named:
                self.named[node.attributes.get("as", "")] = self.named[node.attributes["id"]]
            elif node.tag in ("bsdf", "shape"):
                if "id" in node.attributes and (node.tag == "bsdf" or node.attributes.get("type") == "shapegroup"):
                    self.named.setdefault(node.attributes["id"], node)
                self.name(node.children)

    def check_names(self, nodes: list[Node]) -> None:
        """Each name that the user gave must mean one of the file's materials."""
        names = [names_of(bsdf) for bsdf in _materials_among(nodes)] if self.chosen else []
        used = {key_for(each, self.chosen) for each in names}
        check_all_used(self.chosen, used, (short_name(name) for each in names for name in each))

    def count(self, nodes: list[Node], depth: int) -> int:
        """The shapes that these stand for, counted before any is built: instances of instances multiply."""
        total = 0
        for node in (node for node in nodes if node.tag == "shape"):
            kind = node.attributes.get("type", "").strip().lower()
            with located(f"shape ({self._line(node)})" if not depth else ""):
                if depth > _MOST_NESTING:
                    raise InputError(f"a group holds itself, or groups nest over {_MOST_NESTING} deep")
                group = node if kind == "merge" else self._referred(node, "shape") if kind == "instance" else None
                if group and id(group) not in self.group_sizes:
                    self.group_sizes[id(group)] = self.count(group.children, depth + 1)
                if (total := total + 1 + self.group_sizes.get(id(group), 0)) > MOST_SHAPES:
                    raise InputError(f"there are more shapes than the limit of {MOST_SHAPES:,}: join their meshes")
        return total

    def parts(self, nodes: list[Node], outer: np.ndarray, depth: int = 0) -> Iterator[Part]:
        for node in nodes:
            if node.tag != "shape":
                continue
            label = f"shape {node.attributes['id']!r}" if "id" in node.attributes else "shape"
            place = f"{label} ({self._line(node)})"
            with located(place):
                if depth > _MOST_NESTING:
                    raise InputError(f"shapes are nested deeper than the limit of {_MOST_NESTING}")
                kind, given = attribute(node, "type").lower(), properties(node)
                matrix = outer @ transform(given["to_world"]) if "to_world" in given else outer
                if kind == "merge":
                    yield from self.parts(node.children, matrix, depth + 1)
                elif kind == "instance":
                    if (group := self._referred(node, "shape")) is None:
                        raise InputError("an instance needs a <ref> to a shapegroup")
                    yield from self.parts(group.children, matrix, depth + 1)
                elif kind != "shapegroup":
                    part = self._shape(node, kind, given, matrix, self._material(node, place))
                    name = node.attributes.get("id", "").removeprefix("mesh-")
                    yield with_place(with_fields(part, name=name), place)

    def _shape(self, node: Node, kind: str, given: dict[str, Node], matrix: np.ndarray, material: MaterialLike) -> Part:
        placing: dict[str, Any] = {} if matrix is _STILL else {"transform": matrix}
        if kind in ("ply", "obj"):
            if "filename" not in given:
                raise InputError('needs <string name="filename" value="..."/>')
            return Mesh(self._file(attribute(given["filename"], "value"), node), material, **placing)
        if kind == "cylinder":
            return _cylinder(given, matrix, material)
        corners = _triangles(kind, given).reshape(-1, 3)
        return Mesh(None, material, vertices=corners, faces=np.arange(len(corners)).reshape(-1, 3), **placing)

    def _material(self, shape: Node, place: str) -> MaterialLike:
        bsdf = self._referred(shape, "bsdf")
        if bsdf is not None and id(bsdf) not in self.materials:
            with located(f"bsdf ({self._line(bsdf)})"):
                inner = self._referred(bsdf, "bsdf")
                self.materials[id(bsdf)] = self._first_material([bsdf, inner] if inner else [bsdf])
        if material := self.materials.get(id(bsdf)):
            return material
        self.bare.append(place)
        return self.fallback

    def _first_material(self, bsdfs: list[Node]) -> MaterialLike | None:
        for bsdf in bsdfs:
            if (key := key_for(names_of(bsdf), self.chosen)) is not None:
                return replaced_material(bsdf, self.chosen[key])
        for bsdf in bsdfs:
            if material := radio_material(bsdf):
                if not has_thickness(bsdf):
                    self.without_thickness.add(material.name)
                return material
        return None

    def _referred(self, node: Node, tag: str) -> Node | None:
        """The child with this tag, written in place or referred to."""
        for child in node.children:
            if child.tag == "ref" and child.attributes.get("name") not in ("interior", "exterior", "emitter"):
                if (name := child.attributes.get("id", "")) in self.named:
                    child = self.named[name]
                elif node.tag == "shape":  # a material may refer to a texture
                    raise InputError(f"nothing has the id {name!r}: {suggestion(name, self.named)}")
            if child.tag == tag:
                return child
        return None

    def _file(self, written: str, node: Node) -> Path:
        for folder in self.folders:
            try:
                return local_file(written, folder)
            except InputError:
                continue
        return local_file(written, node.file.parent)

    def _fill(self, node: Node) -> None:
        for key, value in node.attributes.items():
            if "$" in value:
                node.attributes[key] = re.sub(
                    r"\$(\w+)", lambda match: self._parameter(match[1]), value[:_MOST_VALUE_LENGTH]
                )
                if len(node.attributes[key]) >= _MOST_VALUE_LENGTH:
                    raise InputError(f"{key} grows past the limit of {_MOST_VALUE_LENGTH:,} characters")
        for child in node.children:
            self._fill(child)

    def _parameter(self, word: str) -> str:
        """The longest default that starts the word, and the rest. A file's name may hold a $ of its own."""
        name = max((name for name in self.defaults if word.startswith(name)), key=len, default=None)
        return f"${word}" if name is None else self.defaults[name] + word[len(name) :]

    def _line(self, node: Node) -> str:
        return f"line {node.line}" if node.file is self.path else f"{node.file.name}, line {node.line}"


def _materials_among(nodes: list[Node]) -> Iterator[Node]:
    for node in nodes:
        if node.tag == "bsdf":
            yield node
        yield from _materials_among(node.children)


def _cylinder(given: dict[str, Node], matrix: np.ndarray, material: MaterialLike) -> Cylinder:
    ends = np.array([vector(given[key]) if key in given else [0, 0, z] for z, key in enumerate(("p0", "p1"))], float)
    upright = Cylinder(ends, scalar(given, "radius", 1.0), material)
    frame = np.linalg.svd(ends[1:] - ends[:1])[2] @ matrix[:3, :3].T  # the axis, and two directions across it
    products = frame @ frame.T
    if np.abs(products[1:] - products[1, 1] * np.eye(3)[1:]).max() > 1e-4 * np.abs(products).max():
        raise InputError("its transform makes the cylinder oval or slanted: export it as a mesh")
    return Cylinder(ends @ matrix[:3, :3].T + matrix[:3, 3], upright.radius * np.sqrt(products[1, 1]), material)


def _triangles(kind: str, given: dict[str, Node]) -> np.ndarray:
    if kind == "rectangle":
        return quad_triangles(np.array([[[-1.0, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]]))
    if kind == "cube":
        return box_triangles(-1.0, 1.0)
    azimuths = np.arange(_ROUND_SIDES + 1) % _ROUND_SIDES * 2 * np.pi / _ROUND_SIDES
    rim = np.column_stack([np.cos(azimuths), np.sin(azimuths), 0 * azimuths])
    if kind == "disk":
        return np.stack([0 * rim[1:], rim[:-1], rim[1:]], axis=1)
    if kind == "sphere":
        zeniths = np.linspace(0, np.pi, _ROUND_SIDES // 2 + 1)[:, None, None]
        grid = np.round(np.sin(zeniths), 15) * rim + np.cos(zeniths) * [0, 0, 1]
        quads = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2).reshape(-1, 4, 3)
        centre = vector(given["center"]) if "center" in given else 0
        with np.errstate(over="ignore"):
            return centre + scalar(given, "radius", 1.0) * quad_triangles(quads)
    raise InputError(f"shapes of type {kind!r} are not read, so export it as PLY; {suggestion(kind, _SHAPES)}")
