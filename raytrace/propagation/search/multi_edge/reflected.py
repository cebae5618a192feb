"""M paths over the top with a reflection before or after: off the ground, off a wall near an end, or off both.

They are sought by power only. A path has one wall at most, and two reflections.
"""

from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.jit.simd import int64, local_integers
from geometry.mesh.world import World
from geometry.primitives.vectors import dot, height, vector
from geometry.section.corners import NO_CORNER
from geometry.section.slicing import Side, frame_of
from geometry.section.taut_string import distance
from geometry.visibility.shadow_rays import NO_PIECE
from raytrace.propagation.records import Shadow
from raytrace.propagation.search.multi_edge.flanks import flank_factor
from raytrace.propagation.search.multi_edge.mirrors import MOST_WALLS, ground_beneath, list_walls, wall_weight
from raytrace.propagation.search.multi_edge.path import add_path, finish_path
from raytrace.propagation.search.multi_edge.profile import first_bend
from raytrace.propagation.search.multi_edge.records import (
    GROUND,
    NO_ROW,
    SHORTEST_SPAN,
    START,
    STOP,
    WALL,
    CoherentGroup,
    Found,
    Inputs,
    Section,
    Workspace,
)
from raytrace.propagation.search.multi_edge.section import NO_CEILING, NO_WAYPOINT, extract_section
from raytrace.propagation.search.multi_edge.unfolding import mirror_count, reaches_end, takes_mirrors, unfold
from raytrace.propagation.search.multi_edge.vertices import lifted
from raytrace.propagation.search.multi_edge.weights import GRAZING, fading

_SQUARE = 1e-5  # the cosine between a wall and a ground whose images commute
_ANY_FLANKS = -1.0
_LAST_PLAIN_GROUP = int64(max(CoherentGroup))


class _Mirrors(NamedTuple):
    """A piece for each, or NO_PIECE."""

    start_ground: int
    stop_ground: int
    wall: int
    wall_end: int


@routine
def _ground_of(world: World, link: Record, end: int, over: int, workspace: Workspace, found: Found) -> int:
    """The ground that reflects at one end, or NO_PIECE. `over` is the row of the plain path over the top."""
    point, other = vector(link.ends[end]), vector(link.ends[START + STOP - end])
    if over != NO_ROW:
        head, row = found.heads[over], found.rows[over]
        first, last = head.first_obstacle, head.first_obstacle + head.obstacle_count - 1
        runs_beneath = found.obstacles[first].front_x <= 0, found.obstacles[last].back_x >= head.receiver[0]
        if runs_beneath[end]:  # that path's field holds the reflection already
            return NO_PIECE
        rise = row.departure[2] if (end == START) != link.backwards else row.arrival[2]
        if link.coarse and rise < 0:  # the ground lies deep beneath an end that looks down on the obstacles
            return NO_PIECE
    ground = ground_beneath(world, point, workspace.active)
    if ground == NO_PIECE or height(world.pieces[ground].plane, point) * height(world.pieces[ground].plane, other) <= 0:
        return NO_PIECE
    return ground


@routine
def _unfold(inputs: Inputs, mirrors: _Mirrors, link: Record) -> bool:
    """Give a link these mirrors. Returns whether it can have a section with them."""
    pieces = inputs.world.pieces
    link.mirrors[START, GROUND], link.mirrors[STOP, GROUND] = mirrors.start_ground, mirrors.stop_ground
    link.mirrors[mirrors.wall_end, WALL] = mirrors.wall
    if mirror_count(link, mirrors.wall_end) == 2:
        wall, ground = pieces[mirrors.wall], pieces[link.mirrors[mirrors.wall_end, GROUND]]
        if abs(dot(vector(wall.plane), vector(ground.plane))) > _SQUARE:
            return False
    unfold(pieces, link)
    link.clear = False
    for row in inputs.rows[link.first_row : link.end_row]:
        if row.interaction_count == mirror_count(link, START) + mirror_count(link, STOP):
            path = inputs.interactions[row.first_interaction : row.first_interaction + row.interaction_count]
            if takes_mirrors(pieces, link, path, True):
                if row.shadows[0, Shadow.RADIUS.value] > 0:  # that ray fades behind a cylinder by itself
                    return False
                link.clear = True
    return distance(link.stop[0] - link.start[0], link.stop[1] - link.start[1]) > SHORTEST_SPAN


