"""What lies within beams: targets such as receivers, and the lit stretches of edges.

Targets are kept in a BVH, which is culled against the planes of each window, as against a view frustum. A stretch of
an edge must also hold the point that diffracts to the beam's apex, by Keller's law of edge diffraction (1962).
Every test may pass too much, never too little: shadow rays decide later.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel
from geometry.jit.simd import WIDTH, at_most, larger, load, local_integers, root
from geometry.mesh.edges import lies_in
from geometry.mesh.facets import CONTACT
from geometry.mesh.pieces import MOST_BLUR
from geometry.mesh.world import World
from geometry.primitives.bvh import ROOT, STACK, build_bvh, children_above, push_children
from geometry.primitives.vectors import Vector, across, cross, dot, height, minus, moved, norm, put, scaled, vector
from geometry.visibility.beams import NO_FACET

# Radians by which windows are widened here, for what hidden-surface removal may have taken off them as blur.
_SPREAD = 4 * MOST_BLUR
# An edge may lie a contact's width off its facet, and a window is kept as its mirror image in that facet.
_EDGE_MARGIN = 4 * CONTACT
LEAST_RADIUS = 1e-5  # a point that is nearer to an edge's line lies on it

# The part of an edge that one beam may light.
STRETCH = np.dtype(
    [
        ("origin", "f8", 3),
        ("direction", "f8", 3),
        ("start", "f8"),  # it holds origin + t·direction for start <= t < stop
        ("stop", "f8"),
        ("along", "f8"),  # the t that is nearest to the beam's apex
        ("radius", "f8"),  # the apex's distance from there
        ("normals", "f8", (2, 3)),  # of the two faces, to the open side
        ("beam", "i4"),
        ("edge", "i4"),
        ("walls", "i4"),  # the fewest crossed on the way here
        ("depth", "i4"),  # the beam's
    ]
)
# The stretches among a BVH node's children, one to a SIMD lane, as the test for Keller's cone needs them.
_CONES = np.dtype(
    [
        ("foot", "f8", (3, WIDTH)),  # the point of the edge's line that is nearest to the apex that lights it
        ("direction", "f8", (3, WIDTH)),
        ("radius", "f8", WIDTH),
        ("start", "f8", WIDTH),  # from the foot
        ("stop", "f8", WIDTH),
        ("lanes", "i8"),  # the mask of the children that are stretches
    ]
)
_NO_STRETCH = -1


class TargetBvh(NamedTuple):
    """Points or stretches, for beams to find."""

    nodes: np.ndarray
    cones: np.ndarray  # for stretches, a row for each node; for points, none
    size: int  # the number of targets
    extent: float  # no target is further from the origin


def bvh_of_points(points: np.ndarray) -> TargetBvh:
    """The (N, 3) points as targets."""
    return TargetBvh(build_bvh(points, points, hasty=True), np.empty(0, _CONES), len(points), _extent(points))


def bvh_of_stretches(stretches: np.ndarray) -> TargetBvh:
    """STRETCH rows as targets."""
    origin, direction = stretches["origin"], stretches["direction"]
    tips = np.array([origin + stretches[end][:, None] * direction for end in ("start", "stop")])
    nodes = build_bvh(tips.min(axis=0), tips.max(axis=0))

    is_stretch = nodes["child"] < 0
    node, lane = np.nonzero(is_stretch)
    leaves = stretches[~nodes["child"][node, lane]]
    cones = np.zeros(len(nodes), _CONES)
    cones["foot"][node, :, lane] = leaves["origin"] + leaves["along"][:, None] * leaves["direction"]
    cones["direction"][node, :, lane] = leaves["direction"]
    cones["radius"][node, lane] = leaves["radius"]
    cones["start"][node, lane] = leaves["start"] - leaves["along"] - CONTACT
    cones["stop"][node, lane] = leaves["stop"] - leaves["along"] + CONTACT
    cones["lanes"] = is_stretch @ (1 << np.arange(WIDTH))
    return TargetBvh(nodes, cones, len(stretches), _extent(tips))


def _extent(points: np.ndarray) -> float:
    return 2 * float(np.abs(points).max(initial=0))


@inlined
def _diffracting_to(cones: Record, window: Record, apex: Vector, margin: float) -> int:
    """The mask of the stretches that hold the point that diffracts to the apex, with that point in the window."""
    x = load(cones.foot, 0) - apex[0]
    y = load(cones.foot, WIDTH) - apex[1]
    z = load(cones.foot, 2 * WIDTH) - apex[2]
    dx, dy, dz = load(cones.direction, 0), load(cones.direction, WIDTH), load(cones.direction, 2 * WIDTH)
    source_radius = load(cones.radius, 0)
    apex_along = 0.0 - (x * dx + y * dy + z * dz)
    apex_radius = root(larger(x * x + y * y + z * z - apex_along * apex_along, 0.0))
    # The point lies place / radii from the foot. Every length below is multiplied by `radii`, to save the division.
    place = apex_along * source_radius
    radii = source_radius + apex_radius
    mask = at_most(load(cones.start, 0) * radii, place) & at_most(place, load(cones.stop, 0) * radii)
    if not mask:
        return 0
    x, y, z = x * radii + dx * place, y * radii + dy * place, z * radii + dz * place
    for i in range(window.side_count):
        side = window.sides[i]
        mask &= at_most(radii * -(margin + CONTACT), x * side[0] + y * side[1] + z * side[2])
    return mask


@inlined
def _children_in_window(targets: TargetBvh, index: int, window: Record, apex: Vector, margin: float, mask: int) -> int:
    """Those children of `mask`, in the node `index`, that may lie in a window."""
    node = targets.nodes[index]
    for i in range(window.side_count):
        side = vector(window.sides[i])
        mask &= children_above(node, side, dot(side, apex) - margin)
    if len(targets.cones):
        cones = targets.cones[index]
        if mask & cones.lanes:
            mask &= ~cones.lanes | _diffracting_to(cones, window, apex, margin)
    return mask


@inlined
def _near_plane(world: World, beam: Record, margin: float) -> tuple[Vector, float]:
    """The normal and the offset of the half-space beyond a beam's facet. For a source it is all of space."""
    if beam.facet == NO_FACET:
        return (0.0, 0.0, 1.0), -1e29
    plane = world.facets[beam.facet].plane
    sign = -1.0 if height(plane, vector(beam.apex)) > 0 else 1.0
    return scaled(vector(plane), sign), plane[3] * sign - margin


