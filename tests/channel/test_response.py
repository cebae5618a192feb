import warnings
from functools import cache

import numpy as np
import pytest

import raytrace as rt
from raytrace.antennas.array import layout_of

C = 299_792_458.0
BAND = np.linspace(57e9, 66e9, 1024)
SPECULAR = {"diffractions": 0, "scattering": False, "over_obstacles": False}
TX, RX = [1.1, 1.3, 1.44], [3.2, 4.6, 1.1]
DOUBLE_GLAZING = rt.Material("glazing", layers=[("glass", 0.004), ("air", 0.012), ("glass", 0.004)])


def error_db(found, expected):
    assert found.shape == expected.shape
    return 20 * np.log10(np.linalg.norm(found - expected) / np.linalg.norm(expected) + 1e-20)


@cache
def room(rough=False):
    """A glass screen between the ends, whose rims diffract."""
    walls = rt.Material("walls", like="concrete", scattering=rt.Scattering(0.5) if rough else None)
    return rt.Scene([rt.Box([0, 0, 0], [4.5, 6, 2.5], walls), rt.Wall([[0.6, 3], [2.4, 3.1]], 1.9, DOUBLE_GLAZING)])


def written_out(paths, frequencies, tx, rx):
    """The definition, path by path and tone by tone."""
    frequencies = np.asarray(frequencies)
    response = np.zeros((len(paths.rx_positions), len(rx), len(paths.tx_positions), len(tx), len(frequencies)), complex)
    for n, matrix in enumerate(paths.matrix_at(frequencies)):
        out, back = paths.departure[n], paths.arrival[n]
        delay = paths.delay[n] - np.add.outer(rx.positions @ back, tx.positions @ out) / C
        gain = np.einsum("rp,fpq,tq->rtf", rx.field(back), matrix, tx.field(out))
        response[paths.rx[n], :, paths.tx[n]] += gain * np.exp(-2j * np.pi * delay[..., None] * frequencies)
    return response


def test_at_the_traced_frequency_it_is_the_sum_of_the_paths():
    paths = rt.trace(room(), TX, RX, 60e9, **SPECULAR)
    expected = np.sum(paths.matrix[:, 0, 0] * np.exp(-2j * np.pi * 60e9 * paths.delay))
    assert rt.frequency_response(paths, 60e9) == pytest.approx(np.full((1, 1, 1, 1, 1), expected), rel=1e-10, abs=0)
    assert rt.frequency_response(paths, ["60GHz"]).item() == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    "tones",
    [
        BAND,
        BAND[:999][::-1],
        np.random.default_rng(1).uniform(57e9, 66e9, 700),
        np.geomspace(1e8, 3e11, 900),
        np.concatenate([3.5e9 + 3e4 * np.arange(300), 28e9 + 1.2e5 * np.arange(300), [3.5e9]]),
        60e9 + np.arange(100.0),
        np.linspace(1e9, 2e9, 70_000),
    ],
    ids=["even", "falling", "random", "logarithmic", "two bands", "narrow", "long"],
)
@pytest.mark.parametrize("distance", [2.0, 900.0])
def test_free_space_at_any_tones(tones, distance):
    paths = rt.trace(rt.Scene(), [0, 0, 0], [distance, 0, 0], 60e9)
    found = rt.frequency_response(paths, tones, rx_antenna=rt.Array([[0, 0, 0], [0.05, 0, 0]]))[0, :, 0, 0]
    phases = np.exp(-2j * np.pi * np.outer([distance, distance + 0.05], tones) / C)
    assert np.abs(found / (C / tones / (4 * np.pi * distance) * phases) - 1).max() < 1e-6


