"""Where the first rays go: out of the source, and to the edges that it lights directly.

Most of a site's surfaces and targets lie near the source's level, so directions near it get more rays.
"""

import numpy as np

from raytrace.propagation.records import starts_of
from raytrace.propagation.search.by_power.forward.wedge_sites import GOLDEN
from raytrace.propagation.search.by_power.records import RAY, SITE, Stage

_BINS = 256
_RAYS_A_BAND = 2048  # of elevation. Each band's are put in order of azimuth, since neighbours use the same memory.
_SITE_STEP = 0.05  # along an edge, as a share of the distance from the source


def _level_preference(sines: np.ndarray) -> np.ndarray:
    """Rays that descend are spread evenly over the logarithm of the distance at which they come down."""
    return np.where(sines > 0, 0.5, 1.0) / (np.abs(sines) + 0.03)


def _nearness(stage: Stage, points: np.ndarray) -> np.ndarray:
    return 1 / (2 * (np.abs(points - stage.source).max(axis=1) / stage.reach).clip(min=1) - 1) ** 2


def drawn(weights: np.ndarray, low: float, high: float, shares: np.ndarray) -> np.ndarray:
    """Maps shares from 0 to 1 to numbers from `low` to `high`, with the density of these even bins."""
    cumulative = np.r_[0, np.cumsum(weights)]
    return np.interp(shares, cumulative / cumulative[-1], np.linspace(low, high, len(cumulative)))


def directions_of(sines: np.ndarray, azimuths: np.ndarray) -> np.ndarray:
    """(..., 3), from the sines of the elevations."""
    level = np.sqrt(1 - sines * sines)
    return np.stack(np.broadcast_arrays(level * np.cos(azimuths), level * np.sin(azimuths), sines), axis=-1)


def bin_centres(low: float, high: float, count: int) -> np.ndarray:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def _pattern_at(stage: Stage, sines: np.ndarray, azimuths: np.ndarray) -> np.ndarray:
    rows, columns = stage.losses.pattern.shape
    row = (0.5 * (sines + 1) * rows).astype(int).clip(max=rows - 1)
    return stage.losses.pattern[row, ((azimuths / (2 * np.pi) + 0.5) * columns).astype(int).clip(max=columns - 1)]


def rays_from_source(stage: Stage, count: int) -> np.ndarray:
    """A Fibonacci lattice, drawn together towards the level."""
    index = np.arange(count)
    sines = drawn(_level_preference(bin_centres(-1, 1, _BINS)), -1, 1, (index + 0.5) / count)
    azimuths = 2 * np.pi * (index * GOLDEN % 1 - 0.5)
    order = np.argsort(index // _RAYS_A_BAND * 8 + azimuths)
    sines, azimuths = sines[order], azimuths[order]
    rays = np.zeros(count, RAY)
    rays["origin"], rays["direction"] = stage.source, directions_of(sines, azimuths)
    rays["gain"] = _pattern_at(stage, sines, azimuths) / (2 * stage.losses.wavenumber) ** 2
    rays["density"] = 1
    rays["facet"] = rays["edge"] = -1
    return rays


def sites_on(stage: Stage, stretches: np.ndarray, most: int) -> np.ndarray:
    """Sites that cover each lit stretch, at even steps of its distance. A stretch's beam is its sequence."""
    along, radius = stretches["along"], stretches["radius"].clip(min=0.1)
    low, high = (np.arcsinh((stretches[end] - along) / radius) for end in ("start", "stop"))
    counts = np.ceil((high - low) / max(_SITE_STEP, (high - low).sum() / most)).astype(int).clip(min=1)
    owner = np.repeat(np.arange(len(stretches)), counts)
    step = ((high - low) / counts)[owner]
    middle = low[owner] + step * (np.arange(len(owner)) + 0.5 - np.repeat(starts_of(counts), counts))
    distance = radius[owner] * np.cosh(middle)

    sites = np.zeros(len(owner), SITE)
    sites["edge"], sites["sequence"] = stretches["edge"][owner], stretches["beam"][owner]
    sites["place"], sites["half_width"] = along[owner] + radius[owner] * np.sinh(middle), 0.5 * step * distance
    points = stretches["origin"][owner] + sites["place"][:, None] * stretches["direction"][owner]
    preference = _level_preference((points[:, 2] - stage.source[2]) / distance) * _nearness(stage, points)
    sites["weight"] = step * preference
    return sites
