"""A GSCM's table, for links with line of sight or for those without."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from raytrace.base.errors import InputError
from raytrace.stochastic.entries import CLUSTER_DISTANCE, FARTHEST, LOSS, XPR, Entry, checked_values
from raytrace.stochastic.gscm.trend import Trend

LARGE_SCALE = ("ds", "k", "sf", "asd", "asa", "esd", "esa")
DS, K, SF, ANGULAR = 0, 1, 2, slice(3, 7)
MOST_CLUSTERS = 200

# What each is, the range of its mean, and its greatest deviation.
_QUANTITIES = {
    "ds": ("lg of the delay spread (s)", -15, -2, 3),
    "k": ("K, the direct ray over the rest (dB)", -90, 90, 50),
    "sf": ("shadowing, as a gain (dB)", 0, 0, 100),
    "asd": ("lg of the azimuth spread of departure (deg)", -12, 3, 3),
    "asa": ("lg of the azimuth spread of arrival (deg)", -12, 3, 3),
    "esd": ("lg of the elevation spread of departure (deg)", -12, 3, 3),
    "esa": ("lg of the elevation spread of arrival (deg)", -12, 3, 3),
}
_SMALL_SCALE = (
    Entry("delay_scaling", "r_tau, the plain deviation of the clusters' delays over their spread", 1, 50),
    Entry("clusters", "number of clusters, with the direct ray as one", 2, MOST_CLUSTERS),
    Entry("cluster_shadowing_db", "zeta, the deviation of a cluster's power", 0, 40),
    CLUSTER_DISTANCE,
)


class Gscm(NamedTuple):
    """Arrays of seven follow LARGE_SCALE. The other fields are as `entries` describes them."""

    has_direct_ray: bool
    means: np.ndarray
    deviations: np.ndarray
    distances: np.ndarray
    correlation: np.ndarray
    cluster_spreads_deg: np.ndarray  # ASD, ASA, ESD and ESA
    loss_at_1m_db: float
    loss_exponent: float
    xpr_mean_db: float
    xpr_deviation_db: float
    delay_scaling: float
    clusters: int
    cluster_shadowing_db: float
    cluster_distance: float
    trend: Trend | None = None

    def values(self) -> dict[str, float]:
        named = self._asdict()
        for index, name in enumerate(LARGE_SCALE):
            named[f"{name}_mean"], named[f"{name}_deviation"] = self.means[index], self.deviations[index]
            named[f"{name}_distance"] = self.distances[index]
            named |= {
                f"{name}_{other}": value for other, value in zip(LARGE_SCALE, self.correlation[index], strict=True)
            }
        named |= dict(zip(_cluster_spread_names(), self.cluster_spreads_deg, strict=True))
        values = {entry.name: float(named[entry.name]) for entry in entries(self.has_direct_ray)}
        return values | {"clusters": self.clusters}


def entries(has_direct_ray: bool) -> list[Entry]:
    names, listed = [name for name in LARGE_SCALE if has_direct_ray or name != "k"], list(LOSS)
    for name in names:
        meaning, low, high, widest = _QUANTITIES[name]
        if name != "sf":
            listed.append(Entry(f"{name}_mean", f"{meaning}, mean", low, high))
        listed.append(
            Entry(f"{name}_deviation", f"{meaning}, deviation" if name == "sf" else "its deviation", 0, widest)
        )
        listed.append(Entry(f"{name}_distance", "its correlation distance (m)", 0, FARTHEST))
    listed += [*XPR, *_SMALL_SCALE]
    listed += [Entry(name, "spread within a cluster", 0, 104) for name in _cluster_spread_names()]
    listed += [Entry(f"{first}_{second}", "correlation", -1, 1) for first, second in combinations(names, 2)]
    return listed


def gscm_from(table: Any, has_direct_ray: bool) -> Gscm:
    values = checked_values(table, entries(has_direct_ray))
    if values["clusters"] % 1:
        raise InputError(f"clusters must be a whole number, not {values['clusters']:g}")
    upper = np.array([[values.get(f"{first}_{second}", 0.0) for second in LARGE_SCALE] for first in LARGE_SCALE])

    def of_each(suffix: str) -> np.ndarray:
        return np.array([values.get(f"{name}_{suffix}", 0.0) for name in LARGE_SCALE])

    plain: dict[str, Any] = {entry.name: values[entry.name] for entry in (*LOSS, *XPR, *_SMALL_SCALE)}
    plain["clusters"] = int(plain["clusters"])
    return Gscm(
        has_direct_ray,
        means=of_each("mean"),
        deviations=of_each("deviation"),
        distances=of_each("distance"),
        correlation=np.eye(len(upper)) + upper + upper.T,
        cluster_spreads_deg=np.array([values[name] for name in _cluster_spread_names()]),
        **plain,
    )


def _cluster_spread_names() -> list[str]:
    return [f"cluster_{name}_deg" for name in LARGE_SCALE[ANGULAR]]
