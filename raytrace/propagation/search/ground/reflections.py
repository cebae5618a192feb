"""The paths that the ground reflects: those of the direct ray, and the twins of the paths among the buildings.

A twin takes the same walls and the same wedge as its path, and the ground before the wedge, after it, or both.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.primitives.ground import CLEAR, PROFILE_POINT, Ground, first_hit, ground_height, profile_room
from geometry.primitives.vectors import Vector, minus, moved, norm, put, vector
from raytrace.propagation.records import Kind, Routes
from raytrace.propagation.search.ground.bounce_chain import (
    BOUNCE,
    BOUNCE_PLANE,
    add_if_open,
    place_vertices,
    set_bounce,
)
from raytrace.propagation.search.ground.cut import cut_of, extract_profile, in_space
from raytrace.propagation.search.ground.mirrors import MIRROR, find_mirrors
from raytrace.propagation.search.ground.records import Counts, Site
from raytrace.propagation.search.path_buffer import PathBuffer, is_full, make_path_buffer
from raytrace.propagation.search.sequences.chain import CHAIN, MOST_STEPS, NONE

_BEFORE, _AFTER = 0, 1  # the wedge. These number a twin's bounces
_REFINEMENTS = 2
_STRAY = 0.25  # how far a bounce may lie off the ground, as a share of the height of the nearer end


class _Workspace(NamedTuple):
    points: np.ndarray
    mirrors: np.ndarray
    chains: np.ndarray  # a path's own, and its twin's
    bounces: np.ndarray


def reflected_routes(site: Site, links: np.ndarray, limits: Counts) -> Routes:
    """In order of target."""
    room = profile_room(site.ground)
    work = _Workspace(
        np.empty(room, PROFILE_POINT), np.empty(room, MIRROR), np.zeros(2, CHAIN), np.zeros(2, BOUNCE_PLANE)
    )
    paths = 2 * (len(site.rows) + len(links)) + 32
    while not _reflect_links(site, links, limits, work, buffer := make_path_buffer(paths)):
        paths *= 4
    return buffer.routes()


@routine
def _mean_slope(ground: Ground, point: Vector, direction: Vector, reach: float) -> float:
    ahead, behind = moved(point, direction, reach), moved(point, direction, -reach)
    return (ground_height(ground, ahead) - ground_height(ground, behind)) / (2 * reach)


@inlined
def _left_of(along: Vector) -> Vector:
    return -along[1], along[0], 0.0


@inlined
def _zone_width(wavelength: float, before: float, after: float) -> float:
    """Half that of the first Fresnel zone."""
    return 0.5 * math.sqrt(wavelength * (before * after / (before + after) + wavelength))


@routine
def _reflect_direct_ray(
    site: Site, link: Record, target: int, walls: int, work: _Workspace, buffer: PathBuffer
) -> None:
    cut, chain = cut_of(site.ground, link), work.chains[1]
    if cut.start == cut.stop or first_hit(site.ground, cut.start, cut.stop) != CLEAR:
        return
    points = work.points[: extract_profile(site.ground, cut, site.wavelength, work.points)[2]]
    chain.count, chain.wedge_count, chain.kinds[0], chain.items[0] = 1, 0, BOUNCE, 0
    for mirror in work.mirrors[: find_mirrors(cut, points, site.wavelength, work.mirrors)]:
        if mirror.strength > 0 and not is_full(buffer):
            point = in_space(cut, mirror.x, mirror.z)
            width = _zone_width(site.wavelength, norm(minus(point, cut.start)), norm(minus(point, cut.stop)))
            cross_slope = _mean_slope(site.ground, point, _left_of(cut.along), width)
            set_bounce(work.bounces[0], point, cut.along, mirror.slope, cross_slope, mirror.strength)
            add_if_open(site, link, target, chain, work.bounces, walls, buffer)


@routine
def _read_path(site: Site, link: Record, row: Record, chain: Record) -> bool:
    """Put a path into a chain. False unless it turns, and only at planes and at one wedge."""
    chain.count = chain.wedge_count = 0
    put(chain.vertices[0], vector(link.tx))
    for interaction in site.interactions[row.first_interaction : row.first_interaction + row.interaction_count]:
        step = chain.count
        if interaction.kind == Kind.TRANSMISSION:
            continue
        if step + 2 >= MOST_STEPS:
            return False
        if interaction.kind == Kind.WEDGE and chain.wedge_count == 0:
            chain.items[step], chain.wedge_steps[0], chain.wedge_count = interaction.item, step, 1
        elif interaction.kind == Kind.REFLECTION and interaction.item < len(site.world.pieces):
            chain.items[step] = site.world.pieces[interaction.item].facet
        else:
            return False
        chain.kinds[step] = interaction.kind
        put(chain.vertices[step + 1], vector(interaction.point))
        chain.count += 1
    put(chain.vertices[chain.count + 1], vector(link.rx))
    return chain.count > 0


@routine
def _copy_with_bounces(path: Record, leg_before: int, leg_after: int, twin: Record) -> None:
    """Either leg may be NONE."""
    twin.count, twin.wedge_count = 0, path.wedge_count
    for leg in range(path.count + 1):
        if leg in (leg_before, leg_after):
            twin.kinds[twin.count], twin.items[twin.count] = BOUNCE, _BEFORE if leg == leg_before else _AFTER
            twin.count += 1
        if leg < path.count:
            twin.kinds[twin.count], twin.items[twin.count] = path.kinds[leg], path.items[leg]
            if path.kinds[leg] == Kind.WEDGE:
                twin.wedge_steps[0] = twin.count
            twin.count += 1


@routine
def _level_length(chain: Record, first: int, last: int) -> float:
    """From one vertex to another."""
    length = 0.0
    for leg in range(first, last):
        x, y, _ = minus(vector(chain.vertices[leg + 1]), vector(chain.vertices[leg]))
        length += math.sqrt(x * x + y * y)
    return length


@inlined
def _clearance(ground: Ground, chain: Record, vertex: int) -> float:
    return chain.vertices[vertex][2] - ground_height(ground, vector(chain.vertices[vertex]))


@routine
def _fit_bounce(site: Site, link: Record, leg: int, side: int, work: _Workspace) -> bool:
    """Find the plane for a bounce on one leg of the path in hand. False if the ground has none there."""
    ground, path, twin, bounce = site.ground, work.chains[0], work.chains[1], work.bounces[side]
    wedge = path.wedge_steps[0] + 1 if path.wedge_count else path.count + 1
    first, last = (0, wedge) if side == _BEFORE else (wedge, path.count + 1)
    heights, whole = (_clearance(ground, path, first), _clearance(ground, path, last)), _level_length(path, first, last)
    start, length = vector(path.vertices[leg]), _level_length(path, leg, leg + 1)
    if not (min(heights) > 0 and length > 0):
        return False
    x, y, _ = minus(vector(path.vertices[leg + 1]), start)
    along, passed = (x / length, y / length, 0.0), _level_length(path, first, leg)
    # Over level ground it would part the stretch as the heights of its ends do.
    reached = min(max(whole * heights[0] / (heights[0] + heights[1]), passed), passed + length)
    point = moved(start, along, reached - passed)
    _copy_with_bounces(path, leg if side == _BEFORE else NONE, leg if side == _AFTER else NONE, twin)
    in_turn, stray = False, math.inf
    for _ in range(_REFINEMENTS):
        left = max(whole - reached, 0.0)
        width = _zone_width(site.wavelength, reached + heights[0], left + heights[1])
        reach = max(min(width * whole / (heights[0] + heights[1]), reached, left), width)
        slope = _mean_slope(ground, point, along, reach) + 0.5 * ground.curvature * (left - reached)
        bulge = 0.5 * ground.curvature * reached * left
        on_ground = point[0], point[1], ground_height(ground, point) + bulge
        set_bounce(bounce, on_ground, along, slope, _mean_slope(ground, point, _left_of(along), width), 1.0)
        in_turn = place_vertices(site.world, twin, work.bounces, vector(link.nudged_tx), vector(link.nudged_rx))
        point, reached = vector(twin.vertices[leg + 1]), _level_length(twin, first, leg + 1)
        stray = abs(point[2] - ground_height(ground, point) - bulge)
    return in_turn and stray < _STRAY * min(heights)


@routine
def _add_twins(site: Site, link: Record, target: int, limits: Counts, work: _Workspace, buffer: PathBuffer) -> None:
    """Of the path in hand."""
    path, twin = work.chains[0], work.chains[1]
    room = (limits.diffraction_reflections + 1 if path.wedge_count else limits.reflections) - path.count
    last_before = path.wedge_steps[0] if path.wedge_count else path.count
    leg_before = NONE
    for leg in range(path.count + 1 if room > 0 else 0):
        side = _BEFORE if leg <= last_before else _AFTER
        if is_full(buffer) or not _fit_bounce(site, link, leg, side, work):
            continue
        add_if_open(site, link, target, twin, work.bounces, limits.transmissions, buffer)
        if side == _BEFORE:
            leg_before = leg
        elif room > 1 and leg_before != NONE and not is_full(buffer):
            _fit_bounce(site, link, leg_before, _BEFORE, work)  # later legs have written over its plane
            _copy_with_bounces(path, leg_before, leg, twin)
            add_if_open(site, link, target, twin, work.bounces, limits.transmissions, buffer)


@kernel
def _reflect_links(site: Site, links: np.ndarray, limits: Counts, work: _Workspace, buffer: PathBuffer) -> bool:
    """Returns whether the buffer was large enough."""
    for target in range(len(links)):
        link = links[target]
        if limits.reflections > 0:
            _reflect_direct_ray(site, link, target, limits.transmissions, work, buffer)
        for row in site.rows[link.first_row : link.end_row]:
            if _read_path(site, link, row, work.chains[0]):
                _add_twins(site, link, target, limits, work, buffer)
        if is_full(buffer):
            return False
    return True
