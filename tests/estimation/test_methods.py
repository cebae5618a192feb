import numpy as np
import pytest

import raytrace as rt
from tests.estimation import cases
from tests.estimation.cases import GRID
from tests.support.synthetic_channels import (
    CELL,
    HALF_WAVE,
    TONES,
    C,
    box,
    degrees_between,
    noisy,
    plane_waves,
    towards,
)

pytestmark = pytest.mark.filterwarnings("ignore:.* ambiguous")

FOUR = ("music", "esprit", "sage", "rimax")
# The second and the third share a delay, so only their directions tell them apart.
PATHS = (np.array([10.3, 25, 25, 40.2]) * CELL, towards([10, -50, 60, 30], [5, 20, 50, 35]), [1e-4, 6e-5j, -4e-5, 1e-5])


def assert_exact(found, delay, arrival, amplitude):
    assert len(found) == len(delay)
    np.testing.assert_allclose(found.delay, delay, atol=1e-4 * CELL, rtol=0)
    assert degrees_between(found.arrival, arrival).max() < 0.01
    np.testing.assert_allclose(found.amplitude, amplitude, rtol=2e-3)


@pytest.mark.parametrize(("method", "most"), [("music", 3), ("esprit", 3), ("sage", 1.3), ("rimax", 1.3)])
def test_one_path_is_near_the_bound(method, most):
    ratios = np.array(list(cases.error_over_bound(method, trials=12).values()))
    # Twelve trials fix one parameter's RMS to 20%, and that of all five to 9%.
    assert 0.7 < np.sqrt(np.mean(ratios**2)) < most


@pytest.mark.parametrize("method", FOUR)
def test_resolves_half_a_cell_and_20_degrees(method):
    assert cases.share_resolved(method, trials=4) == 1


@pytest.mark.parametrize("method", ["beamforming", *FOUR])
def test_noise_alone_gives_no_path(method):
    assert cases.share_silent(method, trials=20) >= 0.95


@pytest.mark.parametrize("method", FOUR)
def test_clean_paths_come_back_exactly_on_a_shuffled_turned_off_centre_grid(method):
    positions = box(4, 3, 3).turned(azimuth_deg=25, tilt_deg=10).positions + np.array([0.02, -0.01, 0.03])
    array = rt.Array(np.random.default_rng(0).permutation(positions))
    assert_exact(rt.estimate(plane_waves(array, *PATHS), TONES, array, method), *PATHS)


@pytest.mark.parametrize(("method", "count"), [("music", 16), ("music", 15), ("sage", 16)])
def test_rings(method, count):
    ring = rt.Array.circular(count, 0.005)
    assert_exact(rt.estimate(plane_waves(ring, *PATHS), TONES, ring, method), *PATHS)


def test_a_ring_wider_than_a_delay_cell():
    ring = rt.Array.circular(72, 0.025)
    response = plane_waves(ring, *PATHS)
    assert_exact(rt.estimate(response, TONES, ring, "rimax"), *PATHS)
    with pytest.warns(rt.InputWarning, match="music uses only the middle"):
        assert_exact(rt.estimate(response, TONES, ring, "music"), *PATHS)


def test_beamforming_cancels_each_path_to_find_the_next():
    delay, arrival, amplitude = (np.asarray(each)[[0, 1, 3]] for each in PATHS)
    response = noisy(plane_waves(GRID, delay, arrival, amplitude), 20, np.random.default_rng(0))
    found = rt.estimate(response, TONES, GRID, "beamforming")
    np.testing.assert_allclose(found.delay, delay, atol=0.05 * CELL, rtol=0)
    np.testing.assert_allclose(abs(found.amplitude), abs(amplitude), rtol=0.05)
    assert degrees_between(found.arrival, arrival).max() < 2


@pytest.mark.parametrize("method", FOUR)
def test_max_paths_keeps_the_strongest(method):
    found = rt.estimate(noisy(plane_waves(GRID, *PATHS), 20, np.random.default_rng(0)), TONES, GRID, method, 2)
    np.testing.assert_allclose(found.delay, PATHS[0][:2], atol=0.05 * CELL, rtol=0)


