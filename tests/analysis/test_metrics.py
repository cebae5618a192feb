from pathlib import Path

import numpy as np
import pytest

import raytrace as rt
from raytrace import metrics

DATA = Path(__file__).parent / "reference"
C = 299_792_458.0


def gaussian(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j] / 2**0.5


def test_the_printed_figures_of_28_measured_locations():
    paths = np.genfromtxt(DATA / "paths_29ghz.csv", delimiter=",", names=True)
    printed = np.genfromtxt(DATA / "paths_29ghz_summary.csv", delimiter=",", names=True)
    power = (paths["location"] == printed["location"][:, None]) * paths["amplitude_linear"] ** 2
    assert power.shape == (28, 169)
    assert metrics.path_loss_db(power) == pytest.approx(printed["path_loss_db"], abs=0.06)
    assert metrics.delay_spread(paths["delay_ns"], power) == pytest.approx(printed["delay_spread_ns"], abs=0.5)


def test_two_equal_paths_and_a_weak_one():
    delay, power = np.array([10e-9, 30e-9, 500e-9]), np.array([1, 1, 1e-4])
    within = {"threshold_db": 30}
    assert metrics.mean_delay(delay, power, **within) == pytest.approx(20e-9)
    assert metrics.delay_spread(delay + 1, power, **within) == pytest.approx(10e-9)
    assert metrics.max_excess_delay(delay, power, **within) == pytest.approx(20e-9)
    assert metrics.max_excess_delay(delay, power) == pytest.approx(490e-9)
    assert metrics.coherence_bandwidth(delay, power, **within) == pytest.approx(1 / 60e-9)  # |cos(πΔf·20 ns)| = ½
    assert metrics.k_factor_db([4, 1, 1]) == pytest.approx(10 * np.log10(2))


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_an_exponential_profile(level):
    delay = np.arange(4000) * 0.1e-9
    power = np.exp(-delay / 20e-9)
    assert metrics.delay_spread(delay, power) == pytest.approx(20e-9, rel=1e-4)
    expected = np.sqrt(level**-2 - 1) / (2 * np.pi * 20e-9)
    assert metrics.coherence_bandwidth(delay, power, level=level) == pytest.approx(expected, rel=1e-4)


def test_no_power_and_one_path():
    for delay, power in (([], []), ([1e-9], [0.0])):
        assert metrics.path_loss_db(power) == np.inf
        spreads = (metrics.mean_delay, metrics.delay_spread, metrics.max_excess_delay, metrics.coherence_bandwidth)
        assert np.isnan(
            [each(delay, power) for each in (*spreads, metrics.angular_spread, metrics.fleury_spread)]
        ).all()
    assert metrics.delay_spread([1e-6], [1e-30]) == 0
    assert metrics.coherence_bandwidth([1e-6], [1e-30]) == metrics.k_factor_db([1e-30]) == np.inf


def test_angular_and_doppler_spreads():
    across_the_seam = np.radians([170, -170])
    assert metrics.angular_spread(across_the_seam, [1, 1]) == pytest.approx((-2 * np.log(np.cos(np.pi / 18))) ** 0.5)
    assert metrics.fleury_spread(across_the_seam, [1, 1]) == pytest.approx(np.sin(np.pi / 18))
    assert metrics.fleury_spread(np.vstack([np.eye(3), -np.eye(3)]), np.ones(6)) == pytest.approx(1)
    angle = np.linspace(-3, 3, 601)
    assert metrics.angular_spread(angle + 2, np.exp(-0.5 * (angle / 0.3) ** 2)) == pytest.approx(0.3)
    clarke = 100 * np.cos(np.arange(64) * np.pi / 32)
    assert metrics.doppler_spread(clarke, np.ones(64)) == pytest.approx(100 / 2**0.5)


def test_rician_k():
    samples = np.sqrt([[2], [10], [100]]) + gaussian(1, 3, 100_000)
    assert metrics.rician_k_db(samples * 1e-6) == pytest.approx([3.01, 10, 20], abs=0.15)
    assert metrics.rician_k_db([0, 0, 1]) == -np.inf


@pytest.mark.parametrize(
    ("law", "draw", "parameters"),
    [
        ("rayleigh", lambda random: gaussian(2, 8000), {}),
        ("rice", lambda random: 2 + gaussian(3, 8000), {"k_db": 6.02}),
        ("nakagami", lambda random: random.gamma(3, size=8000) ** 0.5, {"m": 3}),
        ("weibull", lambda random: random.weibull(1.2, 8000), {"shape": 1.2}),
        ("lognormal", lambda random: 10 ** random.normal(0, 4 / 20, 8000), {"sigma_db": 4}),
    ],
)
def test_the_fading_law_that_was_drawn_fits_best(law, draw, parameters):
    best, *_, worst = metrics.fit_fading(1e-5 * draw(np.random.default_rng(4)))
    assert best.law == law and best.distance < 0.02 < worst.distance
    assert {name: best.parameters[name] for name in parameters} == pytest.approx(parameters, rel=0.04)


