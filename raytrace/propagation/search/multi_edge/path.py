"""From a section to an M path: its profile, its polyline, and what it shares with the traced paths."""

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.primitives.vectors import dot, minus, norm, put, vector
from geometry.section.taut_string import distance
from raytrace.propagation.search.interactions import reverse_interactions
from raytrace.propagation.search.multi_edge.double_counting import find_contained, write_corrections
from raytrace.propagation.search.multi_edge.profile import (
    View,
    choose_blocks,
    choose_view,
    seen,
    unroll,
    write_obstacles,
)
from raytrace.propagation.search.multi_edge.records import START, STOP, Found, Inputs, Section, Workspace, has_room
from raytrace.propagation.search.multi_edge.unfolding import fold_leg, mirror_count
from raytrace.propagation.search.multi_edge.vertices import measure_polyline, write_vertices
from raytrace.propagation.search.multi_edge.weights import FRINGES, MATTERING, fading, second_excess

_ON_THE_EDGE = 1e-5  # metres from a vertex, within which an antenna has no direction to it


@routine
def set_geometry(head: Record, view: View, link: Record, flat_length: float) -> None:
    """Set what turns the flat problem's field into the path's. `flat_length` is the M path's in the view."""
    span = minus(vector(link.stop), view.origin)
    head.receiver[0], head.receiver[1] = seen(view, vector(link.stop))
    flat_direct = distance(head.receiver[0], head.receiver[1])
    unrolled = distance(flat_length, dot(span, view.axis))
    head.sine = flat_length / unrolled
    head.spreading = head.sine / flat_direct
    head.lead = head.sine * (flat_length - flat_direct) - (unrolled - norm(span))
    put(head.axis, view.axis)


@routine
def _keep(row: Record, head: Record, used: Record) -> None:
    """Count in a path whose parts have been written just past those in use."""
    row.first_interaction = used.interactions
    head.first_obstacle = used.obstacles
    head.first_contained = used.contained
    used.rows += 1
    row.profile = used.rows  # counted from 1
    used.interactions += row.interaction_count
    used.obstacles += head.obstacle_count
    used.corrections += head.correction_count
    used.contained += head.contained_count


@routine
def drop_path(row: Record, head: Record, used: Record) -> None:
    """Take back the path that was added last."""
    assert row.profile == used.rows, "only the last M path can be taken back"
    used.rows -= 1
    used.interactions -= row.interaction_count
    used.obstacles -= head.obstacle_count
    used.corrections -= head.correction_count
    used.contained -= head.contained_count


@routine
def add_path(
    inputs: Inputs,
    link: Record,
    section: Section,
    group: int,
    weight: float,
    workspace: Workspace,
    found: Found,
) -> bool:
    """Add a section's M path, from the link's start, unless one D path stands for it. Returns whether it did."""
    world, corners, used = inputs.world, section.corners, found.used
    if not has_room(found, len(section.tops), len(corners), link.end_row - link.first_row):
        return False

    view = choose_view(section.frame, corners, section.dominant)
    blocks = workspace.blocks[: choose_blocks(world, section, view, link, workspace.blocks)]
    contained_count, traced_share = find_contained(inputs, link, section, view.axis, found.contained[used.contained :])
    # The traced diffraction is the whole field, unless a second corner matters.
    weight *= 1 - traced_share * (1 - fading(second_excess(corners, section.dominant) / link.zone, MATTERING))
    if weight <= 0 or len(blocks) == 0:
        return False

    flat_length = unroll(view, section.frame.normal, corners, section.dominant)
    path, before, after = found.interactions[used.interactions :], mirror_count(link, START), mirror_count(link, STOP)
    vertices = path[before:]
    vertex_count = write_vertices(world, link, section, workspace, vertices)
    first_leg = norm(minus(vector(vertices[0].point), section.frame.origin))
    last_leg = norm(minus(vector(vertices[vertex_count - 1].point), vector(link.stop)))
    if not min(first_leg, last_leg) > _ON_THE_EDGE:
        return False
    fold_leg(world, link, START, vector(vertices[0].point), path)
    reverse_interactions(path, 0, before)
    fold_leg(world, link, STOP, vector(vertices[vertex_count - 1].point), vertices[vertex_count:])

    row, head = found.rows[used.rows], found.heads[used.rows]
    row.coherent_group = group
    row.interaction_count = before + vertex_count + after
    head.weight = weight
    head.lit = section.straight
    head.obstacle_count = len(blocks)
    head.contained_count = contained_count
    head.correction_count = write_corrections(world, inputs.faces, link, section, found.corrections[used.corrections :])
    write_obstacles(world.cylinders, inputs.faces, section, view, blocks, found.obstacles[used.obstacles :])
    set_geometry(head, view, link, flat_length)
    _keep(row, head, used)
    return True


@routine
def finish_path(link: Record, row: Record, head: Record, interactions: np.ndarray) -> None:
    """Turn an M path to run from the transmitter, and measure it between the link's true ends."""
    first, end = row.first_interaction, row.first_interaction + row.interaction_count
    if link.backwards:
        reverse_interactions(interactions, first, end)
    measure_polyline(row, vector(link.tx), vector(link.rx), interactions[first:end])
    excess = row.length - link.distance
    head.lead += excess
    row.digest = row.coherent_group
    row.coherence_weight = 1.0
    row.incoherence = 0.0 if head.lit else 1 - fading(excess / link.wavelength, FRINGES)
