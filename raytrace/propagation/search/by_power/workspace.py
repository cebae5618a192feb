"""The scratch memory of one thread, for the search of one target at a time."""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined
from geometry.primitives.heap import push
from geometry.visibility.ray_casting import CAST
from raytrace.propagation.search.by_power.key_table import make_key_table
from raytrace.propagation.search.sequences.chain import CHAIN

ROOT = 0  # the target's own branch, with no reflection
NO_WEDGE = -1
INDEX_MASK = (1 << 24) - 1  # of an entry of a heap
_MOST_CANDIDATES = 1 << 17
_MEETINGS_A_RAY = 10

# A sequence of reflections from the target, and the target's image in them.
_BRANCH = np.dtype([("image", "f8", 3), ("parent", "i8"), ("facet", "i8"), ("reflections", "i8")])
_RAY = np.dtype(
    [
        ("origin", "f8", 3),
        ("direction", "f8", 3),
        ("gain", "f8"),  # of its reflections and transmissions
        ("luck", "f8"),  # by which its gain is multiplied in the queue
        ("parent", "i8"),  # the branch of the ray that it is a reflection of
        ("facet", "i8"),  # that it starts on, or -1
        ("walls", "i8"),
    ]
)
# A sequence of the source, and then perhaps an edge and a branch of the target.
_CANDIDATE = np.dtype([("strength", "f4"), ("sequence", "i4"), ("edge", "i4"), ("branch", "i4")])
_COUNTS = np.dtype([(name, "i8") for name in ("branches", "rays", "queued", "met", "most_met", "candidates")])


class Workspace(NamedTuple):
    branches: np.ndarray
    rays: np.ndarray
    queue: np.ndarray  # a heap of the rays that wait
    met: np.ndarray  # a table of the branches, and of the edges that each has met
    candidates: np.ndarray
    ranking: np.ndarray  # a heap of the candidates
    tried: np.ndarray  # a table of the sequences that have been tried
    counts: Record
    cast: Record
    chain: Record
    spare_chains: np.ndarray


def make_workspace(flown_rays: int, made_rays: int, bright_edges: int, tries: int) -> Workspace:
    counts = np.zeros(1, _COUNTS)[0]
    counts["most_met"] = most_met = _MEETINGS_A_RAY * flown_rays + bright_edges
    return Workspace(
        np.zeros(flown_rays + 1, _BRANCH),
        np.empty(made_rays, _RAY),
        np.empty(made_rays + 1, np.int64),
        make_key_table(most_met + flown_rays),
        np.empty(_MOST_CANDIDATES, _CANDIDATE),
        np.empty(_MOST_CANDIDATES + 1, np.int64),
        make_key_table(tries + 128),
        counts,
        np.zeros(1, CAST)[0],
        np.zeros(1, CHAIN)[0],
        np.zeros(3, CHAIN),
    )


@inlined
def queued(strength: float, index: int) -> int:
    """An entry of a heap, in which the strongest comes first."""
    return int(100 * (1000 - math.log(strength + 1e-300))) << 24 | index


@inlined
def add_candidate(work: Workspace, strength: float, sequence: int, edge: int, branch: int) -> None:
    """Those that find no room come from the last and weakest rays."""
    count = work.counts.candidates
    if count < len(work.candidates):
        candidate = work.candidates[count]
        candidate.strength, candidate.sequence, candidate.edge, candidate.branch = strength, sequence, edge, branch
        work.counts.candidates = push(work.ranking, count, queued(strength, count))
