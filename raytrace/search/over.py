"""M paths: each link is cut over, under and round what blocks its direct ray or comes near it.

An M path is its cut's whole wave field, less the direct ray and the traced paths that the field contains. So nothing
counts twice, and the sum does not notice when one of those comes or goes.
"""

import numpy as np

from diffraction.profile import OBSTACLE
from geometry.compiled import Record, kernel, routine
from geometry.cut import LEFT, PRISM_SIDES, SLICE, UNDER, frame_of
from geometry.cut_corners import CORNER, share_out
from geometry.cut_skyline import TOP
from geometry.cut_string import KNOT, distance
from geometry.cut_thinning import BLOCK
from geometry.lanes import local_floats, local_integers
from geometry.pieces import PIECE
from geometry.rays import SEGMENT
from geometry.vectors import minus, norm, vector
from geometry.world import World
from raytrace.routes import CUT, HOP, ROUTE, VEIL, Cuts, Routes, join
from raytrace.search.over_cut import (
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
from raytrace.search.over_weights import GRAZING, fading, uprightness, weight_aside, weight_under
from raytrace.search.prepared import Prepared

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
    links["clear"][rows["rx"][rows["hop_count"] == 0]] = True
    scratch, room, most = _scratch(world), 32 * len(links), _CUTS_A_LINK * len(links)
    while True:
        ragged = (np.empty(room, kind) for kind in (HOP, OBSTACLE, VEIL))
        contained = np.empty(room + len(rows), np.int64)
        found = Found(np.zeros(most, ROUTE), np.zeros(most, CUT), *ragged, contained, np.zeros(OVERFLOW + 1, np.int64))
        _cut_links(world, prepared.tables.faces, rows, traced.hops, links, scratch, found)
        if not found.used[OVERFLOW]:
            break
        room *= 4
    used = found.used
    if not used[ROWS]:
        return traced
    heads, contained = found.heads[: used[ROWS]].copy(), contained[: used[CONTAINED]]
    np.maximum.at(rows["tie"], contained, np.repeat(heads["weight"], heads["contained_count"]))
    taken = traced.take(contained)
    # The wave field is that of opaque obstacles. The veils make up for what passes through them.
    taken.rows["spare_walls"] = taken.rows["rx"] = 0
    cuts = Cuts(heads, found.obstacles[: used[OBSTACLES]].copy(), found.veils[: used[VEILS]].copy(), *taken[:2])
    return join([traced, Routes(found.rows[: used[ROWS]], found.hops[: used[HOPS]], cuts.placed())]).ordered()


def _scratch(world: World) -> Scratch:
    """Enough for a cut through everything. Memory that is never touched costs nothing."""
    size = len(world.pieces) + PRISM_SIDES * len(world.cylinders) + 4
    segments = np.zeros(1, SEGMENT)
    segments["ends"] = segments["cylinder"] = segments["blocker"] = -1
    lists = ((1, SLICE), (2, KNOT), (1, np.int64), (3, TOP), (7, CORNER), (3, BLOCK), (7, float))
    return Scratch(*(np.empty(times * size, kind) for times, kind in lists), np.zeros(1, PIECE), segments)


@routine
def _cut_link(
    world: World, faces: np.ndarray, rows: np.ndarray, hops: np.ndarray, link: Record, scratch: Scratch, found: Found
) -> None:
    start, stop, corners, wavelength = vector(link.start), vector(link.stop), scratch.corners, link.wavelength
    nearest = local_floats(6)  # of the two ways in a plane: x, y and weight of what comes nearest a clear ray
    chiefs, first_row, covered = local_integers(_CUTS_A_LINK), found.used[ROWS], 0.0
    level = distance(stop[0] - start[0], stop[1] - start[1])
    for step in range(0 if level > _SHORTEST_SPAN else 4, _CUTS_A_LINK):
        way, far, weight, past_x, past_y = step // 4 * 2 + step % 2, step & 2 > 0, 1.0, 0.0, 0.0
        mine, theirs = 3 * (step % 2), 3 - 3 * (step % 2)
        if far:
            past_x, past_y, weight = nearest[theirs], -nearest[theirs + 1], nearest[theirs + 2]
        else:
            nearest[mine + 2] = 0.0
        if weight == 0:
            continue
        frame = frame_of(start, stop, way)
        counts = survey(world, frame, way, link, past_x, past_y, scratch)
        chief = share_out(corners, counts[2], wavelength) if counts[2] > 2 else 0
        if chief == 0:
            continue
        corner, straight = corners[chief], link.clear and not far
        if straight:
            weight = fading(corner.excess / wavelength, GRAZING)
            nearest[mine], nearest[mine + 1], nearest[mine + 2] = corner.x, corner.y, weight
        elif way == UNDER:
            weight *= weight_under(world, corners, counts[2], wavelength)
        if way < LEFT:
            covered = max(covered, weight)
        else:
            weight *= 1 - covered * (1 - uprightness(frame, corners, counts[2]))
            weight *= weight_aside(frame, corners, counts[2], wavelength)
        name = corner.edge if corner.edge >= 0 else -1 - corner.item
        for other in range(first_row, found.used[ROWS] if way >= LEFT else 0):
            # A steep edge that both planes meet is left to the side.
            if chiefs[other - first_row] == name and found.rows[other].digest < 4 and corner.edge >= 0:
                found.heads[other].weight *= 1 - weight
        index = found.used[ROWS]
        if weight > 0 and add_path(world, faces, rows, hops, frame, link, counts, chief, weight, scratch, found):
            found.rows[index].digest, found.rows[index].cut = step, index + 1
            found.heads[index].lit, chiefs[index - first_row] = straight, name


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
        link, first = links[index], found.used[ROWS]
        if norm(minus(vector(link.rx), vector(link.tx))) > _SHORTEST_SPAN:
            _cut_link(world, faces, rows, hops, link, scratch, found)
        for row in range(first, found.used[ROWS]):
            found.rows[row].rx = index
