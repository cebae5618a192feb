"""The image method along one *side* of a path: the reflections and transmissions between two bends or ends."""

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, bounced, height, minus, mirrored, moved, put, unit, vector
from raytrace.propagation.records import Kind

FORWARDS, BACKWARDS = 1, -1  # from the transmitter, and towards it


@inlined
def next_bend(world: World, path: np.ndarray, start: int) -> int:
    """The place of the first wedge, tile or cylinder from `start` on, or the path's length if there is none."""
    for at in range(start, len(path)):
        kind = path[at].kind
        if kind == Kind.WEDGE or kind == Kind.DIFFUSE or path[at].item >= len(world.pieces):
            return at
    return len(path)


@inlined
def _nth(side: np.ndarray, order: int, step: int) -> Record:
    return side[step if order == FORWARDS else len(side) - 1 - step]


@routine
def image_of(world: World, side: np.ndarray, order: int, end: Vector) -> Vector:
    """An end, mirrored in the reflections of one side of a path, taken in `order`."""
    for step in range(len(side)):
        interaction = _nth(side, order, step)
        if interaction.kind == Kind.REFLECTION:
            end = mirrored(world.pieces[interaction.item].plane, end)
    return end


@routine
def place_vertices(world: World, side: np.ndarray, order: int, point: Vector, image: Vector) -> Vector:
    """Set the vertices from `point` to the end whose image this is, and return the direction back from that end."""
    direction = unit(minus(point, image))
    for step in range(len(side)):
        interaction = _nth(side, order, step)
        plane = world.pieces[interaction.item].plane
        point_height, image_height = height(plane, point), height(plane, image)
        share = point_height / (point_height - image_height) if point_height != image_height else 0.0
        point = moved(point, minus(image, point), min(max(share, 0.0), 1.0))
        put(interaction.point, point)
        if interaction.kind == Kind.REFLECTION:
            image = mirrored(plane, image)
            direction = bounced(direction, vector(plane))
    return direction