@pytest.mark.parametrize("gases", [False, True])
def test_within_60_db_of_tracing_again_at_each_tone(gases):
    limits = {"reflections": 2, "diffraction_reflections": 0, "scattering": False, "gases": gases}
    paths = rt.trace(room(), TX, RX, 61.5e9, **limits)
    assert {"T", "D", "R"} <= set(paths.kind)
    picked = np.r_[0:1024:93]
    traced = [rt.trace(room(), TX, RX, tone, **limits) for tone in BAND[picked]]
    expected = np.array([each.matrix[:, 0, 0] @ np.exp(-2j * np.pi * each.frequency * each.delay) for each in traced])
    assert error_db(rt.frequency_response(paths, BAND)[0, 0, 0, 0, picked], expected) < -60
    frozen = np.exp(-2j * np.pi * np.outer(BAND[picked], paths.delay)) @ paths.matrix[:, 0, 0]
    assert error_db(frozen, expected) > -20


def test_paths_over_several_roofs_follow_the_band():
    houses = rt.Scene([rt.Box([x, -200, 0], [x + 8, 200, top], "concrete") for x, top in ((20, 9), (45, 10), (70, 8))])
    ends, tones, picked = ([0, 0, 7], [100, 3, 2]), np.linspace(3e9, 4e9, 300), [0, 111, 299]
    paths = rt.trace(houses, *ends, 3.5e9)
    assert "M" in paths.kind
    expected = np.array([rt.frequency_response(rt.trace(houses, *ends, f), f).item() for f in tones[picked]])
    for spherical in (False, True):
        assert error_db(rt.frequency_response(paths, tones, spherical=spherical).ravel()[picked], expected) < -60


@pytest.mark.parametrize(
    ("tx", "rx"),
    [
        (rt.Array.planar(3, 4, 0.002), rt.Array.linear(5, 0.002, element=rt.Antenna("dipole", polarization="cross"))),
        (rt.Antenna(polarization="rhcp"), rt.Array.circular(70, 0.5, element=rt.Antenna("tr38901", polarization=30))),
        (rt.Array.circular(3, 0, element=rt.Antenna("horn", gain_db=15)), rt.Array([[0, 0, 0], [40, 0, 0]])),
    ],
    ids=["grids", "ring", "far apart"],
)
def test_arrays_have_their_own_delays_and_patterns_at_every_tone(tx, rx):
    paths = rt.trace(room(), [TX, [2, 5, 2]], [RX, [1, 2, 1], [4, 1, 1]], 60e9, reflections=1, **SPECULAR)
    picked = np.r_[0:1024:341]
    assert (
        error_db(rt.frequency_response(paths, BAND, tx, rx)[..., picked], written_out(paths, BAND[picked], tx, rx))
        < -80
    )


def test_thousands_of_diffuse_paths():
    paths = rt.trace(room(rough=True), TX, RX, 60e9, reflections=1, diffractions=0, tile_size=0.15)
    assert len(paths) > 4096
    array, picked = rt.Array.linear(2, 0.002), [0, 700]
    found = rt.frequency_response(paths, BAND, array, array)[..., picked]
    assert error_db(found, written_out(paths, BAND[picked], array, array)) < -80


@pytest.mark.parametrize(
    ("material", "tones"),
    [
        (rt.Material("thick", permittivity=6, thickness=0.3), BAND),
        (rt.Material("pane", like="glass", thickness=0.004), np.linspace(90e9, 130e9, 1500)),
    ],
    ids=["echoes in a lossless slab", "a step between the library's bands"],
)
def test_gains_that_no_short_series_follows(material, tones):
    paths = rt.trace(rt.Scene([rt.Wall([[0, 3], [5, 3]], 3, material)]), TX, RX, tones[0], **SPECULAR)
    assert error_db(rt.frequency_response(paths, tones), written_out(paths, tones, rt.Antenna(), rt.Antenna())) < -80


def test_each_position_has_its_own_antenna():
    paths = rt.trace(room(), [TX, [2, 5, 2]], [RX, RX, [4, 1, 1]], 60e9, **SPECULAR)
    tx, rx = [rt.Antenna("dipole"), None], [rt.Antenna("tr38901", azimuth_deg=a) for a in (0, 120, 0)]
    found = rt.frequency_response(paths, BAND[:2], tx, rx)
    for t, r in np.ndindex(2, 3):
        expected = written_out(paths, BAND[:2], tx[t] or rt.Antenna(), rx[r])
        assert error_db(found[r, :, t], expected[r, :, t]) < -160


