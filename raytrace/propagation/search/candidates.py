"""Each mechanism's candidates, read off the beam trees. They may be too many, but never too few."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geometry.mesh.world import World
from geometry.visibility.beam_queries import TargetBvh, bvh_of_stretches, lit_stretches
from raytrace.propagation.records import spans
from raytrace.propagation.search.beam_tree import BeamTree
from raytrace.propagation.search.cylinders import CYLINDER_CANDIDATE
from raytrace.propagation.search.diffracted import WEDGE_CANDIDATE
from raytrace.propagation.search.diffuse import DIFFUSE_CANDIDATE
from raytrace.propagation.search.specular import SPECULAR_CANDIDATE

_STRETCHES_AT_ONCE = 1 << 14


def specular_candidates(world: World, source: BeamTree, beams: range, targets: TargetBvh) -> Iterator[np.ndarray]:
    """Batches of the targets within some of the source's beams."""
    return source.query(world, beams, targets, SPECULAR_CANDIDATE)


class LitEdges(NamedTuple):
    """The stretches of edges that the source lights, after at most `reflections`."""

    reflections: int
    stretches: np.ndarray  # in order of depth
    direct: TargetBvh  # the first of them, which are lit with no reflection
    by_edge: np.ndarray  # the indices of all of them, in order of edge and then depth
    firsts: np.ndarray  # where each edge and depth starts in `by_edge`
    walls: np.ndarray  # how many each is lit through: a compact copy of that field

    def runs_on(self, edges: np.ndarray, most_reflections: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where in `by_edge` each edge's stretches start, and how many of them are lit after so few reflections."""
        keys = edges * (self.reflections + 1)
        firsts = self.firsts[keys]
        return firsts, self.firsts[keys + most_reflections + 1] - firsts


def find_lit_edges(world: World, source: BeamTree, reflections: int) -> LitEdges:
    stretches = lit_stretches(world, source.beams, source.windows_to(reflections + 1))
    direct = bvh_of_stretches(stretches[: np.count_nonzero(stretches["depth"] == 0)])
    keys = stretches["edge"] * (reflections + 1) + stretches["depth"]
    firsts = np.r_[0, np.cumsum(np.bincount(keys, minlength=len(world.edges) * (reflections + 1)))]
    by_edge = np.argsort(keys, kind="stable").astype(np.int32)
    return LitEdges(reflections, stretches, direct, by_edge, firsts, stretches["walls"].copy())


def wedge_candidates(world: World, lit: LitEdges, targets: BeamTree, most_walls: int) -> Iterator[np.ndarray]:
    """Batches of the targets' beams, each with a lit stretch that it may meet within the limits."""
    if lit.reflections:
        seen = lit_stretches(world, targets.beams, targets.windows_to(lit.reflections))
        for start in range(0, len(seen), _STRETCHES_AT_ONCE):
            yield _on_the_same_edge(lit, seen[start : start + _STRETCHES_AT_ONCE], most_walls)
    # What the deepest beams see has not been worked out, so they take all that they point at.
    yield from targets.query(world, targets.level(lit.reflections), lit.direct, WEDGE_CANDIDATE)


def _on_the_same_edge(lit: LitEdges, seen: np.ndarray, most_walls: int) -> np.ndarray:
    firsts, counts = lit.runs_on(seen["edge"], lit.reflections - seen["depth"])
    stretches = lit.by_edge[spans(firsts, counts)]
    allowed = np.repeat(seen["walls"], counts) + lit.walls[stretches] <= most_walls
    return _records(WEDGE_CANDIDATE, target_beam=np.repeat(seen["beam"], counts)[allowed], stretch=stretches[allowed])


def diffuse_candidates(source: BeamTree, targets: BeamTree) -> np.ndarray:
    """The facets that both the source and a target see, which are those that reflect their first beams."""
    lit, seen = source.beams_at(1), targets.beams_at(1)
    both = seen[np.isin(seen["facet"], lit["facet"])]
    return _records(DIFFUSE_CANDIDATE, target=both["source"], facet=both["facet"])


def cylinder_candidates(world: World, target_count: int) -> np.ndarray:
    """Every cylinder with every target."""
    targets, cylinders = np.divmod(np.arange(target_count * len(world.cylinders)), len(world.cylinders))
    return _records(CYLINDER_CANDIDATE, target=targets, cylinder=cylinders)


def _records(dtype: np.dtype, **columns: np.ndarray) -> np.ndarray:
    assert tuple(columns) == dtype.names
    records = np.empty(max(map(len, columns.values())), dtype)
    for name, column in columns.items():
        records[name] = column
    return records
