"""The reflections before and after an M path. Its section runs between the images of the link's ends.

Each end may have a wall and a ground. Where it has both they stand at right angles, so the image is the same in either
order, and the leg to it says which comes first.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, dot, height, minus, mirrored, moved, norm, put, vector
from geometry.visibility.shadow_rays import NO_PIECE, crossings, piece_at
from raytrace.propagation.records import Kind
from raytrace.propagation.search.interactions import set_interaction
from raytrace.propagation.search.multi_edge.records import GROUND, START, STOP, WALL

NO_FACET = int64(-1)
NO_FACETS = NO_FACET, NO_FACET
_PARALLEL = 0.99  # a cosine
_NEXT_DOOR = 0.5  # metres out of a mirror's plane


@inlined
def mirror_count(link: Record, end: int) -> int:
    return int(link.mirrors[end, WALL] != NO_PIECE) + int(link.mirrors[end, GROUND] != NO_PIECE)


@routine
def _image(pieces: np.ndarray, link: Record, end: int, point: Vector) -> Vector:
    for slot in (WALL, GROUND):
        if link.mirrors[end, slot] != NO_PIECE:
            point = mirrored(pieces[link.mirrors[end, slot]].plane, point)
    return point


@routine
def unfold(pieces: np.ndarray, link: Record) -> None:
    """Move a link's start and stop to their images in its mirrors."""
    put(link.start, _image(pieces, link, START, vector(link.ends[START])))
    put(link.stop, _image(pieces, link, STOP, vector(link.ends[STOP])))
    tx_end = STOP if link.backwards else START
    tx, rx = _image(pieces, link, tx_end, vector(link.tx)), _image(pieces, link, START + STOP - tx_end, vector(link.rx))
    link.distance = norm(minus(rx, tx))


@routine
def is_blocked(world: World, start: Vector, stop: Vector, facets: tuple[int, int], shadow_ray: Record) -> bool:
    """Whether anything lies between two points, which are on these `facets`, or on NO_FACET."""
    put(shadow_ray.start, start)
    put(shadow_ray.stop, stop)
    shadow_ray.ends[0], shadow_ray.ends[1] = facets
    return crossings(world, shadow_ray, 0) != 0


@inlined
def _crossing(pieces: np.ndarray, mirror: int, point: Vector, image: Vector) -> float:
    """The share of the way to the image at which a mirror is met, or infinity."""
    if mirror == NO_PIECE:
        return math.inf
    before, behind = height(pieces[mirror].plane, point), height(pieces[mirror].plane, image)
    return before / (before - behind) if before * behind < 0 else math.inf


@routine
def fold_leg(world: World, link: Record, end: int, vertex: Vector, reflections: np.ndarray) -> bool:
    """Write the reflections from a vertex on to one end. Returns whether each lies on its mirror's facet."""
    image = vector(link.start) if end == START else vector(link.stop)
    wall, ground, is_real = link.mirrors[end, WALL], link.mirrors[end, GROUND], True
    for step in range(mirror_count(link, end)):
        to_wall = _crossing(world.pieces, wall, vertex, image)
        to_ground = _crossing(world.pieces, ground, vertex, image)
        if ground == NO_PIECE or to_wall < to_ground:
            mirror, share, wall = wall, to_wall, NO_PIECE
        else:
            mirror, share, ground = ground, to_ground, NO_PIECE
        vertex = moved(vertex, minus(image, vertex), share if share <= 1 else 0.0)
        piece = piece_at(world, world.pieces[mirror].facet, vertex)
        is_real &= share <= 1 and piece != NO_PIECE
        set_interaction(reflections[step], Kind.REFLECTION, mirror if piece == NO_PIECE else piece, vertex)
        image = mirrored(world.pieces[mirror].plane, image)
    return is_real


@routine
def reaches_end(world: World, link: Record, end: int, vertex: Vector, spare: np.ndarray, shadow_ray: Record) -> bool:
    """Whether a ray from a vertex gets to one end, by way of its mirrors. The reflections are left in `spare`."""
    if not fold_leg(world, link, end, vertex, spare):
        return False
    facet = NO_FACET
    for reflection in spare[: mirror_count(link, end)]:
        point, next_facet = vector(reflection.point), int64(world.pieces[reflection.item].facet)
        if is_blocked(world, vertex, point, (facet, next_facet), shadow_ray):
            return False
        vertex, facet = point, next_facet
    return not is_blocked(world, vertex, vector(link.ends[end]), (facet, NO_FACET), shadow_ray)


@routine
def takes_mirrors(pieces: np.ndarray, link: Record, path: np.ndarray, exactly: bool) -> bool:
    """Whether a traced path starts and ends with reflections off the link's mirrors.

    Unless it must do so `exactly`, the next house's wall will do, to which Keller's law may have moved the reflection.
    """
    if len(path) < mirror_count(link, START) + mirror_count(link, STOP):
        return False
    for end in (START, STOP):
        for step in range(mirror_count(link, end)):
            reflection = path[step if (end == START) != link.backwards else len(path) - 1 - step]
            if reflection.kind != Kind.REFLECTION or reflection.item >= len(pieces):
                return False
            piece, matches = pieces[reflection.item], False
            for slot in (WALL, GROUND):
                if link.mirrors[end, slot] == NO_PIECE:
                    continue
                mirror = pieces[link.mirrors[end, slot]]
                is_parallel = abs(dot(vector(piece.plane), vector(mirror.plane))) > _PARALLEL
                is_next_door = is_parallel and abs(height(mirror.plane, vector(reflection.point))) < _NEXT_DOOR
                matches |= piece.facet == mirror.facet if exactly else is_next_door
            if not matches:
                return False
    return True
