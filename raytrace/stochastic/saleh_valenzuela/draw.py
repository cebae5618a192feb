"""Drawing the model's links. All their rays are level, and none is a direct ray."""

import itertools
from collections.abc import Callable

import numpy as np

from raytrace.stochastic.fields import ExponentialField, SmoothFields, generator, uniform_of
from raytrace.stochastic.rays import Links, Rays, distances_of
from raytrace.stochastic.saleh_valenzuela.parameters import DEPTH, SalehValenzuela
from raytrace.stochastic.site import Site

# Given a cluster's number, some links and a count, it gives (links, count, 4) uniform numbers.
Uniforms = Callable[[int, np.ndarray, int], np.ndarray]
_GAP, _FADING, _AZIMUTHS = 0, 1, slice(2, 4)
_PURPOSE = 2


def unit_rays(model: SalehValenzuela, count: int, uniforms: Uniforms) -> Rays:
    """The rays of so many links, whose mean energy is 1."""
    links, start, parts = np.arange(count), np.zeros(count), []  # times are in decays until the end
    first_power = 1 / ((1 + model.clusters_a_decay) * (1 + model.rays_a_decay))
    scales = np.radians([model.cluster_asd_deg, model.cluster_asa_deg]) / np.sqrt(2)
    for cluster in itertools.count(1):
        own = uniforms(cluster, links, 1)[:, 0]
        if cluster > 1:
            start = start - np.log(own[:, _GAP]) / max(model.clusters_a_decay, 1e-30)
        is_heard = start < DEPTH
        links, start, own = links[is_heard], start[is_heard], own[is_heard]
        if not len(links):
            break
        expected = model.rays_a_decay * (DEPTH - start.min())
        numbers = uniforms(cluster, links, 4 + int(expected + 5 * np.sqrt(expected)))[:, 1:]
        gaps = -np.log(numbers[..., _GAP]) / max(model.rays_a_decay, 1e-30)
        gaps[:, 0] = 0
        offset = np.cumsum(gaps, axis=1)
        row, member = np.nonzero(start[:, None] + offset < DEPTH)
        numbers, offset = numbers.reshape(-1, 4).take(row * gaps.shape[1] + member, axis=0), offset[row, member]
        delay = (start[row] * model.cluster_decay_ns + offset * model.ray_decay_ns) * 1e-9
        power = -np.log(numbers[:, _FADING]) * first_power * np.exp(-start[row] - offset)
        angles = np.zeros((len(row), 4))
        angles[:, :2] = 2 * np.pi * own[:, _AZIMUTHS].take(row, axis=0) + scales * _laplacian(numbers[:, _AZIMUTHS])
        parts.append((links[row], delay, power, angles, np.full(len(row), cluster), member))
    rays = Rays(count, *map(np.concatenate, zip(*parts, strict=True)))
    return rays.take(np.argsort(rays.link, kind="stable"))


def _laplacian(uniform: np.ndarray) -> np.ndarray:
    return np.copysign(np.log(2 * np.minimum(uniform, 1 - uniform)), uniform - 0.5)


class SalehValenzuelaSource:
    def __init__(self, model: SalehValenzuela, seed: int, site: Site | None) -> None:
        self._model, self._seed = model, seed
        self._shadowing = ExponentialField(model.sf_distance, generator(seed, _PURPOSE, 0), site)
        self._fields = SmoothFields(model.cluster_distance, generator(seed, _PURPOSE, 1))
        self._xpr_weights = SmoothFields.weights(1, generator(seed, _PURPOSE, 2))[:, 0]
        self._weights: dict[int, np.ndarray] = {}

    def links(self, ends: np.ndarray) -> Links:
        model, waves = self._model, self._fields.waves_at(ends)

        def uniforms(cluster: int, links: np.ndarray, count: int) -> np.ndarray:
            return uniform_of(waves[links] @ self._weights_of(cluster, 4 * count)).reshape(len(links), count, 4)

        rays = unit_rays(model, len(ends), uniforms)
        loss_db = model.loss_at_1m_db + 10 * model.loss_exponent * np.log10(distances_of(ends))
        loss_db -= model.sf_deviation * self._shadowing.at(ends)
        rays = rays._replace(power=rays.power * (10 ** (-loss_db / 10))[rays.link])
        xpr_db = model.xpr_mean_db + model.xpr_deviation_db * (waves @ self._xpr_weights)
        return Links(ends, rays, -10 * np.log10(rays.sums(rays.power)), xpr_db)

    def _weights_of(self, cluster: int, count: int) -> np.ndarray:
        """Those of a cluster's first fields, which are the same however many are asked for."""
        if cluster not in self._weights or self._weights[cluster].shape[1] < count:
            self._weights[cluster] = SmoothFields.weights(count, generator(self._seed, _PURPOSE, 3, cluster))
        return self._weights[cluster][:, :count]
