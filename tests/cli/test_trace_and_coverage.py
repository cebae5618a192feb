"""`raytrace trace` and `raytrace coverage`, as typed."""

import csv
import errno
import io
import math
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import raytrace as rt
from raytrace.cli.main import main
from tests.support.commands import refusal, run

C = 299_792_458
LINK = ("--tx", "0,0,4", "--rx", "-4,0,1", "-f", "3GHz")
AREA = ("--frequency", "3GHz", "--bounds", "-20,-20,20,20", "--cell", "10")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("free.toml").write_text("format = 1")
    rt.Scene([rt.Polygon([[-9, -9, 0], [9, -9, 0], [0, 9, 0]], "pec", name="=A1")]).save("mirror.toml")
    return tmp_path


def succeed(*arguments):
    outcome = run(*arguments)
    assert outcome.status == 0, outcome.err
    return outcome.out


def rows_of(file):
    with open(file, encoding="utf-8") as lines:
        return list(csv.DictReader(lines))


def friis_db(length):
    return 20 * math.log10(C / 3e9 / (4 * math.pi * length))


def test_two_rays_are_summed_up_listed_stored_and_drawn():
    out = succeed(
        "trace",
        "mirror.toml",
        *LINK,
        "--diffractions",
        0,
        "--no-over-obstacles",
        "-o",
        "p.csv",
        "-o",
        "p.npz",
        "-o",
        "p.svg",
    )
    lengths = 5, math.hypot(4, 5)
    gain = 10 * math.log10(sum(10 ** (friis_db(length) / 10) for length in lengths))
    spread = (lengths[1] - 5) / C * 1e9 * 5 * lengths[1] / (25 + 41)
    assert ["tx0", "rx0", "5.00", "2", f"{gain:.1f}", f"{spread:.2f}"] in [line.split() for line in out.splitlines()]
    direct, bounced = rows_of("p.csv")
    assert (direct["kind"], direct["touched"], bounced["kind"], bounced["touched"]) == ("L", "", "R", "'=A1")
    expected = {
        "length": 5,
        "gain_db": friis_db(5),
        "arrival_azimuth_deg": 0,
        "arrival_zenith_deg": math.degrees(math.acos(0.6)),
        "hh_real": -(10 ** (friis_db(5) / 20)),
    }
    assert {key: float(direct[key]) for key in expected} == pytest.approx(expected)
    assert_allclose(rt.load_paths("p.npz").delay * C, lengths)
    drawn = Path("p.svg").read_text(encoding="utf-8")
    assert f"direct: {41 / 66:.1%}" in drawn and f"reflected: {25 / 66:.1%}" in drawn


def test_the_summary_counts_both_antennas():
    ends = [[rt.Radio([x, 0, 0], antenna="short_dipole")] for x in (0, 10)]
    rt.Scene(transmitters=ends[0], receivers=ends[1], frequency=3e9).save("dipoles.toml")
    assert succeed("trace", "dipoles.toml").count(f" {friis_db(10) + 20 * math.log10(1.5):.1f}") == 2


def test_no_path_is_no_error():
    rt.Scene([rt.Box([-1, -1, 3], [1, 1, 5], "pec")]).save("cage.toml")
    assert "No path arrives" in succeed("trace", "cage.toml", *LINK, "-o", "p.csv", "-o", "p.png", "-o", "p.npz")
    assert rows_of("p.csv") == [] and len(rt.load_paths("p.npz")) == 0


def test_many_links_are_summed_up_by_percentiles():
    Path("line.csv").write_text("x;y;z\n" + "\n".join(f"{x};0;0" for x in range(1, 102)))
    out = succeed("trace", "free.toml", "--tx", "0,0,0", "--rx", "line.csv", "-f", "3GHz", "-o", "p.png")
    assert ["median", "51.00", "1", f"{friis_db(51):.1f}", "0.00"] in [line.split() for line in out.splitlines()]


def test_one_place_with_several_antennas_is_a_mast_of_sectors():
    antennas = [word for turn in (45, 135, -90) for word in ("--antenna", f"tr38901,azimuth_deg={turn}")]
    succeed("coverage", "free.toml", "--tx", "0,0,1.5", *antennas, "--power", 43, *AREA, "-o", "map.npz")
    coverage = rt.load_coverage("map.npz")
    assert coverage.best_server[[3, 3, 0], [3, 0, 1]].tolist() == [0, 1, 2]
    assert coverage.received_power_dbm[0, 3, 3] == pytest.approx(43 + 8 + friis_db(15 * math.sqrt(2)))


