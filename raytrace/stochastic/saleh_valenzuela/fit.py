"""Fitting the model by simulated moments.

Its clusters overlap, and the cut flattens its slopes, so neither is read off the rays. A link is described in bins of
delay: how many rays it has there, their share of its power, and how near their azimuths are to its first ray's. The
parameters are those whose own draws, cut in the same way, have the same description on average.
"""

import itertools

import numpy as np
from scipy.optimize import least_squares

from raytrace.stochastic.fields import generator
from raytrace.stochastic.rays import CUT, Links, Rays
from raytrace.stochastic.saleh_valenzuela.draw import unit_rays
from raytrace.stochastic.saleh_valenzuela.parameters import SalehValenzuela
from raytrace.stochastic.trends import fitted_distances, fitted_law, fitted_xpr

_BIN_QUANTILES = (0.02, 0.06, 0.15, 0.3, 0.45, 0.6, 0.75, 0.87, 0.95, 0.985)  # of all the rays' delays
_SIMULATED_RAYS, _FEWEST_SIMULATED, _MOST_SIMULATED = 40_000, 100, 1500
# The search is over the logarithms of γ in delay spreads, Γ/γ, λγ, ΛΓ and the two spreads of azimuth in degrees.
_LOW, _HIGH = np.log([0.003, 0.3, 0.05, 0.02, 0.1, 0.1]), np.log([30, 100, 60, 8, 90, 90])
_STARTS = list(itertools.product((1.5, 5.0), (0.2, 0.8, 2.5)))  # Γ/γ and ΛΓ
_STEP = 0.15  # of a logarithm: rays cross the bins' edges one by one, so a small step would see only noise
_MOST_STEPS = 9
_SEARCHES = 2


class _Simulation:
    """Links of any trial model, always from the same random numbers."""

    def __init__(self, rays: Rays) -> None:
        lateness = _after_first(rays)[0]
        self._edges = np.unique(np.r_[0, np.quantile(lateness[lateness > 0], _BIN_QUANTILES)])
        described = self._described(rays)
        self._wanted, self._scales = described.mean(axis=0), np.maximum(described.std(axis=0), 0.1)
        self._spread_ns = 1e9 * float(np.mean(rays.deviation(rays.excess_delay)))
        self._rays_a_link = len(rays.link) / rays.link_count
        self._count = int(np.clip(_SIMULATED_RAYS / self._rays_a_link, _FEWEST_SIMULATED, _MOST_SIMULATED))
        self._numbers: dict[int, np.ndarray] = {}
        self._last = np.empty(0), np.empty(0)

    def model(self, logs: np.ndarray) -> SalehValenzuela:
        ray_decay, ratio, rays_a_decay, clusters_a_decay, asd, asa = np.exp(logs).tolist()
        ray_decay *= self._spread_ns
        cluster_decay = ratio * ray_decay
        rates = clusters_a_decay / cluster_decay, rays_a_decay / ray_decay
        return SalehValenzuela(*rates, cluster_decay, ray_decay, asd, asa)

    def rays(self, logs: np.ndarray) -> Rays:
        return unit_rays(self.model(logs), self._count, self._uniforms).within_cut()

    def start(self, ratio: float, clusters_a_decay: float) -> np.ndarray:
        """With these two, the parameters that give about the right delay spread and number of rays."""
        rays_a_decay = self._rays_a_link / 7 / (1 + 3 * clusters_a_decay)
        logs = np.log([0.5, ratio, rays_a_decay, clusters_a_decay, 15, 15]).clip(_LOW, _HIGH)
        rays = self.rays(logs)
        logs[0] += np.log(self._spread_ns / (1e9 * np.mean(rays.deviation(rays.excess_delay))))
        logs[2] += np.log(self._rays_a_link * rays.link_count / len(rays.link))
        return logs.clip(_LOW + 0.01, _HIGH - 0.01)

    def misses(self, logs: np.ndarray) -> np.ndarray:
        if not np.array_equal(logs, self._last[0]):
            self._last = logs.copy(), (self._described(self.rays(logs)).mean(axis=0) - self._wanted) / self._scales
        return self._last[1]

    def slopes(self, logs: np.ndarray) -> np.ndarray:
        here = self.misses(logs)
        return np.column_stack([self.misses(logs + step) - here for step in _STEP * np.eye(len(logs))]) / _STEP

    def _uniforms(self, cluster: int, links: np.ndarray, count: int) -> np.ndarray:
        if cluster not in self._numbers or len(self._numbers[cluster]) < count:
            self._numbers[cluster] = generator(0, cluster).uniform(1e-12, 1, (2 * count, self._count, 4))
        return self._numbers[cluster][:count, links].swapaxes(0, 1)

    def _described(self, rays: Rays) -> np.ndarray:
        """(links, figures)."""
        lateness, first = _after_first(rays)
        bins = len(self._edges) + 1  # the first holds the first ray alone
        cell = rays.link * bins + np.searchsorted(self._edges, lateness)

        def sums(values: np.ndarray | None) -> np.ndarray:
            return np.bincount(cell, values, rays.link_count * bins).reshape(rays.link_count, bins)

        counts, power = sums(None), sums(rays.power)
        level = np.log(power / power.sum(axis=1, keepdims=True) + CUT / 10)
        figures = [np.sqrt(counts[:, 1:]), level, np.abs(np.diff(level[:, 1:]))]
        for end in range(2):
            turn = rays.angles[:, end] - rays.angles[first, end]
            apart = np.sqrt(np.abs(np.sin(turn.astype(np.float32) / 2)))  # the root lets narrow clusters tell
            figures.append((sums(apart) / counts.clip(min=1))[:, 1:])
        return np.hstack(figures)


