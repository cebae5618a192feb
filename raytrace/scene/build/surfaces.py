"""From a scene's parts to the numbered surfaces that the tracer takes."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from geometry.mesh.soup import Soup
from raytrace.base.errors import located
from raytrace.base.limits import check_triangle_count
from raytrace.media.material import Material
from raytrace.scene.part import NO_TRIANGLES, Part, Solid, Surface, place_of, quad_triangles
from raytrace.scene.parts.kinds import kind_of

# Half the width of the square that stands for an endless ground: farther than a flat Earth can serve.
_GROUND_REACH = 2.0**20


def labels_of(parts: Sequence[Part]) -> list[str]:
    """Each part's name, or else its kind and its number among that kind."""
    seen: Counter[str] = Counter()
    labels = []
    for part in parts:
        word = kind_of(part).name
        seen[word] += 1
        labels.append(part.name or f"{word} {seen[word]}")
    return labels


def surfaces_of(parts: Sequence[Part], labels: Sequence[str], ready: dict[int, list[Surface]]) -> list[Surface]:
    """In rising order of precedence. `ready` holds, by their index, the parts that were built together."""
    surfaces, count = [], 0
    kinds = [kind_of(part) for part in parts]
    for index in sorted(range(len(parts)), key=lambda index: kinds[index].precedence):
        part, build = parts[index], kinds[index].surfaces
        has_file = getattr(part, "file", None)  # which its messages name
        with located(place_of(part) or ("" if has_file else labels[index])):
            own = ready[index] if build is None else build(part, labels[index])
            check_triangle_count(count := count + sum(len(surface.triangles) for surface in own))
        if isinstance(part, Solid) and any(part.velocity):
            own = [surface._replace(velocity=part.velocity) for surface in own]
        surfaces += [
            surface for surface in own if len(surface.triangles) or surface.cylinder or surface.terrain_box is not None
        ]
    return surfaces


def bounds_of(surfaces: Sequence[Surface]) -> np.ndarray:
    points = [surface.triangles.reshape(-1, 3) for surface in surfaces]
    points += [surface.terrain_box for surface in surfaces if surface.terrain_box is not None]
    for surface in surfaces:
        if surface.cylinder:
            ends, radius = np.reshape(surface.cylinder[:6], (2, 3)), surface.cylinder[6]
            axis = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
            reach = radius * np.sqrt(np.maximum(1 - axis**2, 0))
            points += [ends - reach, ends + reach]
    every = np.concatenate(points) if points else np.zeros((1, 3))
    return frozen(np.array([every.min(axis=0), every.max(axis=0)]))


def endless_ground(material: Material, bounds: np.ndarray) -> Surface:
    centre = np.round(bounds.mean(axis=0) / 1024) * [1024, 1024, 0]
    square = centre + _GROUND_REACH * np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
    return Surface("ground", material, quad_triangles(square[None]), endless=True)


def soup_of(surfaces: Sequence[Surface], penetrable: np.ndarray) -> Soup:
    numbers = np.arange(len(surfaces), dtype=np.int32)
    return Soup(
        triangles=np.concatenate([NO_TRIANGLES, *(surface.triangles for surface in surfaces)]),
        triangle_surface=np.repeat(numbers, np.array([len(surface.triangles) for surface in surfaces], int)),
        cylinders=np.array([surface.cylinder for surface in surfaces if surface.cylinder], float).reshape(-1, 7),
        cylinder_surface=numbers[np.array([bool(surface.cylinder) for surface in surfaces], bool)],
        penetrable=penetrable,
        endless=np.array([surface.endless for surface in surfaces], bool),
        solid=np.array([surface.solid for surface in surfaces], bool),
    )


def velocities_of(surfaces: Sequence[Surface]) -> np.ndarray | None:
    """(surface, 3), or None if all stand still."""
    moves = any(any(surface.velocity) for surface in surfaces)
    return frozen(np.array([surface.velocity for surface in surfaces])) if moves else None


def frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