@routine
def _weight_at(world: World, link: Record, end: int, section: Section, workspace: Workspace) -> float:
    """How much the reflections at one end count: nothing if the ray misses a mirror or is blocked."""
    corners, spare = section.corners, workspace.reflections
    at = section.dominant if section.straight else corners[-1].before
    corner = corners[first_bend(corners, section.dominant) if end == START else at]
    before, after = vector(corners[corner.before].point), vector(corners[corner.after].point)
    vertex = lifted(section.frame, before, vector(corner.point), after)
    if not reaches_end(world, link, end, vertex, spare, workspace.shadow_ray):
        return 0.0
    wall = link.mirrors[end, WALL]
    for reflection in spare[: mirror_count(link, end)]:
        if wall != NO_PIECE and world.pieces[reflection.item].facet == world.pieces[wall].facet:
            return wall_weight(world, reflection, vector(link.ends[end]), vertex, link.wavelength)
    return 1.0


@routine
def _add_reflected(
    inputs: Inputs, plain: Record, mirrors: _Mirrors, group: int, flanks: float, workspace: Workspace, found: Found
) -> float:
    """Add the path by some mirrors, if there is one. `flanks` is its `flank_factor`, or _ANY_FLANKS to find that.

    Returns the factor, for the paths that differ from this one by a ground.
    """
    workspace.unfolded[0] = plain
    world, link = inputs.world, workspace.unfolded[0]
    if not _unfold(inputs, mirrors, link):
        return flanks
    frame = frame_of(vector(link.start), vector(link.stop), Side.OVER)
    section = extract_section(world, frame, link, NO_WAYPOINT, NO_CEILING, workspace)
    if section.dominant == NO_CORNER:
        return flanks
    weight = fading(section.corners[section.dominant].excess / link.zone, GRAZING) if section.straight else 1.0
    for end in (START, STOP):
        if weight > 0 and mirror_count(link, end):
            weight *= _weight_at(world, link, end, section, workspace)
    if weight > 0 and add_path(inputs, link, section, group, weight, workspace, found):
        row, head = found.rows[found.used.rows - 1], found.heads[found.used.rows - 1]
        finish_path(link, row, head, found.interactions)
        if not (link.clear or link.coarse):
            flanks = flank_factor(inputs, link, (0.0, 0.0), workspace) if flanks == _ANY_FLANKS else flanks
            head.spreading *= flanks
    return flanks


@routine
def add_reflected_paths(inputs: Inputs, link: Record, over: int, workspace: Workspace, found: Found) -> None:
    """Add a link's paths with reflections. `over` is the row of its finished path over the top, or NO_ROW."""
    world, group, walls = inputs.world, _LAST_PLAIN_GROUP, local_integers(MOST_WALLS)
    start_ground = _ground_of(world, link, START, over, workspace, found)
    stop_ground = _ground_of(world, link, STOP, over, workspace, found)
    none = int64(NO_PIECE)
    grounds = (none, none), (start_ground, none), (none, stop_ground), (start_ground, stop_ground)
    has_start, has_stop = start_ground != none, stop_ground != none
    is_there = np.bool_(True), has_start, has_stop, has_start and has_stop

    flanks = _ANY_FLANKS
    for choice in range(1, len(grounds)):
        if is_there[choice]:
            group += 1
            mirrors = _Mirrors(grounds[choice][START], grounds[choice][STOP], none, START)
            flanks = _add_reflected(inputs, link, mirrors, group, flanks, workspace, found)
    for end in (START, STOP):
        for index in range(list_walls(world, link, end, workspace, walls)):
            flanks = _ANY_FLANKS
            for choice in range(1 if link.coarse else len(grounds) - 1):
                if is_there[choice]:
                    group += 1
                    mirrors = _Mirrors(grounds[choice][START], grounds[choice][STOP], walls[index], end)
                    flanks = _add_reflected(inputs, link, mirrors, group, flanks, workspace, found)
