"""A floor plan from a DXF drawing: each line of a layer rises into a wall."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import choice, coordinate, coordinates, local_file, number, size, text
from raytrace.base.errors import InputError, located, shown, suggestion
from raytrace.base.units import LENGTH
from raytrace.base.warn import warn
from raytrace.scene.formats.dxf import Drawing, read_dxf
from raytrace.scene.formats.dxf_layers import double_line_gap, is_glazing, likely_walls, material_in_name
from raytrace.scene.part import (
    MaterialLike,
    MaterialMap,
    Solid,
    Surface,
    check_material,
    quad_triangles,
    turn_about_z,
    with_fields,
)
from raytrace.scene.parts.mesh import CONCRETE
from raytrace.scene.parts.wall import Window

DEFAULT_HEIGHT = 3.0
_WIDEST_OPENING = 3.0  # metres of gap in the outer walls that a floor or a ceiling bridges
_LIKELY_WIDTHS = (2.0, 2000.0)  # metres


@dataclass(frozen=True, eq=False)
class FloorPlan(Solid):
    """The lines, polylines, arcs and blocks of a DXF drawing, raised into walls.

    Args:
        file: the drawing.
        material: of the layers of walls that `materials` does not list. The default is concrete.
        name: what messages and `Paths.touched` call it.
        velocity: [x, y, z] in m/s, for Doppler shifts and for responses over time.
        materials: each layer's material by its name. Only these layers are then used, and those in `wall_height`.
        wall_height: in metres: one for all, or each layer's by its name. The default is a line's thickness, or 3 m.
        units: the drawing's unit of length, such as "mm", in place of the one that it declares.
        bottom: the z of the floor, in metres.
        floor: the material of a floor within the outer walls, or None for none.
        ceiling: the same for a ceiling on the highest walls.
        turn_deg: the turn counter-clockwise about the drawing's origin.
        offset: the [x, y] in metres to which that origin then moves.
    """

    file: str | os.PathLike[str]
    material: MaterialLike | None = None
    _: KW_ONLY
    materials: Mapping[str, MaterialLike] | None = None
    wall_height: float | Mapping[str, float] | None = None
    units: str | None = None
    bottom: float = 0.0
    floor: MaterialLike | None = None
    ceiling: MaterialLike | None = None
    turn_deg: float = 0.0
    offset: ArrayLike | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("material", "floor", "ceiling"):
            if getattr(self, key) is not None:
                check_material(getattr(self, key), key)
        self._set(
            file=local_file(self.file),
            units=None if self.units is None else choice(self.units, "units", LENGTH),
            bottom=coordinate(self.bottom, "bottom"),
            turn_deg=number(self.turn_deg, "turn_deg", -360, 360),
            offset=None if self.offset is None else coordinates(self.offset, "offset", "[x, y]", 2),
        )
        drawing = read_dxf(Path(self.file), self.units)
        with located(self.file):
            self._choose_layers(drawing)

    def _choose_layers(self, drawing: Drawing) -> None:
        """Afterwards `materials` lists every layer in use, so that a saved scene guesses nothing."""
        if not drawing.segments:
            raise InputError(f"has no lines to raise into walls{_listed(': it holds only ', _unused(drawing))}")
        materials = _by_layer({} if self.materials is None else self.materials, "materials", drawing)
        for layer, material in materials.items():
            check_material(material, f"materials.{layer}")
        heights: dict[str, float] = {}
        if isinstance(self.wall_height, Mapping):
            given = _by_layer(self.wall_height, "wall_height", drawing)
            heights = {layer: size(height, f"wall_height.{layer}") for layer, height in given.items()}
            self._set(wall_height=heights)
        elif self.wall_height is not None:
            self._set(wall_height=size(self.wall_height, "wall_height"))
        others = [
            layer for layer in (*(() if materials else likely_walls(drawing)), *heights) if layer not in materials
        ]
        guessed = {layer: self.material or _likely_material(layer) for layer in sorted(others, key=is_glazing)}
        if not materials and not guessed:
            raise InputError(
                f"has no layer that looks like walls: name some in materials, of {', '.join(drawing.segments)}"
            )
        self._set(materials=guessed | materials, _drawing=drawing, _guessed={} if self.material else guessed)


def _by_layer(given: Any, name: str, drawing: Drawing) -> dict[str, Any]:
    """The same table, with its keys spelt as the drawing's layers are."""
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be a table by the names of layers, not {shown(given)}")
    layers = {layer.casefold(): layer for layer in drawing.segments}
    for key in given:
        if text(key, f"a key of {name}").casefold() not in layers:
            raise InputError(f"has no lines on a layer {key!r}: {suggestion(key, layers)}")
    return {layers[key.casefold()]: value for key, value in given.items()}


