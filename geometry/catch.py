"""What lies within beams: the items of a hierarchy, such as receivers, and the lit stretches of edges."""

import math

import numpy as np

from geometry.compiled import Record, inlined, kernel
from geometry.edges import lies_in
from geometry.facets import CONTACT
from geometry.hierarchy import STACK, lanes_above, push_children
from geometry.lanes import local_integers
from geometry.vectors import Vector, across, cross, dot, height, minus, moved, norm, put, scaled, vector
from geometry.world import World

_ROUNDING = 1e-8
# An edge may lie a contact's width off its facet, and a window is kept as its mirror image in that facet.
_EDGE_MARGIN = 4 * CONTACT
LEAST_RADIUS = 1e-5  # a point that is nearer to an edge's line lies on it

# The part of an edge that one beam may light.
STRETCH = np.dtype(
    [
        ("origin", "f8", 3),
        ("direction", "f8", 3),
        ("start", "f8"),
        ("stop", "f8"),
        ("along", "f8"),  # of the beam's apex
        ("radius", "f8"),
        ("normals", "f8", (2, 3)),  # of the two faces, to the open side
        *((name, "i4") for name in ("beam", "edge", "walls", "depth")),
    ]
)


@inlined
def _lanes_in_window(node: Record, window: Record, apex: Vector, mask: int) -> int:
    for i in range(window.count):
        side = vector(window.sides[i])
        mask &= lanes_above(node, side, dot(side, apex) - _ROUNDING)
    return mask


@kernel
def catch_items(
    world: World, beams: np.ndarray, windows: np.ndarray, nodes: np.ndarray, stamps: np.ndarray, pairs: np.ndarray
) -> tuple[int, int]:
    """Pair each beam's place with the items whose boxes it may meet. `stamps` starts as -1 for each item.

    Returns how many beams were done before `pairs` was full, and how many pairs they have.
    """
    stack, total = local_integers(STACK), 0
    for index in range(len(beams)):
        if total + len(stamps) > len(pairs):
            return index, total
        beam = beams[index]
        apex, normal, offset = vector(beam.apex), (0.0, 0.0, 1.0), -1e29
        if beam.facet >= 0:
            plane = world.facets[beam.facet].plane
            sign = -1.0 if height(plane, apex) > 0 else 1.0
            normal, offset = scaled(vector(plane), sign), plane[3] * sign - _ROUNDING
        for at in range(beam.first_window, beam.first_window + beam.window_count):
            stack[0], top = 0, 1
            while top:
                top -= 1
                if stack[top] >= 0:
                    node = nodes[stack[top]]
                    mask = _lanes_in_window(node, windows[at], apex, lanes_above(node, normal, offset))
                    top = push_children(node, mask, stack, top)
                elif stamps[~stack[top]] != index:
                    stamps[~stack[top]] = index
                    pairs[total, 0], pairs[total, 1] = index, ~stack[top]
                    total += 1
    return len(beams), total


@inlined
def _clipped(edge: Record, window: Record, apex: Vector) -> tuple[float, float]:
    start, stop, offset = edge.start, edge.stop, minus(vector(edge.origin), apex)
    for i in range(window.count):
        side = vector(window.sides[i])
        clearance, slope = dot(side, offset) + _EDGE_MARGIN, dot(side, vector(edge.direction))
        if slope > 0:
            start = max(start, -clearance / slope)
        elif slope < 0:
            stop = min(stop, -clearance / slope)
        elif clearance < 0:
            stop = -math.inf
    return start, stop


@inlined
def seen_from(world: World, stretch: Record, beam: Record) -> tuple[bool, float, float]:
    """Whether a beam can meet the edge from its open side, with its apex's place along the edge and away from it."""
    origin, direction = vector(stretch.origin), vector(stretch.direction)
    offset = minus(vector(beam.apex), origin)
    if dot(offset, vector(stretch.normals[0])) <= 0 and dot(offset, vector(stretch.normals[1])) <= 0:
        return False, 0.0, 0.0
    radius = norm(across(offset, direction))
    # A reflection on the edge's own face is already in its coefficient.
    own = beam.facet >= 0 and lies_in(
        world.facets[beam.facet].plane, moved(origin, direction, stretch.start), direction
    )
    return radius > LEAST_RADIUS and not own, dot(offset, direction), radius


@inlined
def _begin(world: World, stretch: Record, edge: Record, beam: Record) -> bool:
    direction, tangent = vector(edge.direction), vector(edge.tangent)
    normal, angle = cross(direction, tangent), math.pi * edge.opening
    put(stretch.origin, vector(edge.origin))
    put(stretch.direction, direction)
    put(stretch.normals[0], normal)
    put(stretch.normals[1], moved(scaled(tangent, math.sin(angle)), normal, -math.cos(angle)))
    seen, stretch.along, stretch.radius = seen_from(world, stretch, beam)
    return seen


@kernel
def _light_edges(world: World, beams: np.ndarray, windows: np.ndarray, slots: np.ndarray, stretches: np.ndarray) -> int:
    total = 0
    for window in windows:
        if window.facet < 0:
            continue
        child, facet = beams[window.beam], world.facets[window.facet]
        for index in world.facet_edges[facet.first_edge : facet.first_edge + facet.edge_count]:
            start, stop = _clipped(world.edges[index], window, vector(child.apex))
            if start > stop:
                continue
            if slots[index] >= 0 and stretches[slots[index]].beam == child.parent:
                known = stretches[slots[index]]
                known.start, known.stop = min(known.start, start), max(known.stop, stop)
                known.walls = min(known.walls, window.walls)
                continue
            if total == len(stretches):
                return -1
            new = stretches[total]
            new.start, new.stop, new.walls = start, stop, window.walls
            new.beam, new.edge, new.depth = child.parent, index, child.depth - 1
            if _begin(world, new, world.edges[index], beams[child.parent]):
                slots[index] = total
                total += 1
    return total


def lit_stretches(world: World, beams: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """The stretches that the parents of these windows' beams light: one for each beam and edge, in order of beam."""
    room = 2 * len(windows) + 16
    while True:
        stretches = np.empty(room, STRETCH)
        if (count := _light_edges(world, beams, windows, np.full(len(world.edges), -1), stretches)) >= 0:
            return stretches[:count]
        room *= 4
