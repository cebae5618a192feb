"""The edges that a path passes within a few Fresnel zones, whether or not it gets past them."""

import math
from typing import Any

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import at_most, larger, local_integers, smaller
from geometry.mesh.world import World
from geometry.primitives.bvh import HIGH, LOW, ROOT, STACK, child_bounds, push_children
from geometry.primitives.vectors import Vector, dot, height, minus, mirrored, moved, norm, put, vector
from geometry.visibility.ray_casting import reciprocals
from raytrace.propagation.records import Kind
from raytrace.propagation.search.sequences.chain import NONE, edge_image
from raytrace.propagation.search.sequences.keller import keller_place, point_on

MOST_EDGES = 48  # near one leg or one reflection


@routine
def place_on_planes(world: World, chain: Record, target: Vector) -> bool:
    """Set the vertices of a chain with one wedge at most, as if its facets and its edge had no end."""
    source, on_edge, place = vector(chain.source_image), target, 0.0
    wedges_left = chain.wedge_count
    if wedges_left:
        place = keller_place(source, edge_image(chain, 0), target)
        on_edge = point_on(edge_image(chain, 0), place)
    point, chain.grazed_facet = target, NONE
    put(chain.vertices[chain.count + 1], target)
    for step in range(chain.count - 1, -1, -1):
        item = chain.items[step]
        if chain.kinds[step] == Kind.WEDGE:
            wedges_left -= 1
            point = moved(vector(world.edges[item].origin), vector(world.edges[item].direction), place)
        else:
            plane, aim = world.facets[item].plane, on_edge if wedges_left else source
            near, far = height(plane, point), height(plane, aim)
            if not near * far < 0:
                return False
            point = moved(point, minus(aim, point), near / (near - far))
            chain.pieces[step] = world.facets[item].first_piece
            source, on_edge = mirrored(plane, source), mirrored(plane, on_edge)
        put(chain.vertices[step + 1], point)
    return True


@inlined
def _distance_to(edge: Record, point: Vector) -> float:
    offset = minus(point, vector(edge.origin))
    place = min(max(dot(offset, vector(edge.direction)), edge.start), edge.stop)
    return norm(moved(offset, vector(edge.direction), -place))


@routine
def edges_near_point(world: World, facet: int, point: Vector, reach: float, edges: Any) -> int:
    """List a facet's edges within `reach` of a point, and count them."""
    first, count = world.facets[facet].first_edge, 0
    for edge in world.facet_edges[first : first + world.facets[facet].edge_count]:
        if count < MOST_EDGES and _distance_to(world.edges[edge], point) < reach:
            edges[count] = edge
            count += 1
    return count


@inlined
def _passing(edge: Record, start: Vector, span: Vector) -> tuple[float, float]:
    """The share of a leg at which it comes nearest an edge's line, and how far it is from the edge there."""
    direction, offset = vector(edge.direction), minus(vector(edge.origin), start)
    along = dot(span, direction)
    share = (dot(offset, span) - dot(offset, direction) * along) / (dot(span, span) - along * along + 1e-30)
    return share, _distance_to(edge, moved(start, span, share))


@inlined
def _children_near(node: Record, start: Vector, inverse_span: Vector, reach: float) -> int:
    enter = child_bounds(node, LOW, 0) * 0.0
    leave = enter + 1.0
    for axis in range(3):
        low = (child_bounds(node, LOW, axis) - (start[axis] + reach)) * inverse_span[axis]
        high = (child_bounds(node, HIGH, axis) - (start[axis] - reach)) * inverse_span[axis]
        enter = larger(enter, low if inverse_span[axis] > 0 else high)
        leave = smaller(leave, high if inverse_span[axis] > 0 else low)
    return at_most(enter, leave)


@routine
def edges_near_leg(
    world: World, start: Vector, stop: Vector, before: float, length: float, detour: float, edges: Any
) -> int:
    """List the edges that lie within a `detour` of a leg, which starts `before` along a path of this `length`."""
    span = minus(stop, start)
    leg, inverse_span, count = norm(span), reciprocals(span), 0
    widest_at = min(max(0.5 * length, before), before + leg)
    reach = math.sqrt(2 * detour * widest_at * max(1 - widest_at / length, 0.0))
    stack = local_integers(STACK)
    stack[0], waiting = ROOT, int(leg + reach < math.inf)  # a NaN would enter every box
    while waiting:
        waiting -= 1
        child = stack[waiting]
        if child >= 0:
            node = world.nodes[child]
            waiting = push_children(node, _children_near(node, start, inverse_span, reach), stack, waiting)
        elif ~child < len(world.pieces):
            number = world.pieces[~child].facet
            first = world.facets[number].first_edge
            for edge in world.facet_edges[first : first + world.facets[number].edge_count]:
                if world.edges[edge].facets[0] != number or count == MOST_EDGES:
                    continue
                share, miss = _passing(world.edges[edge], start, span)
                travelled = before + share * leg
                is_wanted = 0 < share < 1 and miss * miss < 2 * detour * travelled * (1 - travelled / length)
                for i in range(count if is_wanted else 0):
                    is_wanted &= edges[i] != edge
                edges[count] = edge
                count += is_wanted
    return count
