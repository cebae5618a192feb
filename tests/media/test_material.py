import warnings

import numpy as np
import pytest

import raytrace as rt
from materials.itu_p2040 import LIBRARY
from raytrace.media.from_table import material_as_table, material_from_table
from raytrace.media.table import material_table, warn_outside_bands

# a, b, c and d of Recommendation ITU-R P.2040, Table 3, and a frequency in GHz within the entry's band.
PRINTED = {
    "concrete": (5.24, 0, 0.0462, 0.7822, 60),
    "brick": (3.91, 0, 0.0238, 0.16, 28),
    "plasterboard": (2.73, 0, 0.0085, 0.9395, 60),
    "wood": (1.99, 0, 0.0047, 1.0718, 0.9),
    "glass": (6.31, 0, 0.0036, 1.3394, 60),
    "ceiling_board": (1.48, 0, 0.0011, 1.075, 60),
    "chipboard": (2.58, 0, 0.0217, 0.78, 60),
    "plywood": (2.71, 0, 0.33, 0, 28),
    "marble": (7.074, 0, 0.0055, 0.9262, 28),
    "floorboard": (3.66, 0, 0.0044, 1.3515, 60),
    "metal": (1, 0, 1e7, 0, 60),
    "very_dry_ground": (3, 0, 0.00015, 2.52, 3.5),
    "medium_dry_ground": (15, -0.1, 0.035, 1.63, 3.5),
    "wet_ground": (30, -0.4, 0.15, 1.3, 3.5),
}


def permittivity(material, ghz):
    return material_table([rt.Material("m", like=material)], np.multiply(ghz, 1e9))["permittivity"][:, 0, 0]


def by_formula(a, b, c, d, ghz):
    """The recommendation's equation 9b, whose 17.98 is rounded."""
    return a * ghz**b - 17.98j * c * ghz**d / ghz


@pytest.mark.parametrize("name", PRINTED)
def test_library_as_printed(name):
    ghz = PRINTED[name][-1]
    found, expected = permittivity(name, ghz)[0], by_formula(*PRINTED[name])
    assert (found.real, found.imag) == (pytest.approx(expected.real), pytest.approx(expected.imag, rel=3e-4))
    warn_outside_bands([rt.Material(name)], ghz * 1e9)


def test_each_frequency_takes_its_own_band_or_the_nearest():
    low, high = (5.24, 0, 0.0462, 0.7822), (5.17, 0, 0.0145, 1.09)
    bands = {0.5: low, 100: low, 103: low, 108: high, 140: high, 500: high}
    expected = [by_formula(*band, ghz) for ghz, band in bands.items()]
    np.testing.assert_allclose(permittivity("concrete", list(bands)), expected, rtol=1e-4)


@pytest.mark.parametrize("name", LIBRARY)
def test_passive_however_far_it_is_extrapolated(name):
    values = permittivity(name, np.geomspace(1e-3, 1e4, 200))
    assert np.isfinite(values).all() and (values.real >= 1).all() and (values.imag <= 0).all()


def test_one_warning_names_every_material_outside_its_bands():
    lined = rt.Material("lined", layers=[("brick", 0.1), ("glass", 0.01)])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_outside_bands([rt.Material("wet_ground"), rt.Material("concrete"), lined], np.linspace(57e9, 66e9, 10))
    assert [each.category for each in caught] == [rt.InputWarning]
    message = str(caught[0].message)
    assert "57 to 66 GHz" in message and "wet_ground (1-10 GHz)" in message and "brick" in message
    assert "concrete" not in message and "glass" not in message


def test_constants_of_ones_own():
    granite = rt.Material("granite", permittivity=4.85, conductivity=4.898)
    assert permittivity(granite, 62)[0] == pytest.approx(4.85 - 1.42j, abs=1e-3)


@pytest.mark.parametrize("name", ["Concrete", " concrete ", "itu_concrete", "mat-itu_concrete", "ITU concrete"])
def test_spellings(name):
    assert rt.Material(name).like == rt.Material("wall", like=name).like == "concrete"


def test_like_copies_all_that_is_not_given_again():
    board = rt.Material("board", like="Ceiling Board", thickness=0.01, scattering={"coefficient": 0.3, "exponent": 2})
    thicker = rt.Material("thicker", like=board, thickness=0.02)
    assert (thicker.like, thicker.thickness) == ("ceiling_board", 0.02)
    assert thicker.scattering == rt.Scattering(0.3, "directive", 2)


