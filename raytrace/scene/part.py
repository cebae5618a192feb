"""What every part of a scene has: a name, materials, and the surfaces that it turns into."""

import copy
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from raytrace.base.checks import keyed_table, text
from raytrace.base.errors import InputError, shown
from raytrace.media.material import Material

TOUCHING = 1e-4  # metres: a radio this near a surface lies on it
Made = str | Material
NO_TRIANGLES = np.empty((0, 3, 3))


class Surface(NamedTuple):
    name: str
    material: Any  # a Material, once a scene has looked the part's materials up
    triangles: np.ndarray = NO_TRIANGLES
    cylinder: tuple[float, ...] | None = None
    endless: bool = False
    solid: bool = False


@dataclass(frozen=True, eq=False)
class Entry:
    """An immutable value whose fields are the keys of its table in a scene file."""

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def _changed(self, **values: Any) -> Self:
        changed = copy.copy(self)
        changed._set(**values)
        return changed

    @classmethod
    def _from_table(cls, table: Any) -> Self:
        if isinstance(table, cls):
            return table
        keyed_table(table, [each.name for each in fields(cls)])
        if missing := [each.name for each in fields(cls) if each.default is MISSING and each.name not in table]:
            raise InputError(f"needs {' and '.join(missing)}")
        return cls(**table)

    def _as_table(self) -> dict[str, Any]:
        """The fields that are not at their defaults."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return {each.name: value for each, value in values if isinstance(value, np.ndarray) or value != each.default}


@dataclass(frozen=True, eq=False)
class Part(Entry):
    name: str = field(default="", kw_only=True)

    _kind: ClassVar[str]  # its table in a scene file
    _precedence: ClassVar[int] = 0  # the higher wins where surfaces coincide
    _place: ClassVar[str] = ""  # where a file gave it, for messages

    def __post_init__(self) -> None:
        text(self.name, "name")

    def _with_materials(self, change: Callable[[Made], Made]) -> Self:
        """A copy with `change` applied to every material that it uses."""
        return self._changed(material=change(vars(self)["material"]))

    def _surfaces(self, name: str) -> list[Surface]:
        raise NotImplementedError


def check_material(material: Any, name: str = "material") -> None:
    if not isinstance(material, Made):
        raise InputError(f"{name} must be a name or an rt.Material, not {shown(material)}")


def quad_triangles(quads: np.ndarray) -> np.ndarray:
    """Two triangles for each of (N, 4, 3) convex quads."""
    return quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)


def turn_about_z(degrees: float) -> np.ndarray:
    cos, sin = np.round([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], 15)  # right angles stay exact
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
