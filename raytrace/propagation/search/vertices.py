"""The vertices, lengths and directions of validated paths between their true ends, by the image method.

Each end is mirrored in the reflections between it and the path's bend, and the bend is placed between the two images.
From there a straight line to an image meets each plane at a vertex. A path with no bend runs from the receiver to the
transmitter's image. It always works from the transmitter, so a link's bits do not depend on how it was searched.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.cylinders import specular_point
from geometry.primitives.hashing import mixed
from geometry.primitives.vectors import (
    Vector,
    across,
    bounced,
    dot,
    height,
    minus,
    mirrored,
    moved,
    norm,
    put,
    scaled,
    unit,
    vector,
)
from raytrace.propagation.records import Kind, Routes
from raytrace.propagation.search.interactions import reverse_interactions

_NO_LENGTH = 1e-9
_NO_BEND = -1
_FORWARDS, _BACKWARDS = 1, -1  # from the transmitter, and towards it


def measured(world: World, found: Routes, source: np.ndarray, targets: np.ndarray, from_receiver: bool) -> Routes:
    """Complete buffered paths in place. `rx` still counts the targets.

    Paths with a leg of no length, whose field would be infinite, are left out.
    """
    _measure(world, found.rows, found.interactions, source, targets, from_receiver)
    finite = found.rows["length"] > 0
    return found if finite.all() else found.take(np.flatnonzero(finite))


@kernel
def _measure(
    world: World,
    rows: np.ndarray,
    interactions: np.ndarray,
    source: np.ndarray,
    targets: np.ndarray,
    from_receiver: bool,
) -> None:
    for row in rows:
        first, end = row.first_interaction, row.first_interaction + row.interaction_count
        tx, rx = vector(source), vector(targets[row.rx])
        if from_receiver:
            tx, rx = rx, tx
            reverse_interactions(interactions, first, end)
        path = interactions[first:end]
        row.digest = _digest(path)
        bend = _find_bend(world, path)
        if bend == _NO_BEND:
            _measure_specular(world, row, path, tx, rx)
        else:
            _measure_bent(world, row, path, bend, tx, rx)


@inlined
def _digest(path: np.ndarray) -> np.uint64:
    """A hash of what a path touches. The tiles of one piece differ by their phases."""
    digest, phase = np.uint64(0), 0.0
    for interaction in path:
        digest = mixed(digest, int64(interaction.item) << 8 | int64(interaction.kind))
        phase += interaction.tile_phase
    return mixed(digest, int64(phase * 1e15)) if phase else digest


@inlined
def _find_bend(world: World, path: np.ndarray) -> int:
    bend = _NO_BEND
    for at in range(len(path)):
        kind = path[at].kind
        if kind == Kind.WEDGE or kind == Kind.DIFFUSE or path[at].item >= len(world.pieces):
            assert bend == _NO_BEND, "images can place only one bend of a path"
            bend = at
    return bend


@inlined
def _measure_specular(world: World, row: Record, path: np.ndarray, tx: Vector, rx: Vector) -> None:
    tx_image = _image(world, path, _FORWARDS, tx)
    put(row.departure, _snapped(_place_vertices(world, path, _BACKWARDS, rx, tx_image)))
    put(row.arrival, _snapped(scaled(unit(minus(rx, tx_image)), -1.0)))
    length = norm(minus(rx, tx_image))
    row.length = length if length > _NO_LENGTH else 0.0


@inlined
def _measure_bent(world: World, row: Record, path: np.ndarray, at: int, tx: Vector, rx: Vector) -> None:
    tx_side, bend, rx_side = path[:at], path[at], path[at + 1 :]
    tx_image = _image(world, tx_side, _FORWARDS, tx)
    rx_image = _image(world, rx_side, _BACKWARDS, rx)
    if bend.kind == Kind.WEDGE:
        _place_on_edge(world.edges[bend.item], bend, tx_image, rx_image)
    elif bend.kind == Kind.REFLECTION:
        _place_on_cylinder(world.cylinders[bend.item - len(world.pieces)], bend, tx_image, rx_image)
    point = vector(bend.point)  # a tile's centre stays where the search put it
    put(row.departure, _snapped(_place_vertices(world, tx_side, _BACKWARDS, point, tx_image)))
    put(row.arrival, _snapped(_place_vertices(world, rx_side, _FORWARDS, point, rx_image)))
    before, after = norm(minus(point, tx_image)), norm(minus(rx_image, point))
    bend.travelled = before
    row.length = before + after if before > _NO_LENGTH and after > _NO_LENGTH else 0.0


@inlined
def _nth(side: np.ndarray, order: int, step: int) -> Record:
    return side[step if order == _FORWARDS else len(side) - 1 - step]


@routine
def _image(world: World, side: np.ndarray, order: int, end: Vector) -> Vector:
    """An end, mirrored in the reflections of one side of a path, taken in `order`."""
    for step in range(len(side)):
        interaction = _nth(side, order, step)
        if interaction.kind == Kind.REFLECTION:
            end = mirrored(world.pieces[interaction.item].plane, end)
    return end


@routine
def _place_vertices(world: World, side: np.ndarray, order: int, point: Vector, image: Vector) -> Vector:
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


@inlined
def _place_on_edge(edge: Record, bend: Record, a: Vector, b: Vector) -> None:
    """Keller's law: unrolled about the edge, the path from `a` to `b` is straight."""
    origin, direction = vector(edge.origin), vector(edge.direction)
    a, b = minus(a, origin), minus(b, origin)
    radius_a, radius_b = norm(across(a, direction)), norm(across(b, direction))
    place = (dot(a, direction) * radius_b + dot(b, direction) * radius_a) / (radius_a + radius_b)
    put(bend.point, moved(origin, direction, place))


@inlined
def _place_on_cylinder(cylinder: Record, bend: Record, a: Vector, b: Vector) -> None:
    """Set the specular point, and the divergence factor of geometrical optics."""
    _, point, normal = specular_point(cylinder, a, b)
    put(bend.point, point)
    before, after, to_a = norm(minus(a, point)), norm(minus(b, point)), unit(minus(a, point))
    flat = max(dot(to_a, normal), 0.0) * cylinder.radius * (before + after)
    curved = 2 * (1 - dot(to_a, vector(cylinder.axis)) ** 2) * before * after
    bend.divergence = math.sqrt(flat / (flat + curved))


@inlined
def _snapped(direction: Vector) -> Vector:
    """Exactly up or down if it is so but for rounding, where the polarisation's basis would be noise."""
    x, y, z = direction
    return (0.0, 0.0, math.copysign(1.0, z)) if math.hypot(x, y) < 1e-12 else direction
