"""Scattering whose S is a share of the incident field."""

import numpy as np
import pytest

import raytrace as rt
from tests.propagation.test_scattering import ISOTROPIC, RX, TX, db, diffuse, power, scattered_share, tiles_of
from tests.support.shapes import SLAB, STONE, box, floor, scene_of
from tests.support.textbook import C, coefficients, layers_of
from tests.support.tracing import FREQUENCY, WAVELENGTH, assert_same_matrices, trace

LOBES = ["lambertian", "directive", "backscatter", "reciprocal"]
LOSSLESS = rt.Material("lossless", permittivity=6, thickness=0.011)
LOPSIDED = rt.Material(
    "lopsided", layers=[("glass", 0.01), (rt.Material("wet", permittivity=2, conductivity=0.3), 0.03)]
)


def rough(material, lobe="lambertian", coefficient=0.6):
    return rt.Material("rough", like=material, scattering=rt.Scattering(coefficient, lobe, reference="incident"))


def mirrored_and_passed(material, incidence, side=1):
    """The shares of the power, for TM and TE, that a plate reflects and lets through."""
    sine, cosine = np.sin(incidence), side * np.cos(incidence)
    ends = (sine, 0, cosine), [(-sine, 0, cosine), (-sine, 0, -cosine)]
    paths = trace(scene_of(floor(0.5, material)), *ends, reflections=1, transmissions=1)
    return power(paths[paths.kind != "L"]) * 2**2 / ISOTROPIC


@pytest.mark.parametrize("height", [0.5, 2])
def test_a_lambertian_plane_gives_the_closed_form(height):
    paths = diffuse(rt.Scene(ground=rough(STONE)), (0.31, 0.17, height), (0.31, 0.17 + height / 100, height))
    assert abs(db(power(paths) / (ISOTROPIC * 0.6**2 / (2 * height**2)))).max() < 0.1


@pytest.mark.parametrize("lobe", LOBES[:3])
@pytest.mark.parametrize("incidence", [0.2, 1.2, 1.5])
def test_the_mirror_ray_is_whole_and_the_rest_comes_from_what_enters(lobe, incidence):
    smooth = coefficients(layers_of(SLAB, FREQUENCY), np.cos(incidence), 2 * np.pi / WAVELENGTH)
    reflected, passed = np.abs(smooth)[:, ::-1] ** 2
    scattered = np.minimum(0.6**2, 1 - reflected)
    np.testing.assert_allclose(scattered_share(rough(SLAB, lobe), incidence), scattered, rtol=0.01)
    expected = [reflected, passed * (1 - scattered / (1 - reflected))]
    np.testing.assert_allclose(mirrored_and_passed(rough(SLAB, lobe), incidence), expected, atol=1e-9)


@pytest.mark.parametrize("lobe", LOBES)
@pytest.mark.parametrize("material", [LOSSLESS, LOPSIDED, rt.Material("pec")], ids=lambda each: each.name)
def test_no_surface_gives_out_more_than_it_receives(lobe, material):
    for coefficient, incidence in [(0.5, 0.1), (1, 0.8), (0.6, 1.45)]:
        wall = rough(material, lobe, coefficient)
        total = mirrored_and_passed(wall, incidence).sum(axis=0) + scattered_share(wall, incidence)
        assert (total < 1.002).all()
        if material is LOSSLESS and lobe != "reciprocal":
            np.testing.assert_allclose(total, 1, atol=0.002)


def test_a_lopsided_stack_passes_the_same_both_ways():
    down, up = (mirrored_and_passed(rough(LOPSIDED, coefficient=0.4), 0.7, side) for side in (1, -1))
    assert abs(down[0] - up[0]).min() > 0.01 and down[1].min() > 0
    np.testing.assert_allclose(down[1], up[1], rtol=1e-9)


def test_the_reciprocal_lobe_stays_reciprocal():
    scene = scene_of(box((0, 0, 0), (4.5, 7, 2.5), rough(STONE, "reciprocal", 0.85)))
    both = diffuse(scene, TX, RX), diffuse(scene, RX, TX)
    there, back = (paths[np.lexsort(tiles_of(paths).round(9).T)] for paths in both)
    assert_same_matrices(back.matrix.transpose(0, 2, 1), there.matrix, 1e-9)


def test_the_reference_is_kept_in_scene_files_and_stored_paths(tmp_path):
    scene = scene_of(floor(2, rough(STONE)))
    scene.save(tmp_path / "scene.toml")
    assert rt.load_scene(tmp_path / "scene.toml").materials == scene.materials
    paths = diffuse(scene, TX, RX)
    paths.save(tmp_path / "paths.npz")
    responses = (rt.frequency_response(each, [2e9, 4e9]) for each in (paths, rt.load_paths(tmp_path / "paths.npz")))
    np.testing.assert_array_equal(*responses)


def test_an_unknown_reference_is_refused():
    with pytest.raises(rt.InputError, match="did you mean 'incident'"):
        rt.Scattering(0.5, reference="incidence")


def test_calibration_finds_the_coefficient_and_keeps_its_reference():
    def yard(coefficient):
        foam = rough(rt.Material("foam", permittivity=1), coefficient=coefficient)
        return rt.Scene([rt.Wall([[-5, 10], [5, 10]], 6, foam), rt.Wall([[0, 3], [0, -50]], 50, "pec")])

    tx, limits = (-4, 0, 2), {"reflections": 0, "diffractions": 0, "over_obstacles": False, "tile_size": 1.0}
    rx = np.random.default_rng(2).uniform([-20, -10, 1], [30, 0, 2], (30, 3))
    paths = rt.trace(yard(0.6), tx, rx, FREQUENCY, **limits)
    gain_db = db(np.bincount(paths.rx, abs(paths.matrix[:, 0, 0]) ** 2))
    fit = rt.calibrate(yard(0.2), tx, rx, gain_db, FREQUENCY, **limits)
    (found,) = (material.scattering for material in fit.scene.materials if material.scattering)
    assert found.reference == "incident" and found.coefficient == pytest.approx(0.6, abs=0.01)


def test_the_thesis_office_has_the_published_materials_and_the_look_alikes_shape():
    thesis, office = rt.load_scene("thesis_office"), rt.load_scene("office")
    published = {"walls": 2.81 - 0.046j, "floor": 6.5 - 0.43j, "windows": 6.94 - 0.176j, "door": 1.54 - 0.095j}
    published["furniture"] = 2.86 - 0.016j
    for material in thesis.materials:
        loss = material.conductivity * 376.7303 * C / (2 * np.pi * 60e9)
        assert complex(material.permittivity, -loss) == pytest.approx(published.pop(material.name), abs=1e-4)
        assert material.scattering == rt.Scattering(0.6, "directive", 2, reference="incident")
        assert not material.penetrable
    assert not published and thesis.transmitters == office.transmitters and thesis.receivers == office.receivers
    np.testing.assert_array_equal(thesis.bounds, office.bounds)
