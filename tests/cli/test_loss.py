"""`raytrace loss row` and `raytrace loss profile`."""

import numpy as np
import pytest

import raytrace as rt
from tests.support.commands import refusal, run

ROW = ("loss", "row", "--shape", "knife", "--distance", 0.1, "--period", 0.232, "-f", "60GHz")
CLEAN = "distance,height\n0,100\n1500,130.5\n2500,104\n4000,100\n"


def table_of(tmp_path, *arguments):
    outcome = run(*arguments, "-o", tmp_path / "loss.csv")
    assert outcome.status == 0, outcome.err
    return np.atleast_1d(np.genfromtxt(tmp_path / "loss.csv", delimiter=",", names=True))


def test_a_row_is_swept_over_every_combination(tmp_path):
    sweep = ("--count", "1:2", "--source-height", "-1cm:1cm:3", "--method", "wave,utd-po", "--method", "deygout")
    table = table_of(tmp_path, *ROW, *sweep, "-o", tmp_path / "loss.png")
    assert {tuple(row) for row in table[["count", "source_height_m"]]} == {
        (count, height) for count in (1, 2) for height in (-0.01, 0, 0.01)
    }
    single = table[table["count"] == 1]
    assert single["wave_soft_loss_db"] == pytest.approx([11.04, 6.28, 1.66], abs=0.02)  # the full wave
    assert single["utd_po_soft_loss_db"] == pytest.approx([11.05, 6.28, 1.66], abs=0.02)
    assert single["deygout_loss_db"][1] == pytest.approx(6.02, abs=0.01)
    assert (tmp_path / "loss.png").stat().st_size > 10_000


def test_typed_obstacles(tmp_path):
    shapes = ("--knife", "20,12:15:2", "--plateau", "40,14,12", "--round", "80,15,6", "--material", "brick")
    table = table_of(tmp_path, "loss", "profile", *shapes, "--source", "0,18", "--receiver", "120,2", "-f", "2GHz")
    obstacles = [rt.KnifeEdge(20, [12, 15], "brick"), rt.Plateau(40, 14, 12, "brick"), rt.RoundTop(80, 15, 6, "brick")]
    assert list(table["knife_1_top_m"]) == [12, 15]
    assert table["wave_hard_loss_db"] == pytest.approx(rt.profile_loss(obstacles, (0, 18), (120, 2), 2e9))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        "Link A\r\nDistance (km);Elevation (m)\r\n0;100\r\n1,5;130,5\r\n\r\n2,5;104\r\n4;100\r\n".encode("utf-16"),
        b"4000\t100\n2500\t104\n1500\t130.5\n0\t100\n",
    ],
)
def test_terrain_from_a_file(tmp_path, content):
    (tmp_path / "hill.csv").write_bytes(content)
    table = table_of(tmp_path, "loss", "profile", tmp_path / "hill.csv", "-f", "2GHz", "-o", tmp_path / "loss.svg")
    hill = rt.Outline([(0, 100), (1500, 130.5), (2500, 104), (4000, 100)], "medium_dry_ground")
    assert table["wave_soft_loss_db"] == pytest.approx(rt.profile_loss([hill], (0, 110), (4000, 101.5), 2e9, "soft"))


def test_the_earth_bulges(tmp_path):
    """Between level ends 40 km apart, an earth of 4/3 radii rises by 23.54 m."""
    (tmp_path / "edges.csv").write_text("distance,height\n0,0\n20000,76.46\n40000,0\n")
    flags = ("--edges", "--earth-factor", 4 / 3, "--source", "0,100", "--receiver", "40000,100", "-f", "2GHz")
    table = table_of(tmp_path, "loss", "profile", tmp_path / "edges.csv", *flags)
    assert table["wave_soft_loss_db"] == pytest.approx(6.02, abs=0.02)


def profile_of(tmp_path, content, *flags):
    (tmp_path / "profile.csv").write_text(content)
    table = table_of(tmp_path, "loss", "profile", tmp_path / "profile.csv", "--polarization", "hard", *flags)
    return table["wave_hard_loss_db"][0]


