"""The points at which a *stretch* of a path bends. A stretch runs between two fixed points: the ends, or tiles.

It holds one cylinder, or up to two wedges, with any reflections and transmissions among them.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.world import World
from geometry.primitives.cylinders import specular_point
from geometry.primitives.vectors import Vector, across, cross, dot, minus, moved, norm, put, unit, vector
from raytrace.propagation.records import Kind
from raytrace.propagation.search.placement.mirrors import BACKWARDS, FORWARDS, image_of, next_bend
from raytrace.propagation.search.sequences.keller import second_keller_place

_FIRST_MARGIN, _WIDENING, _WIDEST_MARGIN = 1.0, 32.0, 1e8  # metres past an edge's ends
_NEAREST_END = 1e-6  # a path that the nudged ends found keeps some field


@routine
def place_bends(world: World, stretch: np.ndarray, start: Vector, stop: Vector, with_azimuths: bool) -> None:
    """Set the points of a stretch's bends, given where it starts and stops; and if asked, its wedges' azimuths."""
    first = next_bend(world, stretch, 0)
    if first == len(stretch):
        return
    second = next_bend(world, stretch, first + 1)
    last = second if second < len(stretch) else first
    assert next_bend(world, stretch, last + 1) == len(stretch), "images can place only two bends in a row"
    start = image_of(world, stretch[:first], FORWARDS, start)
    stop = image_of(world, stretch[last + 1 :], BACKWARDS, stop)
    bend = stretch[first]
    if first < last:
        assert bend.kind == stretch[last].kind == Kind.WEDGE, "a cylinder must be the only bend of its stretch"
        between = stretch[first + 1 : last]
        _place_second_wedge(world, bend, between, stretch[last], start, stop)
        second_image = image_of(world, between, BACKWARDS, vector(stretch[last].point))
        _place_on_edge(world.edges[bend.item], bend, start, second_image)
        if with_azimuths:
            first_image = image_of(world, between, FORWARDS, vector(bend.point))
            _set_azimuths(world.edges[bend.item], bend, start, second_image)
            _set_azimuths(world.edges[stretch[last].item], stretch[last], first_image, stop)
    elif bend.kind == Kind.WEDGE:
        _place_on_edge(world.edges[bend.item], bend, start, stop)
        if with_azimuths:
            _set_azimuths(world.edges[bend.item], bend, start, stop)
    else:
        _place_on_cylinder(world.cylinders[bend.item - len(world.pieces)], bend, start, stop)


@inlined
def _place_second_wedge(
    world: World, first: Record, between: np.ndarray, second: Record, start: Vector, stop: Vector
) -> None:
    """The start and the first edge are mirrored in what lies `between`, to where the second edge sees them."""
    first_edge, edge = world.edges[first.item], world.edges[second.item]
    origin = image_of(world, between, FORWARDS, vector(first_edge.origin))
    ahead = image_of(world, between, FORWARDS, moved(vector(first_edge.origin), vector(first_edge.direction), 1.0))
    start = image_of(world, between, FORWARDS, start)
    first_line, line = (origin, unit(minus(ahead, origin))), (vector(edge.origin), vector(edge.direction))
    # The search decided from nudged ends, so the true place may lie just off the edge.
    place, margin = math.nan, _FIRST_MARGIN
    while math.isnan(place) and margin < _WIDEST_MARGIN:
        place = second_keller_place(start, first_line, line, stop, edge.start - margin, edge.stop + margin)
        margin *= _WIDENING
    _put_on_edge(edge, second, place)


@routine
def _azimuth(edge: Record, point: Vector, as_found: float) -> float:
    """The angle about the edge from its first face to a point. A ray that the search found along a face stays there."""
    span = math.pi * edge.opening
    if as_found == 0 or as_found == span:
        return as_found
    offset, tangent = minus(point, vector(edge.origin)), vector(edge.tangent)
    angle = math.atan2(dot(offset, cross(vector(edge.direction), tangent)), dot(offset, tangent))
    if angle < as_found - math.pi:
        angle += 2 * math.pi
    return min(max(angle, 0.0), span)


@inlined
def _set_azimuths(edge: Record, bend: Record, before: Vector, after: Vector) -> None:
    bend.azimuth_in = _azimuth(edge, before, bend.azimuth_in)
    bend.azimuth_out = _azimuth(edge, after, bend.azimuth_out)


@routine
def _place_on_edge(edge: Record, bend: Record, a: Vector, b: Vector) -> None:
    """Keller's law: unrolled about the edge, the path from `a` to `b` is straight."""
    origin, direction = vector(edge.origin), vector(edge.direction)
    a, b = minus(a, origin), minus(b, origin)
    radius_a, radius_b = norm(across(a, direction)), norm(across(b, direction))
    place = (dot(a, direction) * radius_b + dot(b, direction) * radius_a) / (radius_a + radius_b)
    _put_on_edge(edge, bend, place)


@inlined
def _put_on_edge(edge: Record, bend: Record, place: float) -> None:
    put(bend.point, moved(vector(edge.origin), vector(edge.direction), place))
    to_end = min(place - edge.start + edge.beyond[0], edge.stop - place + edge.beyond[1])
    bend.end_nearness = 1 / max(to_end, _NEAREST_END)


@inlined
def _place_on_cylinder(cylinder: Record, bend: Record, a: Vector, b: Vector) -> None:
    """Set the specular point, and the divergence factor of geometrical optics."""
    _, point, normal = specular_point(cylinder, a, b)
    put(bend.point, point)
    before, after, to_a = norm(minus(a, point)), norm(minus(b, point)), unit(minus(a, point))
    flat = max(dot(to_a, normal), 0.0) * cylinder.radius * (before + after)
    curved = 2 * (1 - dot(to_a, vector(cylinder.axis)) ** 2) * before * after
    bend.divergence = math.sqrt(flat / (flat + curved))
