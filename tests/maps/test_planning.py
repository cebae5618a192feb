import csv
import io
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
from matplotlib import colormaps
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal

import raytrace as rt
from raytrace.maps.data import with_layer
from raytrace.results.coverage import Floors
from tests.maps.samples import NONE, small_map
from tests.support.commands import refusal as refused_command
from tests.support.commands import run
from tests.support.listener import listener
from tests.support.scene_files import refusal, written

C, FREQUENCY = 299_792_458.0, 28e9
FROZEN = Path(__file__).parents[1] / "frozen" / "coverage-format-2.npz"
KML = "{http://www.opengis.net/kml/2.2}"


def two_floors():
    beams = np.array([[[0, 1, 2], [0, -1, -1]], [[0, 0, 0], [-1, 0, -1]]], np.int16)
    lower = with_layer(small_map(channels=("6", "=n78"), entry_loss="low"), "beam", beams)
    upper = small_map(channels=lower.channels, entry_loss="low", height=4.5, z=lower.z + 3, gain_db=lower.gain_db + 10)
    return Floors([lower, with_layer(upper, "beam", beams)])


@pytest.mark.parametrize("limits", [{"reflections": 1}, {}], ids=["by counts", "by power"])
def test_a_codebook_gives_each_cell_its_best_beam(limits):
    line, aims = rt.Array.linear(16, C / FREQUENCY / 2), [[100, y, 0] for y in (-40, 0, 40)]
    call = {"bounds": (80, -60, 120, 60), "cell": 40, **limits}
    found = rt.coverage(rt.Scene(), [0, 0, 1.5], FREQUENCY, antenna=line.beam(aims), **call)
    free_space = 20 * np.log10(C / FREQUENCY / (4 * np.pi * np.linalg.norm(aims, axis=1)))
    assert found.gain_db.ravel() == pytest.approx(free_space + 10 * np.log10(16), abs=1e-3)
    assert found.best_beam.ravel().tolist() == [0, 1, 2]
    assert found.sinr_db(noise_dbm=-100) == pytest.approx(found.received_power_dbm[0] + 100)
    listed = rt.coverage(rt.Scene(), [0, 0, 1.5], FREQUENCY, antenna=[line.beam(aim) for aim in aims[::-1]], **call)
    assert listed.best_beam.ravel().tolist() == [2, 1, 0]


@pytest.mark.parametrize("limits", [{"reflections": 1}, {}], ids=["by counts", "by power"])
def test_a_receiving_antenna_weighs_each_path_by_its_arrival(limits):
    scene, call = (
        rt.Scene([rt.Wall([[30, -50], [30, 50]], 100, "pec", bottom=-50)]),
        {"bounds": (9, -1, 11, 1), **limits},
    )
    for azimuth, distance in ((180, 10), (0, 50)):
        horn = rt.Antenna("horn", gain_db=25, azimuth_deg=azimuth)
        found = rt.coverage(scene, [0, 0, 1.5], FREQUENCY, rx_antenna=horn, **call)
        assert found.gain_db.item() == pytest.approx(
            25 + 20 * np.log10(C / FREQUENCY / (4 * np.pi * distance)), abs=0.01
        )
    assert "not a codebook" in refusal(
        rt.coverage, scene, [0, 0, 1], FREQUENCY, rx_antenna=rt.Array.linear(2, 1).beam(np.eye(3))
    )


