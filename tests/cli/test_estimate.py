import numpy as np
import pytest
import skrf
from scipy.io import savemat

import raytrace as rt
from raytrace.files.touchstone_reader import read_touchstone
from tests.support.commands import refusal, run
from tests.support.synthetic_channels import CELL, TONES, gaussian, plane_waves, towards

ARRAY = rt.Array.planar(3, 4, 0.002)
TYPED = ("--rx-antenna", "array=planar,rows=3,columns=4,spacing=0.002")
RESPONSE = plane_waves(ARRAY, [10.3 * CELL, 25 * CELL], towards([10, -50], [5, 20]), [0.1, 0.01j])
EXPECTED = [[10.3e9 * CELL, -20, 10, 5], [25e9 * CELL, -40, -50, 20]]

# Every estimate here is made with the planar ARRAY, and so warns of its mirror images.
pytestmark = pytest.mark.filterwarnings("ignore:the array is planar:raytrace.InputWarning")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def estimated(*arguments):
    outcome = run("estimate", *arguments, "--out", "found.csv")
    assert outcome.status == 0, outcome.err
    return np.loadtxt("found.csv", delimiter=",", skiprows=1, ndmin=2)[:, :4] * [1e9, 1, 1, 1]


def network(matrix):
    return skrf.Network(frequency=skrf.Frequency.from_f(TONES, unit="hz"), s=matrix)


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"H": RESPONSE, "f": TONES}, TYPED),
        ({"S21": RESPONSE.T.astype(np.complex64), "Freq": TONES.astype(np.float32)[:, None], "gain": 3}, TYPED),
        ({"run": {"H": RESPONSE.reshape(3, 4, -1), "freq_GHz": TONES / 1e9}}, TYPED),
        ({"H": RESPONSE, "cal": 0 * RESPONSE}, (*TYPED, "--variable", "H", "--band", "57GHz:66GHz")),
        ({"H": RESPONSE, "f": TONES}, ("--rx-offsets", "offsets.csv")),
    ],
)
def test_a_users_matlab_file(variables, options):
    savemat("link.mat", variables)
    np.savetxt("offsets.csv", ARRAY.positions * 1e3, delimiter=";", header="x (mm);y (mm);z (mm)", comments="")
    np.testing.assert_allclose(estimated("link.mat", *options), EXPECTED, atol=1e-3)


def test_a_touchstone_file_for_each_element_in_a_shells_order():
    for index, sweep in enumerate(RESPONSE, start=1):
        network(sweep[:, None, None] * [[0, 0], [1, 0]] + 0.5 * np.eye(2)).write_touchstone(f"element{index}")
    names = sorted(f"element{index}.s2p" for index in range(1, 13))
    np.testing.assert_allclose(estimated(*names, *TYPED, "--method", "esprit"), EXPECTED, atol=1e-3)
    np.testing.assert_allclose(estimated("element*.s2p", *TYPED), EXPECTED, atol=1e-3)


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
@pytest.mark.parametrize(("form", "version"), [("ri", "1.0"), ("db", "1.0"), ("ma", "2.0")])
def test_reads_what_scikit_rf_writes(tmp_path, ports, form, version):
    matrix = gaussian(np.random.default_rng(0), len(TONES), ports, ports)
    network(matrix).write_touchstone("sweep", form=form, version=version)
    hertz, read = read_touchstone(next(tmp_path.iterdir()))
    np.testing.assert_allclose(hertz, TONES)
    np.testing.assert_allclose(read, matrix)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_touchstone_as_analysers_save_it(tmp_path, encoding):
    lines = ["! 23 °C", "#\tmhz  S  DB  R  50,0", "1000,5\t0 0\t-20 90 0 0 0 0 ! first", "", "2000 0 0 -40 0 0 0 0 0"]
    (path := tmp_path / "A.S2P").write_bytes("\r\n".join([*lines, "1000 1 0 0 1"]).encode(encoding))
    hertz, matrix = read_touchstone(path)
    np.testing.assert_allclose([hertz, matrix[:, 1, 0]], [[1000.5e6, 2e9], [0.1j, 0.01]], atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# GHz S RI\n1 0 0 1 0 0 0 0 0\n2 0 0 1 0", "line 3: is cut off"),
        ("# GHz S RI\n1 0 0 1 0 0 0\n2 0 0 1 0 0 0 0 0", "line 3: does not fit"),
        ("# GHz S RI\n1 0 0 one 0 0 0 0 0", "line 2: 'one' is not a number"),
        ("# GHz S RI\n1 0 0 nan 0 0 0 0 0", "not finite"),
        ("# GHz Z RI\n1 0 0 1 0 0 0 0 0", "Z-parameters"),
        ("1 0 0 1 0 0 0 0 0", "units"),
        ("", "no network data"),
    ],
)
def test_bad_touchstone(tmp_path, text, message):
    (tmp_path / "bad.s2p").write_text(text)
    assert "bad.s2p" in (said := refusal("estimate", "bad.s2p")) and message in said