def test_sage_takes_uneven_tones_in_any_order():
    random = np.random.default_rng(1)
    tones = random.permutation(TONES + random.uniform(-4e7, 4e7, len(TONES)))
    assert_exact(rt.estimate(plane_waves(GRID, *PATHS, tones), tones, GRID), *PATHS)


@pytest.mark.parametrize("method", FOUR)
def test_one_antenna_gives_delays_alone_and_zero_does_not_wrap(method):
    delay, amplitude = np.array([-0.01, 63.2]) * CELL, np.array([1, 0.5j])
    found = rt.estimate(amplitude @ np.exp(-2j * np.pi * np.outer(delay, TONES)), TONES, method=method)
    assert found.arrival is None
    np.testing.assert_allclose(found.delay, delay, atol=1e-5 * CELL, rtol=0)
    np.testing.assert_allclose(found.amplitude, amplitude, rtol=1e-3)


@pytest.mark.parametrize("method", FOUR)
def test_a_path_in_the_plane_of_the_array(method):
    array, path = rt.Array.planar(5, 5, 0.002, plane="xy"), ([20 * CELL], [towards(140, 0)], [1])
    found = rt.estimate(noisy(plane_waves(array, *path), 20, np.random.default_rng(4)), TONES, array, method)
    assert len(found) == 1 and np.degrees(found.azimuth[0]) == pytest.approx(140, abs=0.3)
    assert 0 <= np.degrees(found.elevation[0]) < 5


@pytest.mark.parametrize("method", FOUR)
def test_the_fall_of_free_space_across_the_band_makes_no_ghost(method):
    path = ([20 * CELL], [towards(40, 10)], [1j])
    found = rt.estimate(plane_waves(GRID, *path) * 61.5e9 / TONES, TONES, GRID, method)
    assert_exact(found, *path)
    assert found.frequency_exponent == pytest.approx(-1, abs=1e-3)


def through(rx, tx, delay, arrival, departure, matrix):
    gains = rx.field(arrival) @ matrix @ tx.field(departure).swapaxes(1, 2)
    lags = delay[:, None, None] - (arrival @ rx.positions.T / C)[..., None] - (departure @ tx.positions.T / C)[:, None]
    return np.einsum("nrt,nrtf->rtf", gains, np.exp(-2j * np.pi * lags[..., None] * TONES))


@pytest.mark.parametrize("method", ["sage", "rimax"])
def test_departures_and_the_matrix(method):
    rx = rt.Array(box(2, 2, 2, spacing=0.002).positions, rt.Antenna(polarization="cross"))
    tx = rt.Array.planar(2, 3, 0.002, element=rt.Antenna("tr38901", polarization="dual"))
    delay, arrival, departure = PATHS[0][:2], PATHS[1][:2], towards([-20, 30], [10, -15])
    matrix = np.array([[[1, 0.2j], [0.1, -1]], [[0.05, 0.3], [-0.4j, 0.2]]])
    found = rt.estimate(through(rx, tx, delay, arrival, departure, matrix), TONES, rx, method, tx_array=tx)
    assert_exact(found, delay, arrival, matrix[:, 0, 0])
    assert degrees_between(found.departure, departure).max() < 0.01
    np.testing.assert_allclose(found.matrix, matrix, atol=1e-3)
    other = rt.Array.circular(5, 0.01, element=rt.Antenna("dipole", polarization=30))
    expected = through(other, GRID, delay, arrival, departure, matrix)
    np.testing.assert_allclose(found.response(TONES, other, GRID), expected, atol=2e-3)


@pytest.mark.parametrize("radius", [0, 0.004])
def test_sage_uses_the_patterns_of_a_ring_of_horns(radius):
    horns = rt.Array.circular(12, radius, element=rt.Antenna("horn", beamwidth_deg=50))
    delay, arrival, amplitude = PATHS[0][:2], towards([100, -175], [12, 20]), np.array([1, 0.5j])
    response = through(horns, rt.Antenna(), delay, arrival, arrival, amplitude[:, None, None] * np.diag([1, 0]))
    assert_exact(rt.estimate(response, TONES, horns), delay, arrival, amplitude)