def test_paths_in_any_order():
    paths = rt.trace(room(), [TX, [2, 5, 2]], [RX, [1, 2, 1]], 60e9, **SPECULAR)
    for tones in (BAND[:3], BAND):
        assert error_db(rt.frequency_response(paths[::-1], tones), rt.frequency_response(paths, tones)) < -140
    assert rt.metrics.summary(paths[::-1])["mean_delay"] == pytest.approx(
        rt.metrics.summary(paths)["mean_delay"], 1e-9, 0
    )


def test_a_link_with_no_path_gives_zeros():
    paths = rt.trace(rt.Scene([rt.Box([0, 0, 0], [4, 5, 3], "pec")]), TX, [[9, 9, 1], RX], 60e9)
    for spherical in (False, True):
        response = rt.frequency_response(paths, BAND, spherical=spherical)
        assert not response[0].any() and response[1].all()
    none = paths[paths.rx == 0]
    assert not rt.frequency_response(none, BAND, rx_antenna=rt.Array.linear(3, 0.01)).any()
    assert rt.frequency_response(paths, []).shape == (2, 1, 1, 1, 0)
    assert not rt.to_sionna(none)[0].any()
    assert rt.metrics.summary(none)["path_loss_db"].tolist() == [np.inf, np.inf]


def test_the_same_bits_on_any_number_of_threads(monkeypatch):
    paths, array = rt.trace(room(), TX, RX, 60e9, **SPECULAR), rt.Array.linear(16, 0.002)
    found = []
    for threads in "13":
        monkeypatch.setenv("RAYTRACE_THREADS", threads)
        found.append(rt.frequency_response(paths, BAND, array, array))
    assert np.array_equal(*found)


def test_one_warning_for_a_band_outside_the_librarys():
    paths = rt.trace(rt.Scene([rt.Box([0, 0, 0], [4, 5, 3], "brick")]), TX, RX, 38e9, **SPECULAR)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rt.frequency_response(paths, np.linspace(38e9, 44e9, 40))
    assert len(caught) == 1 and "brick" in str(caught[0].message)


def one_by_one(scene, tx, rx, tones, **limits):
    """Every pair of elements traced as a link of its own."""
    paths = rt.trace(scene, TX + tx.positions, RX + rx.positions, tones[0], **limits)
    return rt.frequency_response(paths, tones, layout_of(tx).antennas, layout_of(rx).antennas)[None, :, 0, None, :, 0]


def test_spherical_waves_match_tracing_each_element_of_a_large_ring():
    scene = rt.Scene([rt.Box([0, 0, 0], [4.5, 6, 2.5], DOUBLE_GLAZING)])
    tx = rt.Array([[0, 0.1, 0], [0.1, 0, 0.2]], rt.Antenna("dipole", polarization=20))
    ring, tones = rt.Array.circular(360, 0.5, element=rt.Antenna("tr38901")), np.linspace(28e9, 30e9, 64)
    paths, expected = rt.trace(scene, TX, RX, 29e9, **SPECULAR), one_by_one(scene, tx, ring, tones, **SPECULAR)
    assert error_db(rt.frequency_response(paths, tones, tx, ring, spherical=True), expected) < -60
    assert error_db(rt.frequency_response(paths, tones, tx, ring), expected) > -6


def test_spherical_waves_through_a_wall():
    scene = rt.Scene(
        [rt.Wall([[-20, 3], [20, 3]], 20, DOUBLE_GLAZING, bottom=-1), rt.Wall([[5, -9], [5, 9]], 9, "concrete")]
    )
    array = rt.Array.planar(2, 2, 0.3, plane="xz")
    paths, expected = rt.trace(scene, TX, RX, 60e9, **SPECULAR), one_by_one(scene, array, array, BAND, **SPECULAR)
    assert error_db(rt.frequency_response(paths, BAND, array, array, spherical=True), expected) < -60