def _after_first(rays: Rays) -> tuple[np.ndarray, np.ndarray]:
    """Each ray's delay after its link's first ray, and the row of that ray."""
    earliest = np.minimum.reduceat(rays.excess_delay, rays.starts()[:-1])
    lateness = rays.excess_delay - earliest[rays.link]
    firsts = np.flatnonzero(lateness == 0)
    return lateness, firsts[np.searchsorted(rays.link[firsts], np.arange(rays.link_count))][rays.link]


def fit_saleh_valenzuela(links: Links) -> SalehValenzuela:
    simulation = _Simulation(links.rays)
    starts = sorted(
        (simulation.start(*each) for each in _STARTS), key=lambda logs: np.sum(simulation.misses(logs) ** 2)
    )
    searches = (
        least_squares(
            simulation.misses, logs, simulation.slopes, (_LOW, _HIGH), ftol=0.02, xtol=0.005, max_nfev=_MOST_STEPS
        )
        for logs in starts[:_SEARCHES]
    )
    best = min(searches, key=lambda search: search.cost).x

    # The fading of the rays already gives a link's loss a mean and a variance.
    law, simulated = fitted_law(links), simulation.rays(best)
    own_gain_db = 10 * np.log10(simulated.sums(simulated.power))
    varying = np.column_stack([law(links.distance) - links.loss_db, links.rays.deviation(links.rays.excess_delay)])
    sf_distance, cluster_distance = fitted_distances(links.ends, varying).tolist()
    xpr_mean_db, xpr_deviation_db = fitted_xpr(links)
    return simulation.model(best)._replace(
        loss_at_1m_db=law.intercept_db + float(own_gain_db.mean()),
        loss_exponent=law.exponent,
        sf_deviation=float(np.sqrt(max(law.shadowing_db**2 - own_gain_db.var(), 0))),
        sf_distance=sf_distance,
        xpr_mean_db=xpr_mean_db,
        xpr_deviation_db=xpr_deviation_db,
        cluster_distance=cluster_distance,
    )
