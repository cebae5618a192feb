"""Tables of sites and of drive tests, as planners and phones write them."""

import logging
from pathlib import Path

import numpy as np
import pytest

import raytrace as rt
from raytrace.cli.common.options import SiteOptions, radios_of
from raytrace.scene.load.measurements import read_measurements
from tests.antennas.test_antennas import towards
from tests.support.commands import run
from tests.support.scene_files import refusal, with_warnings, written, xlsx

SCENE = rt.Scene()
PEAK_DBI = 8  # of 3GPP's element
SECTORS = "x,y,z,bearing,tilt\n0,0,25,0,4\n0,0,25,120,6\n0,0,25,240,8\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sites(text, **flags):
    written(Path("sites.csv"), text)
    radios, said = with_warnings(SiteOptions(["sites.csv"], **flags).transmitters, SCENE)
    return radios, " ".join(said)


def gain_towards(radio, bearing, tilt):
    return radio.antenna.gain_db(towards(90 - bearing, -tilt)).item()


def assert_aimed(radios):
    gains = [gain_towards(radio, *aim) for radio, aim in zip(radios, [(0, 4), (120, 6), (240, 8)], strict=True)]
    assert gains == pytest.approx([PEAK_DBI] * 3)


def test_an_antenna_given_apart_takes_each_rows_bearing_and_tilt():
    radios, said = sites(SECTORS, antenna=["tr38901"])
    assert_aimed(radios)
    assert not said
    assert_aimed(radios_of(["sites.csv"], SCENE, "--tx", rt.Antenna("tr38901")))
    file = written(Path("a.toml"), "[[transmitter]]\nfile = 'sites.csv'\nantenna = 'tr38901'\n")
    assert_aimed(rt.load_scene(file).transmitters)


def test_angles_given_twice_add_with_a_warning():
    radios, said = sites(SECTORS, antenna=["tr38901,azimuth_deg=-90,tilt_deg=2"])
    assert gain_towards(radios[1], 210, 8) == pytest.approx(PEAK_DBI) and "add to" in said


def test_a_planners_headers():
    header = "Site,x,y,Height (AGL),EIRP (dBm),antenna type,heading,Mechanical tilt,Owner"
    (radio,), said = sites(f"{header}\nA,0,0,25,58,TR38901,200,5,us\n")
    assert (radio.name, radio.position, radio.power_dbm) == ("A", (0, 0, 25), pytest.approx(58 - PEAK_DBI))
    assert gain_towards(radio, 200, 5) == pytest.approx(PEAK_DBI)
    assert said == (
        "sites.csv: used Site as name, x (taken in metres), y (taken in metres), Height (AGL) (taken in metres), "
        "EIRP (dBm), antenna type, heading as bearing (taken in degrees), Mechanical tilt as tilt (taken in degrees); "
        "did not use 'Owner'"
    )


@pytest.mark.parametrize(
    ("header", "cell", "dbm", "doubt"),
    [
        ("power_w", "20", 43.0103, ""),
        ("Power (dB m)", "43", 43, ""),
        ("TxPowerW", "20", 43.0103, ""),
        ("Power [mW]", "100", 20, ""),
        ("power", "10 dBW", 40, ""),
        ("ERP (kW)", "1", 62.15, ""),
        ("Power (W),Power (dBm)", "20,43", 43, "did not use 'Power (W)'"),
        ("EIRP (dBm),power_dbm", "60,43", 43, "did not use 'EIRP (dBm)'"),
        ("power", "20", 20, "give the unit of power"),
    ],
)
def test_powers_in_any_unit(header, cell, dbm, doubt):
    (radio,), said = sites(f"{header},x,y,z\n{cell},0,0,9\n")
    assert radio.power_dbm == pytest.approx(dbm, abs=1e-4) and (doubt in said if doubt else not said)


def test_what_has_no_effect_or_is_assumed_is_said(caplog):
    with caplog.at_level(logging.INFO, "raytrace"):
        assert sites("x,y,z,power_dbm\n0,0,9,\n")[0][0].power_dbm == 30
    assert "an empty power is taken as 30 dBm (1 row, from line 2)" in caplog.text
    assert "no effect on an isotropic" in sites(SECTORS)[1]
    radios, said = sites("x,y,z,antenna,gain (dBd)\n0,0,9,Omni,\n0,0,9,omni,6\n")
    assert [gain_towards(radio, 0, 0) for radio in radios] == pytest.approx([2.15, 8.15], abs=0.01) and "dipole" in said
    assert "line 2, column power: '0' cannot be" in refusal(sites, "x,y,z,power_w\n0,0,9,0\n")
    assert "'K742.msi' beside the table" in refusal(sites, "x,y,z,antenna model\n0,0,9,K742\n")


def test_a_table_that_is_used_whole_is_reported_too(caplog):
    written(Path("rx.csv"), "x (m),y (m),z (ft)\n1,2,3\n")
    with caplog.at_level(logging.INFO, "raytrace"):
        rt.read_points("rx.csv")
    assert caplog.messages == ["rx.csv: used x (m), y (m), z (ft)"]
    status, out, err = run("check", written(Path("a.toml"), "format = 1"), "--rx", "rx.csv")
    assert status == 0 and out.endswith("rx.csv: used x (m), y (m), z (ft)\n") and "rx.csv" not in err


