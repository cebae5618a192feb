"""A scene's materials: looking their names up, and keeping those names distinct."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any

from materials.itu_p2040 import LIBRARY
from raytrace.base.checks import item_list
from raytrace.base.errors import InputError, shown, suggestion
from raytrace.base.warn import warn
from raytrace.media.from_table import material_from_table
from raytrace.media.material import Material, find_material, library_name
from raytrace.scene.part import MaterialLike

_SHEETS = ("glass", "wood", "plasterboard", "air")


class MaterialLookup:
    """Names mean the scene's own materials first, and then the library's."""

    def __init__(self, defined: Any) -> None:
        self._defined: dict[str, Material] = {}
        self._found: dict[MaterialLike, Material] = {}
        self._names: set[str] = set()
        for material in _materials_of(defined):
            if self._defined.setdefault(material.name, material) != material:
                raise InputError(f"two materials are named {material.name!r}")
        self._loosely = {_loose(name): material for name, material in self._defined.items()}

    def find(self, given: MaterialLike) -> Material:
        if given not in self._found:
            material = self._named(given) if isinstance(given, str) else given
            if material not in self._found:
                name, n = material.name, 1
                while name in self._names or self._defined.get(name, material) != material:
                    name = f"{material.name} {(n := n + 1)}"
                self._names.add(name)
                self._found[material] = renamed(material, name)
            self._found[given] = self._found[material]
        return self._found[given]

    def _named(self, name: str) -> Material:
        if own := self._defined.get(name) or self._loosely.get(_loose(name)):
            return own
        if library_name(name) is None:
            word = name.strip().lower().removeprefix("itu_")
            raise InputError(f"unknown material {name!r}: {suggestion(word, {*LIBRARY, *self._defined})}")
        return find_material(name)


def renamed(material: Material, name: str) -> Material:
    if name == material.name:
        return material
    other = copy.copy(material)
    vars(other)["name"] = name
    return other


def warn_of_opaque_sheets(materials: Iterable[Material]) -> None:
    if names := [each.name for each in materials if each.like in _SHEETS and each.thickness is None]:
        subject = f"material {names[0]!r} has" if len(names) == 1 else f"materials {', '.join(map(repr, names))} have"
        warn(f"{subject} no thickness, so nothing passes through: give one, such as thickness = 0.01")


def _materials_of(defined: Any) -> list[Material]:
    if isinstance(defined, Mapping):
        return [
            Material(name, like=entry) if isinstance(entry, MaterialLike) else material_from_table(name, entry)
            for name, entry in defined.items()
        ]
    for entry in (entries := item_list(defined, "materials")):
        if not isinstance(entry, Material):
            raise InputError(f"materials must hold rt.Material, not {shown(entry)}")
    return entries


def _loose(name: str) -> str:
    return library_name(name) or name.strip().casefold()
