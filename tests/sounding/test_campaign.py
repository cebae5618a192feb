import contextlib
import csv
import json
import random
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import raytrace as rt
from tests.antennas.test_pattern_files import SPREAD, dipole_csv, load, msi_text
from tests.support.commands import refusal, run

C = 299_792_458.0
FROZEN = Path(__file__).parents[1] / "frozen" / "campaign_v1.npz"
SPECULAR = {"diffractions": 0, "scattering": False, "over_obstacles": False}
MIRROR = """
frequency = "28GHz"
[limits]
diffractions = 0
over_obstacles = false
[[wall]]
points = [[20, -50], [20, 50]]
height = 50
material = "pec"
[[transmitter]]
name = "=A1"
position = [0, 0, 2]
power_dbm = 10
[[receiver]]
positions = [[5, 0, 2], [10, 0, 2], [15, 0, 2], [25, 0, 2]]
"""


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mirror.toml").write_text(MIRROR)
    return rt.load_scene("mirror.toml")


@cache
def small():
    tx = rt.Radio([1, 1, 1.5], name="café", antenna=rt.Array.linear(2, 0.005), velocity=[1, 0, 0])
    rx = [rt.Radio([x, 3, 1], antenna=rt.Array.circular(3, 0.01, element=rt.Antenna("tr38901"))) for x in (2, 3)]
    scene = rt.Scene([rt.Box([0, 0, 0], [4, 5, 3], "concrete")], transmitters=[tx], receivers=rx)
    return rt.sound(scene, np.linspace(28e9, 28.1e9, 12), snr_db=30, reflections=1, **SPECULAR)


def test_the_metrics_of_two_rays(mirror):
    table = rt.sound(mirror, bandwidth="2GHz").metrics(threshold_db=60)
    near, far = np.array([5, 10, 15]), np.array([35, 30, 25])
    loss = 20 * np.log10(4 * np.pi * 28e9 / C) - 10 * np.log10(near**-2.0 + far**-2.0)
    spread = (far - near) / C * near * far / (near**2 + far**2)
    for prefix, within in (("", 0.02), ("true_", 1e-6)):
        assert table[f"{prefix}path_loss_db"] == pytest.approx([*loss, np.inf], abs=within)
        assert table[f"{prefix}delay_spread"] * 1e9 == pytest.approx([*spread * 1e9, np.nan], abs=within, nan_ok=True)
    assert table["true_k_factor_db"][:3] == pytest.approx(20 * np.log10(far / near))
    assert table["true_line_of_sight"].tolist() == [True, True, True, False]


def test_the_window_stays_out_of_the_coherence_bandwidth():
    tones = np.linspace(28e9, 29e9, 512)
    two_rays = rt.Campaign(1 + np.exp(-2j * np.pi * tones * 20e-9), tones)
    assert two_rays.metrics()["coherence_bandwidth"] == pytest.approx(1 / 60e-9, rel=0.01)
    assert rt.Campaign(np.ones(512), tones).metrics()["coherence_bandwidth"] == np.inf


def test_the_fits_take_out_the_antennas_gains(mirror):
    Path("free.toml").write_text("format = 1")
    radios = "--tx 0,0,0 --rx 3,0,0 --rx 20,0,0 --tx-antenna horn,gain_db=20 --rx-antenna dipole"
    out = run(*f"sound free.toml -f 28GHz {radios}".split()).out
    assert "close-in: 61.4 dB at 1 m" in out and "exponent 2.00, shadowing 0.0 dB" in out


def test_a_links_loss_is_6_db_over_free_space_on_an_edges_shadow_boundary():
    screen = rt.Scene([rt.Wall([[50, -900], [50, 900]], 900, "pec", bottom=-900)])
    paths = rt.trace(screen, [0, 0, 0], [[100, 0, 1e-4], [100, 0, -1e-4]], 28e9, over_obstacles=False)
    loss = rt.metrics.summary(paths, rt.Antenna(polarization="dual"), rt.Array.circular(3, 0.1))["path_loss_db"]
    # One of the two transmitting ports is crossed with the receiver.
    assert loss == pytest.approx(20 * np.log10(4 * np.pi * 100 * 28e9 / C) + 6.02 + 3.01, abs=0.1)


def test_noise_is_kept_out_of_the_metrics(mirror):
    clean = rt.sound(mirror, bandwidth=2e9, tones=2048)
    noisy = rt.sound(mirror, bandwidth=2e9, tones=2048, noise_figure_db=10)
    assert 10 * np.log10(noisy.noise_power) == pytest.approx(-173.98 + 93.01 + 10 - 10, abs=0.01)
    assert np.mean(np.abs(noisy.response - clean.response) ** 2) == pytest.approx(noisy.noise_power[0, 0], rel=0.05)
    found, expected = noisy.metrics(threshold_db=60), clean.metrics()
    assert found["path_loss_db"] == pytest.approx(expected["path_loss_db"], abs=0.5)
    assert found["delay_spread"] == pytest.approx(expected["delay_spread"], rel=0.25, nan_ok=True)