def test_only_transmitters_on_one_channel_interfere(tmp_path):
    table = written(tmp_path / "sites.csv", "x,y,z,channel\n-10,0,1.5,6\n20,0,1.5,06\n0,11,1.5,11\n")
    scene = written(tmp_path / "site.toml", f'frequency = "28GHz"\n[[transmitter]]\nfile = "{table.name}"\n')
    grid = ["--bounds", "-1,-1,1,1", "--cell", 2, "--reflections", 0, "--out", tmp_path / "map.npz"]
    for flags, expected in (([], 4), (["--channel", "a"], 1 / (1 / 4 + 100 / 121))):
        assert run("coverage", scene, *grid, *flags).status == 0
        found = rt.load_coverage(tmp_path / "map.npz")
        assert found.sinr_db(noise_dbm=-300).item() == pytest.approx(10 * np.log10(expected))
    rt.load_scene(scene).save(tmp_path / "again.toml")
    assert [radio.channel for radio in rt.load_scene(tmp_path / "again.toml").transmitters] == ["6", "6", "11"]


def test_the_share_above_a_threshold_counts_dark_cells_as_failing():
    # The best powers are −40, −55 and −50 dBm, then −50, −70 and none. The last cell is indoors.
    assert small_map().passes(-50).tolist() == [[True, False, True], [True, False, False]]
    assert small_map().share_above(-55) == pytest.approx((4 / 6, 4 / 5, 0))
    assert small_map().share_above({"power": -55, "sinr": 5}, noise_dbm=-60).total == 3 / 6
    assert small_map().share_above({"gain": -75}).outdoor == 2 / 5
    assert np.isnan(small_map(outdoor=np.ones((2, 3), bool)).share_above(-55).indoor)
    assert "a threshold is set on" in refusal(small_map().passes, {"server": 1})


def test_floors_load_back_whole_and_so_does_the_second_format(tmp_path):
    two_floors().save(tmp_path / "floors.npz")
    for file in (tmp_path / "floors.npz", FROZEN):
        for found, given in zip(rt.load_coverage(file), two_floors(), strict=True):
            for name in ("z", "height", "gain_db", "channels", "entry_loss", "best_beam", "names", "crs"):
                assert_array_equal(getattr(found, name), getattr(given, name), strict=True)


def test_each_floor_is_a_band_and_rows_of_a_table(tmp_path):
    two_floors().save(tmp_path / "map.tif", layers=["pass", "beam"], threshold=-45)
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert raster.descriptions == ("pass at 1.5 m", "beam at 1.5 m", "pass at 4.5 m", "beam at 4.5 m")
        assert_allclose(list(raster.sample([(500_025, 5), (500_025, 15)])), [[0, 0, 1, 0], [0, np.nan, 0, np.nan]])
    two_floors().save(tmp_path / "map.csv", threshold=-45)
    with open(tmp_path / "map.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    found = [[rows[row][key] for key in ("map_height", "channel", "beam", "passes")] for row in (2, 20)]
    assert len(rows) == 24 and found == [["1.5", "6", "2", "0"], ["4.5", "'=n78", "0", "1"]]
    assert "needs a threshold" in refusal(small_map().save, tmp_path / "map.tif", layers="pass")
    assert "only a map of a codebook" in refusal(small_map().save, tmp_path / "map.tif", layers="beam")


def test_floors_share_one_scale_which_can_be_fixed(tmp_path):
    def shows(level):
        pixels = imread(tmp_path / "map.png")[..., :3]
        return np.mean(np.abs(pixels - colormaps["viridis"](level)[:3]).max(axis=-1) < 0.01) > 0.05

    flat = {"outdoor": np.ones((2, 3), bool)}
    floors = Floors(small_map(gain_db=np.full((2, 2, 3), gain), height=-gain, **flat) for gain in (-100.0, -80.0))
    floors.save(tmp_path / "map.png")
    assert shows(0.0) and shows(1.0)
    floors.save(tmp_path / "map.png", colour_range=(-110, -70))
    assert shows(0.25) and shows(0.75) and not shows(1.0)
    assert "name one of gain, sinr" in refusal(
        floors.save, tmp_path / "a.png", layers=["gain", "sinr"], colour_range=(0, 1)
    )


def test_a_kmz_puts_each_cell_at_its_place_on_the_earth(tmp_path):
    import pyproj

    # Far from its meridian, the zone's grid is turned by 2.6° against north.
    gain = np.array([[[-100, -90, -80], [-70, -60, NONE]]] * 2)
    x, y, names = 667_000 + np.array([5.0, 15, 25]), 6_655_000 + np.array([5.0, 15]), ("<b>&\x01", "B")
    sites = np.array([[667_002.0, 6_655_003, 10]] * 2)
    small_map(gain_db=gain, x=x, y=y, names=names, tx_positions=sites).save(
        tmp_path / "map.kmz", colour_range=(-100, -60)
    )
    with zipfile.ZipFile(tmp_path / "map.kmz") as archive:
        root = ElementTree.fromstring(archive.read("doc.kml"))
        assert {each.text for each in root.iter(f"{KML}href")} == set(archive.namelist()[1:])
        pixels = imread(io.BytesIO(archive.read(root.findtext(f".//{KML}GroundOverlay//{KML}href"))))
    box = {each.tag.removeprefix(KML): float(each.text) for each in root.find(f".//{KML}LatLonBox")}
    in_degrees = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform
    for (row, column), level in np.ndenumerate(gain[0]):
        for east, north in 4.8 * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]):
            longitude, latitude = in_degrees(x[column] + east, y[row] + north)
            down = (box["north"] - latitude) / (box["north"] - box["south"]) * pixels.shape[0]
            across = (longitude - box["west"]) / (box["east"] - box["west"]) * pixels.shape[1]
            expected = colormaps["viridis"]((level + 100) / 40) if level > NONE else (0, 0, 0, 0)
            assert pixels[int(down), int(across)] == pytest.approx(expected, abs=0.01)
    mark = root.find(f".//{KML}Placemark")
    assert mark.findtext(f"{KML}name") == "<b>& "
    assert np.array(mark.findtext(f".//{KML}coordinates").split(","), float) == pytest.approx(
        in_degrees(*sites[0, :2]), abs=1e-7
    )
    assert "give the scene an origin" in refusal(small_map(crs=None).save, tmp_path / "map.kmz")


