"""What a cut's wave field shares with the traced paths, and what leaks through its corners."""

import math

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.mesh.edges import SHORTEST
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, across, cross, dot, height, minus, moved, norm, plus, unit, vector
from geometry.section.slicing import Frame
from raytrace.propagation.records import Kind

_RIM = 2 - 1e-9
_LEAST_VEIL = 0.02


@routine
def _corner_of(world: World, hop: Record, tops: np.ndarray, corners: np.ndarray, count: int) -> int:
    """The kept corner on whose line a diffraction lies, or −1. The next house's edge may continue that line."""
    direction = vector(world.edges[hop.item].direction)
    best, nearest = -1, SHORTEST
    for i in range(1, count - 1):
        corner = corners[i]
        if corner.edge >= 0 and (tops[corner.tops[0]].kept or tops[corner.tops[1]].kept):
            edge = world.edges[corner.edge]
            if abs(dot(direction, vector(edge.direction))) > 0.9999:
                miss = norm(across(minus(vector(hop.point), vector(edge.origin)), vector(edge.direction)))
                best, nearest = (i, miss) if miss < nearest else (best, nearest)
    return best


@routine
def _faces_up(world: World, frame: Frame, hop: Record, before: Vector) -> bool:
    """Whether a reflection is off the upper side of its surface."""
    if hop.item < len(world.pieces):
        plane = world.pieces[hop.item].plane
        return height(plane, before) * dot(vector(plane), frame.up) > 0
    cylinder = world.cylinders[hop.item - len(world.pieces)]
    return dot(across(minus(vector(hop.point), vector(cylinder.base)), vector(cylinder.axis)), frame.up) > 0


@routine
def _place_on_top(world: World, frame: Frame, axis: Vector, hop: Record, tops: np.ndarray, size: int) -> float:
    """The x at which a kept top makes this reflection, or NaN."""
    offset = minus(vector(hop.point), frame.origin)
    x = dot(moved(offset, axis, -dot(offset, frame.normal) / dot(axis, frame.normal)), frame.along)
    for top in tops[:size]:
        item, slack = top.items[0], 0.25 * (top.x1 - top.x0)
        if not top.kept or slack == 0:
            continue
        if max(item, hop.item) >= len(world.pieces):
            if item == hop.item:
                return x
        elif world.pieces[item].facet == world.pieces[hop.item].facet and top.x0 - slack < x < top.x1 + slack:
            return min(max(x, top.x0), top.x1)
    return math.nan


@routine
def find_contained(
    world: World,
    frame: Frame,
    axis: Vector,
    rows: np.ndarray,
    hops: np.ndarray,
    backwards: bool,
    tops: np.ndarray,
    size: int,
    corners: np.ndarray,
    count: int,
    chief: int,
    found: np.ndarray,
) -> tuple[int, bool]:
    """List the link's paths that run forward by the profile's corners and tops alone.

    Returns their number, and whether one of them is the plain diffraction at the chief corner.
    """
    total, has_chief = 0, False
    for index in range(len(rows)):
        row, x, corner, point = rows[index], 0.0, -1, frame.origin
        for step in range(row.interaction_count):
            hop, before = hops[row.first_interaction + (row.interaction_count - 1 - step if backwards else step)], x
            x = math.nan
            if hop.kind == Kind.REFLECTION and _faces_up(world, frame, hop, point):
                x = _place_on_top(world, frame, axis, hop, tops, size)
            elif hop.kind == Kind.WEDGE:
                corner = _corner_of(world, hop, tops, corners, count)
                x = corners[corner].x if corner >= 0 else x
            if not x >= before:
                x = math.nan
                break
            point = vector(hop.point)
        if x > 0:
            found[total], total = index, total + 1
            has_chief |= row.interaction_count == 1 and corner == chief
    return total, has_chief


@routine
def write_veils(
    world: World,
    faces: np.ndarray,
    corners: np.ndarray,
    count: int,
    chief: int,
    most_walls: int,
    wavelength: float,
    veils: np.ndarray,
) -> int:
    """Note the corners near the string whose faces a ray may pass through, and count them."""
    total = 0
    for i in range(1, count - 1):
        corner = corners[i]
        weight = 1 / (1 + 4 * abs(corner.excess - corners[chief].excess) / wavelength)
        if corner.edge < 0 or weight <= _LEAST_VEIL or total == len(veils):
            continue
        edge, veil, point = world.edges[corner.edge], veils[total], vector(corner.point)
        veil.walls, veil.weight = 1 if edge.opening > _RIM else 2, (weight - _LEAST_VEIL) / (1 - _LEAST_VEIL)
        before, after = vector(corners[corner.before].point), vector(corners[corner.after].point)
        ray = unit(plus(unit(minus(point, before)), unit(minus(after, point))))
        hard, passes = unit(cross(vector(edge.direction), ray)), veil.walls <= most_walls
        for side in range(2):
            piece = world.pieces[edge.pieces[side]]
            te = cross(ray, vector(piece.plane))
            veil.materials[side], veil.cosines[side] = (
                faces[edge.pieces[side]].material,
                abs(dot(ray, vector(piece.plane))),
            )
            veil.crossed[side] = dot(te, hard) ** 2 / (dot(te, te) + 1e-30)
            passes &= piece.penetrable
        total += passes
    return total