def test_spherical_waves_from_a_rough_patch():
    rough = rt.Material("rough", like="pec", scattering=rt.Scattering(1.0))
    scene = rt.Scene([rt.Polygon([[0, 3, 1], [0, 3.04, 1], [0, 3.04, 1.04], [0, 3, 1.04]], rough)])
    array, limits = rt.Array.linear(4, 0.1), {"diffractions": 0, "over_obstacles": False, "tile_size": 0.1}
    paths = rt.trace(scene, TX, RX, 60e9, **limits)
    alone = rt.trace(scene, TX + array.positions, RX + array.positions, 60e9, **limits)
    expected = rt.frequency_response(alone[alone.kind == "S"], BAND)[:, 0, :, 0]
    found = rt.frequency_response(paths[paths.kind == "S"], BAND, array, array, spherical=True)[0, :, 0]
    assert np.abs(np.angle(found / expected)).max() < 1e-6 and error_db(found, expected) < -25


@pytest.mark.parametrize("end", ["tx", "rx"])
def test_spherical_waves_from_an_edge_seen_in_mirrors(end):
    slope = rt.Polygon([[-90, -90, -9], [90, -90, -9], [90, 90, 0], [-90, 90, 0]], "pec")
    scene = rt.Scene([slope, rt.Box([20, 0, -50], [60, 60, 90], "concrete")])
    ring, ends = (
        rt.Array(rt.Array.circular(6, 0.5).turned(tilt_deg=50).positions),
        {"tx": [0, -30, 17], "rx": [30, -8, 12]},
    )

    def traced(**moved):
        paths = rt.trace(scene, **ends | moved, frequency=3.5e9, over_obstacles=False)
        at_the_corner = [(line[:, :2].round(6) == [20, 0]).all(1).any() for line in paths.polylines()]
        return paths[np.array(at_the_corner)]

    paths, alone = traced(), traced(**{end: ends[end] + ring.positions})
    assert sorted(paths.kind)[0] == "D" and len(paths) == 2
    for kind in paths.kind:
        found = rt.frequency_response(paths[paths.kind == kind], 3.5e9, **{f"{end}_antenna": ring}, spherical=True)
        expected = rt.frequency_response(alone[alone.kind == kind], 3.5e9)
        assert np.abs(np.angle(found.ravel() / expected.ravel())).max() < 0.01


def test_doppler_shifts():
    paths = rt.trace(rt.Scene([rt.Wall([[20, -5], [20, 5]], 5, "metal")]), [0, 0, 1], [10, 0, 1], 3e9, **SPECULAR)
    assert rt.doppler_shift(paths, rx_velocity=[30, 4, 0]) == pytest.approx(np.array([-30, 30]) * 3e9 / C)
    assert rt.doppler_shift(paths, [[5, 0, 0]], [5, 0, 0]) == pytest.approx(np.array([0, 10]) * 3e9 / C)
    assert rt.metrics.summary(paths, rx_velocity=[30, 0, 0])["doppler_spread"] == pytest.approx(
        0.6 * 30 * 3e9 / C, 0.01
    )


@pytest.mark.parametrize(("spherical", "seconds", "within_db"), [(False, 1e-4, -60), (True, 0.05, -120)])
def test_a_response_over_time_matches_tracing_the_moved_radios(spherical, seconds, within_db):
    scene, array = rt.Scene([rt.Box([0, 0, 0], [4.5, 6, 2.5], "concrete")]), rt.Array.linear(2, 0.001)
    times, tx_moves, rx_moves = np.array([0, 1, -2]) * seconds, np.array([1, 0.5, 0]), np.array([0, -2, 1])
    arguments = {"frequencies": BAND[:64], "rx_antenna": array, "spherical": spherical}
    moved = [rt.trace(scene, TX + t * tx_moves, RX + t * rx_moves, 60e9, **SPECULAR) for t in times]
    found = rt.frequency_response(moved[0], **arguments, times=times, tx_velocity=tx_moves, rx_velocity=rx_moves)
    assert error_db(found, np.array([rt.frequency_response(each, **arguments) for each in moved])) < within_db


