"""What lies within beams: the items of a hierarchy, such as receivers, and the lit stretches of edges."""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel
from geometry.jit.simd import at_most, larger, load, local_integers, root
from geometry.mesh.edges import lies_in
from geometry.mesh.facets import CONTACT
from geometry.mesh.pieces import MOST_BLUR
from geometry.mesh.world import World
from geometry.primitives.bvh import STACK, build_bvh, children_above, push_children
from geometry.primitives.vectors import Vector, across, cross, dot, height, minus, moved, norm, put, scaled, vector

# Radians by which windows are widened here, for what a survey may have taken off them as blur.
_SPREAD = 4 * MOST_BLUR
# For a node's eight lanes: the edge's point that is nearest the source, its direction, the source's distance
# and the two ends. Then the mask of the lanes that are stretches.
_CONE = 9 * 8 + 1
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


class TargetBvh(NamedTuple):
    """Items for beams to catch."""

    nodes: np.ndarray
    cones: np.ndarray  # for stretches, a row for each node; for points, none
    size: int
    extent: float  # no item is further from the origin


def bvh_of_points(points: np.ndarray) -> TargetBvh:
    return TargetBvh(build_bvh(points, points, hasty=True), np.empty((0, _CONE)), len(points), _extent(points))


def bvh_of_stretches(stretches: np.ndarray) -> TargetBvh:
    origin, direction, along = stretches["origin"], stretches["direction"], stretches["along"]
    tips = np.array([origin + stretches[end][:, None] * direction for end in ("start", "stop")])
    nodes = build_bvh(tips.min(axis=0), tips.max(axis=0))
    span = stretches["start"] - along - CONTACT, stretches["stop"] - along + CONTACT
    cones = np.column_stack([origin + along[:, None] * direction, direction, stretches["radius"], *span])
    cones = np.vstack([cones, np.zeros(9)])[np.where(nodes["child"] < 0, ~nodes["child"], -1)]
    rows = np.column_stack(
        [cones.transpose(0, 2, 1).reshape(len(nodes), -1), (nodes["child"] < 0) @ (1 << np.arange(8))]
    )
    return TargetBvh(nodes, np.ascontiguousarray(rows), len(stretches), _extent(tips))


def _extent(points: np.ndarray) -> float:
    return 2 * float(np.abs(points).max(initial=0))


@inlined
def _lanes_on_cone(cones: Any, window: Record, apex: Vector, margin: float) -> int:
    """The mask of the stretches on which the point that diffracts to the apex lies, and within the window."""
    x, y, z = load(cones, 0) - apex[0], load(cones, 8) - apex[1], load(cones, 16) - apex[2]
    dx, dy, dz, radius = load(cones, 24), load(cones, 32), load(cones, 40), load(cones, 48)
    along = 0.0 - (x * dx + y * dy + z * dz)
    # The point lies `place` / `both` along the edge.
    place, both = along * radius, radius + root(larger(x * x + y * y + z * z - along * along, 0.0))
    mask = at_most(load(cones, 56) * both, place) & at_most(place, load(cones, 64) * both)
    x, y, z = x * both + dx * place, y * both + dy * place, z * both + dz * place
    for i in range(window.count if mask else 0):
        side = window.sides[i]
        mask &= at_most(both * -(margin + CONTACT), x * side[0] + y * side[1] + z * side[2])
    return mask


@inlined
def _lanes_caught(quarry: TargetBvh, index: int, window: Record, apex: Vector, margin: float, mask: int) -> int:
    node = quarry.nodes[index]
    for i in range(window.count):
        side = vector(window.sides[i])
        mask &= children_above(node, side, dot(side, apex) - margin)
    leaves = int(quarry.cones[index, -1]) if len(quarry.cones) else 0
    return mask & (~leaves | _lanes_on_cone(quarry.cones[index], window, apex, margin)) if mask & leaves else mask


@kernel
def query_beams(
    world: World, beams: np.ndarray, windows: np.ndarray, quarry: TargetBvh, stamps: np.ndarray, pairs: np.ndarray
) -> tuple[int, int]:
    """Pair each beam's place with the items that it may meet. `stamps` starts as -1 for each item.

    Returns how many beams were done before `pairs` was full, and how many pairs they have.
    """
    stack, total = local_integers(STACK), 0
    for index in range(len(beams)):
        if total + quarry.size > len(pairs):
            return index, total
        beam = beams[index]
        apex, normal, offset = vector(beam.apex), (0.0, 0.0, 1.0), -1e29
        margin = _SPREAD * (norm(apex) + quarry.extent)
        if beam.facet >= 0:
            plane = world.facets[beam.facet].plane
            sign = -1.0 if height(plane, apex) > 0 else 1.0
            normal, offset = scaled(vector(plane), sign), plane[3] * sign - margin
        for at in range(beam.first_window, beam.first_window + beam.window_count):
            stack[0], top = 0, 1
            while top:
                top -= 1
                if stack[top] >= 0:
                    node = quarry.nodes[stack[top]]
                    mask = _lanes_caught(
                        quarry, stack[top], windows[at], apex, margin, children_above(node, normal, offset)
                    )
                    top = push_children(node, mask, stack, top)
                elif stamps[~stack[top]] != index:
                    stamps[~stack[top]] = index
                    pairs[total, 0], pairs[total, 1] = index, ~stack[top]
                    total += 1
    return len(beams), total


@inlined
def _clipped(edge: Record, window: Record, apex: Vector) -> tuple[float, float]:
    start, stop, offset = edge.start, edge.stop, minus(vector(edge.origin), apex)
    margin = _EDGE_MARGIN + _SPREAD * (norm(offset) + stop)
    for i in range(window.count):
        side = vector(window.sides[i])
        clearance, slope = dot(side, offset) + margin, dot(side, vector(edge.direction))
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
