import re

import numpy as np
import pytest
import trimesh

from tests.support.commands import refusal, run
from tests.support.scene_files import feature, geojson, geotiff, in_degrees, rectangle, written

BOX = '[[box]]\nmin = [0, 0, 0]\nmax = [1, 2, 3]\nmaterial = "{}"\n'


def check(*arguments):
    status, out, err = run("check", *arguments)
    assert (status, err) == (0, "")
    return out


@pytest.mark.parametrize("name", ["office", "street"])
def test_bundled_scenes_are_clean(name):
    assert "Nothing looks suspect" in check(name)


def test_the_extent_shows_millimetres_and_y_up(tmp_path):
    hall = written(tmp_path / "hall.obj", trimesh.creation.box([8000, 2500, 6000]).export(file_type="obj"))
    out = check(hall)
    assert "8000 × 2500 × 6000 m" in out and "--units mm" in out and "--up y" in out
    out = check(hall, "--units", "mm", "--up", "y")
    assert "8 × 6 × 2.5 m" in out and "Nothing looks suspect" in out
    assert re.search(r"triangles +12\n", out) and re.search(r"concrete +166\.0 +stop", out)


def test_a_site_with_misplaced_radios(tmp_path):
    town = geojson(tmp_path / "town.geojson", feature(in_degrees(rectangle(-10, -5, 10, 5)), name="Hall"))
    hill = geotiff(tmp_path / "hill.tif", np.full((4, 4), 500.0), 11.499, 48.001, 0.0005, "EPSG:4326")
    radios = ["11.5E,48N,3", "20,0,1.5", "900,0,520", "3,1,510", "3,1,511"]
    out = check(town, "--terrain", hill, *(word for each in radios for word in ("--rx", each)))
    assert "11.500000E,48.000000N" in out and "1 terrain, 1 building" in out
    assert out.split("Worth a look:\n")[1].splitlines()[1:] == [
        "  - rx3 lies on 'town, Hall': move it off",
        "  - rx1 is below the ground",
        "  - rx0 is under 'town, Hall', which no ray passes through",
        "  - rx2 is beyond the terrain",
    ]
    assert "assumed 10 m" in out


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        ("", "free space"),
        (BOX.format("glass"), "no thickness"),
        ('frequency = "60GHz"\n' + BOX.format("wet_ground"), "outside the ITU-R"),
        (BOX.format("brick") + BOX.format("metal"), "12 triangles repeated in another material: 'box 2' wins"),
        (BOX.format("a") + '[materials.a]\nlike = "brick"\nthickness = 240', "240 m thick"),
        ("ground = true\n" + BOX.format("brick").replace("0, 0, 0", "0, 0, 2"), "floats 2 m"),
        ("[[mesh]]\nvertices = [[0, 0, 0], [1, 0, 0]]\nfaces = [[0, 1, 1]]", "1 triangle with no area"),
    ],
)
def test_findings(tmp_path, text, finding):
    assert finding in check(written(tmp_path / "a.toml", text)).split("Worth a look:")[1]


def test_a_bad_file_is_refused(tmp_path):
    assert "did you mean 'concrete'" in refusal("check", written(tmp_path / "a.toml", BOX.format("concret")))