def test_capacity():
    modes = np.diag([2.0, 1.0])[..., None]
    assert metrics.capacity(modes, 0, normalize=False) == pytest.approx(np.log2(3 * 1.5))
    # The water stands at (1 + 1/4 + 1)/2 over both modes, and at a low SNR over the stronger alone.
    assert metrics.capacity(modes, 0, normalize=False, water_filling=True) == pytest.approx(np.log2(4 * 1.125**2))
    assert metrics.capacity(modes, -10, normalize=False, water_filling=True) == pytest.approx(np.log2(1.4))
    assert metrics.capacity(np.full((4, 3, 5), 1e-4), 10) == pytest.approx(np.log2(41))
    assert metrics.capacity(np.full((4, 3, 5), 1e-4), 10, water_filling=True) == pytest.approx(np.log2(121))
    assert metrics.capacity(0 * modes, 10) == metrics.capacity(0 * modes, 10, water_filling=True) == 0


def test_correlation_in_a_ring_of_scatterers_is_a_bessel_function():
    from scipy.special import j0

    places = np.arange(6) * 1.3  # in radians of phase
    response = np.exp(1j * np.outer(places, np.cos(np.arange(64) * np.pi / 32)))[:, None]
    assert metrics.spatial_correlation(response)[0] == pytest.approx(j0(places))
    assert metrics.spatial_correlation(response.swapaxes(0, 1), "tx")[0] == pytest.approx(j0(places))


def test_xpr():
    matrices = np.tile([[1, 0.1j], [0.1, -1]], (5, 1, 1))
    assert metrics.xpr_db(matrices) == metrics.xpr_db(matrices.T) == pytest.approx(20)


def test_loss_fits():
    distance = np.array([2.0, 2, 30, 30, 50])
    loss = 20 * np.log10(4 * np.pi * 28e9 / C) + 27 * np.log10(distance) + [3, -3, 3, -3, np.inf]
    assert metrics.fit_close_in(distance, loss, "28GHz") == pytest.approx((2.7, 61.391, 3), abs=1e-3)
    floating = metrics.fit_floating_intercept(distance, loss + 10)
    assert (*floating, floating(10)) == pytest.approx((2.7, 71.391, 3, 98.391), abs=1e-3)


def test_3gpp_laws_as_the_table_writes_them():
    log, f = np.log10, np.log10(3.5)
    expected = {
        ("inh", 20, True): 32.4 + 17.3 * log(20) + 20 * f,
        ("inh", 20, False): 38.3 * log(20) + 17.3 + 24.9 * f,
        ("inh", 1, False): 32.4 + 20 * f,
        ("umi", 100, True): 32.4 + 42 + 20 * f,
        ("umi", 1000, True): 32.4 + 120 + 20 * f - 9.5 * log(210.15**2 + 8.5**2),
        ("umi", 100, False): 70.6 + 22.4 + 21.3 * f,
        ("uma", 100, True): 28 + 44 + 20 * f,
        ("uma", 1000, True): 28 + 120 + 20 * f - 9 * log(560.39**2 + 23.5**2),
        ("uma", 1000, False): 13.54 + 3 * 39.08 + 20 * f,
        ("rma", 1000, True): 103.323 + 1.434 - 0.701 + 1.398,
        ("rma", 1000, False): 161.04 - 9.237 + 5.242 - 37.512 + 10.881 + 0.001,
    }
    for (scenario, distance, sight), loss in expected.items():
        assert metrics.tr38901_loss_db(scenario, distance, 3.5e9, line_of_sight=sight) == pytest.approx(loss, abs=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: metrics.delay_spread([0, 1], [-60, -70]), "must be linear"),
        (lambda: metrics.delay_spread([0, 1], [1j, 1]), "squared magnitude"),
        (lambda: metrics.delay_spread([0], [1, 1]), "do not match"),
        (lambda: metrics.capacity(np.ones((1, 2, 1, 2, 8)), 10), "one link"),
        (lambda: metrics.fit_floating_intercept([5, 5], [60, 61]), "two distances"),
        (lambda: metrics.fit_close_in([0, 5], [60, 61], 1e9), "above 0"),
        (lambda: metrics.tr38901_loss_db("umo", 5, 1e9), "did you mean"),
        (lambda: metrics.fit_fading(np.ones(100)), "vary"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(rt.InputError, match=message):
        call()
