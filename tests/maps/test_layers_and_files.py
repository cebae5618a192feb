"""A map's layers and its files."""

import csv
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal

import raytrace as rt
from raytrace.maps.choices import LAYERS
from raytrace.maps.default_bounds import default_cell, default_grid
from tests.maps.samples import NONE, small_map

FROZEN = Path(__file__).parents[1] / "frozen" / "coverage-format-1.npz"


def assert_same(one, other):
    for field in fields(rt.Coverage):
        assert_array_equal(getattr(one, field.name), getattr(other, field.name), field.name, strict=True)


def test_the_best_server_is_chosen_by_power_and_not_by_gain():
    assert small_map().best_server.tolist() == [[0, 1, 1], [0, 1, -1]]


def test_sinr_counts_the_others_and_the_noise():
    # In the second cell, −55 dBm stands against −60 dBm of interference and −60 dBm of noise.
    two = 10 * np.log10(2)
    expected = [[20 - two, 5 - two, 10 - 10 * np.log10(1.01)], [10, -10, NONE]]
    assert_allclose(small_map().sinr_db(noise_dbm=-60), expected)


def test_a_saved_map_loads_back_whole(tmp_path):
    for coverage in (small_map(), small_map(crs=None, names=("", ""))):
        coverage.save(tmp_path / "map.npz")
        assert_same(rt.load_coverage(tmp_path / "map.npz"), coverage)


def test_the_first_format_still_loads():
    assert_same(rt.load_coverage(FROZEN), small_map())


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 99}, "upgrade"),
        ({"format_kind": "paths"}, "holds paths"),
        ({"x": np.zeros(4)}, "'x'"),
        ({"gain_db": np.full((2, 2, 3), np.nan)}, "damaged"),
        ({"names": np.array([print, print])}, "damaged"),
    ],
)
def test_a_damaged_map_is_refused(tmp_path, changes, cause):
    with np.load(FROZEN) as arrays:
        np.savez(tmp_path / "bad.npz", **{**arrays, **changes})
    with pytest.raises(rt.InputError, match=rf"bad\.npz.*{cause}"):
        rt.load_coverage(tmp_path / "bad.npz")


def test_the_table_has_a_row_for_each_transmitter_and_cell(tmp_path):
    small_map().save(tmp_path / "map.csv")
    with open(tmp_path / "map.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == ["'=A1"] * 6 + ["$Süd^{$"] * 6
    numbers = {key: float(cell) for key, cell in rows[8].items() if key != "name"}
    expected = {"tx": 1, "x": 500_025, "y": 5, "z": 3.5, "gain_db": -80, "received_power_dbm": -50, "best_server": 1}
    assert {key: numbers[key] for key in expected} == expected
    # The zone's meridian is 9° E, its scale there 0.9996, and a degree of the equator 111,319.5 m.
    assert numbers["longitude"] == pytest.approx(9 + 25 / 0.9996 / 111_319.5, abs=1e-8)


def test_the_geotiff_lies_north_up_in_its_projection(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    small_map().save(tmp_path / "map.tif", layers=["power", "server", "delay spread"])
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert raster.crs.to_epsg() == 32632
        assert tuple(raster.bounds) == (500_000, 0, 500_030, 20)
        assert raster.descriptions == ("power", "server", "delay-spread")
        found = list(raster.sample([(500_001, 1), (500_019, 19), (500_029, 19)]))
    assert_allclose(found, [[-40, 0, 1], [-70, 1, 8], [np.nan] * 3], rtol=1e-6)


def test_the_picture_has_north_at_the_top(tmp_path):
    gain = np.array([[[-120.0] * 3, [-60] * 3]] * 2)
    small_map(gain_db=gain, outdoor=np.ones((2, 3), bool)).save(tmp_path / "map.png")
    pixels = imread(tmp_path / "map.png")[..., :3]
    # The two ends of the viridis scale.
    weak, strong = (
        np.nonzero(np.abs(pixels - end).max(axis=-1) < 0.02)[0]
        for end in ((0.267, 0.005, 0.329), (0.993, 0.906, 0.144))
    )
    assert min(len(weak), len(strong)) > pixels.size / 30
    assert np.median(strong) < np.median(weak)


def test_every_layer_of_an_empty_map_can_be_drawn(tmp_path):
    small_map(gain_db=np.full((2, 2, 3), NONE)).save(tmp_path / "map.svg", layers=LAYERS)
    assert "No path reaches white or grey (indoors) cells." in (tmp_path / "map.svg").read_text(encoding="utf-8")


def test_a_refused_save_keeps_the_old_file(tmp_path):
    (tmp_path / "map.png").write_text("old")
    with pytest.raises(rt.InputError, match="did you mean 'sinr'"):
        small_map().save(tmp_path / "map.png", layers="snir")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("map.png", "old")]


@pytest.mark.parametrize(("side", "cell"), [(7, 0.1), (250, 1), (251, 2), (500, 2), (1000, 4), (30_000, 200)])
def test_the_default_cell_is_round(side, cell):
    assert default_cell((0, 0, side, 1)) == cell


def test_the_default_grid_holds_the_scene_and_the_transmitters():
    scene = rt.Scene([rt.Box([-3, 1, 0], [10, 9, 3], "concrete")])
    assert default_grid(scene, np.array([[15, 5, 2]]), 2) == ((-4, 0, 16, 10), 2)
