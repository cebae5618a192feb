"""The generations of particles, and the control of their number by splitting and Russian roulette.

As with the weight windows of neutron transport, a particle is judged against the power that has already been where it
is. So a dark street gets nearly as many as a bright square, and late bounces die out only where they no longer count.
Survivors carry the power of the rest, which keeps every mean right.
"""

from typing import NamedTuple

import numpy as np

from geometry.primitives.hashing import mixed
from raytrace.base.progress import Progress
from raytrace.propagation.diffuse_field.flight import Rays, fly
from raytrace.propagation.diffuse_field.particles import Leaves
from raytrace.propagation.diffuse_field.scenery import (
    Scenery,
)
from raytrace.propagation.records import concatenated
from raytrace.propagation.search.rough.cover import TileRule

MOST_BOUNCES = 300
_TRIAL_RAYS, _LEAST_RAYS = 5000, 1000
_MOST_RAYS_A_PARTICLE = 3
_DWINDLING = 0.7  # the most rays of each flight fall by this factor
_EDGE_RAYS = 60_000
_MOST_ZEAL = 2  # later flights spend at most this many times as many rays on like particles as the first
_MOST_BONUS = 30  # times its own rays that a particle gets of those that others cannot use
_LIGHTS_A_RAY = 3
# A third of the rays go by each of these. 0 gives them by power, and 1 would give every voxel as many.
_EVENNESS = np.array([[0.0], [0.5], [0.85]])
_VOXELS_A_SIDE = 40  # of the map
_VOXEL_SHARE = 1 / 3  # of its distance from the map, if that is more
_SLOTS = 1 << 18
_LEAST_GAIN = 1e-22  # of a voxel's power, as a receiver in it would have it
_NEGLIGIBLE = 1e-3  # of the first generation's power


class Lights(NamedTuple):
    """The particles that shine on cells: those that scatter, and those that are reflected after scattering."""

    particles: np.ndarray
    is_cut_short: bool  # whether power still went round after the last bounce


class _Ledger:
    """The power that has passed through each voxel of a hashed grid, which grows coarser away from the map."""

    def __init__(self, rule: TileRule, wavenumber: float) -> None:
        self._low, self._high = np.array(rule.low), np.array(rule.high)
        self._finest = max(float(np.linalg.norm(self._high - self._low)) / _VOXELS_A_SIDE, rule.unit)
        self._scale = _VOXELS_A_SIDE * self._finest + self._distances(np.array([rule.source]))[0]
        self._least_density = _LEAST_GAIN * (2 * wavenumber) ** 2
        self._powers = np.zeros(_SLOTS)

    def _distances(self, points: np.ndarray) -> np.ndarray:
        outside = points - points.clip(self._low, self._high)
        return np.sqrt(np.einsum("ij,ij->i", outside, outside))

    def enter(self, particles: np.ndarray) -> np.ndarray:
        """Add a generation's power, and return what each of its particles is worth, as (evenness, particle)."""
        points, powers = particles["point"].copy(), particles["power"].copy()
        distances = self._distances(points)
        levels = np.frexp(np.maximum(_VOXEL_SHARE * distances / self._finest, 0.5))[1]
        widths = np.ldexp(self._finest, levels)
        # A step off the surface keeps a wall's bright side apart from its dark one.
        steps = np.where(particles["leaves"] == Leaves.SCATTERED, -0.5, 0.5)
        voxels = np.floor(points / widths[:, None] + steps[:, None] * particles["direction"]).astype(np.int64)
        keys = levels.astype(np.uint64)
        for column in voxels.view(np.uint64).T:
            keys = mixed(keys, column)  # type: ignore[arg-type, assignment]
        slots = (keys % _SLOTS).astype(np.intp)
        np.add.at(self._powers, slots, powers)
        around = self._powers[slots]
        worths = powers / around**_EVENNESS / (1 + distances / self._scale) ** 2
        return worths * (around > self._least_density * widths**2)


def carry_forward(
    scenery: Scenery, rule: TileRule, tiles: np.ndarray, edges: np.ndarray, count: int, progress: Progress
) -> Lights:
    """Follow the particles of the lit tiles and edges until they die out. The first flight is to give `count`."""
    ledger, lights = _Ledger(rule, scenery.band.wavenumbers[0]), [tiles[:0]]
    roots = np.sqrt(edges["power"])
    rays = _drawn(roots * (_EDGE_RAYS / roots.sum()) if len(edges) else roots, 0)
    particles, flown = concatenated([tiles, fly(scenery, edges, rays)]), len(rays.parents)
    first_totals, first_rays, power_left = None, 0.0, 0.0
    for bounce in range(MOST_BOUNCES):
        worths = ledger.enter(particles)
        totals = worths.sum(axis=1)
        if not totals.all():
            return Lights(concatenated(lights), False)
        if first_totals is None:
            first_totals, first_rays = totals, count * _rays_a_particle(scenery, particles, worths / totals[:, None])
        most_rays, power_left = max(first_rays * _DWINDLING**bounce, _LEAST_RAYS), totals[0] / first_totals[0]
        rays_a_worth = np.minimum(most_rays / totals, _MOST_ZEAL * first_rays / first_totals)
        wanted = (worths * rays_a_worth[:, None]).mean(axis=0)
        lights.append(_lights_among(particles, _LIGHTS_A_RAY * wanted, flown))
        rays = _drawn(_possible(particles, wanted), flown)
        particles, flown = fly(scenery, particles, rays), flown + len(rays.parents)
        progress.report("scattering", bounce + 1, MOST_BOUNCES)
    return Lights(concatenated(lights), bool(power_left > _NEGLIGIBLE))


def _possible(particles: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """A particle with one way to go can use only one ray. Those that scatter get the rest."""
    has_one_way = particles["leaves"] < Leaves.SCATTERED
    capped = np.minimum(wanted, 1)
    unused, scattered = (wanted - capped)[has_one_way].sum(), wanted[~has_one_way].sum()
    return np.where(has_one_way, capped, wanted * (1 + min(unused / scattered, _MOST_BONUS) if scattered else 1))


def _rays_a_particle(scenery: Scenery, particles: np.ndarray, shares: np.ndarray) -> float:
    """In the open most rays escape, which costs little, so more are sent."""
    landed = len(fly(scenery, particles, _drawn(_TRIAL_RAYS * shares.mean(axis=0), 0)))
    return min(_TRIAL_RAYS / landed, _MOST_RAYS_A_PARTICLE) if landed else 1.0


def _drawn(wanted: np.ndarray, first: int) -> Rays:
    """So many rays of each particle on average, by systematic resampling."""
    offset = (0.5 + first * 0.6180339887498949) % 1
    counts = np.diff(np.floor(np.cumsum(wanted) + offset), prepend=0).astype(np.intp)
    parents = np.repeat(np.arange(len(wanted)), counts)
    return Rays(parents, 1 / wanted[parents], first)


def _lights_among(particles: np.ndarray, chances: np.ndarray, first: int) -> np.ndarray:
    """The lit tiles are all kept. The other lights are thinned."""
    shines = particles["is_diffuse"] & (particles["leaves"] != Leaves.TRANSMITTED)
    kept = _drawn(shines * np.where(particles["radius"] > 0, 1, np.minimum(chances, 1)), first)
    lights = particles.take(kept.parents)
    lights["power"] *= kept.weights
    lights["field"] *= np.sqrt(kept.weights)[:, None]
    return lights
