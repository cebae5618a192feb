"""The ground's M path: the wave field of the link's whole profile, with the buildings' skyline on it.

Like any M path it is that field less the direct ray and the traced paths that the field contains. It has a weight,
which rises from nothing as the ground near the string ceases to be a plane.
"""

from typing import NamedTuple

import numpy as np

from diffraction.wave.profile import OBSTACLE
from geometry.jit.decorators import Record, kernel, routine
from geometry.mesh.pieces import PIECE
from geometry.primitives.ground import PROFILE_POINT, SKIN, ground_height, item_under, profile_room
from geometry.primitives.vectors import Vector, cross, minus, norm, put, unit
from geometry.section.slicing import PRISM_SIDES, SLICE
from geometry.section.taut_string import KNOT, distance, string_length
from geometry.visibility.shadow_rays import BLOCKED, SEGMENT
from raytrace.propagation.records import INTERACTION, PROFILE, ROUTE, TRANSMISSION_CORRECTION, Kind, Profiles, Routes
from raytrace.propagation.search.ground.contained import is_contained
from raytrace.propagation.search.ground.cut import Cut, bulge, cut_of, extract_profile, in_space
from raytrace.propagation.search.ground.indoors import add_walls, without_own_buildings
from raytrace.propagation.search.ground.records import GROUND_GROUP, Site
from raytrace.propagation.search.ground.relevance import DEPTH, measure_depths, pull_over, wave_weight
from raytrace.propagation.search.ground.skyline import (
    POINTS_A_SLICE,
    SHUT,
    lay_skyline,
    pull_over_buildings,
    slice_buildings,
)
from raytrace.propagation.search.ground.thinning import CHORD, NO_GROUND, choose_chords, write_tops
from raytrace.propagation.search.interactions import set_interaction

_TOPS_OF_GROUND, _MOST_TOPS = 20, 48  # buildings may add to the first, up to the second
_TOPS_IN_DEEP_SHADOW, _DEEP = 14, 100.0  # from a detour of so many wavelengths on
_SHORTEST_SPAN = 0.01  # metres
_USUAL_VERTICES = 8
_USED = np.dtype([(name, "i8") for name in ("rows", "interactions", "obstacles", "contained")])


class _Workspace(NamedTuple):
    ground: np.ndarray
    skyline: np.ndarray
    depths: np.ndarray
    knots: np.ndarray
    slices: np.ndarray
    chords: np.ndarray
    spare_piece: Record
    shadow_ray: Record


class _Found(NamedTuple):
    rows: np.ndarray
    heads: np.ndarray
    interactions: np.ndarray
    obstacles: np.ndarray
    contained: np.ndarray  # rows of the site's
    used: Record


def diffracted_routes(site: Site, links: np.ndarray, most_walls: int) -> Routes:
    """At most one for each link, in order. The site's rows that they contain are claimed for their coherent group."""
    work, count, vertices = _new_workspace(site), len(links), _USUAL_VERTICES * len(links) + most_walls + 1
    while True:
        rows, heads, used = np.zeros(count, ROUTE), np.zeros(count, PROFILE), np.zeros(1, _USED)[0]
        obstacles, contained = np.empty(_MOST_TOPS * count, OBSTACLE), np.empty(len(site.rows), np.int64)
        found = _Found(rows, heads, np.empty(vertices, INTERACTION), obstacles, contained, used)
        if _diffract_links(site, links, most_walls, work, found):
            break
        vertices *= 4
    inside = Routes(site.rows, site.interactions).take(contained[: used["contained"]])
    inside.rows["spare_walls"] = inside.rows["rx"] = 0  # the wave field is that of opaque obstacles
    profiles = Profiles(
        heads[: used["rows"]],
        obstacles[: used["obstacles"]].copy(),
        np.empty(0, TRANSMISSION_CORRECTION),
        inside.rows,
        inside.interactions,
    )
    return Routes(rows[: used["rows"]], found.interactions[: used["interactions"]], profiles.placed())


def _new_workspace(site: Site) -> _Workspace:
    """Enough for a cut through everything. Memory that is never touched costs nothing."""
    slices = len(site.world.pieces) + PRISM_SIDES * len(site.world.cylinders) + 1
    points = profile_room(site.ground) + POINTS_A_SLICE * slices
    return _Workspace(
        ground=np.empty(profile_room(site.ground), PROFILE_POINT),
        skyline=np.empty(points, PROFILE_POINT),
        depths=np.empty(points, DEPTH),
        knots=np.empty(points, KNOT),
        slices=np.empty(slices, SLICE),
        chords=np.empty(_MOST_TOPS + 1, CHORD),
        spare_piece=np.zeros(1, PIECE)[0],
        shadow_ray=np.zeros(1, SEGMENT)[0],
    )


@routine
def _is_buried(site: Site, end: Vector) -> bool:
    return end[2] < ground_height(site.ground, end) - SKIN and item_under(site.ground, end) >= 0


@routine
def _item_at(site: Site, skyline: np.ndarray, x: float) -> int:
    """Of the highest point of the skyline at a knot."""
    item, highest = site.ground.first_item, -np.inf
    for point in skyline:
        if abs(point.x - x) < 1e-3 and point.z > highest and point.item != NO_GROUND:
            item, highest = point.item, point.z
    return item


