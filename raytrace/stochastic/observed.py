"""Traced or estimated paths as the links that a model is fitted to."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from raytrace.base.checks import bounded_coordinates, vectors
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError, counted
from raytrace.base.warn import warn
from raytrace.channel.coupling import in_link_order, link_of
from raytrace.estimation.data import EstimateData
from raytrace.paths.data import PathData, records_of
from raytrace.paths.local_mean import link_gains
from raytrace.stochastic.rays import Links, Rays, angles_of, distances_of, ends_of

MOST_XPR_DB = 60.0  # a reflection in the plane of the link has no cross-polar part at all
# How near an estimated path must come to the straight line, to be taken for the direct ray.
_DIRECT_METRES, _DIRECT_SHARE, _DIRECT_COSINE = 0.3, 0.02, np.cos(np.radians(10))


def links_of_paths(paths: PathData) -> Links:
    """The links that something reaches."""
    paths, ends = in_link_order(paths), ends_of(paths.tx_positions, paths.rx_positions)
    link, power = link_of(paths), np.abs(paths.matrix[:, 0, 0]) ** 2
    excess = paths.delay - distances_of(ends)[link] / SPEED_OF_LIGHT
    cluster = (paths.kind != "L").astype(int)
    rays = Rays(len(ends), link, excess, power, angles_of(paths.departure, paths.arrival), cluster, cluster)
    gains = rays.sums(power) if records_of(paths).is_drawn or not len(paths) else link_gains(paths).ravel()
    return _reached(ends, rays, gains, paths.matrix)


def links_of_estimates(estimates: Sequence[EstimateData], tx: Any, rx: Any, sighted: np.ndarray | None) -> Links:
    """One link for each estimate. `sighted` says which have a direct ray; None finds that from the positions."""
    if tx is None or rx is None:
        raise InputError("an Estimate does not hold its link's positions: give tx and rx, once or for each estimate")
    ends = np.hstack([_one_for_each(tx, "tx", len(estimates)), _one_for_each(rx, "rx", len(estimates))])
    for name in ("departure", "arrival"):
        if blind := sum(getattr(each, name) is None for each in estimates):
            warn(f"{counted(blind, 'estimate')} with no direction of {name}: it is taken to be along the straight line")
    verdicts = [None] * len(ends) if sighted is None else sighted.tolist()
    columns = [_estimated_columns(*each) for each in zip(estimates, ends, verdicts, strict=True)]
    excess, power, angles, cluster = map(np.concatenate, zip(*columns, strict=True))
    link = np.repeat(np.arange(len(ends)), [len(each) for each in estimates])
    rays = Rays(len(ends), link, excess, power, angles, cluster, cluster)
    return _reached(ends, rays, rays.sums(power), np.concatenate([each.matrix for each in estimates]))


def _one_for_each(given: Any, name: str, count: int) -> np.ndarray:
    positions = bounded_coordinates(vectors(given, name), name)
    if positions.shape not in ((3,), (1, 3), (count, 3)):
        raise InputError(f"{name} must be one position or one for each of {count} estimates, not {positions.shape}")
    return np.broadcast_to(positions, (count, 3))


def _estimated_columns(found: EstimateData, ends: np.ndarray, is_sighted: bool | None) -> tuple[np.ndarray, ...]:
    line = ends[3:] - ends[:3]
    distance = float(np.linalg.norm(line))
    straight = np.tile(line / (distance or 1), (len(found), 1))
    departure = straight if found.departure is None else found.departure
    arrival = -straight if found.arrival is None else found.arrival
    excess, power = found.delay - distance / SPEED_OF_LIGHT, np.abs(found.matrix[:, 0, 0]) ** 2
    cluster = np.ones(len(found), int)
    if len(found) and is_sighted is not False:
        strongest = power.argmax()
        is_prompt = abs(excess[strongest]) * SPEED_OF_LIGHT < _DIRECT_METRES + _DIRECT_SHARE * distance
        cosine = min(departure[strongest] @ straight[0], -arrival[strongest] @ straight[0])
        if is_sighted or (is_prompt and cosine > _DIRECT_COSINE):
            cluster[strongest] = 0
    return excess, power, angles_of(departure, arrival), cluster


def _reached(ends: np.ndarray, rays: Rays, gains: np.ndarray, matrices: np.ndarray) -> Links:
    power = np.abs(matrices) ** 2 * (rays.cluster > 0)[:, None, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = rays.sums(power[:, 0, 0] + power[:, 1, 1]) / rays.sums(power[:, 0, 1] + power[:, 1, 0])
        xpr_db, loss_db = np.clip(10 * np.log10(ratios), -MOST_XPR_DB, MOST_XPR_DB), -10 * np.log10(gains)
    return Links(ends, rays.within_cut(), loss_db, xpr_db).take((gains > 0) & (distances_of(ends) > 0))
