"""The sides of buildings beside a path over the top, which its section cannot see.

A section holds all of a building or none of it, so its field steps from f to r·f where the link crosses a building's
side, a *flank*. In truth the wave has a width, and at the flank it is the mean of the two. So each flank within a
Fresnel zone or so gets a section just short of it and one just past it, which give r, and the path is scaled by

    ((1 + r) / 2) ^ nearness

where the nearness falls from 1 at the flank to nothing. The result is the same from both sides of the flank.
"""

import math

import numpy as np

from diffraction.wave.solver import profile_field
from geometry.jit.decorators import Record, routine
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, dot, minus, moved, put, vector
from geometry.section.corners import NO_CORNER
from geometry.section.skyline import CornerKind
from geometry.section.slicing import Frame, Side, frame_of, in_space, slice_world
from geometry.section.taut_string import distance, string_length
from raytrace.propagation.search.multi_edge.path import set_geometry
from raytrace.propagation.search.multi_edge.profile import choose_blocks, choose_view, unroll, write_obstacles
from raytrace.propagation.search.multi_edge.records import Inputs, Section, Workspace
from raytrace.propagation.search.multi_edge.section import NO_CEILING, NO_WAYPOINT, extract_section
from raytrace.propagation.search.multi_edge.weights import GRAZING, MATTERING, fading, second_excess

# In Fresnel radii from a flank. A knife edge's field has all come back at 0.55, and is 20 dB down at 1.5 the other way.
_LIT_WIDTH, _SHADOW_WIDTH = 0.75, 1.5
_BESIDE = 0.005  # metres from a flank to its two sections
_HARDLY_BLOCKED = 0.0, 0.25  # wavelengths of detour. Where the link is clear, the ways round the side take over
_UPRIGHT = 0.1  # the upward part of a normal


@routine
def _note_flank(frame: Frame, point: Vector, wavelength: float, flanks: np.ndarray, count: int) -> int:
    """Add a point to `count` flanks, if it is near the link and new. Returns their number."""
    x, aside = dot(minus(point, frame.origin), frame.along), dot(minus(point, frame.origin), frame.normal)
    if not 0 < x < frame.span or count == len(flanks):
        return count
    radii = abs(aside) / math.sqrt(wavelength * x * (1 - x / frame.span))
    is_new = radii < _SHADOW_WIDTH
    for flank in flanks[:count]:  # a side that runs along the link has two ends, which one pair of sections passes
        lever = x / flank.x if 2 * flank.x > frame.span else (frame.span - x) / (frame.span - flank.x)
        is_new &= abs(flank.aside * lever - aside) > _BESIDE * lever
    flanks[count].x, flanks[count].aside, flanks[count].radii = x, aside, radii
    return count + is_new


@routine
def _list_flanks(world: World, section: Section, wavelength: float, workspace: Workspace) -> int:
    """The ends of the edges that the path crosses, and the upright sides of the walls that stand beside its legs."""
    frame, knots, flanks, count = section.frame, section.knots, workspace.flanks, int64(0)
    for corner in section.corners[1:-1]:
        if corner.kind == CornerKind.EDGE and corner.excess < GRAZING[0] * wavelength:
            for room in (-corner.room_behind, corner.room_ahead):
                end = moved(vector(corner.point), vector(corner.direction), room)
                count = _note_flank(frame, end, wavelength, flanks, count)
    width = _SHADOW_WIDTH * math.sqrt(wavelength * frame.span) / 2
    for leg in range(1, len(knots)):
        if knots[leg].x - knots[leg - 1].x < wavelength:
            continue
        start, stop = in_space(frame, knots[leg - 1].x, knots[leg - 1].y), in_space(frame, knots[leg].x, knots[leg].y)
        beside = frame_of(start, stop, Side.LEFT)
        slice_count = slice_world(world, beside, width, width, workspace.spare_piece, workspace.slices)
        for each in workspace.slices[:slice_count]:
            if each.item >= len(world.pieces) or abs(world.pieces[each.item].plane[2]) > _UPRIGHT:
                continue
            piece = world.pieces[each.item]
            for point in (in_space(beside, each.x0, each.y0), in_space(beside, each.x1, each.y1)):
                for i in range(piece.count):
                    if distance(point[0] - piece.corners[i, 0], point[1] - piece.corners[i, 1]) < _BESIDE:
                        count = _note_flank(frame, point, wavelength, flanks, count)
    return count


