"""Fitting a GSCM to links that all have line of sight, or all lack it."""

import numpy as np

from raytrace.stochastic.gscm.clusters import with_clusters
from raytrace.stochastic.gscm.parameters import ANGULAR, DS, LARGE_SCALE, SF, Gscm, K
from raytrace.stochastic.gscm.trend import fitted_trend
from raytrace.stochastic.rays import Links, spreads_of
from raytrace.stochastic.trends import fitted_distances, fitted_law, fitted_xpr

_NARROWEST_DEG = 0.1  # rays in one plane have no spread across it, and 0 has no logarithm
_SHORTEST_SPREAD = 1e-13  # seconds


def has_spread(links: Links) -> np.ndarray:
    """Which links have rays at more than one delay."""
    return links.rays.deviation(links.rays.excess_delay) > _SHORTEST_SPREAD


def fit_gscm(links: Links, has_direct_ray: bool) -> Gscm:
    """All the links count towards the law of loss, and those that have a spread towards the rest."""
    law = fitted_law(links)
    links = links.take(has_spread(links))
    spreads = spreads_of(links.rays)
    values = np.zeros((len(spreads), len(LARGE_SCALE)))
    values[:, DS] = np.log10(spreads[:, 0])
    values[:, K] = spreads[:, 1] if has_direct_ray else 0
    values[:, SF] = law(links.distance) - links.loss_db
    values[:, ANGULAR] = np.log10(spreads[:, 2:].clip(min=_NARROWEST_DEG))

    means, deviations = values.mean(axis=0), values.std(axis=0)
    varies = deviations > 1e-9
    standard = np.divide(values - means, deviations, out=np.zeros_like(values), where=varies)
    correlation = np.clip(standard.T @ standard / len(values), -1, 1)
    np.fill_diagonal(correlation, 1)
    means[SF], deviations[SF] = 0, law.shadowing_db
    trend = fitted_trend(links.distance, standard)
    distances = fitted_distances(links.ends, standard - (trend.at(links.distance)[0] if trend else 0))
    xpr_mean_db, xpr_deviation_db = fitted_xpr(links)
    without_clusters = Gscm(
        has_direct_ray,
        means,
        deviations,
        distances,
        correlation,
        cluster_spreads_deg=np.zeros(4),
        loss_at_1m_db=law.intercept_db,
        loss_exponent=law.exponent,
        xpr_mean_db=xpr_mean_db,
        xpr_deviation_db=xpr_deviation_db,
        delay_scaling=1.0,
        clusters=2,
        cluster_shadowing_db=0.0,
        cluster_distance=float(np.median(distances[varies] if varies.any() else distances)),
        trend=trend,
    )
    return with_clusters(without_clusters, links)
