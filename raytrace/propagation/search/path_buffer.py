"""Where kernels, which cannot allocate, put the paths that pass validation.

A search runs from one source, which may be either end of the links, to its targets. A buffered path holds only what it
touches, in order from the source, and its `rx` counts the targets. `vertices.py` adds where it goes.
"""

from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined
from geometry.visibility.shadow_rays import MOST_CROSSINGS, SEGMENT
from raytrace.base.constants import MOST_REFLECTIONS
from raytrace.propagation.records import INTERACTION, ROUTE, Routes

_MOST_INTERACTIONS = MOST_REFLECTIONS + MOST_CROSSINGS + 2  # of one path, with its bends
_USUAL_INTERACTIONS = 4
_COUNTS = np.dtype([("rows", "i8"), ("interactions", "i8")])


class PathBuffer(NamedTuple):
    """A candidate's interactions are written after those in use, and count only once `commit_path` gives them a row."""

    rows: np.ndarray
    interactions: np.ndarray
    used: Record  # how many `rows` and `interactions`
    shadow_ray: Record  # a SEGMENT

    def routes(self) -> Routes:
        """The committed paths, not copied."""
        return Routes(self.rows[: self.used["rows"]], self.interactions[: self.used["interactions"]])


def make_path_buffer(paths: int) -> PathBuffer:
    interactions = np.empty(max(_USUAL_INTERACTIONS * paths, _MOST_INTERACTIONS), INTERACTION)
    shadow_ray = np.zeros(1, SEGMENT)[0]
    shadow_ray["blocker"] = -1
    return PathBuffer(np.empty(paths, ROUTE), interactions, np.zeros(1, _COUNTS)[0], shadow_ray)


@inlined
def is_full(buffer: PathBuffer) -> bool:
    """Whether one more path might not fit. A kernel asks before it validates a candidate."""
    used = buffer.used
    return used.rows == len(buffer.rows) or used.interactions + _MOST_INTERACTIONS > len(buffer.interactions)


@inlined
def commit_path(buffer: PathBuffer, target: int, end: int, spare_walls: int) -> None:
    """Make a path of the interactions that follow those in use, up to `end`."""
    used = buffer.used
    row = buffer.rows[used.rows]
    row.tx = 0
    row.rx = target
    row.first_interaction = used.interactions
    row.interaction_count = end - used.interactions
    row.spare_walls = spare_walls
    row.coherence_weight = row.incoherence = 0.0
    row.coherent_group = row.profile = 0
    row.shadows[:] = 0
    used.rows += 1
    used.interactions = end


@inlined
def discard_paths_from(buffer: PathBuffer, first_row: int) -> None:
    used = buffer.used
    if first_row < used.rows:
        used.interactions = buffer.rows[first_row].first_interaction
        used.rows = first_row
