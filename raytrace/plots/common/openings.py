"""The doors and windows of a plan."""

import re
from collections import defaultdict

import numpy as np

from raytrace.maps.default_bounds import Bounds
from raytrace.media.material import Material
from raytrace.plots.common.cutaway import above_ground, section, surface_triangles_within
from raytrace.scene.formats.dxf_layers import is_glazing
from raytrace.scene.parts.wall import Door, Opening, Wall
from raytrace.scene.scene import Scene, model_of

DOOR, OPEN_DOOR, WINDOW = "door", "open door", "window or glass"
_WORD_FOR_DOOR = re.compile(r"(?<![a-z])doors?(?![a-z])", re.IGNORECASE)
_NEAR = 1.5  # metres: an opening that comes this near to the plan's height is on its floor


def openings_at(scene: Scene, bounds: Bounds, height: float) -> dict[str, list[np.ndarray]]:
    """The (K, 2) lines of each kind of opening, in a plan at this height above the ground."""
    lines = defaultdict(list)
    for wall in scene.parts:
        if isinstance(wall, Wall):
            for opening in (*wall.doors, *wall.windows):
                line = _line_of(wall, opening)
                up_the_wall = scene.ground_height(*line[0]) + height - wall.bottom
                is_near = opening.sill - _NEAR < up_the_wall < opening.sill + opening.height + _NEAR
                if is_near and 0 <= up_the_wall < wall.height and _shows(line, bounds):
                    lines[_kind_of(opening)].append(line)
    # Meshes and drawings have no openings as such. Their materials tell what they are.
    triangles, surfaces = surface_triangles_within(scene, bounds)
    model = model_of(scene)
    kinds = np.array([_kind_made_of(material) for material in scene.materials], object)[model.surface_material]
    last_names = [name.rpartition(", ") for name in model.surface_names]
    kinds[[bool(comma and _WORD_FOR_DOOR.search(last)) for _, comma, last in last_names]] = DOOR
    kinds[[bool(comma and re.fullmatch(r"(door|window) \d+", last)) for _, comma, last in last_names]] = ""
    for kind in (DOOR, WINDOW):
        own = triangles[(kinds == kind)[surfaces]]
        lines[kind].extend(section(own, above_ground(scene, own) - height))
    return {kind: found for kind, found in lines.items() if found}


def _kind_of(opening: Opening) -> str:
    if isinstance(opening, Door):
        return OPEN_DOOR if opening.open else DOOR
    return WINDOW


def _kind_made_of(material: Material) -> str:
    if _WORD_FOR_DOOR.search(material.name):
        return DOOR
    substance = material.like or material.name
    return WINDOW if substance == "glass" or is_glazing(substance) else ""


def _line_of(wall: Wall, opening: Opening) -> np.ndarray:
    """It may turn a corner."""
    points = np.asarray(wall.points)
    corners = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]
    start, end = opening.at, opening.at + opening.width
    along = np.r_[start, corners[(start < corners) & (corners < end)], end]
    return np.column_stack([np.interp(along, corners, axis) for axis in points.T])


def _shows(line: np.ndarray, bounds: Bounds) -> bool:
    return bool((line.max(axis=0) >= bounds[:2]).all() and (line.min(axis=0) <= bounds[2:]).all())