def test_too_few_tones_draw_a_warning(mirror):
    with pytest.warns(rt.InputWarning, match="100 ns"):
        rt.sound(mirror, bandwidth=2e9, tones=101)


def test_a_campaign_loads_back_whole(tmp_path):
    small().save(tmp_path / "a.npz")
    loaded = rt.load_campaign(tmp_path / "a.npz")
    assert vars(loaded).keys() == vars(small()).keys()
    for name, value in vars(small()).items():
        if name != "paths":
            assert (
                np.array_equal(value, getattr(loaded, name)) if hasattr(value, "shape") else value == vars(loaded)[name]
            )
    assert np.array_equal(loaded.paths.matrix_at([27e9]), small().paths.matrix_at([27e9]))


def test_patterns_travel_inside_the_file(tmp_path):
    sector = load(tmp_path, "a.msi", msi_text(), tilt_deg=4, polarization=45)
    table = load(tmp_path, "a.csv", dipole_csv(range(0, 181, 30), range(0, 360, 30)))
    formula = rt.Antenna(lambda zenith, azimuth: np.sin(zenith) * np.exp(1j * azimuth), polarization="h")
    with pytest.warns(rt.InputWarning, match="stored as a table"):
        rt.Campaign(np.ones((3, 1, 1)), [1e9], sector, rt.Array(np.eye(3), [table, sector, formula])).save(
            tmp_path / "a.npz"
        )
    for name in ("a.msi", "a.csv"):
        (tmp_path / name).unlink()
    loaded = rt.load_campaign(tmp_path / "a.npz")
    assert loaded.tx_antennas == (sector,) and loaded.paths is None and loaded.tx_positions is None
    expected = np.concatenate([each.field(SPREAD) for each in (table, sector, formula)], axis=1)
    assert loaded.rx_antennas[0].field(SPREAD) == pytest.approx(expected, abs=1e-4)


def test_the_frozen_file_of_format_1():
    """A dipole, and two elements of `msi_text`, 5 m apart and 15 m before a conducting wall."""
    campaign = rt.load_campaign(FROZEN)
    assert campaign.response.shape == (1, 2, 1, 1, 8) and campaign.tx_names == ("mast",)
    assert campaign.tx_antennas == (rt.Antenna("dipole"),)
    assert campaign.rx_antennas[0].gain_db([np.cos(0.1745), -np.sin(0.1745), -0.1051]) == pytest.approx(15, abs=0.01)
    assert campaign.paths.delay * C == pytest.approx([5, 35])
    again = rt.frequency_response(campaign.paths, campaign.frequencies, campaign.tx_antennas, campaign.rx_antennas)
    assert again == pytest.approx(campaign.response, rel=1e-9)


def rewritten(folder, **changes):
    with np.load(FROZEN) as file:
        arrays = {name: values for name, values in (dict(file) | changes).items() if values is not None}
    np.savez(folder / "bad.npz", **arrays)
    return folder / "bad.npz"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 3}, "upgrade"),
        ({"format_kind": "paths"}, "holds paths"),
        ({"frequencies": None}, "no array 'frequencies'"),
        ({"response": np.full((1, 2, 1, 1, 8), np.nan + 0j)}, "finite"),
        ({"antennas": "[" * 100_000}, "antennas"),
        ({"antennas": json.dumps([{"pattern": "sector.msi"}] * 2)}, "unknown"),
        ({"antenna_index": [0, 0]}, "ports"),
        ({"tx_names": np.array([{}])}, "damaged"),
    ],
    ids=range(8),
)
def test_bad_files(tmp_path, changes, message):
    with pytest.raises(rt.InputError, match=f"bad.npz.*{message}"):
        rt.load_campaign(rewritten(tmp_path, **changes))


def test_damaged_files_are_read_or_refused(tmp_path):
    chance = random.Random(5)
    with np.load(FROZEN) as file:
        arrays = dict(file)
    for name, values in arrays.items():
        damages = (None, values.ravel()[:0], values[None], np.zeros_like(values), np.full(values.shape, -7))
        for damaged in chance.sample(damages, 1 if name.startswith("paths_") else 5):
            with contextlib.suppress(rt.InputError):
                assert np.isfinite(rt.load_campaign(rewritten(tmp_path, **{name: damaged})).response).all()
    text = str(arrays["antennas"])
    for _ in range(40):
        at = chance.randrange(len(text))
        damaged = text[:at] + chance.choice(["", "-", "9", "[]", "null", '"']) + text[at + chance.randrange(3) :]
        with contextlib.suppress(rt.InputError):
            assert np.isfinite(
                rt.load_campaign(rewritten(tmp_path, antennas=damaged)).rx_antennas[0].field(SPREAD)
            ).all()


