"""The exports, read back as their own simulators read them. A ray and its reflection from metal have a closed form."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import raytrace as rt
from raytrace.exports import qd
from tests.support.commands import refusal, run

FREQUENCY, LIGHT = 3e9, 299_792_458.0
TX, RX = (0, 0, 2), [(0, -4, 1), (3, 0, 1), (1, 1, -1)]  # the last is under the floor


@pytest.fixture(scope="module")
def paths():
    floor = rt.Polygon([(-9, -9, 0), (9, -9, 0), (9, 9, 0), (-9, 9, 0)], material="metal", name="floor")
    traced = rt.trace(rt.Scene([floor]), TX, RX, FREQUENCY, diffractions=0, over_obstacles=False)
    return traced[traced.rx < 2]


def two_rays(reach):
    lengths = np.hypot(reach, [1, 3])
    return np.sum(LIGHT / FREQUENCY / (4 * np.pi * lengths) * np.exp(-2j * np.pi * FREQUENCY * lengths / LIGHT))


def steps_of(path):
    lines, steps = iter(path.read_text().splitlines()), []
    for count in map(int, lines):
        steps.append(np.array([next(lines).split(",") if count else [] for _ in range(7)], float))
    return steps


def array_of(folder, name):
    with np.load(folder / f"{name}_t000_tx000_r001.npz") as archive:
        return archive[name]


def test_deepmimo(paths, tmp_path):
    paths[::-1].export(tmp_path / "new" / "site", "deepmimo")
    site = tmp_path / "new" / "site"
    fields = 10 ** (array_of(site, "power") / 20) * np.exp(1j * np.radians(array_of(site, "phase")))
    assert fields[:2].sum(axis=1) == pytest.approx([two_rays(4), two_rays(3)], rel=1e-3)
    np.testing.assert_array_equal(array_of(site, "inter"), [[0, 1], [0, 1], [np.nan, np.nan]])
    assert array_of(site, "inter_pos")[1, 1, 0] == pytest.approx([2, 0, 0], abs=1e-4)
    assert [array_of(site, name)[1, 1] for name in ("aod_el", "aoa_el", "aod_az")] == pytest.approx([135, 135, 0])
    assert (array_of(site, "aod_az")[0, 0], array_of(site, "aoa_az")[0, 0]) == (-90, 90)
    parameters = json.loads((site / "params.json").read_text())
    assert (
        parameters["rt_params"]["frequency"] == FREQUENCY and parameters["txrx_sets"]["txrx_set_1"]["num_points"] == 3
    )


def test_a_deepmimo_track_has_a_scene_for_each_step(paths, tmp_path):
    paths.export(tmp_path, "deepmimo", interval=0.5, max_paths=1)
    scenes = sorted(each for each in tmp_path.iterdir() if each.is_dir())
    assert [array_of(scene, "rx_pos").tolist() for scene in scenes] == [[list(place)] for place in RX]
    assert array_of(scenes[1], "inter").tolist() == [[0]]


def test_qd(paths, tmp_path):
    paths.export(tmp_path, "qd")
    traces = tmp_path / "Output/Ns3/QdFiles"
    assert len(list(traces.iterdir())) == 6 and (traces / "Tx0Rx3.txt").read_text() == "0\n"
    (forward,), (backward,) = steps_of(traces / "Tx0Rx1.txt"), steps_of(traces / "Tx1Rx0.txt")
    delay, gain_db, phase = forward[:3]
    field = 10 ** (gain_db / 20) * np.exp(1j * (phase - 2 * np.pi * FREQUENCY * delay))
    assert field.sum() == pytest.approx(two_rays(4), rel=1e-3)
    tilt = np.degrees(np.arctan(1 / 4))
    assert forward[3:, 0] == pytest.approx([90 + tilt, 270, 90 - tilt, 90])
    assert backward[3:, 0] == pytest.approx([90 - tilt, 90, 90 + tilt, 270])
    positions = np.loadtxt(tmp_path / "Output/Ns3/NodesPosition/NodesPosition.csv", delimiter=",")
    np.testing.assert_array_equal(positions, [TX, *RX])


def test_a_qd_track_replaces_an_earlier_export(paths, tmp_path):
    paths.export(tmp_path, "qd")
    paths.export(tmp_path, "qd", interval=0.1)
    traces = tmp_path / "Output/Ns3/QdFiles"
    assert sorted(each.name for each in traces.iterdir()) == ["Tx0Rx1.txt", "Tx1Rx0.txt"]
    assert [step.shape[1] for step in steps_of(traces / "Tx0Rx1.txt")] == [2, 2, 0]
    settings = dict(line.split("\t") for line in (tmp_path / "Input/paraCfgCurrent.txt").read_text().splitlines())
    names = ("numberOfNodes", "numberOfTimeDivisions", "totalTimeDuration", "carrierFrequency")
    assert [float(settings[name]) for name in names] == [2, 3, 0.3, FREQUENCY]


def test_nothing_is_lost_or_half_written(paths, tmp_path, monkeypatch):
    def contents():
        return {each: each.is_file() and each.read_bytes() for each in tmp_path.rglob("*")}

    paths.export(tmp_path / "site", "qd")
    paths.export(tmp_path / "own", "qd")
    (tmp_path / "own" / "notes.txt").write_text("mine")
    before = contents()
    for folder, kind in (("own", "qd"), ("site", "deepmimo"), ("own/notes.txt", "qd"), ("own/notes.txt/in", "qd")):
        with pytest.raises(rt.InputError, match=folder):
            paths.export(tmp_path / folder, kind)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(qd, "_table", full_disk)
    with pytest.raises(rt.InputError, match="No space left"):
        paths.export(tmp_path / "site", "qd", interval=1)
    assert contents() == before


def test_the_table_and_the_matlab_file(paths, tmp_path):
    table = paths.table()
    assert {column.shape for column in table.values()} == {(4,)} and table["touched"].tolist() == ["", "floor"] * 2
    assert table["length"] == pytest.approx(np.hypot([4, 4, 3, 3], [1, 3, 1, 3]))
    paths.save(tmp_path / "paths.mat")
    written = loadmat(tmp_path / "paths.mat", simplify_cells=True)
    frozen = loadmat(Path(__file__).parents[1] / "frozen" / "paths-format-1.mat", simplify_cells=True)
    assert written.keys() >= frozen.keys() and list(written["kind"]) == ["L", "R"] * 2
    np.testing.assert_array_equal(written["matrix"], paths.matrix)
    np.testing.assert_allclose(written["delay"], frozen["delay"])


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trace = ("trace", "street", "--reflections", "0", "--diffractions", "0", "--no-over-obstacles", "--no-scattering")
    outcome = run(*trace, "--qd", "ns3", "--deepmimo", "site", "--interval", "0.1", "-o", "paths.mat")
    assert outcome.status == 0 and "wrote ns3" in outcome.out
    assert all(map(Path.exists, map(Path, ("ns3/Input/paraCfgCurrent.txt", "site/params.json", "paths.mat"))))
    assert "add --deepmimo" in refusal(*trace, "--interval", "1")
    assert "folder of its own" in refusal(*trace, "--qd", "both", "--deepmimo", "both")
    assert "working folder" in refusal(*trace, "--qd", ".")
