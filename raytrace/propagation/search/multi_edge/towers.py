"""Paths over the roofs and round a tower, which no one plane holds.

A section is taken over the top without what towers above the rest. The leg that then runs into a tower gets a section
round either side, and the two profiles' fields multiply, as they do for crossed straight edges in Fresnel's theory.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, moved, vector
from geometry.section.corners import NO_CORNER
from geometry.section.slicing import Frame, Side, frame_of
from geometry.section.taut_string import distance, string_length
from raytrace.propagation.records import MOST_OBSTACLES, Kind
from raytrace.propagation.search.interactions import set_interaction
from raytrace.propagation.search.multi_edge.double_counting import has_double_diffraction
from raytrace.propagation.search.multi_edge.path import add_path, drop_path
from raytrace.propagation.search.multi_edge.profile import View, choose_blocks, write_obstacles
from raytrace.propagation.search.multi_edge.records import CoherentGroup, Found, Inputs, Workspace, has_room
from raytrace.propagation.search.multi_edge.section import NO_CEILING, NO_WAYPOINT, extract_section
from raytrace.propagation.search.multi_edge.unfolding import NO_FACETS, is_blocked
from raytrace.propagation.search.multi_edge.weights import GRAZING, fading, levelness, uprightness, weight_aside

NO_TOWER = math.inf
_NO_LEG = -1
_CLEARANCE = 0.1  # wavelengths; the lateral section must not graze the roofs that its leg starts and ends on
_WAYS_ROUND = (Side.LEFT, CoherentGroup.TOWER_LEFT), (Side.RIGHT, CoherentGroup.TOWER_RIGHT)


@routine
def tower_level(frame: Frame, knots: np.ndarray, wavelength: float) -> float:
    """Half way from the higher end up to the top of the string, or NO_TOWER if that is within a Fresnel zone."""
    ends = peak = max(frame.rise, 0.0)
    for knot in knots:
        peak = max(peak, knot.y)
    return 0.5 * (ends + peak) if peak - ends > math.sqrt(wavelength * frame.span) else NO_TOWER


@routine
def _blocked_leg(world: World, link: Record, vertices: np.ndarray, shadow_ray: Record) -> tuple[int, Vector, Vector]:
    """The one leg that runs into something, and its ends. It is _NO_LEG if there is none, or more than one."""
    lift = max(_CLEARANCE * link.wavelength, 0.01)
    start = vector(link.start)
    leg, leg_start, leg_stop = _NO_LEG, start, start
    for i in range(len(vertices) + 1):
        stop = moved(vector(vertices[i].point), (0.0, 0.0, 1.0), lift) if i < len(vertices) else vector(link.stop)
        if is_blocked(world, start, stop, NO_FACETS, shadow_ray):
            if leg != _NO_LEG:
                return _NO_LEG, start, stop
            leg, leg_start, leg_stop = i, start, stop
        start = stop
    return leg, leg_start, leg_stop


@routine
def _insert_vertices(corners: np.ndarray, row: Record, leg: int, interactions: np.ndarray, used: Record) -> None:
    """Bend one leg of the last path at each corner on a string."""
    at, slot = corners[0].after, row.first_interaction + leg
    while at < len(corners) - 1:
        for i in range(used.interactions, slot, -1):
            interactions[i] = interactions[i - 1]
        set_interaction(interactions[slot], Kind.MULTIPLE, corners[at].item, vector(corners[at].point))
        used.interactions += 1
        row.interaction_count += 1
        slot += 1
        at = corners[at].after


@routine
def _lead_round(inputs: Inputs, link: Record, side: Side, workspace: Workspace, found: Found) -> bool:
    """Lead the last path round one side of what blocks it. Returns whether that can be done."""
    world, used = inputs.world, found.used
    row, head = found.rows[used.rows - 1], found.heads[used.rows - 1]
    vertices = found.interactions[row.first_interaction : used.interactions]
    leg, start, stop = _blocked_leg(world, link, vertices, workspace.shadow_ray)
    if leg == _NO_LEG:
        return False
    frame = frame_of(start, stop, side)
    section = extract_section(world, frame, link, NO_WAYPOINT, NO_CEILING, workspace)
    if section.dominant == NO_CORNER or not has_room(found, len(section.tops), len(section.corners), 0):
        return False
    head.weight *= uprightness(frame, section.corners) * weight_aside(frame, section.corners, link)
    view = View(start, frame.along, frame.up, frame.normal)
    blocks = workspace.blocks[: choose_blocks(world, section, view, link, workspace.blocks)]
    if head.weight <= 0 or len(blocks) == 0 or head.obstacle_count + len(blocks) > MOST_OBSTACLES:
        return False
    if has_double_diffraction(inputs, link, vertices, section):  # that ray is this path
        return False
    write_obstacles(world.cylinders, inputs.faces, section, view, blocks, found.obstacles[used.obstacles :])
    head.aside_count, head.aside_span = len(blocks), frame.span
    head.obstacle_count += len(blocks)
    used.obstacles += len(blocks)
    _insert_vertices(section.corners, row, leg, found.interactions, used)
    return True


@routine
def add_tower_paths(inputs: Inputs, link: Record, level: float, workspace: Workspace, found: Found) -> None:
    """Add the paths round each side of what rises above `level`."""
    assert not link.clear, "a tower is sought only on a blocked link"
    frame = frame_of(vector(link.start), vector(link.stop), Side.OVER)
    for side, group in _WAYS_ROUND:
        # This is the same for both sides, but the lateral section takes its place in the workspace.
        roofs = extract_section(inputs.world, frame, link, NO_WAYPOINT, level, workspace)
        if roofs.dominant == NO_CORNER:
            return
        # Where the roofs hardly block the link, the plain lateral way is this path.
        excess = string_length(roofs.knots) - distance(frame.span, frame.rise)
        weight = (1 - fading(excess / link.wavelength, GRAZING)) * levelness(roofs.corners)
        if not add_path(inputs, link, roofs, int64(group.value), weight, workspace, found):
            return
        row, head = found.rows[found.used.rows - 1], found.heads[found.used.rows - 1]
        if head.contained_count > 0 or not _lead_round(inputs, link, side, workspace, found):
            drop_path(row, head, found.used)
