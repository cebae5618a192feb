"""A run's routes among the buildings, completed by the ground that those stand on."""

import numpy as np

from raytrace.base.limits import Limits
from raytrace.propagation.prepared import Prepared
from raytrace.propagation.records import Routes, join
from raytrace.propagation.search.ground.blocking import unblocked
from raytrace.propagation.search.ground.diffraction import diffracted_routes
from raytrace.propagation.search.ground.records import GROUND_LINK, Counts, Site
from raytrace.propagation.search.ground.reflections import reflected_routes
from raytrace.propagation.search.multi_edge.records import CoherentGroup


def ground_links(tx: np.ndarray, nudged_tx: np.ndarray, rx: np.ndarray, nudged_rx: np.ndarray) -> np.ndarray:
    """A GROUND_LINK for each target. One end is a single point, and the other holds the targets."""
    links = np.zeros(len(tx - rx), GROUND_LINK)
    links["tx"], links["rx"], links["nudged_tx"], links["nudged_rx"] = tx, rx, nudged_tx, nudged_rx
    return links


def with_ground(prepared: Prepared, routes: Routes, links: np.ndarray, wavelength: float, limits: Limits) -> Routes:
    """Drop the routes that the terrain blocks, and add those that it reflects and diffracts.

    `routes` are measured, hold their M paths and are in order of target, which the result is too.
    """
    ground = prepared.ground
    assert ground is not None, "the scene has no terrain"

    def site_of(routes: Routes) -> Site:
        firsts = np.searchsorted(routes.rows["rx"], np.arange(len(links) + 1))
        links["first_row"], links["end_row"] = firsts[:-1], firsts[1:]
        return Site(ground, prepared.world, prepared.tables.faces, routes.rows, routes.interactions, wavelength)

    routes = unblocked(ground, routes, links)
    if limits.reflections or limits.diffraction_reflections:
        counts = Counts(limits.reflections, limits.diffraction_reflections, limits.transmissions)
        routes = join([routes, reflected_routes(site_of(routes), links, counts)]).ordered()
    if not limits.over_obstacles:
        return routes
    diffracted = diffracted_routes(site_of(routes), links, limits.transmissions)
    return join([_giving_way(routes, diffracted, len(links)), diffracted]).ordered() if len(diffracted.rows) else routes


def _giving_way(routes: Routes, diffracted: Routes, link_count: int) -> Routes:
    """The M path over the buildings alone counts only as far as that of the ground with the buildings does not."""
    rows = routes.rows
    over = np.flatnonzero((rows["profile"] > 0) & (rows["coherent_group"] == CoherentGroup.OVER))
    if routes.profiles is None or diffracted.profiles is None or not len(over):
        return routes
    left = np.ones(link_count)
    left[diffracted.rows["rx"]] -= diffracted.profiles.heads["weight"]
    routes.profiles.heads["weight"][rows["profile"][over] - 1] *= left[rows["rx"][over]]
    return routes.take(np.delete(np.arange(len(rows)), over[left[rows["rx"][over]] == 0]))
