"""M paths: multiple diffraction over, under and round what blocks a link's direct ray or comes near it.

Planes through the link (`planes`, `towers`) give sections of the scene (`section`). Each section becomes a profile for
the wave method of `diffraction.wave`, and a polyline that stands for it (`path`). The path over the top allows for the
sides of buildings (`flanks`), and by power it may have a reflection before or after (`reflected`).

An M path is its profile's whole wave field, less the direct ray and the traced paths that the field contains. So
nothing counts twice, and the sum does not notice when one of those comes or goes.
"""

from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, kernel, routine
from geometry.visibility.shadow_rays import NO_PIECE
from raytrace.propagation.prepared import Prepared
from raytrace.propagation.records import Profiles, Routes, join
from raytrace.propagation.search.multi_edge.flanks import flank_factor
from raytrace.propagation.search.multi_edge.path import finish_path
from raytrace.propagation.search.multi_edge.planes import add_plane_paths
from raytrace.propagation.search.multi_edge.records import (
    LINK,
    NO_ROW,
    SHORTEST_SPAN,
    START,
    STOP,
    CoherentGroup,
    Found,
    Inputs,
    Workspace,
    new_workspace,
    nothing_found,
)
from raytrace.propagation.search.multi_edge.reflected import add_reflected_paths
from raytrace.propagation.search.multi_edge.towers import NO_TOWER, add_tower_paths
from raytrace.propagation.search.multi_edge.weights import FARTHEST_ASIDE

_FIRST_ROWS = 8  # M paths for each link
_PARTS_A_ROW = 8  # vertices, and other parts
_COARSE_ZONE = 0.25  # wavelengths
# What the least gain is multiplied by. A flank may yet raise a path; a map can do without what adds 0.1 dB.
_FINE_MARGIN, _COARSE_MARGIN = 0.01, 30.0


class ByPower(NamedTuple):
    """What the search by power asks. It also gets the paths with a reflection before or after.

    Attributes:
        least_gains: for each link, the linear path gain under which a path does not matter; 0 if it has no path yet.
        coarse: whether the local mean may be half a decibel off, as in a map, for a fraction of the work.
    """

    least_gains: np.ndarray
    coarse: bool = False


def links_of(
    tx: np.ndarray, nudged_tx: np.ndarray, rx: np.ndarray, nudged_rx: np.ndarray, wavelength: float, most_walls: int
) -> np.ndarray:
    """A LINK for each target. One end is a single point, and the other holds the targets."""
    differences = rx - tx
    links = np.zeros(len(differences), LINK)
    backwards = differences[np.arange(len(links)), (differences != 0).argmax(axis=1)] < 0
    links["start"] = np.where(backwards[:, None], nudged_rx, nudged_tx)
    links["stop"] = np.where(backwards[:, None], nudged_tx, nudged_rx)
    links["ends"][:, START], links["ends"][:, STOP], links["mirrors"] = links["start"], links["stop"], NO_PIECE
    links["distance"] = np.sqrt(np.sum(differences**2, axis=1))
    links["zone"], links["farthest_aside"] = wavelength, FARTHEST_ASIDE
    links["tx"], links["rx"], links["backwards"] = tx, rx, backwards
    links["wavelength"], links["most_walls"] = wavelength, most_walls
    return links


def with_multi_edge_routes(
    prepared: Prepared, traced: Routes, links: np.ndarray, by_power: ByPower | None = None
) -> Routes:
    """Add the M paths to routes that are in order of target, and keep that order."""
    rows, links = traced.rows, links.copy()
    if by_power is not None:
        links["by_power"], links["coarse"] = True, by_power.coarse
        links["least_gain"] = by_power.least_gains * (_COARSE_MARGIN if by_power.coarse else _FINE_MARGIN)
        links["zone"] *= _COARSE_ZONE if by_power.coarse else 1
    firsts = np.searchsorted(rows["rx"], np.arange(len(links) + 1))
    links["first_row"], links["end_row"] = firsts[:-1], firsts[1:]
    links["clear"][rows["rx"][rows["interaction_count"] == 0]] = True
    found = _search(Inputs(prepared.world, prepared.tables.faces, rows, traced.interactions), links)
    if not found.used["rows"]:
        return traced
    return join([traced, _as_routes(found, traced)]).ordered()


