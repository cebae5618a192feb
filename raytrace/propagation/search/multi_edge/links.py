"""M paths: each link is cut over, under and round what blocks its direct ray or comes near it.

An M path is its cut's whole wave field, less the direct ray and the traced paths that the field contains. So nothing
counts twice, and the sum does not notice when one of those comes or goes.
"""

import math

import numpy as np

from diffraction.wave.profile import OBSTACLE
from geometry.jit.decorators import Record, kernel, routine
from geometry.jit.simd import local_floats, local_integers
from geometry.mesh.pieces import PIECE
from geometry.mesh.world import World
from geometry.primitives.vectors import minus, norm, vector
from geometry.section.corners import CORNER, share_out
from geometry.section.simplify import BLOCK
from geometry.section.skyline import TOP
from geometry.section.slicing import LEFT, PRISM_SIDES, RIGHT, SLICE, UNDER, frame_of
from geometry.section.taut_string import KNOT, distance
from geometry.visibility.shadow_rays import SEGMENT
from raytrace.propagation.prepared import Prepared
from raytrace.propagation.records import INTERACTION, PROFILE, ROUTE, TRANSMISSION_CORRECTION, Profiles, Routes, join
from raytrace.propagation.search.interactions import reverse_interactions
from raytrace.propagation.search.multi_edge.section import (
    CONTAINED,
    HOPS,
    LINK,
    OBSTACLES,
    OVERFLOW,
    ROWS,
    VEILS,
    Found,
    Scratch,
    add_path,
    survey,
)
from raytrace.propagation.search.multi_edge.towers import add_tower_path, tower_level
from raytrace.propagation.search.multi_edge.vertices import set_row
from raytrace.propagation.search.multi_edge.weights import (
    FRINGES,
    GRAZING,
    fading,
    uprightness,
    weight_aside,
    weight_under,
)

_CUTS_A_LINK = 8  # each way has one beside a clear ray, and one round the far side of what comes nearest
_SHORTEST_SPAN = 1e-4


def links_of(
    tx: np.ndarray, nudged_tx: np.ndarray, rx: np.ndarray, nudged_rx: np.ndarray, wavelength: float, most_walls: int
) -> np.ndarray:
    """One end is a single point, and the other holds the targets."""
    differences = rx - tx
    links = np.zeros(len(differences), LINK)
    backwards = differences[np.arange(len(links)), (differences != 0).argmax(axis=1)] < 0
    links["start"] = np.where(backwards[:, None], nudged_rx, nudged_tx)
    links["stop"] = np.where(backwards[:, None], nudged_tx, nudged_rx)
    links["tx"], links["rx"], links["backwards"] = tx, rx, backwards
    links["wavelength"], links["most_walls"] = wavelength, most_walls
    return links


def with_over_routes(prepared: Prepared, traced: Routes, links: np.ndarray) -> Routes:
    """Add the M paths to routes that are in order of target, and keep that order."""
    world, rows = prepared.world, traced.rows
    firsts = np.searchsorted(rows["rx"], np.arange(len(links) + 1))
    links["first_row"], links["end_row"] = firsts[:-1], firsts[1:]
    links["clear"][rows["rx"][rows["interaction_count"] == 0]] = True
    scratch, room, most = _scratch(world), 32 * len(links), (_CUTS_A_LINK + 2) * len(links)
    while True:
        hops, obstacles, veils = (np.empty(room, kind) for kind in (INTERACTION, OBSTACLE, TRANSMISSION_CORRECTION))
        contained = np.empty(room + len(rows), np.int64)
        used = np.zeros(OVERFLOW + 1, np.int64)
        found = Found(np.zeros(most, ROUTE), np.zeros(most, PROFILE), hops, obstacles, veils, contained, used)
        _cut_links(world, prepared.tables.faces, rows, traced.interactions, links, scratch, found)
        if not used[OVERFLOW]:
            break
        room *= 4
    if not used[ROWS]:
        return traced
    heads, contained = found.heads[: used[ROWS]].copy(), contained[: used[CONTAINED]]
    taken = traced.take(contained)
    # The wave field is that of opaque obstacles. The veils make up for what passes through them.
    taken.rows["spare_walls"] = taken.rows["rx"] = 0
    cuts = Profiles(heads, found.obstacles[: used[OBSTACLES]].copy(), found.veils[: used[VEILS]].copy(), *taken[:2])
    return join([traced, Routes(found.rows[: used[ROWS]], found.hops[: used[HOPS]], cuts.placed())]).ordered()


def _scratch(world: World) -> Scratch:
    """Enough for a cut through everything. Memory that is never touched costs nothing."""
    size = len(world.pieces) + PRISM_SIDES * len(world.cylinders) + 4
    segments = np.zeros(1, SEGMENT)
    segments["ends"] = segments["cylinder"] = segments["blocker"] = -1
    lists = ((1, SLICE), (2, KNOT), (1, np.int64), (3, TOP), (7, CORNER), (3, BLOCK), (7, float))
    return Scratch._make([*(np.empty(times * size, kind) for times, kind in lists), np.zeros(1, PIECE), segments])


