"""Steps that commute: mirrors at right angles, or a mirror at right angles to an edge, such as a wall and the ground.

They give the same image in either order. Which comes first depends on where the target is, so a sequence that a ray
took near a target may reach the target itself only in another order.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import int64, local_floats, local_integers
from geometry.mesh.world import World
from geometry.primitives.hashing import mixed
from geometry.primitives.vectors import Vector, bounced, dot, height, minus, mirrored, moved, unit, vector
from raytrace.propagation.records import Kind
from raytrace.propagation.search.sequences.chain import MOST_STEPS, add_step, edge_image, edge_of, start_chain
from raytrace.propagation.search.sequences.images import find_vertices
from raytrace.propagation.search.sequences.keller import keller_place, point_on, second_keller_place

_SKEW = 1e-3  # radians off a right angle that still count as one


@inlined
def _axis(world: World, chain: Record, step: int) -> Vector:
    if chain.kinds[step] == Kind.WEDGE:
        return vector(world.edges[chain.items[step]].direction)
    return vector(world.facets[chain.items[step]].plane)


@routine
def _commute(world: World, chain: Record, a: int, b: int) -> bool:
    wedges = int64(chain.kinds[a] == Kind.WEDGE) + int64(chain.kinds[b] == Kind.WEDGE)
    alignment = abs(dot(_axis(world, chain, a), _axis(world, chain, b)))
    if wedges == 0:
        return alignment < _SKEW
    return wedges == 1 and alignment > 1 - _SKEW**2 / 2


@routine
def sequence_key(world: World, chain: Record) -> int:
    """A hash that is the same for all orders of the steps that commute, by Foata's normal form. It is never 0."""
    levels, key = local_integers(MOST_STEPS), np.uint64(0)
    for step in range(chain.count):
        level = 0
        for earlier in range(step - 1, -1, -1):
            if levels[earlier] >= level and not _commute(world, chain, earlier, step):
                level = levels[earlier] + 1
        levels[step] = level
        key += mixed(np.uint64(chain.items[step] << 16 | chain.kinds[step] << 8), level)
    return int64(key) | 1


@inlined
def _wedge_points(world: World, chain: Record, target: Vector) -> tuple[Vector, Vector]:
    """On the images of the edges' lines, even past the edges' ends. NaN if they lie far past."""
    source, first_point, second_point = vector(chain.source_image), target, target
    if chain.wedge_count == 2:
        edge, first, second = edge_of(world, chain, 1), edge_image(chain, 0), edge_image(chain, 1)
        length = edge.stop - edge.start
        place = second_keller_place(source, first, second, target, edge.start - length, edge.stop + length)
        second_point = point_on(second, place)
    if chain.wedge_count >= 1:
        first_point = point_on(edge_image(chain, 0), keller_place(source, edge_image(chain, 0), second_point))
    return first_point, second_point


@inlined
def _measure_steps(world: World, chain: Record, target: Vector, distances: np.ndarray) -> bool:
    """Each step's distance from the target along the path. A step that is out of order is reached backwards."""
    source, wedges_left = vector(chain.source_image), chain.wedge_count
    first_point, second_point = _wedge_points(world, chain, target)
    aim = second_point if wedges_left == 2 else first_point if wedges_left == 1 else source
    point, direction, distance = target, unit(minus(aim, target)), 0.0
    for step in range(chain.count - 1, -1, -1):
        if chain.kinds[step] == Kind.WEDGE:
            wedge_point = second_point if wedges_left == 2 else first_point
            distance += dot(minus(wedge_point, point), direction)
            wedges_left -= 1
            point, direction = wedge_point, unit(minus(first_point if wedges_left else source, wedge_point))
        else:
            plane = world.facets[chain.items[step]].plane
            advance = -height(plane, point) / dot(vector(plane), direction)
            distance += advance
            point, direction = moved(point, direction, advance), bounced(direction, vector(plane))
            source = mirrored(plane, source)
            first_point, second_point = mirrored(plane, first_point), mirrored(plane, second_point)
        if not 0 < distance < math.inf:
            return False
        distances[step] = distance
    return True


@routine
def _put_in_order(world: World, chain: Record, target: Vector) -> bool:
    """Sort the steps as the path to this target meets them. False if nothing moved, or if they do not commute."""
    can_move = False
    for step in range(1, chain.count):
        can_move = can_move or _commute(world, chain, step - 1, step)
    distances, has_moved = local_floats(MOST_STEPS), False
    if not (can_move and _measure_steps(world, chain, target, distances)):
        return False
    is_sorted = True
    for step in range(1, chain.count):
        while is_sorted and step and distances[step - 1] < distances[step]:
            is_sorted = _commute(world, chain, step - 1, step)
            if is_sorted:
                distances[step - 1], distances[step] = distances[step], distances[step - 1]
                chain.kinds[step - 1], chain.kinds[step] = chain.kinds[step], chain.kinds[step - 1]
                chain.items[step - 1], chain.items[step] = chain.items[step], chain.items[step - 1]
                step, has_moved = step - 1, True
    if has_moved:
        redo_images(world, chain)
    return has_moved and is_sorted


@routine
def redo_images(world: World, chain: Record) -> None:
    """After the steps of a chain have been edited."""
    count = chain.count
    start_chain(chain, vector(chain.vertices[0]))
    for step in range(count):
        add_step(world, chain, chain.kinds[step], chain.items[step])


@routine
def find_vertices_in_any_order(world: World, chain: Record, target: Vector) -> bool:
    if find_vertices(world, chain, target):
        return True
    return _put_in_order(world, chain, target) and find_vertices(world, chain, target)
