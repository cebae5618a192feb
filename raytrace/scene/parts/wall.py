"""Vertical walls, with their doors and windows."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import FARTHEST, boolean, coordinate, coordinates, item_list, number, size
from raytrace.base.errors import InputError, located
from raytrace.base.limits import check_triangle_count
from raytrace.media.material import Material
from raytrace.scene.part import (
    Entry,
    MaterialLike,
    MaterialMap,
    Solid,
    Surface,
    check_material,
    entry_from_table,
    quad_triangles,
    with_fields,
    with_material,
)

MOST_OPENINGS = 10_000
# An opening that comes this near to a corner, a rim or another opening meets it, and leaves no sliver of wall.
_FIT = 1e-3


@dataclass(frozen=True, eq=False)
class Opening(Entry):
    at: float
    width: float
    height: float
    material: MaterialLike
    _: KW_ONLY
    sill: float = 0.0

    def __post_init__(self) -> None:
        check_material(self.material)
        self._set(**{key: number(getattr(self, key), key, 0, FARTHEST) for key in ("at", "sill")})
        self._set(**{key: number(getattr(self, key), key, 4 * _FIT, FARTHEST) for key in ("width", "height")})


@dataclass(frozen=True, eq=False)
class Door(Opening):
    """A door in a `Wall`.

    Args:
        at: how far along the wall it starts, in metres.
        width: in metres.
        height: in metres.
        material: a name or an rt.Material. The default is 4 cm of wood.
        sill: how far above the wall's bottom it starts, in metres.
        open: whether it is a hole.
    """

    material: MaterialLike = Material("door", like="wood", thickness=0.04)  # noqa: RUF009
    _: KW_ONLY
    open: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(open=boolean(self.open, "open"))


@dataclass(frozen=True, eq=False)
class Window(Opening):
    """A window in a `Wall`.

    Args:
        at: how far along the wall it starts, in metres.
        width: in metres.
        height: in metres.
        material: a name or an rt.Material. The default is 4 mm of glass.
        sill: how far above the wall's bottom it starts, in metres.
    """

    material: MaterialLike = Material("window", like="glass", thickness=0.004)  # noqa: RUF009
    _: KW_ONLY
    sill: float = 0.9


@dataclass(frozen=True, eq=False)
class Wall(Solid):
    """A vertical wall along a line in plan.

    Args:
        points: two or more [x, y], in metres.
        height: from its bottom to its top, in metres.
        material: a name or an rt.Material. Its layers start on the left, as one walks along the points.
        name: what messages and `Paths.touched` call it.
        velocity: [x, y, z] in m/s, for Doppler shifts and for responses over time.
        bottom: the z of its foot, in metres.
        doors: any number of rt.Door.
        windows: any number of rt.Window.
    """

    points: ArrayLike
    height: float
    material: MaterialLike
    _: KW_ONLY
    bottom: float = 0.0
    doors: Sequence[Door] = ()
    windows: Sequence[Window] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        check_material(self.material)
        points = coordinates(self.points, "points", "a list of [x, y]", None, 2)
        if not np.diff(points, axis=0).any():
            raise InputError("points must hold two or more different points")
        self._set(points=points, height=size(self.height, "height"), bottom=coordinate(self.bottom, "bottom"))
        self._set(doors=_openings(self.doors, Door, "door"), windows=_openings(self.windows, Window, "window"))
        _panels(self)


def wall_with_materials(wall: Wall, change: MaterialMap) -> Wall:
    return with_fields(
        wall,
        material=change(wall.material),
        doors=tuple(with_material(door, change) for door in wall.doors),
        windows=tuple(with_material(window, change) for window in wall.windows),
    )


def wall_surfaces(wall: Wall, name: str) -> list[Surface]:
    quads, owners = _panels(wall)
    surfaces = [Surface(name, wall.material, quad_triangles(quads[owners < 0]))]
    for index, (label, each) in enumerate(_named_openings(wall)):
        if not (isinstance(each, Door) and each.open):
            surfaces.append(Surface(f"{name}, {label}", each.material, quad_triangles(quads[owners == index])))
    return surfaces


def _named_openings(wall: Wall) -> list[tuple[str, Opening]]:
    doors = [(f"door {n}", door) for n, door in enumerate(wall.doors, 1)]
    return [*doors, *((f"window {n}", window) for n, window in enumerate(wall.windows, 1))]


def _panels(wall: Wall) -> tuple[np.ndarray, np.ndarray]:
    """The wall cut along every corner and every side of an opening: the quads, and each one's opening or -1."""
    points = np.asarray(wall.points)
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    corners = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]
    openings = _named_openings(wall)
    for name, each in openings:
        if (end := each.at + each.width) > corners[-1] + _FIT:
            raise InputError(f"{name} ends {end:g} m along a wall that is {corners[-1]:g} m long")
        if (top := each.sill + each.height) > wall.height + _FIT:
            raise InputError(f"{name} reaches {top:g} m up a wall that is {wall.height:g} m high")
    along, columns = _cuts(corners, [(each.at, each.at + each.width) for _, each in openings])
    up, rows = _cuts(np.array([0, wall.height]), [(each.sill, each.sill + each.height) for _, each in openings])
    check_triangle_count(2 * (len(along) - 1) * (len(up) - 1))
    owners = np.full((len(along) - 1, len(up) - 1), -1)
    for index, (name, _) in enumerate(openings):
        taken = owners[slice(*columns[index]), slice(*rows[index])]
        if taken.max(initial=-1) >= 0:
            raise InputError(f"{name} overlaps {openings[taken.max()][0]}")
        taken[:] = index
    x, y = (np.interp(along, corners, axis)[:, None] for axis in points.T)
    grid = np.stack(np.broadcast_arrays(x, y, wall.bottom + up), axis=-1)
    quads = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2)
    return quads.reshape(-1, 4, 3), owners.ravel()


def _openings(given: Any, kind: type[Opening], word: str) -> tuple[Opening, ...]:
    entries = item_list(given, f"{word}s")
    if len(entries) > MOST_OPENINGS:
        raise InputError(f"{len(entries):,} {word}s are more than the limit of {MOST_OPENINGS:,}: split the wall")
    found = []
    for n, entry in enumerate(entries, 1):
        with located(f"{word} {n}"):
            found.append(entry_from_table(kind, entry))
    return tuple(found)


def _cuts(fixed: np.ndarray, spans: list[tuple[float, float]]) -> tuple[np.ndarray, np.ndarray]:
    """The `fixed` places and the ends of the spans, in order; and which two of them bound each span."""
    ends = np.reshape(spans, (-1, 2))
    cuts = fixed
    for end in np.unique(ends):
        if np.abs(cuts - end).min() > _FIT:
            cuts = np.insert(cuts, np.searchsorted(cuts, end), end)
    return cuts, np.searchsorted((cuts[1:] + cuts[:-1]) / 2, ends)
