"""Channel metrics, from paths and from responses, measured ones too."""

from raytrace.analysis.correlation import correlation_distance
from raytrace.analysis.delay_domain import delay_profile
from raytrace.analysis.fading import fit_fading, rician_k_db
from raytrace.analysis.mimo import capacity, condition_number, spatial_correlation, xpr_db
from raytrace.analysis.path_loss import fit_alpha_beta_gamma, fit_close_in, fit_floating_intercept, tr38901_loss_db
from raytrace.analysis.path_metrics import summary
from raytrace.analysis.spreads import (
    angular_spread,
    coherence_bandwidth,
    delay_spread,
    doppler_spread,
    fleury_spread,
    k_factor_db,
    max_excess_delay,
    mean_delay,
    path_loss_db,
    rms_angular_spread,
)
from raytrace.analysis.throughput import throughput
from raytrace.channel.coupling import path_power

__all__ = [
    "angular_spread",
    "capacity",
    "coherence_bandwidth",
    "condition_number",
    "correlation_distance",
    "delay_profile",
    "delay_spread",
    "doppler_spread",
    "fit_alpha_beta_gamma",
    "fit_close_in",
    "fit_fading",
    "fit_floating_intercept",
    "fleury_spread",
    "k_factor_db",
    "max_excess_delay",
    "mean_delay",
    "path_loss_db",
    "path_power",
    "rician_k_db",
    "rms_angular_spread",
    "spatial_correlation",
    "summary",
    "throughput",
    "tr38901_loss_db",
    "xpr_db",
]
