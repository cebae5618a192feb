from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import raytrace as rt
from raytrace.base.constants import SPEED_OF_LIGHT as C
from tests.support.commands import refusal, run

FROZEN = Path(__file__).parents[1] / "frozen" / "campaign-format-2.npz"
WALL = np.array([[-9, 2, -9], [9, 2, -9], [9, 2, 9], [-9, 2, 9]])
TIMES, TONES = np.arange(40) * 2e-3, np.linspace(27.9e9, 28.1e9, 16)


def busy_scene():
    return rt.Scene(
        [rt.Polygon(WALL, "concrete", name="wall", velocity=[0, -0.5, 0])],
        transmitters=[[0, 0, 1.2]],
        receivers=[rt.Radio([4, 0, 1.2], waypoints=[[4.031, 0], [4.031, 0.03]], speed=1)],
        blockers=[rt.Blocker([2, -0.4, 0], velocity=[0, 5, 0])],
        frequency=28e9,
        limits={"diffractions": 0},
    )


@pytest.fixture(scope="module")
def busy():
    return rt.sound(busy_scene(), TONES, times=TIMES)


def standing_at(time):
    """The busy scene, built where everything is by then."""
    receiver = [4 + min(time, 0.031), np.clip(time - 0.031, 0, 0.03), 1.2]
    wall, person = rt.Polygon(WALL - [0, 0.5 * time, 0], "concrete"), rt.Blocker([2, 5 * time - 0.4, 0])
    scene = rt.Scene([wall], transmitters=[[0, 0, 1.2]], receivers=[receiver], blockers=[person])
    return rt.sound(scene, TONES, diffractions=0)


@pytest.mark.parametrize("index", [0, 9, 16, 25, 39])
def test_a_snapshot_is_the_campaign_of_the_scene_as_it_then_stands(busy, index):
    snapshot, still = busy.snapshot(index), standing_at(TIMES[index])
    assert np.linalg.norm(snapshot.response - still.response) < 0.03 * np.linalg.norm(still.response)
    assert snapshot.rx_positions == pytest.approx(still.rx_positions) == busy.rx_positions[index]
    assert snapshot.paths.delay == pytest.approx(still.paths.delay, abs=2e-13)
    assert snapshot.paths.gain_db == pytest.approx(still.paths.gain_db, abs=0.1)
    assert rt.frequency_response(snapshot.paths, TONES) == pytest.approx(snapshot.response, rel=1e-6)


def test_with_no_distance_between_traces_each_snapshot_is_exact():
    exact = rt.sound(busy_scene(), TONES, times=TIMES[8:10], retrace_distance=0)
    assert exact.response[1] == pytest.approx(standing_at(TIMES[9]).response, rel=1e-6)


def test_a_rough_part_that_is_traced_again_is_warned_of():
    rough = rt.Material("rough", like="concrete", scattering=rt.Scattering(0.4))
    scene = rt.Scene([rt.Polygon(WALL, rough, velocity=[0, 1, 0])], transmitters=[[0, 0, 1]], receivers=[[4, 0, 1]])
    with pytest.warns(rt.InputWarning, match="new phases at each trace"):
        rt.sound(scene, [28e9], times=[0, 1], tile_size=2.0, diffractions=0)


def test_noise_is_fresh_in_each_snapshot_and_does_not_follow_the_shadow(busy):
    noisy = rt.sound(busy_scene(), TONES, times=TIMES, snr_db=10)
    noise, variance = (noisy.response - busy.response).reshape(40, -1), np.mean(np.abs(busy.response) ** 2) / 10
    assert noisy.noise_power == pytest.approx(variance)
    assert [np.mean(np.abs(half) ** 2) / variance for half in np.split(noise, 2)] == pytest.approx([1, 1], abs=0.2)
    assert abs(np.mean(noise[1:] * noise[:-1].conj())) < 0.15 * variance