def _search(inputs: Inputs, links: np.ndarray) -> Found:
    workspace, rows = new_workspace(inputs.world), _FIRST_ROWS * (len(links) + 4)
    while True:
        found = nothing_found(rows, len(inputs.rows), _PARTS_A_ROW * rows)
        _search_links(inputs, links.copy(), workspace, found)
        if not found.used["overflow"]:
            return found
        rows *= 4


def _as_routes(found: Found, traced: Routes) -> Routes:
    used = found.used
    contained = traced.take(found.contained[: used["contained"]])
    # The wave field is that of opaque obstacles. The transmission corrections make up for what passes through them.
    contained.rows["spare_walls"] = contained.rows["rx"] = 0
    profiles = Profiles(
        found.heads[: used["rows"]].copy(),
        found.obstacles[: used["obstacles"]].copy(),
        found.corrections[: used["corrections"]].copy(),
        contained.rows,
        contained.interactions,
    )
    return Routes(found.rows[: used["rows"]], found.interactions[: used["interactions"]], profiles.placed())


@routine
def _claim_contained(row: Record, head: Record, contained: np.ndarray, traced_rows: np.ndarray) -> None:
    """A traced path joins the coherent group of the weightiest M path that contains it."""
    for at in range(head.first_contained, head.first_contained + head.contained_count):
        traced = traced_rows[contained[at]]
        if head.weight > traced.coherence_weight:
            traced.coherence_weight = head.weight
            traced.coherent_group = row.coherent_group
            traced.incoherence = row.incoherence


@routine
def _weight_of(group: CoherentGroup, first_row: int, found: Found) -> tuple[int, float]:
    """The row of one of the last link's paths and its weight, or NO_ROW and 0."""
    for index in range(first_row, found.used.rows):
        if found.rows[index].coherent_group == group.value:
            return index, found.heads[index].weight
    return NO_ROW, 0.0


@routine
def _search_link(inputs: Inputs, link: Record, workspace: Workspace, found: Found) -> None:
    first_row = found.used.rows
    over = add_plane_paths(inputs, link, workspace, found)
    if over.tower_level != NO_TOWER:
        add_tower_paths(inputs, link, over.tower_level, workspace, found)
    for index in range(first_row, found.used.rows):
        finish_path(link, found.rows[index], found.heads[index], found.interactions)

    over_row, _ = _weight_of(CoherentGroup.OVER, first_row, found)
    if over_row != NO_ROW and not (link.clear or link.coarse):
        _, left = _weight_of(CoherentGroup.TOWER_LEFT, first_row, found)
        _, right = _weight_of(CoherentGroup.TOWER_RIGHT, first_row, found)
        found.heads[over_row].spreading *= flank_factor(inputs, link, (left, right), workspace)
    # A reflected path is seldom much stronger than the plain one, or of any account beside a direct ray.
    if link.by_power and (not link.coarse or over.gain_bound > link.least_gain):
        add_reflected_paths(inputs, link, over_row, workspace, found)


@kernel
def _search_links(inputs: Inputs, links: np.ndarray, workspace: Workspace, found: Found) -> None:
    """Fill `found` with the M paths of every link, or stop at an overflow."""
    for target in range(len(links)):
        first_row = found.used.rows
        if links[target].distance > SHORTEST_SPAN:
            _search_link(inputs, links[target], workspace, found)
        if found.used.overflow:
            return
        for index in range(first_row, found.used.rows):
            found.rows[index].rx = target
            _claim_contained(found.rows[index], found.heads[index], found.contained, inputs.rows)