def test_bad_matlab_files(tmp_path):
    savemat("link.mat", {"H": RESPONSE, "f": TONES})
    assert "12 rx ports: describe the array" in refusal("estimate", "link.mat")
    assert "but that array has 5" in refusal(
        "estimate", "link.mat", "--rx-antenna", "array=linear,count=5,spacing=1e-3"
    )
    assert "--link must be from 0,0 to 0,0" in refusal("estimate", "link.mat", *TYPED, "--link", "1,0")
    (tmp_path / "cut.mat").write_bytes((tmp_path / "link.mat").read_bytes()[:999])
    assert "cut.mat: is cut off" in refusal("estimate", "cut.mat")
    data = (tmp_path / "link.mat").read_bytes()
    (tmp_path / "wild.mat").write_bytes(data[:177] + b"\xff" + data[178:])  # the type of H's values, which scipy trusts
    assert "wild.mat: is cut off, damaged" in refusal("estimate", "wild.mat")
    savemat("two.mat", {"a": RESPONSE, "b": RESPONSE})
    assert "--variable" in refusal("estimate", "two.mat")
    assert "--band" in refusal("estimate", "two.mat", "--variable", "a")


@pytest.mark.filterwarnings("ignore:the transmitting array is a line:raytrace.InputWarning")
@pytest.mark.filterwarnings("ignore:music uses the first transmitting port:raytrace.InputWarning")
def test_every_file_of_a_campaign_gives_the_direct_ray(tmp_path):
    (tmp_path / "empty.toml").write_text("format = 1\n")
    radios = ("--tx", "9,9,9", "--tx", "3,4,0", "--rx", "0,0,0", "-f", "60GHz", "--bandwidth", "1GHz", "--tones", 64)
    sender = ("--tx-antenna", "array=linear,count=2,spacing=0.002")
    files = [word for kind in ("npz", "mat", "s14p", "s2p") for word in ("--out", f"c.{kind}")]
    assert run("sound", "empty.toml", *radios, *TYPED, *sender, *files).status == 0
    direct = [5e9 / 299_792_458, 20 * np.log10(299_792_458 / 60e9 / (20 * np.pi)), np.degrees(np.arctan2(4, 3)), 0]
    sources = [(f"c.{kind}", "--link", "1,0") for kind in ("npz", "mat")]
    for source in (*sources, ("c_tx1_rx0.s14p", *TYPED, *sender), ("c_tx1-*.s2p", *TYPED, *sender)):
        np.testing.assert_allclose(estimated(*source), [direct], atol=1e-3)
    for source in sources:
        assert "Found 1 of the 1 true paths" in run("estimate", *source, "--method", "music").out


def test_the_picture_folds_the_truth_to_the_side_of_the_estimates():
    with pytest.warns(rt.InputWarning, match="planar"):
        found = rt.estimate(RESPONSE, TONES, ARRAY)
    true, estimates = found.plot(truth=([10.3 * CELL], [towards(170, 5)], [0.1])).axes[1].collections
    np.testing.assert_allclose(
        [true.get_offsets()[0], estimates.get_offsets()[0]], [[10.3e9 * CELL, 10]] * 2, atol=1e-3
    )