@routine
def _write_polyline(site: Site, cut: Cut, skyline: np.ndarray, bends: np.ndarray, row: Record, out: np.ndarray) -> None:
    """From the transmitter. Lengths and directions are those over the bulge, but the points are those of the scene."""
    tx, rx = (cut.stop, cut.start) if cut.backwards else (cut.start, cut.stop)
    before, travelled = tx, 0.0
    for at in range(len(bends)):
        knot = bends[len(bends) - 1 - at if cut.backwards else at]
        point, item = in_space(cut, knot.x, knot.y), _item_at(site, skyline, knot.x)
        set_interaction(out[at], Kind.MULTIPLE, item, in_space(cut, knot.x, knot.y - bulge(cut, knot.x)))
        travelled += norm(minus(point, before))
        out[at].travelled = travelled
        if at == 0:
            put(row.departure, unit(minus(point, tx)))
        before = point
    row.length, row.interaction_count = travelled + norm(minus(rx, before)), len(bends)
    put(row.arrival, unit(minus(before, rx)))


@routine
def _claim_contained(site: Site, link: Record, cut: Cut, skyline: np.ndarray, found: _Found) -> None:
    """Count what the path in hand contains, the direct ray included."""
    row, head = found.rows[found.used.rows], found.heads[found.used.rows]
    for index in range(link.first_row, link.end_row):
        traced = site.rows[index]
        if traced.interaction_count == 0:
            head.lit = 1.0
        elif is_contained(site, cut, skyline, traced):
            found.contained[found.used.contained + head.contained_count] = index
            head.contained_count += 1
    row.incoherence = 0.0 if head.lit else min(max((head.lead / site.wavelength - 0.5) / 1.5, 0.0), 1.0)
    for index in found.contained[found.used.contained : found.used.contained + head.contained_count]:
        traced = site.rows[index]
        if head.weight >= traced.coherence_weight:
            traced.coherence_weight, traced.coherent_group, traced.incoherence = (
                head.weight,
                GROUND_GROUP,
                row.incoherence,
            )


@routine
def _pull_string(site: Site, cut: Cut, ground: np.ndarray, work: _Workspace) -> tuple[int, int, bool]:
    """The number of its knots, or SHUT; that of the slices beneath it; and whether it leaves out an end's building."""
    of_ground = pull_over(cut, ground, work.knots)
    if len(work.slices) == 1:  # there is only terrain
        return of_ground, 0, False
    slices = work.slices[: slice_buildings(site.world, cut, work.spare_piece, work.slices)]
    count, beneath = pull_over_buildings(cut, slices, work.knots, of_ground)
    if count != SHUT or of_ground == 2:  # where the ground leaves the ends in sight, rays pass through the walls
        return count, beneath, False
    others = slices[: without_own_buildings(cut, slices)]
    count, beneath = pull_over_buildings(cut, others, work.knots, pull_over(cut, ground, work.knots))
    return count, beneath, True


@routine
def _add_path(site: Site, links: np.ndarray, target: int, most_walls: int, work: _Workspace, found: _Found) -> bool:
    """Add a link's path, if it has one. False if there is no room for its vertices."""
    link, used = links[target], found.used
    cut = cut_of(site.ground, link)
    if cut.span < _SHORTEST_SPAN or _is_buried(site, cut.start) or _is_buried(site, cut.stop):
        return True
    first, end, _ = extract_profile(site.ground, cut, site.wavelength, work.ground)
    if end - first < 2:
        return True
    ground = work.ground[first:end]
    knot_count, beneath, is_indoors = _pull_string(site, cut, ground, work)
    if knot_count == SHUT:
        return True
    measure_depths(ground, work.knots[:knot_count], work.depths)
    weight, dominant = wave_weight(cut, ground, work.depths, site.wavelength)
    if weight == 0:
        return True
    if used.interactions + knot_count + most_walls > len(found.interactions):
        return False

    row, head = found.rows[used.rows], found.heads[used.rows]
    skyline = work.skyline[: lay_skyline(cut, ground, work.slices[:beneath], work.skyline)]
    measure_depths(skyline, work.knots[:knot_count], work.depths)
    is_deep = string_length(work.knots[:knot_count]) - distance(cut.span, cut.rise) > _DEEP * site.wavelength
    most = min((_TOPS_IN_DEEP_SHADOW if is_deep else _TOPS_OF_GROUND) + beneath, _MOST_TOPS)
    chords = work.chords[: choose_chords(skyline, work.depths, site.wavelength, most, work.chords) + 1]
    head.obstacle_count = write_tops(skyline, chords, site.faces, found.obstacles[used.obstacles :])

    if knot_count == 2:  # a straight string has no bend, so the path goes by the point that counts most
        work.knots[1].x, work.knots[1].y = ground[dominant].x, ground[dominant].z
    bends = work.knots[1 : max(knot_count - 1, 2)]
    _write_polyline(site, cut, skyline, bends, row, found.interactions[used.interactions :])
    if is_indoors:
        path = found.interactions[used.interactions :]
        row.interaction_count = add_walls(site.world, link, path, len(bends), most_walls, work.shadow_ray)
        if row.interaction_count == BLOCKED:
            return True
    direct = distance(cut.span, cut.rise)
    put(head.axis, cross(cut.along, (0.0, 0.0, 1.0)))
    head.receiver[0], head.receiver[1] = cut.span, cut.rise
    head.sine, head.spreading, head.lead, head.weight = 1.0, 1 / direct, row.length - direct, weight
    _claim_contained(site, link, cut, skyline, found)

    row.rx, row.first_interaction, row.profile = target, used.interactions, used.rows + 1
    row.digest, row.coherent_group, row.coherence_weight = GROUND_GROUP, GROUND_GROUP, 1.0
    used.rows += 1
    used.interactions += row.interaction_count
    used.obstacles += head.obstacle_count
    used.contained += head.contained_count
    return True


@kernel
def _diffract_links(site: Site, links: np.ndarray, most_walls: int, work: _Workspace, found: _Found) -> bool:
    """Returns whether there was room for every vertex."""
    has_room = True
    for target in range(len(links)):
        has_room = has_room and _add_path(site, links, target, most_walls, work, found)
    return has_room