def test_the_spectrum_peaks_at_a_path_s_delay_shift_and_gain():
    scene = rt.Scene(transmitters=[[0, 0, 1]], receivers=[rt.Radio([30, 0, 1], velocity=[-1, 0, 0])])
    delays, shifts, power = rt.sound(scene, TONES, times=TIMES, retrace_distance=1).delay_doppler()
    shift, delay = np.unravel_index(power.argmax(), power.shape)
    assert shifts[shift] == pytest.approx(28e9 / C, abs=3.2) and delays[delay] == pytest.approx(30 / C, abs=1.3e-9)
    assert power.max() == pytest.approx((C / 28e9 / (4 * np.pi * 30)) ** 2, rel=0.15)


def test_a_stored_campaign_opens_whole(busy, tmp_path):
    busy.save(tmp_path / "c.npz")
    for stored in map(rt.load_campaign, (tmp_path / "c.npz", FROZEN)):
        assert np.array_equal(stored.times, TIMES) and stored.response == pytest.approx(busy.response, rel=1e-5)
        mine, theirs = busy.snapshot(27), stored.snapshot(27)
        assert theirs.paths.matrix == pytest.approx(mine.paths.matrix, rel=1e-5)
        assert theirs.paths.delay == pytest.approx(mine.paths.delay, abs=1e-16)
        assert stored.metrics(27)["true_doppler_spread"] == pytest.approx(mine.metrics()["true_doppler_spread"], 1e-4)


def test_a_snapshot_is_stored_as_a_campaign_of_its_own(busy, tmp_path):
    busy.snapshot(27).save(tmp_path / "c.npz")
    paths = rt.load_campaign(tmp_path / "c.npz").paths
    assert rt.frequency_response(paths, TONES) == pytest.approx(busy.response[27], rel=1e-6)


def test_snapshots_out_of_order_are_refused(busy, tmp_path):
    busy.save(tmp_path / "c.npz")
    arrays = dict(np.load(tmp_path / "c.npz"))
    np.savez(tmp_path / "c.npz", **arrays | {"first_snapshots": arrays["first_snapshots"][::-1]})
    with pytest.raises(rt.InputError, match="out of order"):
        rt.load_campaign(tmp_path / "c.npz")


def test_the_true_paths_in_a_mat_file_add_up_to_its_response(tmp_path):
    rt.sound(busy_scene(), [28e9], times=TIMES).save(tmp_path / "c.mat")
    stored = loadmat(tmp_path / "c.mat", simplify_cells=True)
    sums = [
        each["matrix"][:, 0, 0] @ (each["shadow"] * np.exp(-2j * np.pi * 28e9 * each["delay"])).reshape(2, -1)
        for each in stored["traces"]
    ]
    assert np.array_equal(stored["times"], TIMES)
    assert np.concatenate(sums) == pytest.approx(stored["response"], rel=1e-5)


@pytest.mark.parametrize("times", [[], [1, 1], [2, 1], [[0, 1]], [np.nan]])
def test_times_must_ascend(times):
    with pytest.raises(rt.InputError, match="times"):
        rt.sound(busy_scene(), TONES, times=times)


def test_the_commands_sound_over_time_and_estimate_from_a_snapshot(busy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    busy_scene().save("s.toml")
    sound = ("sound", "s.toml", "--bandwidth", "200MHz", "--tones", "16", "--times", "0,0.078,0.002")
    outcome = run(*sound, "-o", "c.npz", "-o", "c.mat", "-o", "c.png", "--snapshot", "39", "--paths", "p.npz")
    assert outcome.status == 0 and "40 snapshots" in outcome.out, outcome.err
    assert rt.load_campaign("c.npz").response == pytest.approx(busy.response, rel=1e-6)
    assert rt.load_paths("p.npz").gain_db == pytest.approx(busy.snapshot(39).paths.gain_db)
    for file in ("c.npz", "c.mat"):
        assert "--snapshot from 0 to 39" in refusal("estimate", file)
        outcome = run("estimate", file, "--snapshot", "39", "--out", "found.csv")
        assert outcome.status == 0, outcome.err
        found = np.loadtxt("found.csv", delimiter=",", skiprows=1, ndmin=2, usecols=(0, 1))
        assert found[np.abs(found[:, 0] - 4.031 / C).argmin(), 1] == pytest.approx(
            busy.snapshot(39).paths.gain_db[0], abs=1
        )
    assert ".npz" in refusal(*sound, "-o", "c.csv")
    assert "START,STOP,STEP" in refusal("sound", "s.toml", "--times", "0:1")
