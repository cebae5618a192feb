"""The model's numbers."""

from typing import Any, NamedTuple

from raytrace.base.errors import InputError
from raytrace.stochastic.entries import CLUSTER_DISTANCE, FARTHEST, LOSS, XPR, Entry, checked_values

DEPTH = 9.21  # rays are drawn until their mean power has fallen by so many factors of e, which is 40 dB
MOST_RAYS = 30_000  # of a link, on average
ENTRIES = (
    Entry("cluster_rate_per_ns", "Lambda, the rate at which clusters start", 0, 1e6),
    Entry("ray_rate_per_ns", "lambda, the rate of rays within a cluster", 0, 1e6),
    Entry("cluster_decay_ns", "Gamma, the time in which the clusters' power falls by e", 1e-6, 1e7),
    Entry("ray_decay_ns", "gamma, that of the rays within a cluster", 1e-6, 1e7),
    Entry("cluster_asd_deg", "deviation of a ray's azimuth of departure from its cluster's", 0, 360),
    Entry("cluster_asa_deg", "the same for arrival", 0, 360),
    *LOSS,
    Entry("sf_deviation", "shadowing (dB), deviation", 0, 100),
    Entry("sf_distance", "its correlation distance (m)", 0, FARTHEST),
    *XPR,
    CLUSTER_DISTANCE,
)


class SalehValenzuela(NamedTuple):
    """ENTRIES describes the fields. The law of loss gives the energy of the mean profile."""

    cluster_rate_per_ns: float
    ray_rate_per_ns: float
    cluster_decay_ns: float
    ray_decay_ns: float
    cluster_asd_deg: float
    cluster_asa_deg: float
    loss_at_1m_db: float = 0.0
    loss_exponent: float = 0.0
    sf_deviation: float = 0.0
    sf_distance: float = 0.0
    xpr_mean_db: float = 0.0
    xpr_deviation_db: float = 0.0
    cluster_distance: float = 0.0

    @property
    def clusters_a_decay(self) -> float:
        return self.cluster_rate_per_ns * self.cluster_decay_ns

    @property
    def rays_a_decay(self) -> float:
        return self.ray_rate_per_ns * self.ray_decay_ns

    def values(self) -> dict[str, float]:
        return self._asdict()


def saleh_valenzuela_from(table: Any) -> SalehValenzuela:
    model = SalehValenzuela(**checked_values(table, ENTRIES))
    clusters, rays = 1 + DEPTH * model.clusters_a_decay, 1 + DEPTH * model.rays_a_decay
    if clusters > 1000 or clusters * rays / 2 > MOST_RAYS:
        raise InputError(
            f"a link would have {clusters:,.0f} clusters of up to {rays:,.0f} rays, over the limits of 1,000 clusters "
            f"and {MOST_RAYS:,} rays in all: the rates are per nanosecond, and the decays in nanoseconds"
        )
    return model
