import numpy as np
import pytest

import raytrace as rt
from tests.estimation.cases import GRID
from tests.support.synthetic_channels import CELL, HALF_WAVE, TONES, C, plane_waves, towards


def test_the_bound_of_one_path_has_its_closed_form():
    """On a centred grid the parameters part, and each variance is 1/(2·SNR·Σ(∂phase)²), as for a tone's frequency."""
    elevation, snr, samples = np.radians(20), 100, 48 * 64
    bound = rt.cramer_rao_bound(([5e-9], [towards(35, 20)], [3e-4j]), TONES, GRID, snr_db=20)
    step = TONES[1] - TONES[0]
    assert bound["delay"] == pytest.approx(
        np.sqrt(6 / (snr * samples * (64**2 - 1))) / (2 * np.pi * step), rel=1e-6, abs=0
    )
    level, upright = ((count**2 - 1) / 12 * np.mean((2 * np.pi * TONES * HALF_WAVE / C) ** 2) for count in (4, 3))
    spreads = {
        "azimuth": level * np.cos(elevation) ** 2,
        "elevation": level * np.sin(elevation) ** 2 + upright * np.cos(elevation) ** 2,
        "phase": 1,
        "amplitude_db": (np.log(10) / 20) ** 2,
    }
    for name, spread in spreads.items():
        assert bound[name] == pytest.approx((2 * snr * samples * spread) ** -0.5, rel=1e-6)


@pytest.mark.parametrize("array", [GRID, rt.Array.planar(3, 4, 0.002), rt.Array.circular(7, 0.003)])
def test_the_bound_of_two_close_paths_is_that_of_numerical_derivatives(array):
    def response(values):
        delay, azimuth, elevation, size, phase = values.reshape(5, 2)
        amplitude = size * np.exp(1j * phase + 2j * np.pi * TONES.mean() * delay * CELL)
        paths = delay * CELL, towards(np.degrees(azimuth), np.degrees(elevation)), amplitude
        return paths, plane_waves(array, *paths).ravel()

    values = np.array([9, 9.4, 0.3, 0.5, 0.4, 0.6, 1, 0.6, 0, 2])
    slopes = np.array([(response(values + step)[1] - response(values - step)[1]) / 2e-6 for step in 1e-6 * np.eye(10)])
    paths, clean = response(values)
    fisher = 2 * (slopes.conj() @ slopes.T).real * 10 / np.mean(abs(clean) ** 2)
    expected = np.sqrt(np.diag(np.linalg.inv(fisher))).reshape(5, 2)
    expected *= [[CELL] * 2, [1, 1], [1, 1], 20 / np.log(10) / values[6:8], [1, 1]]
    np.testing.assert_allclose(list(rt.cramer_rao_bound(paths, TONES, array, snr_db=10).values()), expected, rtol=1e-4)


def test_the_assignment_is_optimal_where_the_nearest_first_is_not():
    ahead = [[1, 0, 0]] * 3
    truth = (np.array([10, 11, 30]) * CELL, ahead, [2, 1, 1])
    score = rt.score((np.array([50, 11.8, 10.7]) * CELL, ahead, [1, 1, 1]), truth, TONES, GRID)
    assert score.pairs.tolist() == [[0, 2], [1, 1]] and score.missed.tolist() == [2] and score.false.tolist() == [0]
    np.testing.assert_allclose(score.errors["delay"] / CELL, [0.7, 0.8])
    np.testing.assert_allclose(score.errors["amplitude_db"], [-6.0206, 0], atol=1e-4)
    assert score.power_captured == pytest.approx(5 / 6) and score.rms["delay"] / CELL == pytest.approx(0.565**0.5)


def test_errors_wrap_at_180_degrees_and_mirror_images_count_as_one():
    truth = ([CELL], [towards(179, 10)], [1])
    errors = rt.score(([CELL], [towards(-178, 8)], [1j]), truth, TONES, GRID).errors
    np.testing.assert_allclose(np.degrees([errors[name][0] for name in ("azimuth", "elevation", "phase")]), [3, -2, 90])
    mirrored = ([CELL], [towards(1, 10)], [1])
    assert not len(rt.score(mirrored, truth, TONES, GRID).pairs)
    assert rt.score(mirrored, truth, TONES, rt.Array.planar(4, 4, 0.002)).rms["azimuth"] < 1e-9


def test_nothing_found_and_nothing_to_find():
    one, none = ([CELL], [[1, 0, 0]], [1]), ([], [], [])
    assert rt.score(none, one, TONES, GRID).power_captured == 0
    assert rt.score(one, none, TONES, GRID).false.tolist() == [0]
    with pytest.raises(rt.InputError, match=r"arrival must be \(2, 3\)"):
        rt.Estimate([1, 2], [[1, 0, 0]], [1, 1])
    with pytest.raises(rt.InputError, match="no arrival"):
        rt.Estimate([CELL], None, [1]).response(TONES, GRID)


def test_monte_carlo_takes_a_users_function():
    truth, powers = ([9 * CELL], [towards(20, 10)], [2]), []

    def late(response, frequencies, array):
        powers.append(np.mean(abs(response - plane_waves(array, *truth, frequencies)) ** 2))
        return [9.25 * CELL, 30 * CELL], [towards(20, 10)] * 2, [2, 1]

    trials = rt.monte_carlo([late, "sage"], truth, TONES, GRID, snr_db=[0, 20], trials=5)
    np.testing.assert_allclose(powers, [4] * 5 + [0.04] * 5, rtol=0.08)
    np.testing.assert_allclose(trials.rms["late"]["delay"], 0.25 * CELL)
    assert trials.detected["late"].tolist() == trials.false["late"].tolist() == [1, 1]
    assert trials.bound["phase"] == pytest.approx((2 * 48 * 64 * np.array([1, 100])) ** -0.5)
    assert (trials.rms["sage"]["delay"] < 2.5 * trials.bound["delay"]).all()
    curve = trials.plot().axes[0].lines[0]
    np.testing.assert_allclose(curve.get_xydata(), [[0, 0.25e9 * CELL], [20, 0.25e9 * CELL]])
