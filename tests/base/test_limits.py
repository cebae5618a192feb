"""What is too large is refused, with the limit and the way round it."""

import numpy as np
import pytest

import raytrace as rt
from tests.support.commands import refusal

ROOM = rt.Scene([rt.Box([0, 0, 0], [5, 4, 3], "concrete")], frequency=3.5e9, limits={"over_obstacles": False})
TX, RX = [1, 1.3, 1.1], [4, 2.9, 1.7]


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"reflections": 31}, "limit of 30: give dynamic_range_db"),
        ({"diffraction_reflections": 10**30}, "diffraction_reflections"),
        ({"transmissions": 33}, "limit of 32"),
        ({"diffractions": 3}, "over_obstacles finds"),
        ({"reflections": -1}, "reflections"),
        ({"reflections": 2.5}, "reflections"),
        ({"scattering": "no"}, "scattering"),
        ({"tile_size": 0}, "tile_size"),
    ],
)
def test_a_bad_limit_is_refused_by_trace_and_by_coverage(limits, cause):
    with pytest.raises(rt.InputError, match=cause):
        rt.trace(ROOM, TX, RX, **limits)
    with pytest.raises(rt.InputError, match=cause):
        rt.coverage(ROOM, TX, **limits)


def test_a_scene_file_cannot_pass_a_limit(tmp_path):
    (tmp_path / "deep.toml").write_text("format = 1\nfrequency = 3.5e9\n[limits]\nreflections = 1000")
    assert "limit of 30" in refusal("trace", tmp_path / "deep.toml", "--tx", "0,0,0", "--rx", "1,0,0")


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        ({"bounds": (0, 0, 1e5, 1e5), "cell": 0.01}, "limit of .*larger cell"),
        ({"bounds": (0, 0, 0, 5)}, "x0 < x1"),
        ({"bounds": (0, 0, np.nan, 5)}, "finite"),
        ({"cell": -1}, "cell"),
        ({"power_dbm": [1, 2]}, "power_dbm"),
    ],
)
def test_a_bad_grid_is_refused(grid, cause):
    with pytest.raises(rt.InputError, match=cause):
        rt.coverage(ROOM, TX, **grid)


@pytest.mark.parametrize(
    ("work", "budget", "cause"),
    [
        (lambda: rt.trace(ROOM, TX, np.linspace(TX, RX, 3000)[1:]), "0.03", "the paths outgrew.*fewer links"),
        (lambda: rt.trace(ROOM, TX, RX, reflections=30), "0.01", "the beams of reflection.*lower reflections"),
        (lambda: rt.coverage(ROOM, TX, cell=0.005), "0.01", "the map would outgrow.*larger cell"),
    ],
)
def test_the_memory_budget_stops_a_run(monkeypatch, work, budget, cause):
    monkeypatch.setenv("RAYTRACE_MEMORY_GB", budget)
    with pytest.raises(rt.InputError, match=cause) as refused:
        work()
    assert f"{budget} GB" in str(refused.value)
    assert len(rt.trace(ROOM, TX, RX)) == 25


def test_a_map_holds_more_paths_than_the_budget_would(monkeypatch):
    monkeypatch.setenv("RAYTRACE_MEMORY_GB", "0.03")
    coverage = rt.coverage(ROOM, TX, cell=0.05)
    cells = np.stack([*np.meshgrid(coverage.x, coverage.y), coverage.z], axis=-1).reshape(-1, 3)
    with pytest.raises(rt.InputError, match="memory budget"):
        rt.trace(ROOM, TX, cells)
    assert np.isfinite(coverage.gain_db).all()


@pytest.mark.parametrize("name", ["RAYTRACE_MEMORY_GB", "RAYTRACE_THREADS"])
@pytest.mark.parametrize("value", ["plenty", "0", "-1", "nan"])
def test_a_bad_setting_in_the_environment_is_named(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    assert name in refusal("trace", "street")