@kernel
def query_beams(
    world: World, beams: np.ndarray, windows: np.ndarray, targets: TargetBvh, last_beam: np.ndarray, pairs: np.ndarray
) -> tuple[int, int]:
    """Pair each beam with the targets that it may meet.

    Args:
        world: The scene.
        beams: The beams.
        windows: The array that their `first_window` points into.
        targets: What to look for.
        last_beam: For each target, the last beam that met it, so that no pair comes twice. It starts as -1.
        pairs: Gets rows of a place in `beams` and a target.

    Returns:
        How many beams were done before `pairs` was full, and how many pairs they have.
    """
    assert len(last_beam) >= targets.size, "a target has no entry in last_beam"
    stack, total = local_integers(STACK), 0
    for index in range(len(beams)):
        if total + targets.size > len(pairs):
            return index, total
        beam = beams[index]
        apex = vector(beam.apex)
        margin = _SPREAD * (norm(apex) + targets.extent)
        normal, offset = _near_plane(world, beam, margin)
        for at in range(beam.first_window, beam.first_window + beam.window_count):
            stack[0] = ROOT
            top = 1
            while top:
                top -= 1
                child = stack[top]
                if child >= 0:
                    node = targets.nodes[child]
                    mask = children_above(node, normal, offset)
                    mask = _children_in_window(targets, child, windows[at], apex, margin, mask)
                    top = push_children(node, mask, stack, top)
                elif last_beam[~child] != index:
                    last_beam[~child] = index
                    pairs[total, 0], pairs[total, 1] = index, ~child
                    total += 1
    return len(beams), total


@inlined
def _part_in_window(edge: Record, window: Record, apex: Vector) -> tuple[float, float]:
    """The start and the stop of the part of an edge within a window. If there is none, the start is the greater."""
    start, stop, offset = edge.start, edge.stop, minus(vector(edge.origin), apex)
    margin = _EDGE_MARGIN + _SPREAD * (norm(offset) + stop)
    for i in range(window.side_count):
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
    is_own_face = False
    if beam.facet != NO_FACET:
        is_own_face = lies_in(world.facets[beam.facet].plane, moved(origin, direction, stretch.start), direction)
    return radius > LEAST_RADIUS and not is_own_face, dot(offset, direction), radius


@inlined
def _describe_wedge(stretch: Record, edge: Record) -> None:
    direction, tangent = vector(edge.direction), vector(edge.tangent)
    normal, angle = cross(direction, tangent), math.pi * edge.opening
    put(stretch.origin, vector(edge.origin))
    put(stretch.direction, direction)
    put(stretch.normals[0], normal)
    put(stretch.normals[1], moved(scaled(tangent, math.sin(angle)), normal, -math.cos(angle)))


@kernel
def _light_edges(
    world: World, beams: np.ndarray, windows: np.ndarray, latest: np.ndarray, stretches: np.ndarray
) -> tuple[bool, int]:
    """Fill `stretches`, and return whether they had room and how many they are. `latest` is each edge's last one."""
    total = 0
    for window in windows:
        if window.facet == NO_FACET:
            continue
        # What a beam lights is kept as its child's windows. A facet's edges are their own mirror images in it.
        child, facet = beams[window.beam], world.facets[window.facet]
        for index in world.facet_edges[facet.first_edge : facet.first_edge + facet.edge_count]:
            start, stop = _part_in_window(world.edges[index], window, vector(child.apex))
            if start > stop:
                continue
            if latest[index] != _NO_STRETCH and stretches[latest[index]].beam == child.parent:
                known = stretches[latest[index]]
                known.start, known.stop = min(known.start, start), max(known.stop, stop)
                known.walls = min(known.walls, window.walls)
                continue
            if total == len(stretches):
                return False, total
            new = stretches[total]
            new.start, new.stop, new.walls = start, stop, window.walls
            new.beam, new.edge, new.depth = child.parent, index, child.depth - 1
            _describe_wedge(new, world.edges[index])
            is_seen, new.along, new.radius = seen_from(world, new, beams[child.parent])
            if is_seen:
                latest[index] = total
                total += 1
    return True, total


def lit_stretches(world: World, beams: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """The stretches that the parents of these windows' beams light: one for each beam and edge, in order of beam."""
    room = 2 * len(windows) + 16
    while True:
        stretches = np.empty(room, STRETCH)
        had_room, count = _light_edges(world, beams, windows, np.full(len(world.edges), _NO_STRETCH), stretches)
        if had_room:
            return stretches[:count]
        room *= 4
