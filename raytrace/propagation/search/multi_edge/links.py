"""M paths: multiple diffraction over, under and round what blocks a link's direct ray or comes near it.

Planes through the link (`planes`, `towers`) give sections of the scene (`section`). Each section becomes a profile for
the wave method of `diffraction.wave`, and a polyline that stands for it (`path`).

An M path is its profile's whole wave field, less the direct ray and the traced paths that the field contains. So
nothing counts twice, and the sum does not notice when one of those comes or goes.
"""

import numpy as np

from geometry.jit.decorators import Record, kernel, routine
from geometry.primitives.vectors import minus, norm, vector
from raytrace.propagation.prepared import Prepared
from raytrace.propagation.records import Profiles, Routes, join
from raytrace.propagation.search.interactions import reverse_interactions
from raytrace.propagation.search.multi_edge.planes import add_plane_paths
from raytrace.propagation.search.multi_edge.records import (
    LINK,
    SHORTEST_SPAN,
    Found,
    Inputs,
    Workspace,
    new_workspace,
    nothing_found,
)
from raytrace.propagation.search.multi_edge.towers import NO_TOWER, add_tower_paths
from raytrace.propagation.search.multi_edge.vertices import measure_polyline
from raytrace.propagation.search.multi_edge.weights import FRINGES, fading

_FIRST_ROOM = 32  # vertices, and other parts of M paths, for each link


def links_of(
    tx: np.ndarray, nudged_tx: np.ndarray, rx: np.ndarray, nudged_rx: np.ndarray, wavelength: float, most_walls: int
) -> np.ndarray:
    """A LINK for each target. One end is a single point, and the other holds the targets."""
    differences = rx - tx
    links = np.zeros(len(differences), LINK)
    backwards = differences[np.arange(len(links)), (differences != 0).argmax(axis=1)] < 0
    links["start"] = np.where(backwards[:, None], nudged_rx, nudged_tx)
    links["stop"] = np.where(backwards[:, None], nudged_tx, nudged_rx)
    links["tx"], links["rx"], links["backwards"] = tx, rx, backwards
    links["wavelength"], links["most_walls"] = wavelength, most_walls
    return links


def with_multi_edge_routes(prepared: Prepared, traced: Routes, links: np.ndarray) -> Routes:
    """Add the M paths to routes that are in order of target, and keep that order."""
    rows = traced.rows
    firsts = np.searchsorted(rows["rx"], np.arange(len(links) + 1))
    links["first_row"], links["end_row"] = firsts[:-1], firsts[1:]
    links["clear"][rows["rx"][rows["interaction_count"] == 0]] = True
    found = _search(Inputs(prepared.world, prepared.tables.faces, rows, traced.interactions), links)
    if not found.used["rows"]:
        return traced
    return join([traced, _as_routes(found, traced)]).ordered()


def _search(inputs: Inputs, links: np.ndarray) -> Found:
    workspace, room = new_workspace(inputs.world), _FIRST_ROOM * len(links)
    while True:
        found = nothing_found(len(links), len(inputs.rows), room)
        _search_links(inputs, links, workspace, found)
        if not found.used["overflow"]:
            return found
        room *= 4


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
def _finish_path(link: Record, row: Record, head: Record, interactions: np.ndarray) -> None:
    """Turn an M path to run from the transmitter, and measure it between the link's true ends."""
    first, end = row.first_interaction, row.first_interaction + row.interaction_count
    if link.backwards:
        reverse_interactions(interactions, first, end)
    tx, rx = vector(link.tx), vector(link.rx)
    measure_polyline(row, tx, rx, interactions[first:end])
    excess = row.length - norm(minus(rx, tx))
    head.lead += excess
    row.digest = row.coherent_group
    row.coherence_weight = 1.0
    row.incoherence = 0.0 if head.lit else 1 - fading(excess / link.wavelength, FRINGES)


@routine
def _claim_contained(row: Record, head: Record, contained: np.ndarray, traced_rows: np.ndarray) -> None:
    """A traced path joins the coherent group of the weightiest M path that contains it."""
    for at in range(head.first_contained, head.first_contained + head.contained_count):
        traced = traced_rows[contained[at]]
        if head.weight > traced.coherence_weight:
            traced.coherence_weight = head.weight
            traced.coherent_group = row.coherent_group
            traced.incoherence = row.incoherence


@kernel
def _search_links(inputs: Inputs, links: np.ndarray, workspace: Workspace, found: Found) -> None:
    """Fill `found` with the M paths of every link, or stop at an overflow."""
    for target in range(len(links)):
        link, first_row = links[target], found.used.rows
        if not norm(minus(vector(link.rx), vector(link.tx))) > SHORTEST_SPAN:
            continue
        tower_level = add_plane_paths(inputs, link, workspace, found)
        if tower_level != NO_TOWER:
            add_tower_paths(inputs, link, tower_level, workspace, found)
        if found.used.overflow:
            return
        for index in range(first_row, found.used.rows):
            row, head = found.rows[index], found.heads[index]
            row.rx = target
            _finish_path(link, row, head, found.interactions)
            _claim_contained(row, head, found.contained, inputs.rows)