def _likely_material(layer: str) -> MaterialLike:
    return Window.material if is_glazing(layer) else material_in_name(layer) or CONCRETE


def floor_plan_with_materials(plan: FloorPlan, change: MaterialMap) -> FloorPlan:
    by_layer = {layer: change(material) for layer, material in (plan.materials or {}).items()}
    slabs = {key: change(getattr(plan, key)) for key in ("material", "floor", "ceiling") if getattr(plan, key)}
    return with_fields(plan, materials=by_layer, **slabs)


def floor_plan_surfaces(plan: FloorPlan, name: str) -> list[Surface]:
    """One for each layer, and the floor and the ceiling. One warning sums up what was assumed or not used."""
    drawing: Drawing = vars(plan)["_drawing"]
    surfaces, feet, by_default = [], [], []
    for layer, material in (plan.materials or {}).items():
        segments = drawing.segments[layer]
        ends = segments[:, :4].reshape(-1, 2, 2) @ turn_about_z(plan.turn_deg)[:2, :2].T
        ends = ends if plan.offset is None else ends + np.asarray(plan.offset)
        given = plan.wall_height.get(layer) if isinstance(plan.wall_height, Mapping) else plan.wall_height
        heights = np.full(len(ends), given) if given else np.where(segments[:, 4] > 0, segments[:, 4], DEFAULT_HEIGHT)
        if not given and not segments[:, 4].all():
            by_default.append(layer)
        quads = np.dstack([ends[:, [0, 0, 1, 1]], plan.bottom + np.outer(heights, (0, 1, 1, 0))])
        surfaces.append(Surface(f"{name}, {layer}", material, quad_triangles(quads)))
        feet.append(ends)
    if notes := _notes(plan, drawing, by_default):
        warn(f"{Path(plan.file).name}: {'; '.join(notes)}")
    if plan.floor is None and plan.ceiling is None:
        return surfaces
    flat, top = _enclosed(np.concatenate(feet)), max(surface.triangles[..., 2].max() for surface in surfaces)
    for word, slab, z in (("floor", plan.floor, plan.bottom), ("ceiling", plan.ceiling, top)):
        if slab is not None:
            surfaces.append(Surface(f"{name}, {word}", slab, np.dstack([flat, np.full(flat.shape[:2], z)])))
    return surfaces


def _enclosed(ends: np.ndarray) -> np.ndarray:
    """The (T, 3, 2) triangles, anticlockwise, of all that the outer walls hold. Open plans get their convex hull."""
    import shapely

    lines = shapely.linestrings(ends)
    hull = shapely.convex_hull(shapely.multilinestrings(lines))
    style = {"cap_style": "square", "join_style": "mitre"}
    widened = shapely.get_parts(shapely.union_all(shapely.buffer(lines, _WIDEST_OPENING / 2, **style)))
    filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(widened)))
    area = shapely.intersection(shapely.buffer(filled, 1e-6 - _WIDEST_OPENING / 2, **style), hull)
    if area.area < hull.area / 5:
        area = hull
    if area.area == 0:
        raise InputError("its walls lie along one line, so they hold no floor or ceiling")
    triangles = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(area)))
    return shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]


def _notes(plan: FloorPlan, drawing: Drawing, by_default: list[str]) -> list[str]:
    used: Mapping[str, Any] = plan.materials or {}
    guessed = [f"{layer} for {used[layer].name}" for layer in vars(plan)["_guessed"]]
    notes = [
        _listed("took the layers ", guessed, " (materials says what each is)"),
        _listed(f"assumed a wall_height of {DEFAULT_HEIGHT:g} m for ", by_default),
        _listed("did not use the layers ", [layer for layer in drawing.segments if layer not in used]),
        _listed("did not use ", _unused(drawing)),
    ]
    for layer, material in used.items():
        if material.penetrable and (gap := double_line_gap(drawing.segments[layer])):
            notes.append(
                f"{layer} has pairs of lines {gap:.2g} m apart, and each line is a whole wall of {material.name}"
            )
    corners = np.concatenate([drawing.segments[layer][:, :4].reshape(-1, 2) for layer in used])
    if plan.units is None and not _LIKELY_WIDTHS[0] <= (width := np.ptp(corners, axis=0).max()) <= _LIKELY_WIDTHS[1]:
        notes.append(f"in the unit that it declares it is {width:,.4g} m across: give units if that is wrong")
    return [note for note in notes if note]


def _unused(drawing: Drawing) -> list[str]:
    counts: Counter[str] = sum(drawing.unused.values(), Counter())
    return [f"{count:,} {kind}" for kind, count in counts.most_common()]


def _listed(before: str, items: list[str], after: str = "") -> str:
    more = f" and {len(items) - 8:,} more" if len(items) > 8 else ""
    return f"{before}{', '.join(items[:8])}{more}{after}" if items else ""