@pytest.mark.parametrize("seed", [0, 1])
def test_rimax_recovers_dense_multipath_and_knows_its_errors(seed):
    found, paths, (power, onset, decay) = cases.dense_trial(seed)
    assert abs(10 * np.log10(found.dense.power / power)) < 1
    assert found.dense.onset == pytest.approx(onset, abs=1e-10) and found.dense.decay == pytest.approx(decay, rel=0.15)
    assert len(found) == 3
    assert (abs(found.delay - paths[0]) < 4 * found.deviation["delay"]).all() and found.deviation["delay"].max() < 1e-11


def test_rimax_sees_no_dense_multipath_in_white_noise():
    clean = plane_waves(GRID, *PATHS)
    found = rt.estimate(noisy(clean, 10, np.random.default_rng(0)), TONES, GRID, "rimax")
    assert found.dense is None and found.noise_power == pytest.approx(np.mean(abs(clean) ** 2) / 10, rel=0.06)


def test_rimax_finds_the_specular_paths_of_the_office():
    paths, array, response = cases.office_link(2)
    due = cases.due_paths(paths)
    found = rt.estimate(response, cases.OFFICE_TONES, array, "rimax", max_paths=20)
    assert len(due) >= 3 and found.dense is not None
    assert len(rt.score(found, due, cases.OFFICE_TONES, array, gate=0.5).pairs) >= 0.9 * len(due)


@pytest.mark.parametrize("method", ["beamforming", *FOUR])
def test_a_link_with_no_path(method):
    found = rt.estimate(np.zeros((len(GRID), len(TONES)), complex), TONES, GRID, method)
    assert found.delay.shape == (0,) and found.arrival.shape == (0, 3) and not found.response(TONES, GRID).any()


@pytest.mark.parametrize(
    ("array", "message", "arrival"),
    [
        (rt.Array.planar(4, 4, 0.002), r"planar.*mirror image.*side of \+x", towards(30, 20)),
        (rt.Array.planar(4, 4, 0.002, element=rt.Antenna("tr38901", azimuth_deg=180)), "side of -x", towards(150, 20)),
        (rt.Array.linear(6, 0.002, axis="z"), r"line.*axis \+z", towards(0, 20)),
        (rt.Array.planar(4, 4, 2 * HALF_WAVE), "directions far apart.*half a wavelength", None),
    ],
)
def test_says_what_is_ambiguous(array, message, arrival):
    with pytest.warns(rt.InputWarning, match=message):
        found = rt.estimate(plane_waves(array, [9 * CELL], [towards(150, 20)], [1]), TONES, array, max_paths=1)
    assert arrival is None or degrees_between(found.arrival[0], arrival) < 0.01


def test_a_solid_grid_at_half_a_wavelength_is_not_ambiguous():
    array = box(4, 4, 3, spacing=C / 61.5e9 / 2)
    assert rt.estimate(plane_waves(array, *PATHS), TONES, array).ambiguities == ()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "esprit", "array": rt.Array.circular(4, 0.002)}, None),  # four on a ring are a square
        ({"method": "esprit", "array": rt.Array(np.eye(4, 3) * 0.002)}, "esprit cannot use this array"),
        ({"method": "music", "array": rt.Array.linear(2, 0.002, element=rt.Antenna(polarization="dual"))}, "two polar"),
        ({"method": "music", "array": None, "tx_array": box(2, 2, 1)}, "transmitting array"),
        ({"method": "rimax", "frequencies": np.geomspace(57e9, 66e9, 64)}, "evenly spaced"),
        ({"method": "saga"}, "did you mean 'sage'"),
        ({"max_paths": 0}, "max_paths"),
        ({"array": np.zeros((4, 3))}, r"rt.Array\(positions\)"),
        ({"array": box(2, 2, 1, spacing=5)}, "in metres"),
        ({"frequencies": TONES / 1e9}, "GHz"),
        ({"frequencies": np.repeat(TONES[::2], 2)}, "twice"),
        ({"response": np.ones((64, 4), complex)}, "transpose"),
        ({"response": np.ones((4, 64))}, "complex"),
        ({"response": np.full((4, 64), np.nan * 1j)}, "NaN"),
    ],
)
def test_refusals(changes, message):
    arguments = {"response": np.ones((4, 64), complex), "frequencies": TONES, "array": box(2, 2, 1)} | changes
    if message is None:
        assert len(rt.estimate(**arguments)) == 1
    else:
        with pytest.raises(rt.InputError, match=message):
            rt.estimate(**arguments)