def test_a_stored_projection_is_never_fetched(tmp_path, monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    with listener() as url:
        for name in ("map.tif", "map.kmz", "map.csv"):
            refusal(small_map(crs=url).save, tmp_path / name)


def test_the_command_maps_floors_and_prints_the_shares(tmp_path):
    rt.Scene([rt.Box([0, -10, 0], [20, 10, 9], "concrete")], origin=(11.5, 48)).save(tmp_path / "block.toml")
    # Free space gives −87.3 dBm at the façade, so the law leaves −102.5 dBm at a depth of 5 m and −107.5 dBm at 15 m.
    call = [
        "coverage",
        tmp_path / "block.toml",
        "--tx",
        "-5000,0,5",
        "-f",
        "3.5GHz",
        "--bounds",
        "-10,-5,20,5",
        "--cell",
        10,
    ]
    call += ["--reflections", 0, "--diffractions", 0, "--no-over-obstacles", "--height", 1.5, "--height", 12]
    outputs = ["--out", tmp_path / "map.kmz", "--out", tmp_path / "map.npz"]
    outcome = run(*call, "--entry-loss", "low", "--threshold", -105, "--colour-range", "-120,-80", *outputs)
    assert outcome.status == 0, outcome.err
    rows = [line.split() for line in outcome.out.partition("received power ≥ -105 dBm")[2].splitlines()]
    assert ["1.5", "66.7%", "100.0%", "50.0%"] in rows and ["12", "100.0%", "100.0%", "-"] in rows
    assert [floor.height for floor in rt.load_coverage(tmp_path / "map.npz")] == [1.5, 12]
    assert "needs a threshold" in refused_command(*call, "--layer", "pass")
    assert "needs a codebook" in refused_command(*call, "--layer", "beam")
    assert "write it like" in refused_command(*call, "--threshold", "good")
    assert "must rise" in refused_command(*call, "--colour-range", "-60,-120")
