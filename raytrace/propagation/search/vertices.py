"""From drafts to routes: the vertices, lengths and directions between the true ends.

It always works from the transmitter, so a link's bits do not depend on how it was searched.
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


def measured(world: World, drafts: Routes, source: np.ndarray, targets: np.ndarray, from_receiver: bool) -> Routes:
    """`rx` still counts the targets. Paths with a leg of no length, whose field would be infinite, are left out."""
    _measure(world, drafts.rows, drafts.interactions, source, targets, from_receiver)
    finite = drafts.rows["length"] > 0
    return drafts if finite.all() else drafts.take(np.flatnonzero(finite))


@routine
def _image(world: World, hops: np.ndarray, start: int, stop: int, step: int, end: Vector) -> Vector:
    for at in range(start, stop, step):
        if hops[at].kind == Kind.REFLECTION:
            end = mirrored(world.pieces[hops[at].item].plane, end)
    return end


@routine
def _place(world: World, hops: np.ndarray, start: int, stop: int, step: int, point: Vector, image: Vector) -> Vector:
    """Set the vertices from `point` to the end whose image this is, and return the direction back from that end."""
    direction = unit(minus(point, image))
    for at in range(start, stop, step):
        plane = world.pieces[hops[at].item].plane
        before, after = height(plane, point), height(plane, image)
        share = min(max(before / (before - after), 0.0), 1.0) if before != after else 0.0
        point = moved(point, minus(image, point), share)
        put(hops[at].point, point)
        if hops[at].kind == Kind.REFLECTION:
            image, direction = mirrored(plane, image), bounced(direction, vector(plane))
    return direction


@inlined
def upright(direction: Vector) -> Vector:
    """Exactly up or down if it is so but for rounding, where the polarisation's basis would be noise."""
    return (0.0, 0.0, math.copysign(1.0, direction[2])) if math.hypot(direction[0], direction[1]) < 1e-12 else direction


@inlined
def _keller_point(edge: Record, a: Vector, b: Vector) -> Vector:
    origin, direction = vector(edge.origin), vector(edge.direction)
    a, b = minus(a, origin), minus(b, origin)
    radius_a, radius_b = norm(across(a, direction)), norm(across(b, direction))
    place = (dot(a, direction) * radius_b + dot(b, direction) * radius_a) / (radius_a + radius_b)
    return moved(origin, direction, place)


@inlined
def _glint_point(cylinder: Record, hop: Record, a: Vector, b: Vector) -> Vector:
    """Also sets the divergence factor: the reflected field over that from the tangent plane."""
    _, point, normal = specular_point(cylinder, a, b)
    before, after, to_a = norm(minus(a, point)), norm(minus(b, point)), unit(minus(a, point))
    flat = max(dot(to_a, normal), 0.0) * cylinder.radius * (before + after)
    hop.divergence = math.sqrt(flat / (flat + 2 * (1 - dot(to_a, vector(cylinder.axis)) ** 2) * before * after))
    return point


@kernel
def _measure(
    world: World, rows: np.ndarray, hops: np.ndarray, source: np.ndarray, targets: np.ndarray, from_receiver: bool
) -> None:
    for row in rows:
        tx, rx, first, end = (
            vector(source),
            vector(targets[row.rx]),
            row.first_interaction,
            row.first_interaction + row.interaction_count,
        )
        if from_receiver:
            tx, rx = rx, tx
            reverse_interactions(hops, first, end)
        bend, row.tx, row.digest = end, 0, 0
        for at in range(first, end):
            hop = hops[at]
            row.digest = mixed(row.digest, int64(hop.item) << 8 | int64(hop.kind))
            if hop.kind == Kind.WEDGE or hop.kind == Kind.DIFFUSE or hop.item >= len(world.pieces):
                bend = at
        tx, point, after = _image(world, hops, first, bend, 1, tx), rx, math.inf
        if bend < end:
            hop, rx = hops[bend], _image(world, hops, end - 1, bend, -1, rx)
            if hop.kind == Kind.WEDGE:
                put(hop.point, _keller_point(world.edges[hop.item], tx, rx))
            elif hop.kind == Kind.DIFFUSE:
                row.digest = mixed(row.digest, int64(hop.tile_phase * 1e15))
            else:
                put(hop.point, _glint_point(world.cylinders[hop.item - len(world.pieces)], hop, tx, rx))
            point = vector(hop.point)
            after = norm(minus(rx, point))
            put(row.arrival, upright(_place(world, hops, bend + 1, end, 1, point, rx)))
        else:
            put(row.arrival, upright(scaled(unit(minus(rx, tx)), -1.0)))
        put(row.departure, upright(_place(world, hops, bend - 1, first - 1, -1, point, tx)))
        before = norm(minus(point, tx))
        if bend < end:
            hops[bend].travelled = before
        row.length = before + (after if bend < end else 0.0)
        if not (before > _NO_LENGTH and after > _NO_LENGTH):
            row.length = 0.0