def test_a_table_of_sites_gives_names_powers_and_bearings():
    table = "Site name;x;y;Height (m);Power (dBm);Antenna;Bearing\nSüd;0;0;1,5;40,5;tr38901;135\nplain;0;0;1,5;;;\n"
    Path("sites.csv").write_text(table, encoding="utf-8-sig")
    succeed("coverage", "free.toml", "--tx", "sites.csv", *AREA, "-o", "map.npz")
    coverage = rt.load_coverage("map.npz")
    assert coverage.names == ("Süd", "plain")
    assert_allclose(coverage.received_power_dbm[:, 0, 3] - friis_db(15 * math.sqrt(2)), [40.5 + 8, 30])


def test_a_site_in_degrees_is_the_peak_of_the_geotiff():
    rasterio = pytest.importorskip("rasterio")
    from rasterio.warp import transform

    rt.Scene(origin=(-58.38, -34.6)).save("south.toml")
    area = ("--bounds", "58.385W,34.605S,58.375W,34.595S", "--cell", 10, "--layer", "gain,sinr")
    succeed("coverage", "south.toml", "--tx", "34.602S,58.377W,5", "-f", "3GHz", *area, "-o", "map.tif")
    with rasterio.open("map.tif") as raster:
        assert raster.descriptions == ("gain", "sinr")
        x, y = raster.xy(*np.unravel_index(raster.read(1).argmax(), raster.shape))
        assert_allclose(np.ravel(transform(raster.crs, "EPSG:4326", [x], [y])), (-58.377, -34.602), atol=6e-5)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("trace ofice", "did you mean 'office'"),
        ("trace office --frequency 3.5", "did you mean 3.5 GHz"),
        ("trace office --reflections -1", "reflections"),
        ("trace office --reflections two", "--reflections"),
        ("trace office --diffractions 3", "diffractions"),
        ("trace office --tx 1,2", "--tx 1,2"),
        ("trace office --tx 1,nan,2", "'nan' is not a finite number"),
        ("trace office --tx 11.5E,48.1N,2", "georeferenced"),
        ("trace office --rx absent.csv", "absent.csv"),
        ("trace office --out paths.xlsx", "extension"),
        ("trace office --out absent/paths.csv", "no folder"),
        ("trace free.toml --tx 0,0,0 -f 3GHz", "no receiver"),
        ("trace free.toml --tx 0,0,0 --rx 1,1,1", "no frequency"),
        ("coverage street --cell 0", "--cell"),
        ("coverage street --cell 0.00001", "limit"),
        ("coverage street --cell 1e-320", "--cell"),
        ("coverage street --height nan", "height"),
        ("coverage street --bounds 0,0,10", "two corners"),
        ("coverage street --bounds 0,10,0,20", "encloses nothing"),
        ("coverage street --layer snir", "did you mean 'sinr'"),
        ("coverage street --noise 1e9", "noise"),
        ("coverage street --power 1 --power 2 --power 3", "3 times for 2 transmitters"),
        ("coverage street --antenna dipol", "did you mean 'dipole'"),
        ("coverage street --antenna tr38901,tilt=6", "did you mean 'tilt_deg'"),
        ("coverage street --origin 11.5E", "--origin"),
    ],
)
def test_bad_input_gives_one_message_and_touches_no_file(folder, command, cause):
    Path("old.csv").write_text("old")
    assert cause in refusal(*command.split(), "--out", "old.csv")
    assert Path("old.csv").read_text() == "old" and len(list(folder.iterdir())) == 3


def test_a_full_disk_keeps_the_old_file(folder):
    resource = pytest.importorskip("resource")
    command = ("coverage", "free.toml", "--tx", "0,0,4", *AREA, "--out", "map.csv")
    succeed(*command)
    old, usual = Path("map.csv").read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, usual[1]))
    try:
        message = refusal(*command, "--power", 3)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert "map.csv: cannot be written" in message
    assert Path("map.csv").read_bytes() == old and len(list(folder.iterdir())) == 3


@pytest.mark.parametrize("command", [("trace", *LINK), ("coverage", "--tx", "0,0,4", *AREA)])
def test_a_closed_pipe_loses_no_file(command, monkeypatch):
    class Closed(io.StringIO):
        def write(self, text):
            raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    monkeypatch.setattr(sys, "stdout", Closed())
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    with pytest.raises(SystemExit):
        main([*command, "free.toml", "--out", "kept.csv"])
    assert rows_of("kept.csv")


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("raytrace.cli.common.options._SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert f"--scheduler {address}" in refusal("trace", "mirror.toml", *LINK, "--scheduler", address)


def test_help_loads_no_heavy_library():
    script = "import sys; from raytrace.cli.main import main; main(['coverage', '--help']); print(*sys.modules)"
    words = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "--scheduler" in words and not {"numba", "matplotlib", "plotly", "scipy", "distributed"} & set(words)
