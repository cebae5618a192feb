"""Sweeps as instruments give them: rolled off at the band's ends, lossy and dispersive."""

import numpy as np
import pytest

import raytrace as rt
from tests.estimation import cases
from tests.estimation.cases import GRID, ROLL_OFF, SWEEP_TONES
from tests.support.synthetic_channels import CELL, TONES, degrees_between, gaussian, noisy, plane_waves, towards

LINE_TONES = np.linspace(10e6, 10e9, 1000)


def passive_line(seed, loss_power=1.0):
    place = LINE_TONES / 10e9
    clean = 10 ** (-7 * place**loss_power / 20) * np.exp(-2j * np.pi * LINE_TONES * 1.3e-9 * (1 + 0.03 * place))
    return clean + 1e-3 * gaussian(np.random.default_rng(seed), len(place))


@pytest.mark.parametrize("method", ["sage", "rimax"])
@pytest.mark.parametrize("seed", range(3))
def test_the_path_in_a_rolled_off_sweep(method, seed):
    sweep = cases.rolled_off_sweep(seed)
    found = rt.estimate(sweep, SWEEP_TONES, method=method)
    assert len(found) == 1 and cases.finds_the_rolled_off_path(found)
    assert abs(found.amplitude[0]) == pytest.approx(1, abs=0.15)
    assert found.residual_db <= rt.estimate(sweep, SWEEP_TONES, method="beamforming", max_paths=1).residual_db


@pytest.mark.parametrize(("method", "loss_power"), [("sage", 1), ("rimax", 0.5)])
def test_a_passive_line_has_no_gain(method, loss_power):
    sweep = passive_line(0, loss_power)
    found = rt.estimate(sweep, LINE_TONES, method=method, max_paths=3)
    assert len(found) == 1 and found.power[0] < 1 and abs(found.amplitude[0]) < 1
    assert found.delay[0] == pytest.approx(1.3e-9 * 1.03, abs=2e-12)  # the group delay at the band's centre
    assert np.sqrt(np.mean(abs(sweep - found.response(LINE_TONES)[0]) ** 2)) < 1.2e-3


@pytest.mark.parametrize("method", ["sage", "rimax"])
def test_an_array_behind_a_filter_gives_its_paths_and_the_filter(method):
    place = np.linspace(-1, 1, len(TONES))
    shape = np.exp(-((place / 0.8) ** 4) + 1.5j * place**2)
    delay, arrival, amplitude = np.array([10.3, 25, 40.2]) * CELL, towards([10, -50, 60], 20), [1, 0.5j, -0.1]
    response = noisy(plane_waves(GRID, delay, arrival, amplitude) * shape, 25, np.random.default_rng(0))
    found = rt.estimate(response, TONES, GRID, method)
    np.testing.assert_allclose(found.delay, delay, atol=0.03 * CELL, rtol=0)
    np.testing.assert_allclose(abs(found.amplitude), np.abs(amplitude), rtol=0.05)
    assert degrees_between(found.arrival, arrival).max() < 1
    np.testing.assert_allclose(found.band_shape.gain, shape, atol=0.03)


def test_two_true_paths_that_cancel_are_not_taken_for_a_shape():
    delay, amplitude = np.array([20, 20.4]) * CELL, np.array([1, -0.9])
    response = amplitude @ np.exp(-2j * np.pi * np.outer(delay, TONES - TONES.mean()))
    found = rt.estimate(noisy(response, 50, np.random.default_rng(0)), TONES)
    assert found.band_shape is None
    np.testing.assert_allclose(found.delay, delay, atol=0.03 * CELL, rtol=0)


def test_two_true_paths_half_a_cell_apart_are_not_taken_for_a_shape():
    delay = np.array([2e-9, 2.055e-9])
    response = np.array([1, 1j]) @ np.exp(-2j * np.pi * np.outer(delay, TONES))
    found = rt.estimate(noisy(response, 35, np.random.default_rng(0)), TONES)
    np.testing.assert_allclose(np.sort(found.delay), delay, atol=0.05 * CELL, rtol=0)


def test_with_no_shape_rimax_still_keeps_the_peak_that_it_started_from():
    for seed in range(3):
        sweep = cases.rolled_off_sweep(seed)
        found = rt.estimate(sweep, SWEEP_TONES, method="rimax", band_shape=False)
        assert found.band_shape is None and abs(found.delay[0] - 30e-9) < 1 / 8e9
        assert found.residual_db <= rt.estimate(sweep, SWEEP_TONES, method="beamforming", max_paths=1).residual_db


def test_a_shaped_estimate_is_scored_and_drawn_at_its_own_level():
    truth = ([30e-9], None, [1])
    found = rt.estimate(cases.rolled_off_sweep(0, amplitude=10), SWEEP_TONES)
    assert abs(rt.score(found, ([30e-9], None, [10]), SWEEP_TONES).errors["amplitude_db"][0]) < 0.2
    assert found.power[0] == pytest.approx(100 * np.mean(ROLL_OFF**2), rel=0.03)
    assert len(found.plot(truth=truth).axes) == 1
