"""The statistics of small-scale fading, from samples of a response."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import finite_array, whole_number
from raytrace.base.errors import InputError

_MOST_SAMPLES = 20_000
_LAWS = ("rayleigh", "rice", "nakagami", "weibull", "lognormal")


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

    def p_value(self, samples: ArrayLike, *, trials: int = 199, seed: int = 0) -> float:
        """The Kolmogorov–Smirnov test of this law.

        The usual tables pass almost any law that was fitted to the samples themselves. So as many samples are drawn
        from the law and fitted anew, in each of some trials.

        Args:
            samples: those that `fit_fading` was given.
            trials: how many. The least result is 1/(trials + 1).
            seed: of the draws.

        Returns:
            The chance that samples of this law lie as far from their fit as these do. Under 0.05, reject the law.
        """
        sizes, trials = _amplitudes(samples), whole_number(trials, "trials", 1, 100_000)
        random = np.random.default_rng(whole_number(seed, "seed", 0, 2**63))
        fit, distribution = _fitted(self.law, sizes)
        drawn = (distribution.rvs(len(sizes), random_state=random) for _ in range(trials))
        as_far = sum(_fitted(self.law, each)[0].distance >= fit.distance for each in drawn)
        return (as_far + 1) / (trials + 1)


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
    sizes = _amplitudes(samples)
    return sorted((_fitted(law, sizes)[0] for law in _LAWS), key=lambda fit: fit.score)


def _amplitudes(samples: ArrayLike) -> np.ndarray:
    sizes = np.abs(finite_array(samples, "samples", complex)).ravel()
    if len(sizes) > _MOST_SAMPLES:
        sizes = np.random.default_rng(0).choice(sizes, _MOST_SAMPLES, replace=False)
    if len(sizes) < 8 or sizes.min() == 0 or np.ptp(sizes) < 1e-6 * sizes.max():
        raise InputError("a fading law needs at least 8 amplitudes that vary, and none of them 0")
    return sizes


def _fitted(law: str, sizes: np.ndarray) -> tuple[FadingFit, Any]:
    """The fit, and SciPy's distribution of it for amplitudes of unit mean power."""
    from scipy import stats

    power = float(np.mean(sizes**2))
    sizes = sizes / np.sqrt(power)
    distribution, likelihood, own = _likeliest(law, sizes)
    parameters = {"power": power} | {name: float(value) for name, value in own.items()}
    distance = float(stats.ks_1samp(sizes, distribution.cdf, method="asymp").statistic)
    return FadingFit(
        law, parameters, distance, float((1 + len(own)) * np.log(len(sizes)) - 2 * likelihood)
    ), distribution


def _likeliest(law: str, sizes: np.ndarray) -> tuple[Any, float, dict[str, float]]:
    """For amplitudes of unit mean power: the distribution, its log-likelihood and its own parameter."""
    from scipy import optimize, special, stats

    logs = np.log(sizes)

    def summit(log_density: Any, low: float, high: float) -> tuple[float, float]:
        best = optimize.minimize_scalar(lambda x: -np.sum(log_density(np.exp(x))), bounds=np.log([low, high]))
        return float(np.exp(best.x)), -best.fun

    def rice(k: float) -> np.ndarray:
        bessel = special.i0e(2 * sizes * np.sqrt(k * (k + 1)))
        return np.log(2 * (k + 1) * sizes * bessel) - (np.sqrt(k + 1) * sizes - np.sqrt(k)) ** 2

    def weibull_scale(shape: float) -> float:
        return np.exp((special.logsumexp(shape * logs) - np.log(len(logs))) / shape)

    if law == "rice":
        k, likelihood = summit(rice, 1e-3, 1e6)
        return stats.rice((2 * k) ** 0.5, scale=(2 * k + 2) ** -0.5), likelihood, {"k_db": 10 * np.log10(k)}
    if law == "nakagami":
        m, likelihood = summit(lambda m: stats.nakagami.logpdf(sizes, m), 0.05, 1e6)
        return stats.nakagami(m), likelihood, {"m": m}
    if law == "weibull":
        shape, likelihood = summit(lambda c: stats.weibull_min.logpdf(sizes, c, scale=weibull_scale(c)), 0.1, 1e4)
        return stats.weibull_min(shape, scale=weibull_scale(shape)), likelihood, {"shape": shape}
    if law == "lognormal":
        lognormal = stats.lognorm(logs.std(), scale=np.exp(logs.mean()))
        return lognormal, lognormal.logpdf(sizes).sum(), {"sigma_db": 20 / np.log(10) * logs.std()}
    rayleigh = stats.rayleigh(scale=0.5**0.5)
    return rayleigh, rayleigh.logpdf(sizes).sum(), {}
