"""A chain: the working copy of one sequence of reflections and wedges, and of the path that takes it to one target.

Transmissions are no part of a sequence, since they do not turn a ray. Shadow rays find them.
Vertex 0 is the source, vertex i + 1 belongs to step i, and the last is the target. Leg i starts at vertex i.
"""

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.facets import CONTACT
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, bounced, mirrored, moved, put, vector
from geometry.visibility.shadow_rays import MOST_CROSSINGS
from raytrace.propagation.records import Kind

MOST_WEDGES = 2
MOST_STEPS = 32
NONE = -1
LIFT = 2 * CONTACT  # off a grazed facet, so that what stands on it is met above its foot

CHAIN = np.dtype(
    [
        # The sequence, from the source.
        ("count", "i8"),
        ("kinds", "i8", MOST_STEPS),
        ("items", "i8", MOST_STEPS),  # a facet at a reflection, an edge at a wedge
        ("wedge_count", "i8"),
        ("wedge_steps", "i8", MOST_WEDGES),
        # The source and the edges, as the target sees them through all the mirrors that follow each.
        ("source_image", "f8", 3),
        ("edge_origins", "f8", (MOST_WEDGES, 3)),
        ("edge_directions", "f8", (MOST_WEDGES, 3)),
        # The path.
        ("vertices", "f8", (MOST_STEPS + 2, 3)),
        ("pieces", "i8", MOST_STEPS),  # at reflections
        ("azimuths_in", "f8", MOST_WEDGES),
        ("azimuths_out", "f8", MOST_WEDGES),
        ("grazed_facet", "i8"),  # along which the path runs between two wedges, or NONE
        ("lift", "f8", 3),  # towards the side of that facet on which it runs
        ("wall_count", "i8"),
        ("walls", "i8", MOST_CROSSINGS),  # the pieces that it passes through
        ("wall_legs", "i8", MOST_CROSSINGS),  # the leg of each; a leg's walls are in order from the source
        ("passed", "f8"),  # about what share of its power they let through, where that has been estimated
    ]
)


@inlined
def start_chain(chain: Record, source: Vector) -> None:
    chain.count = chain.wedge_count = 0
    put(chain.vertices[0], source)
    put(chain.source_image, source)


@routine
def add_step(world: World, chain: Record, kind: int, item: int) -> None:
    assert chain.count < MOST_STEPS
    chain.kinds[chain.count], chain.items[chain.count] = kind, item
    if kind == Kind.WEDGE:
        assert chain.wedge_count < MOST_WEDGES
        chain.wedge_steps[chain.wedge_count] = chain.count
        put(chain.edge_origins[chain.wedge_count], vector(world.edges[item].origin))
        put(chain.edge_directions[chain.wedge_count], vector(world.edges[item].direction))
        chain.wedge_count += 1
    else:
        plane = world.facets[item].plane
        put(chain.source_image, mirrored(plane, vector(chain.source_image)))
        for wedge in range(chain.wedge_count):
            put(chain.edge_origins[wedge], mirrored(plane, vector(chain.edge_origins[wedge])))
            put(chain.edge_directions[wedge], bounced(vector(chain.edge_directions[wedge]), vector(plane)))
    chain.count += 1


@inlined
def lifted_vertex(chain: Record, vertex: int) -> Vector:
    """A vertex, which is moved off a grazed facet if it is a reflection between the two wedges."""
    is_between = chain.wedge_count == 2 and chain.wedge_steps[0] + 1 < vertex <= chain.wedge_steps[1]
    return moved(vector(chain.vertices[vertex]), vector(chain.lift), LIFT if is_between else 0.0)


@inlined
def edge_of(world: World, chain: Record, wedge: int) -> Record:
    return world.edges[chain.items[chain.wedge_steps[wedge]]]


@inlined
def edge_image(chain: Record, wedge: int) -> tuple[Vector, Vector]:
    """The origin and the direction of a wedge's edge, as the target sees it."""
    return vector(chain.edge_origins[wedge]), vector(chain.edge_directions[wedge])
