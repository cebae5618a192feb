"""Shadow rays along a chain's legs: they decide whether the path exists, and find the walls that it passes through."""

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, moved, plus, put, scaled, vector
from geometry.visibility.shadow_rays import BLOCKED, NO_EDGE, crossings_past_cylinders
from raytrace.propagation.records import Kind
from raytrace.propagation.search.interactions import set_interaction
from raytrace.propagation.search.sequences.chain import LIFT, NONE, lifted_vertex


@inlined
def _item_at(chain: Record, vertex: int, kind: int) -> int:
    """The facet or the edge at a vertex, or NONE if it is of another kind or an end."""
    return chain.items[vertex - 1] if 0 < vertex <= chain.count and chain.kinds[vertex - 1] == kind else NONE


@routine
def _cast(world: World, chain: Record, vertex: int, stop: Vector, stop_facet: int, room: int, segment: Record) -> int:
    """The shadow ray from a vertex, which is blind to the facet or the edge's faces that it starts on."""
    edge = _item_at(chain, vertex, Kind.WEDGE)
    put(segment.start, lifted_vertex(chain, vertex))
    put(segment.stop, stop)
    put(segment.edge, NO_EDGE if edge == NONE else vector(world.edges[edge].direction))
    segment.ends[0], segment.ends[1], segment.cylinder = _item_at(chain, vertex, Kind.REFLECTION), stop_facet, NONE
    return crossings_past_cylinders(world, segment, room, chain.count > 0)


@inlined
def _note_walls(chain: Record, leg: int, segment: Record, count: int, backwards: bool) -> None:
    for i in range(count):
        chain.walls[chain.wall_count] = segment.crossed[count - 1 - i if backwards else i]
        chain.wall_legs[chain.wall_count] = leg
        chain.wall_count += 1


@routine
def leg_is_open(world: World, chain: Record, leg: int, most_walls: int, segment: Record) -> bool:
    """Add a leg's walls to the chain's. False if one is opaque, or if the path would have more than `most_walls`."""
    start, stop = lifted_vertex(chain, leg), lifted_vertex(chain, leg + 1)
    start_facet, stop_facet = _item_at(chain, leg, Kind.REFLECTION), _item_at(chain, leg + 1, Kind.REFLECTION)
    # A shadow ray can only start on an edge. So one is cast from each edge, and between two they meet half way.
    forward = backward = True
    if _item_at(chain, leg + 1, Kind.WEDGE) == NONE:
        backward = False
    elif _item_at(chain, leg, Kind.WEDGE) == NONE:
        forward = False
    else:
        start = stop = moved(scaled(plus(start, stop), 0.5), vector(chain.lift), LIFT)

    count = 0
    if forward:
        count = _cast(world, chain, leg, stop, stop_facet, most_walls - chain.wall_count, segment)
        _note_walls(chain, leg, segment, count, False)
    if backward and count != BLOCKED:
        count = _cast(world, chain, leg + 1, start, start_facet, most_walls - chain.wall_count, segment)
        _note_walls(chain, leg, segment, count, True)
    return count != BLOCKED


@routine
def is_open(world: World, chain: Record, most_walls: int, segment: Record) -> bool:
    """Whether every leg is, with at most `most_walls` in all."""
    chain.wall_count = 0
    for leg in range(chain.count, -1, -1):  # noqa: SIM110  (numba has no generators)
        if not leg_is_open(world, chain, leg, most_walls, segment):
            return False
    return True


@routine
def write_interactions(chain: Record, interactions: np.ndarray, at: int) -> int:
    """Write an open chain's interactions from `at` on, in order from the source, and return where they end."""
    wedge = 0
    for leg in range(chain.count + 1):
        point = vector(chain.vertices[leg + 1])
        for wall in range(chain.wall_count):
            if chain.wall_legs[wall] == leg:
                set_interaction(interactions[at], Kind.TRANSMISSION, chain.walls[wall], point)
                at += 1
        if leg == chain.count:
            break
        if chain.kinds[leg] == Kind.WEDGE:
            set_interaction(interactions[at], Kind.WEDGE, chain.items[leg], point)
            interactions[at].azimuth_in = chain.azimuths_in[wedge]
            interactions[at].azimuth_out = chain.azimuths_out[wedge]
            wedge += 1
        else:
            set_interaction(interactions[at], Kind.REFLECTION, chain.pieces[leg], point)
        at += 1
    return at
