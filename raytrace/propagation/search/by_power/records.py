"""What the kernels of the search by power pass to each other."""

from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import int64, local_integers
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector
from raytrace.propagation.records import Kind
from raytrace.propagation.search.by_power.strength import Losses
from raytrace.propagation.search.sequences.chain import MOST_STEPS, add_step, start_chain

# A node of the tree of all sequences that rays have taken. Each adds one step to its parent.
SEQUENCE = np.dtype(
    [("parent", "i4"), ("item", "i4"), ("kind", "u1"), ("reflections", "u1"), ("wedges", "u1")], align=True
)
DIRECT = 0  # the root, which has no step

RAY = np.dtype(
    [
        ("origin", "f8", 3),
        ("direction", "f8", 3),
        ("gain", "f8"),  # the source's, with every loss so far but the spreading and the last wedge's
        ("travelled", "f8"),  # from the source to the origin
        ("last_wedge_at", "f4"),  # the length up to the last wedge, if there is one
        ("last_wedge_term", "f4"),  # the square of its coefficient
        ("density", "f4"),  # the share of such rays that has not been thinned out
        ("sequence", "i4"),
        ("walls", "i4"),  # crossed so far
        ("facet", "i4"),  # that it starts on, or -1
        ("edge", "i4"),  # likewise
    ],
    align=True,
)

# Where a ray meets a piece. Its reflection may go on from there, and a ray may be diffracted by an edge nearby.
HIT = np.dtype(
    [
        ("distance", "f8"),
        ("gain", "f4"),  # as the ray's, with the walls before this one
        ("strength", "f4"),
        ("reflected", "f4"),  # the share of the power
        ("passed", "f4"),  # the share that goes through, if the ray was not followed further, and else 0
        ("nearness", "f4"),  # as in `nearness`
        ("ray", "i4"),
        ("piece", "i4"),
        ("walls", "i4"),
        ("spot", "u4"),  # a hash of the place and of the side that is hit
    ],
    align=True,
)

# A point of an edge, as a secondary source for the rays of one sequence.
SITE = np.dtype(
    [
        ("place", "f8"),  # along the edge
        ("half_width", "f8"),  # of the part of the edge that it stands for
        ("weight", "f8"),  # in the sharing out of rays
        ("sequence", "i4"),  # up to the edge
        ("edge", "i4"),
        # What arrives there. The strength is 0 if nothing does.
        ("strength", "f8"),
        ("travelled", "f8"),
        ("azimuth", "f8"),
        ("along", "f8"),  # the place that is nearest to the point which the rays seem to come from
        ("radius", "f8"),  # and that point's distance from there
        ("walls", "i8"),
        ("key", "i8"),  # of the sequence
    ]
)

# How one sequence lights one edge.
LIGHT = np.dtype(
    [
        ("start", "f4"),  # the part of the edge that is likely lit
        ("stop", "f4"),
        ("along", "f4"),  # as a site's
        ("radius", "f4"),
        ("lead", "f4"),  # how far the rays have come before the point that they seem to come from
        ("gain", "f4"),  # with every loss but the spreading
        ("cosine", "f4"),  # of the azimuth over the wedge's opening
        ("sine", "f4"),
        ("sequence", "i4"),
    ]
)


# How one sequence, which ends with a reflection, leaves its last facet.
SHINE = np.dtype(
    [
        ("image", "f4", 3),  # the point that its rays seem to come from
        ("centre", "f4", 3),  # of the part of the facet that is likely lit
        ("radius", "f4"),
        ("lead", "f4"),  # as a light's
        ("gain", "f4"),
        ("strength", "f4"),  # as it leaves
        ("sequence", "i4"),
        ("side", "i4"),  # twice the facet, and one more if the rays leave along its normal
    ]
)


class LitFacets(NamedTuple):
    shines: np.ndarray  # in order of side, the strongest first
    firsts: np.ndarray  # where each side's start


class LitEdges(NamedTuple):
    lights: np.ndarray  # in order of edge, the strongest first
    firsts: np.ndarray  # where each edge's start
    brightest: np.ndarray  # the edges that are lit, in order of their strongest light


class Proposals(NamedTuple):
    """What the rays of a source have found."""

    sequences: np.ndarray  # the source's beams come first, with their own numbers
    candidates: np.ndarray  # each probe's together, the strongest first
    firsts: np.ndarray  # where each probe's start
    lit_edges: LitEdges
    lit_facets: LitFacets


class Bounds(NamedTuple):
    """What no path of a search goes beyond."""

    reflections: int  # on a path with no wedge
    diffraction_reflections: int  # on one with a wedge
    wedges: int
    walls: int
    least_gain: float  # linear
    least_share: float  # of a link's total


@inlined
def most_reflections(bounds: Bounds, wedges: int) -> int:
    return bounds.diffraction_reflections if wedges else bounds.reflections


@inlined
def nearness(reach: float, offset: Vector) -> float:
    """How densely rays are kept at an offset from the source, for targets within `reach` of it along each axis."""
    outside = max(abs(offset[0]), abs(offset[1]), abs(offset[2]), reach) / reach - 1
    return 1 / (1 + 2 * outside) ** 2


class Stage(NamedTuple):
    """What stays the same for all rays and paths of a source."""

    world: World
    losses: Losses
    bounds: Bounds
    reach: float  # as in `nearness`
    source: Vector


@routine
def unfold(world: World, sequences: np.ndarray, sequence: int, source: Vector, chain: Record) -> None:
    """Set a chain to one sequence of the tree."""
    lineage, count = local_integers(MOST_STEPS), 0
    while sequence != DIRECT:
        lineage[count] = sequence
        sequence, count = int64(sequences[sequence].parent), count + 1
    start_chain(chain, source)
    for i in range(count - 1, -1, -1):
        add_step(world, chain, int64(sequences[lineage[i]].kind), int64(sequences[lineage[i]].item))


@routine
def load_chain(world: World, interactions: np.ndarray, source: Vector, chain: Record) -> None:
    """Set a chain to the sequence of a path."""
    start_chain(chain, source)
    for interaction in interactions:
        if interaction.kind != Kind.TRANSMISSION:
            item = interaction.item if interaction.kind == Kind.WEDGE else world.pieces[interaction.item].facet
            add_step(world, chain, int64(interaction.kind), int64(item))