def test_scikit_rf_reads_the_touchstone_files(tmp_path):
    import skrf

    h = small().response
    small().save(tmp_path / "a.s5p")
    link = skrf.Network(tmp_path / "a_tx0_rx1.s5p")
    assert np.array_equal(link.f, small().frequencies)
    assert np.array_equal(link.s[:, 2:, :2], h[1, :, 0].transpose(2, 0, 1))
    assert np.array_equal(link.s, link.s.swapaxes(1, 2)) and not link.s[:, :2, :2].any()
    small().save(tmp_path / "b.s2p")
    assert len(list(tmp_path.glob("b*"))) == 12
    assert np.array_equal(skrf.Network(tmp_path / "b_tx0-1_rx1-2.s2p").s[:, 1, 0], h[1, 2, 0, 1])
    rt.Campaign([1j, 2, 3], [3e9, 1e9, 2e9]).save(tmp_path / "c.s2p")
    assert skrf.Network(tmp_path / "c.s2p").s[:, 1, 0].tolist() == [2, 3, 1j]
    with pytest.raises(rt.InputError, match=r"write \.s5p"):
        small().save(tmp_path / "a.s4p")


def test_scipy_reads_the_mat_file(tmp_path):
    small().save(tmp_path / "a.mat")
    assert np.array_equal(scipy.io.loadmat(tmp_path / "a.mat")["response"], small().response)
    plain = scipy.io.loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert np.array_equal(plain["frequencies"], small().frequencies) and plain["tx_names"] == "café"
    assert np.array_equal(plain["paths"]["matrix"], small().paths.matrix)
    assert plain["paths"]["kind"].tolist() == small().paths.kind.tolist()


def test_the_csv_file_keeps_every_digit(tmp_path):
    small().save(tmp_path / "a.csv")
    rows = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    assert np.array_equal(rows["real"] + 1j * rows["imag"], small().response.ravel())
    assert rows[-1].tolist()[:5] == (1, 2, 0, 1, 28.1e9)


def test_a_beam_finds_the_direct_ray():
    from raytrace.sounding.angle_delay import angle_delay_spectrum

    ring = rt.Radio([0, 0, 0], antenna=rt.Array.circular(32, 0.02))
    scene = rt.Scene(transmitters=[[-3, 4, 0]], receivers=[ring], frequency=28e9)
    spectrum = angle_delay_spectrum(rt.sound(scene, bandwidth=4e9), 0, 0, "hann", 30e-9)
    azimuth, delay = np.unravel_index(spectrum.power.argmax(), spectrum.power.shape)
    assert np.degrees(spectrum.azimuths[azimuth]) == pytest.approx(126.87, abs=1)
    assert spectrum.delays[delay] == pytest.approx(5 / C, abs=0.15e-9)


def test_the_command_writes_every_file(mirror):
    files = "--out a.npz --out a.png --metrics m.csv --paths p.csv --sionna s.npz"
    status, out, _ = run(*f"sound mirror.toml --rx-antenna array=linear,count=3,spacing=0.005 {files}".split())
    assert status == 0 and "4 links of 1 × 3 ports" in out and "close-in" in out
    assert rt.load_campaign("a.npz").response.shape == (4, 3, 1, 1, 256)
    with open("m.csv") as file:
        assert [(row["tx_name"], row["distance"]) for row in csv.DictReader(file)][1] == ("'=A1", "10.0")
    assert np.load("s.npz")["a"].shape == (4, 3, 1, 1, 2, 1)
    assert len(Path("p.csv").read_text().splitlines()) == 7 and Path("a.png").read_bytes()[1:4] == b"PNG"


def test_the_command_takes_a_campaign_with_no_path(mirror):
    outs = [word for name in ("a.npz", "a.svg", "a.mat", "a.s2p") for word in ("--out", name)]
    assert run("sound", "mirror.toml", "--rx", "25,0,2", "--snr", 10, *outs).status == 0
    assert not rt.load_campaign("a.npz").response.any()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--bandwidth 2", "2GHz"),
        ("--bandwidth 60GHz", "below 0"),
        ("--tones 1", "tones"),
        ("--snr 10 --noise-figure 5", "not both"),
        ("--snr nan", "finite"),
        ("--window hanning", "'hann'"),
        ("--link 0,4", "0,3"),
        ("--out a.s3p", ".s2p"),
        ("--out a.xlsx", "extension"),
        ("--out a.csv --metrics a.csv", "twice"),
        ("--tx-antenna dipol", "'dipole'"),
    ],
)
def test_the_command_refuses(mirror, words, message):
    assert message in refusal("sound", "mirror.toml", *words.split())
    assert [path.name for path in Path().iterdir()] == ["mirror.toml"]
