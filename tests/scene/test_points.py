import numpy as np
import pytest

import raytrace as rt
from raytrace.files import csv_reader as table
from tests.support.scene_files import SAVINGS, refusal, with_warnings, written

POINTS = [[1.5, -2, 3], [1200.25, 5, 6.5]]
FORMS = {
    "plain": "x,y,z\n1.5,-2,3\n1200.25,5,6.5\n",
    "decimal commas": "x;y;z\n1,5;-2;3\n1200,25;5;6,5\n",
    "grouped digits": "x;y;z\n1,5;−2;3\n1.200,25;5;6,5\n",
    "quoted commas": '"x","y","z"\n"1,5","-2","3"\n"1200,25","5","6,5"\n',
    "tabs": "x\ty\tz\n1.5\t-2\t3\n1200.25\t5\t6.5\n",
    "aligned": "X (m)   Y (m)  Z (m)\n   1.5  -2  3\n1200.25  5  6.5\n",
    "units in headers": "X (m),Y [cm],z_mm\n1.5,-200,3000\n1200.25,500,6500\n",
    "a row of units": "x,y,z\nm,cm,m\n1.5,-200,3\n1200.25,500,6.5\n",
    "other order, extra columns": 'name,z,note,y,x\nTür,3,"a, b",-2,1.5\n#2,6.5,,5,1200.25\n',
    "title and empty rows": "Drive test, 3 May\n\nx,y,z\n,,\n1.5,-2,3\n\n1200.25,5,6.5\n,,\n",
    "Excel's hint": "sep=;\nx;y;z\n1,5;-2;3\n1200,25;5;6,5\n",
    "an index from pandas": ",x,y,z\n0,1.5,-2,3\n1,1200.25,5,6.5\n",
    "numpy's savetxt": "# x y z\n1.5e+00 -2.0e+00 3.0e+00\n1.20025e+03 5.0e+00 6.5e+00\n",
    "a rule under the header": "x,y,z\n-,-,-\n1.5,-2,3\n1200.25,5,6.5\n",
    "full-width digits": "x,y,z\n１．５,－２,3\n1200.25,5,6.5\n",
    "full-width brackets": "X （m）,Y ［cm］,z【mm】\n1.5,-200,3000\n1200.25,500,6500\n",
    "a row of units with dashes": "x,y,z\n-,cm,-\n1.5,-200,3\n1200.25,500,6.5\n",
    "no header": "1.5,-2,3\n1200.25,5,6.5\n",
    "no header, decimal commas": "1,5;-2;3\n1200,25;5;6,5\n",
    "no header, spaces": "1.5 -2 3\n1200.25 5 6.5\n",
}


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: rt.read_points(written(tmp_path / "rx.csv", content), **options)


@pytest.mark.parametrize("form", FORMS)
def test_tables_as_people_write_them(read, form):
    points, said = with_warnings(read, FORMS[form])
    np.testing.assert_allclose(points, POINTS, rtol=1e-15)
    assert len(said) == ("extra columns" in form)


@pytest.mark.parametrize("saving", SAVINGS)
def test_however_it_was_saved(read, saving):
    with pytest.warns(rt.InputWarning, match="did not use 'name', 'note'"):
        assert read(SAVINGS[saving](FORMS["other order, extra columns"])).tolist() == POINTS


def test_a_spreadsheets_total_is_no_point(read):
    points, said = with_warnings(read, "name,x,y,z\na,1.5,-2,3\nb,1200.25,5,6.5\nTotal:,1201.75,3,9.5\n")
    assert points.tolist() == POINTS and "line 4" in said[0]


def test_heights_above_the_ground(read):
    assert read("easting,northing\n1,2\n", height=1.5).tolist() == [[1, 2, 1.5]]
    np.testing.assert_allclose(
        read("Lat,Lon,h\n48,11.5,2\n", scene=rt.Scene(origin=(11.5, 48))), [[0, 0, 2]], atol=1e-6
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3,4\n", "ambiguous which are x, y, z"),
        ("a,b,c\n1,2,3\n", "no column is named x or y or z"),
        ("x,y,X,z\n1,2,3,4\n", "both 'x' and 'X'"),
        ("x\ty\tz\n1,200\t2\t3\n", "'1,200' is ambiguous"),
        ("x,y,z\n1,5,2,5,3\n", "semicolons"),
        ("x,y,z\n1,2,3\n1,nan,3\n", "line 3, column y"),
        ("x,y,z\n1,2,1e999\n", "not a finite number"),
        ("x,y,z\n1,2,3\n4,5", "line 3, column z: is empty"),
        ("x (px),y,z\n1,2,3\n", "the unit 'px'"),
        ("x,y\n1,2\n", "z or height"),
        ("lon,lat,z\n11,48,2\n", "georeferenced"),
        ("x,y,z\n", "no rows"),
        ("", "no rows"),
        (b"PK\x03\x04\x14\x00\x00\x00sheet", "not a text file"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(read, text, cause):
    message = refusal(read, text)
    assert "rx.csv" in message and cause in message


def test_the_limit_on_rows(read, monkeypatch):
    monkeypatch.setattr(table, "MOST_ROWS", 2)
    assert "limit of 2 rows" in refusal(read, FORMS["plain"])
