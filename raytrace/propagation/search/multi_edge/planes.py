"""The M paths that lie in a plane through the link: the vertical one, and the one at right angles to that.

These are the planes of vertical and lateral diffraction, as planners take them for a street or a hill. Each has two
sides, and a path may pass on each in two ways:

- NEAR is the shortest way on that side. If the direct ray is clear, it is that ray as nearby obstacles weaken it.
- FAR exists only beside a clear ray. It goes round the back of what the ray grazes on the opposite side: over a beam
  that hangs just above the ray, say. It takes over from the NEAR way as that obstacle comes to block the ray.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.jit.simd import int64
from geometry.primitives.vectors import vector
from geometry.section.corners import NO_CORNER
from geometry.section.skyline import NO_EDGE
from geometry.section.slicing import Side, frame_of, in_vertical_plane
from geometry.section.taut_string import distance
from raytrace.propagation.search.multi_edge.path import add_path
from raytrace.propagation.search.multi_edge.records import (
    SHORTEST_SPAN,
    CoherentGroup,
    Found,
    Inputs,
    Section,
    Workspace,
)
from raytrace.propagation.search.multi_edge.section import (
    NO_CEILING,
    NO_WAYPOINT,
    Waypoint,
    extract_section,
    is_barred,
    note_blockers,
)
from raytrace.propagation.search.multi_edge.towers import NO_TOWER, tower_level
from raytrace.propagation.search.multi_edge.weights import GRAZING, fading, uprightness, weight_aside, weight_under

_NEGLIGIBLE = 1e-10  # of the bound on the gain over the top, which may itself be far too high
_COARSE_ASIDE = 4.0  # Fresnel radii, at the middle of a link


class OverTheTop(NamedTuple):
    """What the section over the top of a blocked link shows."""

    gain_bound: float  # or 0 if no string gets through
    tower_level: float  # above which something towers over the rest, or NO_TOWER


class _Passage(IntEnum):
    NEAR = 0
    FAR = 1


class _Way(NamedTuple):
    side: Side
    opposite: Side
    passage: _Passage
    group: CoherentGroup


# The order matters: a FAR way needs the NEAR one opposite, and the lateral ways need the vertical ones' weights.
_WAYS = (
    _Way(Side.OVER, Side.UNDER, _Passage.NEAR, CoherentGroup.OVER),
    _Way(Side.UNDER, Side.OVER, _Passage.NEAR, CoherentGroup.UNDER),
    _Way(Side.OVER, Side.UNDER, _Passage.FAR, CoherentGroup.OVER_FAR),
    _Way(Side.UNDER, Side.OVER, _Passage.FAR, CoherentGroup.UNDER_FAR),
    _Way(Side.LEFT, Side.RIGHT, _Passage.NEAR, CoherentGroup.LEFT),
    _Way(Side.RIGHT, Side.LEFT, _Passage.NEAR, CoherentGroup.RIGHT),
    _Way(Side.LEFT, Side.RIGHT, _Passage.FAR, CoherentGroup.LEFT_FAR),
    _Way(Side.RIGHT, Side.LEFT, _Passage.FAR, CoherentGroup.RIGHT_FAR),
)


@routine
def _waypoint_and_weight(way: _Way, grazed: np.ndarray) -> tuple[Waypoint, float]:
    """A FAR way must pass the corner that is grazed on the opposite side, and counts as much as that does."""
    if way.passage == _Passage.NEAR:
        return NO_WAYPOINT, 1.0
    corner = grazed[way.opposite.value]
    return Waypoint(corner.x, -corner.y), corner.weight


@routine
def _note_grazed(corner: Record, zone: float, grazed: Record) -> float:
    """Keep the corner nearest a clear ray for the FAR way. Returns its weight, which fades as the clearance grows."""
    grazed.x, grazed.y = corner.x, corner.y
    grazed.weight = fading(corner.excess / zone, GRAZING)
    return grazed.weight


@routine
def _lateral_weight(section: Section, weight: float, vertical_weight: float, link: Record) -> float:
    """Round edges that lean, a lateral way repeats the vertical ways, and so counts only as far as those do not."""
    weight *= 1 - vertical_weight * (1 - uprightness(section.frame, section.corners))
    return weight * weight_aside(section.frame, section.corners, link)


@routine
def _take_over_edge(edge: int, weight: float, heads: np.ndarray, vertical_edges: np.ndarray) -> None:
    """A steep edge that dominates in both planes is left to the lateral path. `heads` are the link's so far."""
    for i in range(len(heads)):
        if edge != NO_EDGE and vertical_edges[i] == edge:
            heads[i].weight *= 1 - weight


@routine
def _narrow_search(link: Record, gain_bound: float) -> None:
    """By power, a way over the top sets a least gain, even if nothing has been traced."""
    if link.by_power:
        link.least_gain = max(link.least_gain, _NEGLIGIBLE * gain_bound)


@routine
def add_plane_paths(inputs: Inputs, link: Record, workspace: Workspace, found: Found) -> OverTheTop:
    """Add a link's paths in both planes."""
    start, stop, wavelength = vector(link.start), vector(link.stop), link.wavelength
    has_vertical_plane = distance(stop[0] - start[0], stop[1] - start[1]) > SHORTEST_SPAN
    first_row, over, blocker_count = found.used.rows, OverTheTop(0.0, NO_TOWER), 0
    vertical_weight = 0.0  # the greatest among the ways in that plane
    for grazed in workspace.grazed:
        grazed.weight = 0.0

    for way in _WAYS:
        is_vertical = in_vertical_plane(way.side)
        waypoint, weight = _waypoint_and_weight(way, workspace.grazed)
        if weight == 0 or (is_vertical and not has_vertical_plane):
            continue
        if link.coarse and link.least_gain > 0:  # paths by wedges stand for the wide ways round
            link.farthest_aside = min(_COARSE_ASIDE * math.sqrt(wavelength * link.distance) / 2, link.farthest_aside)
        frame = frame_of(start, stop, way.side)
        if is_barred(inputs.world, frame, link, workspace.blockers[:blocker_count], workspace.slices[0]):
            continue
        section = extract_section(inputs.world, frame, link, waypoint, NO_CEILING, workspace)
        if way.group == CoherentGroup.OVER and not link.clear:
            blocker_count = note_blockers(len(inputs.world.pieces), section, workspace.blockers)
            if section.gain_bound > 0:
                over, vertical_weight = (
                    OverTheTop(section.gain_bound, tower_level(frame, section.knots, wavelength)),
                    1.0,
                )
                _narrow_search(link, section.gain_bound)
        if section.dominant == NO_CORNER:
            continue
        dominant = section.corners[section.dominant]

        if section.straight:
            weight = _note_grazed(dominant, link.zone, workspace.grazed[way.side.value])
        elif way.side == Side.UNDER:
            weight *= weight_under(inputs.world.pieces, section.corners, link.zone)

        if is_vertical:
            vertical_weight = max(vertical_weight, weight)
        else:
            weight = _lateral_weight(section, weight, vertical_weight, link)
            _take_over_edge(dominant.edge, weight, found.heads[first_row : found.used.rows], workspace.vertical_edges)

        if weight > 0 and add_path(inputs, link, section, int64(way.group.value), weight, workspace, found):
            workspace.vertical_edges[found.used.rows - 1 - first_row] = dominant.edge if is_vertical else NO_EDGE
    return over