def test_degrees_under_the_headers_x_and_y_draw_a_warning():
    with pytest.warns(rt.InputWarning, match="read as metres"):
        rt.read_points(written(Path("a.csv"), "X,Y,z\n11.501,48.002,2\n"), scene=rt.Scene(origin=(11.5, 48)))


def test_a_workbook_gives_what_its_csv_does():
    rows = [["Sites, May"], [], ["Name", "X (m)", "y", "z", "power_w"], ["Café", 1.234, -2, "25", 20], [7, 3, 4, 5, 1]]
    xlsx(Path("sites.xlsx"), Notes=[["Ask for the heights"]], Sites=rows, Empty=[])
    radios, said = with_warnings(SiteOptions(["sites.xlsx"]).transmitters, SCENE)
    assert radios == sites("name,x,y,z,power_w\nCafé,1.234,-2,25,20\n7,3,4,5,1\n")[0]
    assert len(said) == 1 and "sheet 'Sites'" in said[0] and "did not use the sheet 'Notes'" in said[0]


def test_bad_workbooks():
    rows = [["x", "y", "z"], (7, [1, "two", 3])]
    assert "line 7, column y" in refusal(rt.read_points, xlsx(Path("a.xlsx"), Sheet1=rows))
    assert "cut off" in refusal(rt.read_points, written(Path("b.xlsx"), Path("a.xlsx").read_bytes()[:-40]))
    far_corner = (1_048_576, [None] * 16383 + [1])
    assert "too large" in refusal(rt.read_points, xlsx(Path("c.xlsx"), Sheet1=[rows[0], far_corner]))


def drive(text, table="name,x,y,z\nmast,0,0,25\n", **options):
    written(Path("sites.csv"), table)
    options_of_sites = SiteOptions(["sites.csv"])
    identities = [site.identities for site in options_of_sites.sites(SCENE)]
    file, radios = written(Path("drive.csv"), text), options_of_sites.transmitters(SCENE)
    found, said = with_warnings(read_measurements, file, SCENE, radios, 1.5, identities=identities, **options)
    return found, " ".join(said)


@pytest.mark.parametrize(
    ("header", "value", "marker"),
    [
        *(("rsrp", -90, marker) for marker in (-200, -999, -32768, 0, 99, 2147483647)),
        *(("path_loss_db", 120, marker) for marker in (-200, -999, 999, 0)),
        *(("gain_db", -120, marker) for marker in (-200, -999, 0)),
    ],
)
def test_a_loggers_marks_for_no_value_are_dropped(header, value, marker):
    values = [value, marker, value, marker, value] + [marker] * 4 * (marker != 99)
    found, said = drive(f"x,y,{header}\n" + "".join(f"{n},0,{each}\n" for n, each in enumerate(values)))
    assert found.gains_db.tolist() == [[-120] * 3] and found.points[:, 0].tolist() == [0, 2, 4]
    assert f"dropped {len(values) - 3} rows where {header} is {marker}" in said and "(lines 3, 5" in said


def test_rows_with_no_position_and_readings_on_the_floor():
    found, said = drive("x,y,rsrp\n,,-80\n1,0,-140\n2,0,-140\n3,0,-100\n")
    assert len(found.points) == 3 and "1 row with no position (line 2)" in said and "2 rows read -140" in said
    assert "nothing but rows where rsrp is -999" in refusal(drive, "x,y,rsrp\n1,0,-999\n")


CELLS = "x,y,{},rsrp\n1,0,1,-80\n2,0,0.0,-90\n3,0,77,-95\n"


@pytest.mark.parametrize("header", ["PCI", "CellID"])
@pytest.mark.parametrize("table", ["name,{},x,y,z\na,1,0,0,9\nb,0,0,0,9\n", "name,x,y,z\n1,0,0,9\n0,0,0,9\n"])
def test_cells_are_matched_to_the_transmitters(header, table):
    found, said = drive(CELLS.format(header), table.format(header))
    np.testing.assert_array_equal(found.gains_db, [[-110, np.nan], [np.nan, -120]])
    assert "dropped 1 row of other cells" in said


@pytest.mark.parametrize("table", ["x,y,z\n0,0,9\n", "name,x,y,z\na,0,0,9\nb,0,0,9\n"])
def test_cells_that_match_nothing_are_never_pooled(table):
    assert "values of PCI (0, 1, 77) match no" in refusal(drive, CELLS.format("PCI"), table)


def test_pooling_under_one_name_is_said():
    said = drive("x,y,site,pci,EARFCN,rsrp\n1,0,mast,5,100,-80\n2,0,mast,6,6300,-90\n")[1]
    assert "several values of pci (5, 6)" in said and "several values of EARFCN" in said


def test_the_phone_and_the_time_are_read_when_asked_for():
    text = "Timestamp,Phone,x,y,rsrp\n10:00,A,1,0,-80\n10:01,B,2,0,-999\n10:02,B,3,0,-90\n"
    assert "did not use 'Timestamp', 'Phone'" in drive(text)[1]
    labels = drive(text, labels=["group", "time"])[0].labels
    assert (labels["group"].tolist(), labels["time"].tolist()) == (["A", "B"], ["10:00", "10:02"])


def test_an_eirp_holds_the_gain_of_a_beam():
    written(Path("sites.csv"), "x,y,z,eirp_dbm\n0,0,9,60\n")
    (radio,) = radios_of(["sites.csv"], SCENE, "--tx", rt.Array.linear(10, 0.04).beam([1, 0.3, 0]))
    assert radio.power_dbm == pytest.approx(50)
