"""The parts of a fit that both models have: the law of loss, correlation distances and polarisation."""

import numpy as np
from scipy.spatial import KDTree

from raytrace.analysis.correlation import correlation_distance
from raytrace.analysis.path_loss import LossFit, fit_floating_intercept
from raytrace.base.warn import warn
from raytrace.stochastic.rays import Links

FEWEST_LINKS = 8
_NARROWEST_SPAN = 1.3  # the longest link over the shortest, under which no exponent can be told
_MOST_GROUPS = 5


def fitted_law(links: Links) -> LossFit:
    distance = links.distance
    if distance.max() > _NARROWEST_SPAN * distance.min():
        law = fit_floating_intercept(distance, links.loss_db)
        if law.exponent < 0:
            span = f"{distance.min():.3g} to {distance.max():.3g} m"
            warn(f"the loss of {len(distance):,} links falls with distance, so its law holds only from {span}")
        return law
    warn(f"the links are all about {np.median(distance):.3g} m long, so the exponent of their loss is taken to be 2")
    at_one_metre = links.loss_db - 20 * np.log10(distance)
    return LossFit(2.0, float(at_one_metre.mean()), float(at_one_metre.std()))


def fitted_xpr(links: Links) -> tuple[float, float]:
    """Its mean and its deviation in dB."""
    known = links.xpr_db[~np.isnan(links.xpr_db)]
    return float(known.mean()), float(known.std())


def fitted_distances(ends: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The correlation distance of each column of values, as one end moves while the other stays.

    One that is too short for the links' spacing to show is given a quarter of that spacing.
    """
    groups = _routes(ends)
    found = np.array(
        [[correlation_distance(places, column) for column in values[rows].T] for rows, places in groups]
    ).reshape(len(groups), values.shape[1])
    if not groups:
        warn(
            f"no radio has links to {FEWEST_LINKS} places, so the correlation distances are unknown: they are set to 0"
        )
        return np.zeros(values.shape[1])
    places = np.unique(groups[0][1], axis=0)
    spacing = np.median(KDTree(places).query(places, 2)[0][:, 1])
    return np.median(np.where(np.isnan(found), spacing / 4, found), axis=0)


def _routes(ends: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The largest sets of links that share one end: their rows, and the positions of their other ends."""
    groups = []
    for fixed, moving in ((ends[:, :3], ends[:, 3:]), (ends[:, 3:], ends[:, :3])):
        _, owner, counts = np.unique(fixed, axis=0, return_inverse=True, return_counts=True)
        for largest in np.argsort(-counts, kind="stable")[:_MOST_GROUPS]:
            rows = np.flatnonzero(owner.ravel() == largest)
            if len(np.unique(moving[rows], axis=0)) >= FEWEST_LINKS:
                groups.append((rows, moving[rows]))
    groups.sort(key=lambda group: -len(group[0]))
    return [group for group in groups[:_MOST_GROUPS] if 2 * len(group[0]) >= len(groups[0][0])]
