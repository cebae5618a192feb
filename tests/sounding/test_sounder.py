import numpy as np
import pytest

import raytrace as rt
from raytrace import metrics, sounder
from tests.antennas.test_antennas import towards

TONES = np.linspace(27e9, 29e9, 401)  # a period of 200 ns


def sweep(delays_ns, amplitudes):
    return np.exp(-2j * np.pi * np.outer(TONES, delays_ns) * 1e-9) @ np.array(amplitudes)


@pytest.mark.parametrize(
    ("window", "side_lobe_db"),  # Harris, Proc. IEEE 66, 1978
    [(None, -13.3), ("hann", -31.5), ("hamming", -42.7), ("blackman", -58.1), ("blackman-harris", -92.0)],
)
def test_a_path_peaks_at_its_amplitude_over_the_windows_side_lobes(window, side_lobe_db):
    delay, taps = sounder.impulse_response(sweep([350.3], [2j]), TONES, window=window, oversampling=32, start=350.3e-9)
    assert delay[0] == 350.3e-9 and taps[0] == pytest.approx(2j * np.exp(-2j * np.pi * 28 * 350.3))
    size = np.abs(taps[: len(taps) // 2]) / 2
    first_null = np.argmax(np.diff(size) > 0)
    assert 20 * np.log10(size[first_null:].max()) == pytest.approx(side_lobe_db, abs=0.2)


@pytest.mark.parametrize("window", ["hann", ("kaiser", 8), np.hanning(401)], ids=range(3))
def test_metrics_of_a_measured_sweep_whose_first_path_is_at_zero(window):
    delay, power = metrics.delay_profile(sweep([0, 40], [1e-3, 1e-3]), TONES, window=window)
    assert metrics.path_loss_db(power) == pytest.approx(60 - 3.0103, abs=0.001)
    assert metrics.delay_spread(delay, power, threshold_db=40) == pytest.approx(20e-9, rel=1e-3)
    assert metrics.mean_delay(delay, power, threshold_db=40) == pytest.approx(20e-9, rel=1e-3)


def test_a_gate_keeps_what_is_inside():
    assert sounder.time_gate(sweep([50], [1]), TONES, 30e-9, 70e-9) == pytest.approx(sweep([50], [1]))
    inside = sweep([42, 55], [1, 0.3])
    gated = sounder.time_gate(inside + sweep([20], [10]), TONES, 30e-9, 70e-9)
    assert gated[40:-40] == pytest.approx(inside[40:-40], abs=0.01)


def test_noise_at_an_snr_link_by_link():
    clean = np.ones((2, 4, 1, 4, 2000)) * np.reshape([1, 1e-3], (2, 1, 1, 1, 1))
    noise = sounder.add_noise(clean, 20, seed=1) - clean
    assert np.mean(np.abs(noise) ** 2, axis=(1, 2, 3, 4)) / [1e-2, 1e-8] == pytest.approx(1, rel=0.03)
    assert abs(np.mean(noise[0] ** 2)) < 3e-4
    assert np.array_equal(noise, sounder.add_noise(clean, 20, seed=1) - clean)
    assert not np.array_equal(noise, sounder.add_noise(clean, 20, seed=2) - clean)


def test_thermal_noise():
    noise = sounder.add_noise(np.zeros(50_000), noise_figure_db=7, bandwidth="1MHz", power_dbm=10)
    assert 10 * np.log10(np.mean(np.abs(noise) ** 2)) == pytest.approx(-173.98 + 60 + 7 - 10, abs=0.06)


@pytest.mark.parametrize("step", [5, 10, 15])
def test_a_scan_sums_to_what_an_isotropic_antenna_hears(step):
    scanned = sounder.scan(rt.Antenna("horn", beamwidth_deg=15), range(0, 360, step), range(-30, 31, step))
    power = 10 ** (scanned.gain_db([towards(33, 4), towards(-101, -9), towards(180, 0)]) / 10)
    assert 10 * np.log10(sounder.synthetic_omni(power, scanned, axis=1)) == pytest.approx(0, abs=0.9)


def test_a_scan_points_up_for_a_positive_elevation():
    scanned = sounder.scan(rt.Antenna("horn", gain_db=20), [0, 90], [0, 30], radius=0.1)
    assert scanned.gain_db(towards(90, 30))[3] == pytest.approx(20)
    assert scanned.positions[3] == pytest.approx(0.1 * np.array(towards(90, 30)))


def test_a_track_keeps_its_speed_round_a_corner():
    times, positions, velocities = rt.track([[0, 0, 1], [3, 0, 1], [3, 0, 1], [3, 5, 1]], speed=2, interval=1)
    assert times.tolist() == [0, 1, 2, 3, 4]
    assert positions[:, :2].tolist() == [[0, 0], [2, 0], [3, 1], [3, 3], [3, 5]]
    assert velocities[[1, 2]].tolist() == [[2, 0, 0], [0, 2, 0]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sounder.impulse_response(np.ones(3), [1e9, 2e9, 4e9]), "even steps"),
        (lambda: sounder.impulse_response(np.ones(3), TONES), "each of 401"),
        (lambda: sounder.impulse_response(TONES, TONES, window="han"), "did you mean 'hann'"),
        (lambda: sounder.time_gate(TONES, TONES, 30, 70), "period"),
        (lambda: sounder.add_noise([1.0]), "either"),
        (lambda: sounder.add_noise([1.0], noise_figure_db=5), "needs bandwidth"),
        (lambda: rt.track([[0, 0, 0], [0, 0, 0]], 1, 1), "two different"),
        (lambda: rt.track([[0, 0, 0], [1e3, 0, 0]], 1, 1e-9), "limit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(rt.InputError, match=message):
        call()


def test_noise_repeats_until_the_seed_changes_and_the_help_says_so():
    scene = rt.Scene(transmitters=[0, 0, 1], receivers=[3, 0, 1], frequency=3.5e9)
    first, again, other = (rt.sound(scene, tones=8, snr_db=20, noise_seed=seed).response for seed in (0, 0, 1))
    assert (first == again).all() and (first != other).all()
    assert all("same noise" in call.__doc__ for call in (rt.sound, rt.sounder.add_noise))
