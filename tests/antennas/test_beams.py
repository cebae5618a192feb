import numpy as np
import pytest

import raytrace as rt
from tests.support.commands import run

C = 299_792_458.0
FREQUENCY = 28e9
HALF_WAVE = C / FREQUENCY / 2
ROOM = rt.Scene([rt.Box([-2, -2, 0], [4, 3, 2.5], "concrete"), rt.Wall([[1, -1], [1, 0.4]], 1.8, "metal")])
TX, RX = [[0, 0, 1.5], [0.3, 1, 1]], [[3, 1, 1.2], [2, -1, 2]]


def towards(degrees):
    return np.stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0 * np.asarray(degrees)], axis=-1)


def test_a_steered_line_has_the_textbook_array_factor():
    count, angles = 8, np.linspace(-89, 89, 61)
    beam = rt.Array.linear(count, HALF_WAVE).beam(towards(20))
    phase = np.pi * (np.sin(np.radians(angles)) - np.sin(np.radians(20)))
    expected = (np.sin(count * phase / 2) / np.sin(phase / 2)) ** 2 / count
    assert 10 ** (beam.gain_db(towards(angles), FREQUENCY)[:, 0] / 10) == pytest.approx(expected)
    assert beam.gain_db(towards(20)) == pytest.approx(10 * np.log10(count))
    with pytest.raises(rt.InputError, match="depends on the frequency"):
        beam.gain_db(towards(21))


def test_phases_squint_and_delays_do_not():
    line, higher = rt.Array.linear(32, HALF_WAVE), 1.1 * FREQUENCY
    squinted = np.degrees(np.arcsin(np.sin(np.radians(40)) / 1.1))
    assert line.beam(towards(40)).gain_db(towards(40), higher) == pytest.approx(10 * np.log10(32))
    phased = line.beam(towards(40), frequency=FREQUENCY)
    assert phased.gain_db(towards(squinted), higher) == pytest.approx(10 * np.log10(32))


def test_a_beam_of_crossed_elements_gains_by_their_number_and_turns_with_its_array():
    element = rt.Antenna("tr38901", polarization="cross")
    beam = rt.Array.planar(2, 3, HALF_WAVE, element=element).beam(towards(25))
    expected = element.gain_db(towards(25))[0] + 10 * np.log10(6)
    assert beam.gain_db(towards(25), FREQUENCY) == pytest.approx(expected)
    assert beam.turned(azimuth_deg=100).gain_db(towards(125), FREQUENCY) == pytest.approx(expected)


@pytest.mark.parametrize("spherical", [False, True])
def test_a_response_through_beams_is_the_weighted_sum_over_the_ports(spherical):
    paths = rt.trace(ROOM, TX, RX, FREQUENCY, reflections=1, diffraction_reflections=0)
    tones, aim = FREQUENCY * np.linspace(1.05, 0.95, 40), towards(30)
    sending, receiving = rt.Array.linear(3, 0.02), rt.Array.planar(2, 2, 0.01, element=rt.Antenna("dipole"))
    weights = np.array([[1, 2j, -1, 0.5], [1, 1, 1, 1]]) / [[2.5], [2]]
    motion = {"spherical": spherical, "times": [0, 1e-3], "rx_velocity": [1, 2, 0]}
    ports = rt.frequency_response(paths, tones, sending, receiving, **motion)
    delayed = np.exp(-2j * np.pi * np.outer(sending.positions @ aim / C, tones)) / np.sqrt(3)
    expected = np.einsum("irptqf,bp,qf->irbtf", ports, weights, delayed)[..., None, :]
    found = rt.frequency_response(paths, tones, sending.beam(aim), receiving.beam(weights=7 * weights), **motion)
    assert found.shape == expected.shape
    assert np.abs(found - expected).max() < 1e-4 * np.abs(expected).max()