@pytest.mark.parametrize(("rows", "factor"), [(2, "1.333"), (2, "4/3"), (3, "4/3"), (41, "4/3"), (401, "4/3")])
def test_the_horizon_does_not_depend_on_the_number_of_rows(tmp_path, rows, factor):
    """The first term of the residue series for a sphere (ITU-R P.526, section 3.1.1) gives 28.3 dB."""
    flat = "".join(f"{x},0\n" for x in np.linspace(0, 40_000, rows))
    flags = ("-f", "5.8GHz", "--source-height", 15, "--receiver-height", 15, "--earth-factor", factor)
    assert profile_of(tmp_path, flat, *flags, "-o", tmp_path / "a.svg") == pytest.approx(28.3, abs=0.7)


def test_an_obstacle_rises_with_the_ground(tmp_path):
    x = np.linspace(0, 40_000, 81)
    ground = rt.Outline(np.c_[x, x * (40_000 - x) / (2 * 6_371_000 * 4 / 3)], "medium_dry_ground")
    expected = rt.profile_loss([ground, rt.Plateau(19_990, 60 + 23.54, 20)], (0, 40), (40_000, 40), 2e9)
    flags = ("-f", "2GHz", "--source-height", 40, "--receiver-height", 40, "--earth-factor", "4/3")
    found = profile_of(tmp_path, "0,0\n40000,0\n", *flags, "--plateau", "19990,60,20")
    assert found == pytest.approx(expected, abs=0.2)
    assert abs(found - profile_of(tmp_path, "0,0\n40000,0\n", *flags)) > 1


@pytest.mark.filterwarnings("always::raytrace.InputWarning")
@pytest.mark.parametrize(("shape", "buried"), [("--plateau=900,20,30", True), ("--knife=900,150", False)])
def test_an_obstacle_below_the_terrain_draws_a_warning(tmp_path, shape, buried):
    (tmp_path / "hill.csv").write_text(CLEAN)
    assert ("below the terrain" in run("loss", "profile", tmp_path / "hill.csv", "-f", "2GHz", shape).err) == buried


@pytest.mark.parametrize("header", ["Elevation (m),Height (m)", "Ground,Tree height", "Height,Clutter height"])
def test_heights_stand_on_the_elevation(tmp_path, header):
    content = f"Distance (m),{header}\n0,100,0\n1500,130,12\n2500,104,\n4000,100,0\n"
    tops = rt.Outline([(0, 100), (1500, 142), (2500, 104), (4000, 100)], "medium_dry_ground")
    expected = rt.profile_loss([tops], (0, 110), (4000, 101.5), 2e9)
    assert profile_of(tmp_path, content, "-f", "2GHz") == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:--material metal is not used")
def test_the_ground_is_what_was_asked_for(tmp_path):
    asked = profile_of(tmp_path, CLEAN, "-f", "2GHz", "--ground", "medium_dry_ground", "--material", "metal")
    assert asked == profile_of(tmp_path, CLEAN, "-f", "2GHz")
    assert abs(asked - profile_of(tmp_path, CLEAN, "-f", "2GHz", "--material", "metal")) > 1


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        (CLEAN.replace("2500", "1000"), (), "line 4: the distance turns back"),
        (CLEAN.replace("104", "-32768"), (), "line 4: the height -32768 marks missing data"),
        (CLEAN.replace("104", ""), (), "line 4"),
        ("distance,height\n5,1\n", (), "--edges"),
        (CLEAN, ("--receiver", 5000), "beyond the ends"),
        (CLEAN, ("--receiver", "1500,20"), "inside"),
        (CLEAN, ("--knife", "10"), "X,TOP"),
        (CLEAN, ("--earth-factor", "4/0"), "a fraction such as 4/3"),
        (CLEAN.replace("height", "depth"), (), "no column is named height"),
        (CLEAN, ("--receiver-height", "1:10:0.5"), "no step"),
        (CLEAN, ("--receiver-height", "1:9:2000", "--source-height", "1:9:2000"), "limit"),
        (CLEAN, ("--method", "deygot"), "'deygout'"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*did not use 'depth'")
def test_refusals(tmp_path, content, flags, words):
    (tmp_path / "hill.csv").write_text(content)
    assert words in refusal("loss", "profile", tmp_path / "hill.csv", "-f", "2GHz", *flags, "-o", tmp_path / "out.csv")
    assert not (tmp_path / "out.csv").exists()