@routine
def _cut_link(
    world: World, faces: np.ndarray, rows: np.ndarray, hops: np.ndarray, link: Record, scratch: Scratch, found: Found
) -> float:
    """Add the paths of the plane cuts. Returns the level above which something towers over the rest."""
    start, stop, corners, wavelength = vector(link.start), vector(link.stop), scratch.corners, link.wavelength
    nearest = local_floats(6)  # of the two ways in a plane: x, y and weight of what comes nearest a clear ray
    chiefs, first_row, covered = local_integers(_CUTS_A_LINK), found.used[ROWS], 0.0
    level, apart = math.inf, distance(stop[0] - start[0], stop[1] - start[1])
    for step in range(0 if apart > _SHORTEST_SPAN else 4, _CUTS_A_LINK):
        way, far, weight, past_x, past_y = step // 4 * 2 + step % 2, step & 2 > 0, 1.0, 0.0, 0.0
        mine, theirs = 3 * (step % 2), 3 - 3 * (step % 2)
        if far:
            past_x, past_y, weight = nearest[theirs], -nearest[theirs + 1], nearest[theirs + 2]
        else:
            nearest[mine + 2] = 0.0
        if weight == 0:
            continue
        frame = frame_of(start, stop, way)
        counts = survey(world, frame, way, link, past_x, past_y, math.inf, scratch)
        chief = share_out(corners, counts[2], wavelength)
        if chief == 0:
            continue
        corner, straight = corners[chief], link.clear and not far
        if straight:
            weight = fading(corner.excess / wavelength, GRAZING)
            nearest[mine], nearest[mine + 1], nearest[mine + 2] = corner.x, corner.y, weight
        elif way == UNDER:
            weight *= weight_under(world, corners, counts[2], wavelength)
        elif not far and way < LEFT:
            level = tower_level(frame, scratch.knots, counts[0], wavelength)
        if way < LEFT:
            covered = max(covered, weight)
        else:
            weight *= 1 - covered * (1 - uprightness(frame, corners, counts[2]))
            weight *= weight_aside(frame, corners, counts[2], wavelength)
        name = corner.edge if corner.edge >= 0 else -1 - corner.item
        for other in range(first_row, found.used[ROWS] if way >= LEFT else 0):
            # A steep edge that both planes meet is left to the side.
            if chiefs[other - first_row] == name and found.rows[other].coherent_group <= 4 and corner.edge >= 0:
                found.heads[other].weight *= 1 - weight
        index = found.used[ROWS]
        if weight > 0 and add_path(world, faces, rows, hops, frame, link, counts, chief, weight, scratch, found):
            found.rows[index].coherent_group = step + 1
            found.heads[index].lit, chiefs[index - first_row] = straight, name
    return level


@routine
def _finish(rows: np.ndarray, link: Record, target: int, first: int, first_contained: int, found: Found) -> None:
    """Turn the link's M paths to run from the transmitter, and tie to each the traced paths that it corrects."""
    tx, rx = vector(link.tx), vector(link.rx)
    for index in range(first, found.used[ROWS]):
        row, head = found.rows[index], found.heads[index]
        reverse_interactions(
            found.hops, row.first_interaction, row.first_interaction + row.interaction_count * link.backwards
        )
        set_row(row, tx, rx, found.hops[row.first_interaction :], row.interaction_count)
        excess = row.length - norm(minus(rx, tx))
        row.rx, row.digest, head.lead = target, row.coherent_group, head.lead + excess
        row.incoherence = 0.0 if head.lit else 1 - fading(excess / link.wavelength, FRINGES)
        for other in found.contained[first_contained : first_contained + head.contained_count]:
            if head.weight > rows[other].coherence_weight:
                rows[other].coherence_weight, rows[other].coherent_group, rows[other].incoherence = (
                    head.weight,
                    row.coherent_group,
                    row.incoherence,
                )
        first_contained += head.contained_count


@kernel
def _cut_links(
    world: World,
    faces: np.ndarray,
    rows: np.ndarray,
    hops: np.ndarray,
    links: np.ndarray,
    scratch: Scratch,
    found: Found,
) -> None:
    for index in range(len(links)):
        link, first, first_contained = links[index], found.used[ROWS], found.used[CONTAINED]
        if norm(minus(vector(link.rx), vector(link.tx))) > _SHORTEST_SPAN:
            level = _cut_link(world, faces, rows, hops, link, scratch, found)
            for way in range(LEFT, RIGHT + 1):
                if level == math.inf or not add_tower_path(world, faces, rows, hops, link, level, way, scratch, found):
                    break
        if found.used[OVERFLOW]:
            return
        _finish(rows, link, index, first, first_contained, found)
