"""The polyline of an M path, which gives it its delay and its directions.

It follows the taut string. Where the edges slant across the section, Keller's law of diffraction moves its vertices
along them (J. Opt. Soc. Am. 52(2), 1962).
"""

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, minus, moved, norm, plus, put, scaled, unit, vector
from geometry.section.slicing import Frame
from geometry.section.taut_string import LIFT
from raytrace.propagation.records import Kind
from raytrace.propagation.search.interactions import set_interaction
from raytrace.propagation.search.multi_edge.profile import first_bend
from raytrace.propagation.search.multi_edge.records import START, STOP, Section, Workspace
from raytrace.propagation.search.multi_edge.unfolding import NO_FACETS, is_blocked, reaches_end

_SAME_PLACE = 1e-6


@routine
def _away(point: Vector, other: Vector) -> Vector:
    return scaled(minus(point, other), 1 / max(norm(minus(point, other)), _SAME_PLACE))


@routine
def lifted(frame: Frame, before: Vector, vertex: Vector, after: Vector) -> Vector:
    """A vertex, moved up and out of its bend for a shadow ray, since a leg may run along a wall."""
    return moved(vertex, plus(frame.up, plus(_away(vertex, before), _away(vertex, after))), LIFT)


@routine
def _is_clear(world: World, link: Record, frame: Frame, vertices: np.ndarray, workspace: Workspace) -> bool:
    before, spare, shadow_ray = frame.origin, workspace.reflections, workspace.shadow_ray
    for i in range(len(vertices)):
        after = vector(vertices[i + 1].point) if i + 1 < len(vertices) else vector(link.stop)
        point = lifted(frame, before, vector(vertices[i].point), after)
        if i == 0 and not reaches_end(world, link, START, point, spare, shadow_ray):
            return False
        if i > 0 and is_blocked(world, before, point, NO_FACETS, shadow_ray):
            return False
        before = point
    return reaches_end(world, link, STOP, before, spare, shadow_ray)


@routine
def _place_vertices(corners: np.ndarray, dominant: int, sliding: bool, vertices: np.ndarray) -> tuple[int, float]:
    """Put a vertex at each bend, in the section's plane or `sliding` along its edge. Returns the count and length."""
    count, length, before = 0, 0.0, vector(corners[0].point)
    at = first_bend(corners, dominant)
    while at < len(corners) - 1:
        corner = corners[at]
        slide = min(max(corner.slide, -corner.room_behind), corner.room_ahead) if sliding else 0.0
        point = moved(vector(corner.point), vector(corner.direction), slide)
        leg = norm(minus(point, before))
        edges_meet = count > 0 and leg < _SAME_PLACE
        if not edges_meet:
            set_interaction(vertices[count], Kind.MULTIPLE, corner.item, point)
            count += 1
            length += leg
            before = point
        at = corner.after
    return count, length + norm(minus(vector(corners[-1].point), before))


@routine
def write_vertices(world: World, link: Record, section: Section, workspace: Workspace, vertices: np.ndarray) -> int:
    """Fill `vertices` and count them. They slide along their edges if that is shorter and hits nothing."""
    corners, dominant = section.corners, section.dominant
    _, length_in_plane = _place_vertices(corners, dominant, False, vertices)
    count, length = _place_vertices(corners, dominant, True, vertices)
    if not (length <= length_in_plane and _is_clear(world, link, section.frame, vertices[:count], workspace)):
        count, _ = _place_vertices(corners, dominant, False, vertices)
    assert count > 0, "an M path has no vertex"
    return count


@routine
def measure_polyline(row: Record, tx: Vector, rx: Vector, vertices: np.ndarray) -> None:
    """Set a path's length and directions, and how far along it each bend is."""
    travelled, before = 0.0, tx
    for vertex in vertices:
        travelled += norm(minus(vector(vertex.point), before))
        vertex.travelled = travelled if vertex.kind == Kind.MULTIPLE else 0.0
        before = vector(vertex.point)
    row.length = travelled + norm(minus(rx, before))
    put(row.departure, unit(minus(vector(vertices[0].point), tx)))
    put(row.arrival, unit(minus(before, rx)))