def test_rays_pass_slabs_but_not_half_spaces_or_metal():
    assert rt.Material("concrete", thickness=0.3).penetrable
    assert rt.Material("coated", layers=[("glass", 0.004), ("metal", 1e-8)]).penetrable
    assert not rt.Material("concrete").penetrable
    assert not rt.Material("metal", thickness=0.001).penetrable


def test_a_scene_files_entry_reads_back():
    own = rt.Material("own", permittivity=3, conductivity=0.1)
    rough = rt.Scattering(0.5, "backscatter", 3, back_exponent=6, forward_share=0.2, cross_polar=0.1)
    for material in (own, rt.Material("stack", layers=[(own, 0.01), ("air", 0.02)], scattering=rough)):
        assert material_from_table(material.name, material_as_table(material)) == material


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"like": "concret"}, "did you mean 'concrete'"),
        ({"like": "wood", "thicknes": 1}, "did you mean 'thickness'"),
        ({"like": "wood", "thickness": -0.1}, "thickness in metres"),
        ({"like": "wood", "thickness": True}, "thickness in metres"),
        ({"like": "wood", "permittivity": 2}, "only one of"),
        ({"permittivity": float("nan")}, "permittivity"),
        ({"permittivity": 4 - 1j}, "real number"),
        ({"permittivity": 4, "conductivity": -1}, "conductivity"),
        ({"conductivity": 1}, "needs a permittivity"),
        ({"layers": []}, "pairs of a material and a thickness"),
        ({"layers": ["glass", 0.004]}, "pairs of a material and a thickness"),
        ({"layers": [["glas", 0.004]]}, "did you mean 'glass'"),
        ({"layers": [["glass", 0.004]], "thickness": 0.1}, "leave out thickness"),
        ({"layers": [["glass", 0.004]] * 13}, "limit of 12"),
        ({"like": "wood", "scattering": 0.4}, "coefficient = 0.4"),
        ({"like": "wood", "scattering": {"exponent": 2}}, "needs a coefficient"),
        ({"like": "wood", "scattering": {"coefficient": 1.2}}, "from 0 to 1"),
        ({"like": "wood", "scattering": {"coefficient": 0.2, "lobe": "lambert"}}, "did you mean 'lambertian'"),
        ({"like": "wood", "scattering": {"coefficient": 0.2, "forward_share": 0.5}}, "backscatter lobe"),
    ],
)
def test_bad_entries_name_the_material_and_the_cause(table, message):
    with pytest.raises(rt.InputError, match=f"material 'panel': .*{message}"):
        material_from_table("panel", table)


def test_water():
    """At 20 °C it is nearly one Debye relaxation, from 80.2 to 5.6 at 17 GHz. The sea conducts 4.8 S/m."""
    np.testing.assert_allclose(
        permittivity("water", [1, 10]), 5.6 + 74.6 / (1 + 1j * np.array([1, 10]) / 17), rtol=0.015
    )
    np.testing.assert_allclose(permittivity("sea_water", [0.1]), 72 - 1j * 4.8 * 179.75, rtol=0.01)


@pytest.mark.parametrize("name", [name for name, bands in LIBRARY.items() if len(bands) > 1])
def test_the_constants_have_no_step_where_bands_change(name):
    values = permittivity(name, np.geomspace(30, 500, 20000))
    assert abs(np.diff(np.log([values.real, -values.imag]))).max() < 0.01


@pytest.mark.parametrize(("name", "lowest", "highest"), [("brick", 71e9, 76e9), ("wood", 105e9, 115e9)])
@pytest.mark.filterwarnings("ignore:.*outside the ITU-R P.2040 bands")
def test_a_response_keeps_the_band_of_its_carrier(name, lowest, highest):
    """The loss through a wall follows one power law, so across a narrow band it is all but a straight line in dB."""
    scene = rt.Scene([rt.Wall([(0, -5), (0, 5)], 3, rt.Material("wall", like=name, thickness=0.1))])
    tones = np.linspace(lowest, highest, 101)
    for carrier in tones[[0, 50, 100]]:
        paths = rt.trace(scene, (-2, 0, 1), (2, 0, 1), carrier, diffractions=0, over_obstacles=False)
        gain_db = 20 * np.log10(abs(rt.frequency_response(paths, tones).ravel()))
        assert abs(gain_db - np.linspace(gain_db[0], gain_db[-1], 101)).max() < 0.3
        assert gain_db[tones == carrier] == pytest.approx(paths.gain_db, abs=0.01)


def test_far_from_the_carrier_each_frequency_has_its_own_band():
    brick, far = [rt.Material("brick")], [3e9, 200e9]
    np.testing.assert_array_equal(material_table(brick, far, 60e9), material_table(brick, far))