def test_a_steered_array_gains_its_number_of_elements_in_a_map_and_in_the_metrics():
    beam = rt.Array.planar(4, 8, HALF_WAVE).beam([30, 40, -8.5])
    free_space = 20 * np.log10(C / FREQUENCY / (4 * np.pi * np.linalg.norm([30, 40, 8.5])))
    found = rt.coverage(rt.Scene(), [0, 0, 10], FREQUENCY, bounds=(29, 39, 31, 41), antenna=beam)
    assert found.gain_db[0, 0, 0] == pytest.approx(free_space + 10 * np.log10(32), abs=1e-3)
    paths = rt.trace(rt.Scene(), [0, 0, 10], [30, 40, 1.5], FREQUENCY)
    assert -rt.metrics.summary(paths, beam)["path_loss_db"] == pytest.approx(free_space + 10 * np.log10(32), abs=1e-3)
    assert 20 * np.log10(abs(rt.to_sionna(paths, beam)[0].item())) == pytest.approx(found.gain_db.item(), abs=1e-3)


def test_beams_survive_a_scene_file_and_a_stored_campaign(tmp_path):
    line = rt.Array.linear(4, HALF_WAVE, element=rt.Antenna("tr38901")).turned(azimuth_deg=20, tilt_deg=5)
    sending, receiving = line.beam([towards(0), towards(30)]), line.beam(weights=[1, 1j, -2, 0]).turned(azimuth_deg=170)
    radios = {"transmitters": [rt.Radio(TX[0], antenna=sending)], "receivers": [rt.Radio(RX[0], antenna=receiving)]}
    rt.Scene(frequency=FREQUENCY, **radios).save(tmp_path / "beams.toml")
    campaign = rt.sound(rt.load_scene(tmp_path / "beams.toml"), tones=32)
    campaign.save(tmp_path / "beams.npz")
    stored, probes = rt.load_campaign(tmp_path / "beams.npz"), towards(np.arange(0, 360, 17))
    for found, given in ((stored.tx_antennas[0], sending), (stored.rx_antennas[0], receiving)):
        assert found.field(probes, FREQUENCY) == pytest.approx(given.field(probes, FREQUENCY), abs=1e-9)
    found = rt.estimate(stored.response[0, :, 0, 0], stored.frequencies, stored.rx_antennas[0], max_paths=1)
    assert found.delay[0] == pytest.approx(stored.paths.delay[0], abs=1e-10)


def test_a_flag_steers_a_beam(tmp_path):
    antenna = f"array=linear,count=16,spacing={HALF_WAVE},beam=[3,1,0]"
    scene, out, table = tmp_path / "empty.toml", tmp_path / "link.npz", tmp_path / "metrics.csv"
    scene.write_text("format = 1")
    link = ["--tx", "0,0,1", "--rx", "3,1,1", "-f", FREQUENCY, "--tones", 32]
    outcome = run("sound", scene, *link, "--tx-antenna", antenna, "--out", out, "--metrics", table)
    assert outcome.status == 0, outcome.err
    campaign = rt.load_campaign(out)
    free_space = C / campaign.frequencies / (4 * np.pi * np.sqrt(10))
    assert np.abs(campaign.response.ravel()) == pytest.approx(4 * free_space, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either a direction or weights"),
        ({"direction": [1, 0, 0], "weights": [1, 1]}, "either a direction or weights"),
        ({"direction": [0, 0, 0]}, "zero vector"),
        ({"direction": [0, 0, 1]}, "no element radiates"),
        ({"weights": [1, 1, 1]}, "each of the 2 ports"),
        ({"weights": [0, 0]}, "not all be 0"),
        ({"weights": [1, 1], "frequency": 1e9}, "does not go with weights"),
    ],
)
def test_a_bad_beam_is_refused(arguments, message):
    with pytest.raises(rt.InputError, match=message):
        rt.Array.linear(2, 0.1, element=rt.Antenna("dipole")).beam(**arguments)
