"""Fitting a GSCM's clusters: their number, delay scaling, shadowing and spreads.

Clusters that overlap are found as one, and the cut hides weak rays, so what is measured is not yet the model's
parameter. Each is therefore moved until the model's own draws, measured in the same way, give the same figure.
"""

from typing import NamedTuple

import numpy as np

from raytrace.antennas.directions import direction
from raytrace.estimation.clustering import strongest_first
from raytrace.stochastic.gscm.draw import GscmSource
from raytrace.stochastic.gscm.parameters import Gscm
from raytrace.stochastic.rays import AZIMUTHS, ELEVATIONS, Links, Rays

_MOST_FITTED = 25  # clusters, as many as any scenario of TR 38.901 has
_MOST_MEASURED, _SIMULATED = 400, 200  # links
_ROUNDS = 5
_MOST_CORRECTION = 3.0  # of a parameter over its measured figure, either way
# Either of these alone puts a ray at the rim of a cluster. The delay is in plain deviations of its link's delays.
_GATE_ANGLE, _GATE_DELAY = np.radians(80), 0.15


class _Figures(NamedTuple):
    clusters: float  # without the direct ray
    delay_scaling: float
    shadowing_db: float
    asd_deg: float
    asa_deg: float
    esd_deg: float
    esa_deg: float


def with_clusters(model: Gscm, links: Links) -> Gscm:
    """The model, with the clusters that suit these links."""
    random = np.random.default_rng(0)
    measured = np.array(_figures(links.rays.of_links(random.permutation(len(links.ends)) < _MOST_MEASURED)))
    # The trial links lie as the real ones do, but so far apart that each is independent.
    ends = links.ends[random.integers(len(links.ends), size=_SIMULATED)]
    ends = ends + np.tile(random.uniform(0, 1e4 * (1 + model.distances.max()), (_SIMULATED, 3)), 2)
    guess = measured
    for _ in range(_ROUNDS):
        simulated = np.array(_figures(GscmSource(_with(model, guess), 0).links(ends).rays.within_cut()))
        ratio = np.divide(measured, simulated, out=np.ones(len(guess)), where=simulated > 0)
        guess = np.clip(guess * ratio, measured / _MOST_CORRECTION, measured * _MOST_CORRECTION)
    return _with(model, guess)


def _with(model: Gscm, values: np.ndarray) -> Gscm:
    figures = _Figures(*values.tolist())
    return model._replace(
        clusters=int(np.clip(round(figures.clusters) + model.has_direct_ray, 2, _MOST_FITTED)),
        delay_scaling=float(np.clip(figures.delay_scaling, 1, 20)),
        cluster_shadowing_db=min(figures.shadowing_db, 20.0),
        cluster_spreads_deg=values[-4:].clip(max=60),
    )


def _figures(rays: Rays) -> _Figures:
    rays = rays.take(rays.cluster > 0)
    rays = rays.of_links(rays.sums() > 0)
    members, link = _grouped(rays)
    power = members.sums(members.power)
    delay = members.sums(members.power * members.excess_delay) / power
    clusters = Rays(rays.link_count, link, delay, power, np.empty((len(link), 0)), link, link)
    counts, is_split = clusters.sums(), members.sums() > 1
    spreads = np.median(np.degrees(members.angular_spreads()[is_split]), axis=0) if is_split.any() else np.zeros(4)

    def centred(values: np.ndarray) -> np.ndarray:
        return values - (clusters.sums(values) / counts)[link]

    lateness, level = centred(delay), centred(10 * np.log10(power))
    variance, spread = clusters.sums(lateness**2) / counts, clusters.deviation(delay)
    is_spread = (counts > 1) & (spread > 1e-15)
    scaling = np.exp(np.mean(np.log(np.sqrt(variance[is_spread]) / spread[is_spread]))) if is_spread.any() else 1.0
    slope = clusters.sums(lateness * level) / (counts * variance).clip(min=1e-40)
    freedom = np.sum((counts - 2).clip(min=0))
    shadowing = np.sqrt(np.sum((level - slope[link] * lateness) ** 2) / freedom) if freedom else 0.0
    return _Figures(counts.mean(), scaling, shadowing, *spreads)


def _grouped(rays: Rays) -> tuple[Rays, np.ndarray]:
    """The rays with each cluster as a link of its own, and the link that each cluster came from."""
    gate, starts = np.sin(_GATE_ANGLE / 2), rays.starts()
    halves = direction(np.pi / 2 - rays.angles[:, ELEVATIONS], rays.angles[:, AZIMUTHS]).reshape(-1, 6) / 2
    labels, owners = np.empty(len(rays.link), int), list[int]()
    for link, rows in enumerate(map(slice, starts[:-1], starts[1:])):
        delay, power = rays.excess_delay[rows], rays.power[rows]
        points = np.column_stack([halves[rows], (delay - delay[0]) * gate / max(_GATE_DELAY * delay.std(), 1e-12)])
        own = strongest_first(points, power / power.max(), gate)
        labels[rows] = len(owners) + own
        owners += [link] * (own.max() + 1)
    return rays._replace(link_count=len(owners), link=labels).take(np.argsort(labels, kind="stable")), np.array(owners)
