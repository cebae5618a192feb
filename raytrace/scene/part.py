"""What every part of a scene has: a name, materials, and the surfaces that it turns into."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from raytrace.base.checks import Point, keyed_table, point, text
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError, shown
from raytrace.media.material import Material

FORMAT = 1  # of the scene file, whose keys are the fields of the entries
TOUCHING = 1e-4  # metres: a radio this near a surface lies on it
MaterialLike = str | Material
MaterialMap = Callable[[MaterialLike], MaterialLike]
AT_REST = (0.0, 0.0, 0.0)
FASTEST = SPEED_OF_LIGHT / 100
NO_TRIANGLES = np.empty((0, 3, 3))


class Surface(NamedTuple):
    name: str
    material: Any  # a Material, once a scene has looked the part's materials up
    triangles: np.ndarray = NO_TRIANGLES
    cylinder: tuple[float, ...] | None = None
    endless: bool = False
    solid: bool = False
    terrain_box: np.ndarray | None = None  # a terrain's surfaces have no triangles, but this extent, (2, 3)
    velocity: tuple[float, ...] = AT_REST


@dataclass(frozen=True, eq=False)
class Entry:
    """An immutable value whose fields are the keys of its table in a scene file."""

    def _set(self, **values: Any) -> None:
        vars(self).update(values)


@dataclass(frozen=True, eq=False)
class Part(Entry):
    """What a scene is built from. `parts/kinds.py` says how each kind turns into surfaces."""

    name: str = field(default="", kw_only=True)

    _place: ClassVar[str] = ""  # where a file gave it, for messages

    def __post_init__(self) -> None:
        text(self.name, "name")


@dataclass(frozen=True, eq=False)
class Solid(Part):
    """A part that may move, as a whole and without turning."""

    velocity: Any = field(default=AT_REST, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.velocity is not AT_REST:
            self._set(velocity=checked_velocity(self.velocity))


def checked_velocity(given: Any) -> Point:
    velocity = point(given, "velocity")
    if max(map(abs, velocity)) > FASTEST:
        raise InputError("velocity must be in m/s, and under a hundredth of the speed of light")
    return velocity


AnyEntry = TypeVar("AnyEntry", bound=Entry)


def entry_from_table(entry_class: type[AnyEntry], table: Any) -> AnyEntry:
    if isinstance(table, entry_class):
        return table
    keyed_table(table, [each.name for each in fields(entry_class)])
    if missing := [each.name for each in fields(entry_class) if each.default is MISSING and each.name not in table]:
        raise InputError(f"needs {' and '.join(missing)}")
    return entry_class(**table)


def entry_as_table(entry: Entry) -> dict[str, Any]:
    """The fields that are not at their defaults."""
    values = ((each, getattr(entry, each.name)) for each in fields(entry))
    return {each.name: value for each, value in values if isinstance(value, np.ndarray) or value != each.default}


def with_fields(entry: AnyEntry, **values: Any) -> AnyEntry:
    """A copy with other values. Unlike `dataclasses.replace`, it does not check the entry or its file again."""
    changed = object.__new__(type(entry))  # a city has thousands of parts, and copy.copy is slower
    vars(changed).update(vars(entry), **values)
    return changed


def with_material(entry: AnyEntry, change: MaterialMap) -> AnyEntry:
    """A copy whose `material` has gone through `change`."""
    return with_fields(entry, material=change(vars(entry)["material"]))


def with_place(part: Part, place: str) -> Part:
    """A copy that remembers where a file gave it, such as "wall 2 (line 14)"."""
    return with_fields(part, _place=place)


def place_of(part: Part) -> str:
    """Where a file gave the part, or "" if none did."""
    return part._place  # noqa: SLF001


def check_material(material: Any, name: str = "material") -> None:
    if not isinstance(material, MaterialLike):
        raise InputError(f"{name} must be a name or an rt.Material, not {shown(material)}")


def checked_materials(materials: Any) -> dict[str, MaterialLike]:
    """A copy of a mapping from the names in a file to materials."""
    if not isinstance(materials, Mapping):
        raise InputError(f"materials must map the file's names to materials, not {shown(materials)}")
    for key, material in materials.items():
        check_material(material, f"materials.{text(key, 'a key of materials')}")
    return dict(materials)


def quad_triangles(quads: np.ndarray) -> np.ndarray:
    """Two triangles for each of (N, 4, 3) convex quads."""
    return quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)


def turn_about_z(degrees: float) -> np.ndarray:
    cos, sin = np.round([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], 15)  # right angles stay exact
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
