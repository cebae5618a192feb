"""Drawing a GSCM's links.

No ray is drawn under the cut that a fit makes, so a link has its drawn spreads with that cut and without it. For this a
weak cluster has fewer than 20 rays, and one that would be under the cut even as one ray is raised to it.
"""

import numpy as np

from raytrace.stochastic.fields import SmoothFields, generator, uniform_of
from raytrace.stochastic.gscm.angles import azimuths, elevations
from raytrace.stochastic.gscm.large_scale import LargeScaleFields
from raytrace.stochastic.gscm.parameters import ANGULAR, DS, SF, Gscm, K
from raytrace.stochastic.rays import CUT, Links, Rays, angles_of, distances_of
from raytrace.stochastic.site import Site

# TR 38.901, table 7.5-3: the offsets of the rays in a cluster of unit spread, each with both signs.
_OFFSETS = np.array([0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551])
RAYS = 2 * len(_OFFSETS)
_FIELDS_A_CLUSTER = 6  # its delay, its shadowing and four angles
_MARGIN = 1.02  # of the weakest ray over the cut
_LEAST_MEAN_POWER = 1.5  # of the clusters, over the cut: with less, there are fewer of them
_MOST_WITHIN = 0.9  # the part of a link's angular spread that may lie within its clusters
_STEEPEST_RAY = np.radians(89.9)
_LONGEST_SPREAD = 1e-2  # seconds


class GscmSource:
    def __init__(self, model: Gscm, seed: int, site: Site | None = None) -> None:
        purpose = int(model.has_direct_ray)
        self._model, self._count = model, model.clusters - model.has_direct_ray
        self._large_scale = LargeScaleFields(model, seed, purpose, site)
        self._fields = SmoothFields(model.cluster_distance, generator(seed, purpose, 1))
        self._weights = SmoothFields.weights(1 + _FIELDS_A_CLUSTER * self._count, generator(seed, purpose, 2))
        self._offsets = _ray_offsets(self._count, generator(seed, purpose, 3))

    def links(self, ends: np.ndarray) -> Links:
        model, large = self._model, self._large_scale.at(ends)
        normal = self._fields.waves_at(ends) @ self._weights
        deviates = normal[:, 1:].reshape(len(ends), self._count, _FIELDS_A_CLUSTER)
        delay = -np.log(uniform_of(deviates[..., 0]))
        levels = -delay * (model.delay_scaling - 1) + deviates[..., 1] * model.cluster_shadowing_db * np.log(10) / 10
        k = 10 ** (large[:, K].clip(-100, 100) / 10) * model.has_direct_ray
        power, rays = _powers_and_rays(np.exp(levels - levels.max(axis=1, keepdims=True)), k)
        if not model.has_direct_ray:
            delay -= delay.min(axis=1, keepdims=True)
        delay = _with_spread(_after_direct(delay), power, np.minimum(10 ** large[:, DS], _LONGEST_SPREAD))
        spreads = np.radians(10 ** large[:, ANGULAR].clip(max=3))
        centres, widths = self._directions(ends, _after_direct(deviates[..., 2:]), power, rays, spreads)

        link, cluster, member = np.nonzero(np.arange(RAYS) < rays[:, :, None])
        counts = rays.ravel()
        pattern = np.ravel_multi_index((cluster, counts.repeat(counts), member), self._offsets.shape[:3])
        offsets = widths.take(link, axis=0) * self._offsets.reshape(-1, 4).take(pattern, axis=0)
        angles = centres.reshape(-1, 4).repeat(counts, axis=0) + offsets
        angles[:, 2:] = angles[:, 2:].clip(-_STEEPEST_RAY, _STEEPEST_RAY)
        loss_db = model.loss_at_1m_db + 10 * model.loss_exponent * np.log10(distances_of(ends)) - large[:, SF]
        ray_power = power / rays.clip(min=1) * 10 ** (-loss_db[:, None] / 10)
        drawn = Rays(len(ends), link, delay.repeat(counts), ray_power.repeat(counts), angles, cluster, member)
        return Links(ends, drawn, loss_db, model.xpr_mean_db + model.xpr_deviation_db * normal[:, 0])

    def _directions(
        self, ends: np.ndarray, deviates: np.ndarray, power: np.ndarray, rays: np.ndarray, spreads: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The (links, components, 4) angles of the clusters, and the (links, 4) spreads within them."""
        line = ends[:, 3:] - ends[:, :3]
        straight, usual = angles_of(line, -line), np.radians(self._model.cluster_spreads_deg)
        split = np.sum(power * (rays > 1), axis=1, keepdims=True)
        widths = np.minimum(usual, _MOST_WITHIN * spreads / np.sqrt(split.clip(min=1e-12)))
        between = np.sqrt(spreads**2 - split * widths**2)
        centres = np.empty_like(deviates)
        for angle in range(4):
            given = deviates[..., angle], power, straight[:, angle], between[:, angle]
            steepest = max(np.pi / 2 - _OFFSETS[-1] * usual[angle], np.pi / 4)
            centres[..., angle] = azimuths(*given) if angle < 2 else elevations(*given, steepest)
        return centres, widths


def _after_direct(values: np.ndarray) -> np.ndarray:
    """The clusters' values, after a 0 for the direct ray."""
    return np.concatenate([np.zeros_like(values[:, :1]), values], axis=1)


def _powers_and_rays(relative: np.ndarray, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of the power in the direct ray and in each cluster, and the number of rays in each."""
    direct, rest = (k / (1 + k))[:, None], (1 / (1 + k))[:, None]
    strongest_ray = np.maximum(direct, rest / relative.sum(axis=1, keepdims=True) / RAYS)
    floor = np.minimum(_MARGIN * CUT * strongest_ray, rest / _LEAST_MEAN_POWER)
    is_kept = (-relative).argsort(axis=1).argsort(axis=1) < np.maximum(np.floor(rest / floor / _LEAST_MEAN_POWER), 1)
    above = (rest * relative / np.sum(relative * is_kept, axis=1, keepdims=True) - floor).clip(min=0) * is_kept
    spare = rest - floor * is_kept.sum(axis=1, keepdims=True)
    power = floor * is_kept + above * spare / above.sum(axis=1, keepdims=True)
    rays = np.clip(power / floor, 1, RAYS).astype(int) * is_kept
    return np.hstack([direct, power]), np.hstack([(direct > 0).astype(int), rays])


def _with_spread(delay: np.ndarray, power: np.ndarray, spread: np.ndarray) -> np.ndarray:
    mean = np.sum(power * delay, axis=1, keepdims=True)
    present = np.sqrt(np.sum(power * (delay - mean) ** 2, axis=1))
    return delay * (spread / present.clip(min=1e-12))[:, None]


def _ray_offsets(clusters: int, random: np.random.Generator) -> np.ndarray:
    """By component, number of rays, ray and angle. So many rays always have a mean of 0 and a spread of 1."""
    shuffled = random.permuted(np.tile(np.r_[_OFFSETS, -_OFFSETS][:, None], (1 + clusters, 1, 4)), axis=1)
    offsets = np.zeros((1 + clusters, 1 + RAYS, RAYS, 4))
    for count in range(2, 1 + RAYS):
        first = shuffled[:, :count]
        offsets[:, count, :count] = (first - first.mean(axis=1, keepdims=True)) / first.std(axis=1, keepdims=True)
    return offsets
