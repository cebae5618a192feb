import numpy as np
import pytest
from scipy import ndimage, signal, stats

import raytrace as rt
from raytrace import metrics
from tests.support.synthetic_channels import C, gaussian


def test_the_rms_angular_spread_is_the_least_over_all_cuts():
    random = np.random.default_rng(0)
    angle, power = random.uniform(-10, 10, (40, 6)), random.exponential(size=(40, 6)) ** 2
    opened = (angle + np.linspace(0, 2 * np.pi, 2000)[:, None, None]) % (2 * np.pi)
    weights = power / power.sum(axis=-1, keepdims=True)
    variances = np.sum(weights * opened**2, axis=-1) - np.sum(weights * opened, axis=-1) ** 2
    np.testing.assert_allclose(metrics.rms_angular_spread(angle, power), np.sqrt(variances.min(axis=0)), rtol=1e-9)


def test_rms_angular_spreads_in_closed_form():
    assert metrics.rms_angular_spread(np.radians([175, -175]), [1, 1]) == pytest.approx(np.radians(5))
    all_round = np.arange(360) * np.pi / 180
    assert metrics.rms_angular_spread(all_round, np.ones(360)) == pytest.approx(np.pi / 3**0.5, rel=1e-4)
    assert metrics.rms_angular_spread([3, 1], [1, 1e-4], threshold_db=30) == 0
    assert np.isnan([metrics.rms_angular_spread([], []), metrics.rms_angular_spread([1], [0])]).all()


def markov_route(step):
    """Its correlation is exp(−d / 6 m)."""
    values = signal.lfilter([1], [1, -np.exp(-step / 6)], np.random.default_rng(0).standard_normal(20_000))
    return np.arange(20_000) * step, values


def test_the_correlation_distance_is_where_the_plain_autocorrelation_falls():
    along, values = markov_route(0.5)
    plain = [np.corrcoef(values[lag:], values[:-lag])[0, 1] for lag in range(20, 0, -1)]
    expected = np.interp(1 / np.e, plain, along[20:0:-1])
    assert metrics.correlation_distance(along, values + 70) == pytest.approx(expected, rel=0.01)


def test_a_correlation_distance_under_the_spacing_with_gaps():
    along, values = markov_route(9.0)
    values[::50] = np.nan
    assert metrics.correlation_distance(along, values) == pytest.approx(6, rel=0.1)


def test_the_correlation_distance_of_a_smooth_field_at_scattered_places():
    random = np.random.default_rng(1)
    field = ndimage.gaussian_filter(random.standard_normal((400, 400)), 4, mode="wrap")  # correlation exp(−(d/8)²)
    places = random.integers(400, size=(5000, 2))
    values = field[tuple(places.T)]
    assert metrics.correlation_distance(places, values) == pytest.approx(8, rel=0.08)
    assert metrics.correlation_distance(places, values, level=0.8) == pytest.approx(8 * 0.223**0.5, rel=0.08)


def test_no_correlation_distance_is_made_up():
    assert np.isnan(metrics.correlation_distance(np.arange(500), np.random.default_rng(0).standard_normal(500)))
    assert np.isnan(metrics.correlation_distance(np.arange(50), np.full(50, 0.1)))
    with pytest.raises(rt.InputError, match="8 different places"):
        metrics.correlation_distance(np.zeros((50, 3)), np.arange(50))
    with pytest.raises(rt.InputError, match="positions must be"):
        metrics.correlation_distance(np.zeros((3, 50)), np.arange(50))


def test_condition_numbers_of_known_singular_values():
    random = np.random.default_rng(0)
    left, right = np.linalg.qr(gaussian(random, 4, 3))[0], np.linalg.qr(gaussian(random, 3, 3))[0]
    response = np.stack([left * values @ right for values in ([6, 3, 2], [1, 1, 1], [1, 1, 0], [0, 0, 0])], axis=-1)
    np.testing.assert_allclose(metrics.condition_number(response), [3, 1, np.inf, np.nan])
    np.testing.assert_allclose(metrics.condition_number(response, "demmel"), [3.5, 3**0.5, np.inf, np.nan])


def test_alpha_beta_gamma_of_free_space():
    distance, frequency = np.array([2.0, 10, 50, 300]), np.array([[2e9], [28e9], [73e9]])
    loss = 20 * np.log10(4 * np.pi * distance * frequency / C)
    loss[1, 2] = np.inf
    law = metrics.fit_alpha_beta_gamma(distance, loss, frequency)
    np.testing.assert_allclose(law, [2, 32.448, 2, 0], atol=1e-3)
    assert law(1000, "1GHz") == pytest.approx(92.448, abs=1e-3)
    with pytest.raises(rt.InputError, match="two frequencies"):
        metrics.fit_alpha_beta_gamma(distance, loss[0], 2e9)
    with pytest.raises(rt.InputError, match="GHz"):
        metrics.fit_alpha_beta_gamma(distance, loss, frequency / 1e9)


def test_the_kolmogorov_smirnov_figure_of_a_fading_fit():
    sizes = np.sort(abs(3 + gaussian(np.random.default_rng(0), 200)))
    figures = {law: distance for law, _, distance, _ in metrics.fit_fading(sizes)}
    rayleigh, steps = 1 - np.exp(-(sizes**2) / np.mean(sizes**2)), np.arange(201) / 200
    assert figures["rayleigh"] == pytest.approx(max(*(steps[1:] - rayleigh), *(rayleigh - steps[:-1])))
    assert figures["rice"] < 0.07 < figures["rayleigh"]


def test_the_p_value_allows_for_the_fit():
    sizes = abs(gaussian(np.random.default_rng(1), 100))
    fits = {fit.law: fit for fit in metrics.fit_fading(sizes)}
    # A Rayleigh amplitude's square is exponential, and SciPy tests that law with its scale unknown.
    judged = stats.goodness_of_fit(
        stats.expon, sizes**2, known_params={"loc": 0}, statistic="ks", n_mc_samples=2000, random_state=0
    )
    assert fits["rayleigh"].p_value(sizes) == pytest.approx(judged.pvalue, abs=0.12)
    assert fits["rayleigh"].p_value(3 + sizes, trials=19) == 0.05