@routine
def _field_through(inputs: Inputs, plain: Record, x: float, aside: float, workspace: Workspace) -> tuple[float, float]:
    """The size of the field over the top, once the link is swung about its further end to pass a point beside it.

    Also returns how far that field is the M paths' to carry. Every obstacle is given one ordinary material, since only
    ratios are wanted.
    """
    workspace.swung[0] = plain
    world, link, head = inputs.world, workspace.swung[0], workspace.spare_head
    frame = frame_of(vector(link.start), vector(link.stop), Side.OVER)
    if 2 * x > frame.span:
        put(link.stop, moved(vector(link.stop), frame.normal, aside * frame.span / x))
    else:
        put(link.start, moved(vector(link.start), frame.normal, aside * frame.span / (frame.span - x)))
    frame, link.least_gain = frame_of(vector(link.start), vector(link.stop), Side.OVER), 0.0
    section = extract_section(world, frame, link, NO_WAYPOINT, NO_CEILING, workspace)
    if section.dominant == NO_CORNER:
        return math.nan, 0.0
    view = choose_view(frame, section.corners, section.dominant)
    blocks = workspace.blocks[: choose_blocks(world, section, view, link, workspace.blocks)]
    if len(blocks) == 0:
        return math.nan, 0.0
    set_geometry(head, view, link, unroll(view, frame.normal, section.corners, section.dominant))
    obstacles = workspace.obstacles[: len(blocks)]
    write_obstacles(world.cylinders, inputs.faces, section, view, blocks, obstacles)
    for obstacle in obstacles:
        obstacle.medium = 0
    k, (receiver_x, receiver_z) = 2 * math.pi / link.wavelength * head.sine, (head.receiver[0], head.receiver[1])
    soft, hard = profile_field(obstacles, workspace.ordinary, 0.0, 0.0, receiver_x, receiver_z, k, workspace.wave)

    excess = string_length(section.knots) - distance(frame.span, frame.rise)
    share = 1 - fading(excess / link.wavelength, _HARDLY_BLOCKED)
    if link.by_power:  # a lone edge is left to its diffracted ray, which a second wedge fades at a flank
        share *= fading(second_excess(section.corners, section.dominant) / link.zone, MATTERING)
    return distance(abs(soft), abs(hard)) * head.spreading, share


@routine
def flank_factor(inputs: Inputs, link: Record, towers: tuple[float, float], workspace: Workspace) -> float:
    """What the flanks make of the field over the top of a blocked link.

    `towers` are the weights of its paths round a tower's left and right, which already carry what passes a flank there.
    """
    frame = frame_of(vector(link.start), vector(link.stop), Side.OVER)
    section = extract_section(inputs.world, frame, link, NO_WAYPOINT, NO_CEILING, workspace)
    if section.dominant == NO_CORNER:
        return 1.0
    factor = 1.0
    for flank in workspace.flanks[: _list_flanks(inputs.world, section, link.wavelength, workspace)]:
        step = math.copysign(_BESIDE, flank.aside)
        short, short_share = _field_through(inputs, link, flank.x, flank.aside - step, workspace)
        past, past_share = _field_through(inputs, link, flank.x, flank.aside + step, workspace)
        ratio = past / short
        if not 0 < ratio < math.inf:
            continue
        if ratio > 1:
            nearness = (1 - flank.radii / _SHADOW_WIDTH) * past_share * (1 - towers[1 if flank.aside > 0 else 0])
        else:
            nearness = max(1 - flank.radii / _LIT_WIDTH, 0.0) * short_share
        factor *= ((1 + ratio) / 2) ** nearness
    return factor