def test_sionnas_arrays_give_the_response():
    paths = rt.trace(room(), [TX, [2, 5, 2]], [RX, [1, 2, 1], [4, 1, 1]], 60e9, **SPECULAR)
    tx, rx = rt.Array.linear(4, 0.002), rt.Antenna(polarization="dual")
    motion = {"times": [0, 1e-3], "rx_velocity": [1, 2, 0]}
    a, tau = rt.to_sionna(paths, tx, rx, **motion)
    assert a.shape == (3, 2, 2, 4, tau.shape[-1], 2) and np.sum(tau >= 0) == len(paths)
    assert (
        error_db(np.moveaxis(a.sum(axis=4), -1, 0), rt.frequency_response(paths, 60e9, tx, rx, **motion)[..., 0]) < -120
    )
    baseband = a[1, 0, 0, 0, :, 0] @ np.exp(-2j * np.pi * 5e6 * tau[1, 0])
    assert baseband == pytest.approx(rt.frequency_response(paths, 60.005e9, tx, rx)[1, 0, 0, 0, 0], rel=0.01)
    strongest = np.abs(rt.to_sionna(paths, max_paths=1)[0])
    assert strongest[..., 0, 0] == pytest.approx(np.abs(rt.to_sionna(paths)[0]).max(axis=(4, 5)))


def test_path_power_is_the_mean_over_the_ports():
    paths = rt.trace(room(), TX, RX, 60e9, **SPECULAR)
    tx, rx = (
        rt.Array.circular(3, 0.1, element=rt.Antenna("tr38901", polarization="lhcp")),
        rt.Antenna(polarization="rhcp"),
    )
    gains = np.einsum("nrp,npq,ntq->nrt", rx.field(paths.arrival), paths.matrix, tx.field(paths.departure))
    assert rt.metrics.path_power(paths, tx, rx) == pytest.approx(
        np.mean(np.abs(gains) ** 2, axis=(1, 2)), rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frequencies": [3.5]}, "did you mean 3.5 GHz"),
        ({"frequencies": [-1e6, 1e6]}, "absolute"),
        ({"frequencies": [np.nan]}, "finite"),
        ({"frequencies": [[1e9]]}, "one list"),
        ({"tx_antenna": "dipole"}, r"rt.Antenna\('dipole'\)"),
        ({"rx_antenna": [None]}, "1 antennas for 2"),
        ({"rx_antenna": [None, rt.Array.linear(2, 1)]}, "same number of ports"),
        ({"rx_velocity": [1, 0, 0]}, "give times"),
        ({"rx_velocity": np.ones((3, 3)), "times": [0]}, "each of 2"),
        ({"times": np.zeros(10**6), "tx_antenna": rt.Array.linear(10_000, 1)}, "GB"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(rt.InputError, match=message):
        rt.frequency_response(rt.trace(rt.Scene(), TX, [RX, RX], 60e9), **{"frequencies": BAND} | arguments)


def test_an_uneven_array_of_unlike_elements_beside_an_even_one():
    """Even rows are steered by steps from port to port, and any other port by itself."""
    paths, picked = rt.trace(room(), TX, RX, 60e9, **SPECULAR), [0, 77, -1]
    places = np.cumsum(np.random.default_rng(0).choice([1, 2, 3, 5, 7, 11], (30, 1)) * [1e-3, 0, 5e-4], axis=0)
    uneven, even = rt.Array(places), rt.Array.planar(3, 4, 0.003, element=rt.Antenna("dipole", polarization="dual"))
    for tx, rx in ((uneven, even), (even, uneven), (rt.Array.planar(4, 3, 0.002), rt.Array.linear(2, 0.01))):
        found = rt.frequency_response(paths, BAND, tx, rx)[..., picked]
        assert error_db(found, written_out(paths, BAND[picked], tx, rx)) < -80
