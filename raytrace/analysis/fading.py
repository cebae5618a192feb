"""The statistics of small-scale fading, from samples of a response."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import finite_array
from raytrace.base.errors import InputError

_MOST_SAMPLES = 20_000


class FadingFit(NamedTuple):
    """One law of fading, as `fit_fading` fitted it.

    Attributes:
        law: "rayleigh", "rice", "nakagami", "weibull" or "lognormal".
        parameters: the mean linear `power`, and the law's own `k_db`, `m`, `shape` or `sigma_db`.
        distance: the Kolmogorov–Smirnov distance between the law and the samples, from 0 to 1.
        score: the Bayesian information criterion. The lowest is the best.
    """

    law: str
    parameters: dict[str, float]
    distance: float
    score: float


def rician_k_db(samples: ArrayLike) -> np.ndarray:
    """The Rician K-factor, from the second and fourth moments of fading amplitudes.

    Args:
        samples: (..., N) linear amplitudes, real or complex.

    Returns:
        K in dB, as (...). It is −inf for Rayleigh fading or worse.
    """
    power = np.abs(np.atleast_1d(finite_array(samples, "samples", complex))) ** 2
    if power.shape[-1] < 2:
        raise InputError("K needs at least two samples along the last axis")
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = np.minimum(np.var(power / power.mean(axis=-1, keepdims=True), axis=-1), 1)
        steady = np.sqrt(1 - variance)
        return 10 * np.log10(steady * (1 + steady) / variance)


def fit_fading(samples: ArrayLike) -> list[FadingFit]:
    """Fit five laws of fading by maximum likelihood.

    Args:
        samples: independent linear amplitudes, real or complex, in any shape. Of more than 20,000, that many are drawn.

    Returns:
        The fitted laws, best first.
    """
    from scipy import optimize, special, stats

    sizes = np.abs(finite_array(samples, "samples", complex)).ravel()
    if len(sizes) > _MOST_SAMPLES:
        sizes = np.random.default_rng(0).choice(sizes, _MOST_SAMPLES, replace=False)
    if len(sizes) < 8 or sizes.min() == 0 or np.ptp(sizes) < 1e-6 * sizes.max():
        raise InputError("a fading law needs at least 8 amplitudes that vary, and none of them 0")
    power = float(np.mean(sizes**2))
    sizes = sizes / np.sqrt(power)
    logs = np.log(sizes)

    def likeliest(log_density: Any, low: float, high: float) -> tuple[float, float]:
        best = optimize.minimize_scalar(lambda x: -np.sum(log_density(np.exp(x))), bounds=np.log([low, high]))
        return float(np.exp(best.x)), -best.fun

    def rice(k: float) -> np.ndarray:
        bessel = special.i0e(2 * sizes * np.sqrt(k * (k + 1)))
        return np.log(2 * (k + 1) * sizes * bessel) - (np.sqrt(k + 1) * sizes - np.sqrt(k)) ** 2

    def weibull(shape: float) -> Any:
        return stats.weibull_min(shape, scale=np.exp((special.logsumexp(shape * logs) - np.log(len(logs))) / shape))

    k, k_likelihood = likeliest(rice, 1e-3, 1e6)
    m, m_likelihood = likeliest(lambda m: stats.nakagami.logpdf(sizes, m), 0.05, 1e6)
    shape, shape_likelihood = likeliest(lambda shape: weibull(shape).logpdf(sizes), 0.1, 1e4)
    rayleigh, lognormal = stats.rayleigh(scale=0.5**0.5), stats.lognorm(logs.std(), scale=np.exp(logs.mean()))
    laws = {
        "rayleigh": (rayleigh, rayleigh.logpdf(sizes).sum(), {}),
        "rice": (stats.rice((2 * k) ** 0.5, scale=(2 * k + 2) ** -0.5), k_likelihood, {"k_db": 10 * np.log10(k)}),
        "nakagami": (stats.nakagami(m), m_likelihood, {"m": m}),
        "weibull": (weibull(shape), shape_likelihood, {"shape": shape}),
        "lognormal": (lognormal, lognormal.logpdf(sizes).sum(), {"sigma_db": 20 / np.log(10) * logs.std()}),
    }
    fits = [
        FadingFit(
            name,
            {"power": power} | {key: float(value) for key, value in own.items()},
            float(stats.ks_1samp(sizes, law.cdf, method="asymp").statistic),
            float((1 + len(own)) * np.log(len(sizes)) - 2 * likelihood),
        )
        for name, (law, likelihood, own) in laws.items()
    ]
    return sorted(fits, key=lambda fit: fit.score)
