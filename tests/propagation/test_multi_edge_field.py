"""The field of M paths, against the full wave, published tables and exact solutions."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import special
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import raytrace as rt
from diffraction.wave.solver import workspace
from raytrace.antennas.directions import basis
from raytrace.propagation.field import multi_edge
from tests.support.loss_tables import FAMILIES, PROFILES, obstacles_of
from tests.support.shapes import PEC, SLAB, STONE, box, mesh_of, moved, scene_of, screen, sheet
from tests.support.textbook import C
from tests.support.tracing import WAVELENGTH, by_receiver, over_free_space, trace

ALONE = {"over_obstacles": True}
WITH_RAYS = ALONE | {"reflections": 2, "diffractions": 1, "diffraction_reflections": 1}
with_and_without_rays = pytest.mark.parametrize("limits", [ALONE, WITH_RAYS], ids=["alone", "with rays"])
WIDE = 3000
STREETS = [profile for profile in PROFILES if profile["family"] == "street"]


def losses(paths):
    """(rx, 2): horizontal, then vertical."""
    return -20 * np.log10(abs(over_free_space(paths)[:, [1, 0], [1, 0]]))


def in_plane(points):
    return np.insert(np.array(points, float), 1, 0, axis=-1)


def ridge(outline, material):
    """Sheets that run on along y through the points (x, z)."""
    strips = [[(a, -WIDE, b), (c, -WIDE, d), (c, WIDE, d), (a, WIDE, b)] for (a, b), (c, d) in pairwise(outline)]
    return [face for strip in strips for face in sheet(strip, material)]


def solid_profile(profile):
    """Its faces and its cylinders."""
    faces, cylinders = [], []
    for entry, obstacle in zip(profile["obstacles"], obstacles_of(profile), strict=True):
        material, x, top, size = obstacle.material, entry.get("x"), entry.get("top"), entry.get("size")
        if entry["shape"] == "roof":
            points = entry["points"]
            faces += ridge([(points[0][0], -WIDE), *points, (points[-1][0], -WIDE)], material)
        elif entry["shape"] == "round":
            cylinders.append(rt.Cylinder([(x, -WIDE, top - size), (x, WIDE, top - size)], size, material))
            faces += screen(WIDE, -WIDE, top - size, material, x)
        else:
            faces += (
                box((x, -WIDE, -WIDE), (x + size, WIDE, top), material)
                if size
                else screen(WIDE, -WIDE, top, material, x)
            )
    return faces, cylinders


def errors_in_a_scene(profile, limits):
    faces, cylinders = solid_profile(profile)
    scene = rt.Scene([*(rt.Polygon(face.corners, face.material) for face in faces), *cylinders])
    paths = trace(scene, in_plane(profile["source"]), in_plane(profile["receivers"]), profile["frequency_hz"], **limits)
    # The full wave leaves out what bounces back and forth between obstacles.
    paths = paths[np.array([(np.diff(line[:, 0]) >= 0).all() for line in paths.polylines()])]
    expected = np.transpose([profile["loss_db"]["soft"], profile["loss_db"]["hard"]])
    return (losses(paths) - expected)[expected < 60]


@with_and_without_rays
@pytest.mark.parametrize("family", FAMILIES)
def test_profiles_built_as_scenes_match_the_full_wave(family, limits):
    errors = abs(np.concatenate([errors_in_a_scene(each, limits) for each in PROFILES if each["family"] == family]))
    assert np.percentile(errors, 90) < 1 and errors.max() < 1.5


@with_and_without_rays
@pytest.mark.parametrize(("slant_deg", "slope_deg"), [(30, 0), (65, 0), (0, 25), (40, 45), (0, 65), (20, 80), (0, 90)])
def test_streets_crossed_obliquely_or_on_a_slope(slant_deg, slope_deg, limits):
    """At the angle β to conducting edges, the loss is that of the square crossing with the wavenumber k·sin β."""
    turn = Rotation.from_euler("xz", [slope_deg, 20], degrees=True).as_matrix()
    slant, errors = np.radians(slant_deg), []
    for profile in STREETS[:6]:
        faces = moved(solid_profile(profile)[0], turn)
        tx, rx, scene = in_plane(profile["source"]), in_plane(profile["receivers"][1]), scene_of(faces)
        tops = [(each["x"] + side * each["size"], each["top"]) for each in profile["obstacles"] for side in (0, 1)]
        rx[1] = np.tan(slant) * taut_length([profile["source"], *tops, profile["receivers"][1]])
        paths = trace(scene, turn @ tx, turn @ rx, profile["frequency_hz"] / np.cos(slant), **limits)
        # The distances of free space, in the flat problem and in this one, are not quite in proportion.
        shrink = np.linalg.norm((rx - tx)[::2]) / np.cos(slant) / np.linalg.norm(rx - tx)
        found = -20 * np.log10(np.linalg.svd(over_free_space(paths)[0], compute_uv=False) * shrink)
        errors.append(found - [profile["loss_db"]["hard"][1], profile["loss_db"]["soft"][1]])
    assert abs(np.array(errors)).max() < 1


def taut_length(points):
    feet = [(points[0][0], -WIDE), (points[-1][0], -WIDE)]
    return ConvexHull([*points, *feet]).area - (points[-1][0] - points[0][0]) - points[0][1] - points[-1][1] - 2 * WIDE


@with_and_without_rays
@pytest.mark.parametrize(
    ("places", "tops", "end", "expected"),
    [  # Vogler, Radio Science 17(6), 1982: the method has no polarisation
        ((800, 2000), (2.4, 2.0), 2800, 13.99),
        ((160, 400), (2.4, 2.0), 560, 18.63),
        ((32, 80), (1.2, 1.0), 112, 19.56),
        ((16, 40), (2.4, 2.0), 56, 32.24),
    ],
)
def test_two_edges_by_voglers_method(places, tops, end, expected, limits):
    scene = scene_of([face for x, top in zip(places, tops, strict=True) for face in screen(3e4, -3e4, top, PEC, x)])
    assert losses(trace(scene, (0, 0, 0), (end, 0, 0), 1.5e9, **limits)).mean() == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("roll_deg", [0, 10, 45, 62, 80, 90, 135, 180])
def test_a_knife_edge_with_no_diffracted_rays(roll_deg):
    """However the edge is turned about the link, it counts once."""
    turn = Rotation.from_euler("x", roll_deg, degrees=True).as_matrix()
    for nu, expected in [(-1, -1.00), (0, 6.02), (1, 13.86), (2.4, 20.62)]:
        scene = scene_of(moved(screen(2e4, -2e4, nu * np.sqrt(C / 60e9 * 5000) / 2, PEC), turn))
        found = losses(trace(scene, (-5000, 0, 0), (5000, 0, 0), 60e9, **ALONE))
        np.testing.assert_allclose(found, expected, atol=0.05)


@pytest.mark.parametrize("material", [PEC, STONE, SLAB], ids=lambda material: material.name)
def test_a_lone_wedge_is_left_to_its_diffracted_ray(material):
    scene, azimuths = scene_of(box((0, -500, -500), (500, 0, 500), material)), np.radians(np.arange(1, 270, 2))
    receivers = np.c_[2 * np.cos(azimuths), 2 * np.sin(azimuths), np.linspace(-1, 1, len(azimuths))]
    paths = trace(scene, (2, 2.3, 0), receivers, **WITH_RAYS, transmissions=2)
    assert set(paths.kind[paths.delay * C < 100]) - {"TT"} == {"L", "R", "D"}


@with_and_without_rays
@pytest.mark.parametrize("frequency", [9e8, 3e9, 60e9])
def test_a_thin_box_is_a_screen(frequency, limits):
    wavelength, angles = C / frequency, np.radians([-3, 0, 2, 5, 10])
    tx, rx = (-30 * wavelength, 0, 0), 30 * wavelength * in_plane(np.c_[np.cos(angles), -np.sin(angles)])
    thin = scene_of(box((0, -WIDE, -WIDE), (wavelength / 100, WIDE, 0), PEC))
    expected = losses(trace(scene_of(screen(WIDE, -WIDE, 0, PEC)), tx, rx, frequency, diffractions=1))
    assert abs(losses(trace(thin, tx, rx, frequency, **limits)) - expected).max() < 0.5


@with_and_without_rays
@pytest.mark.parametrize("count", [1, 2, 3, 5, 10, 40])
def test_level_edges_leave_one_part_in_n_plus_one(count, limits):
    scene = scene_of([face for i in range(count) for face in screen(WIDE, -WIDE, 0, PEC, 100 * (i + 1))])
    found = losses(trace(scene, (0, 0, 0), (100 * (count + 1), 0, 0), 30e9, **limits | {"reflections": 0}))
    np.testing.assert_allclose(found, 20 * np.log10(count + 1), atol=0.1)


@with_and_without_rays
@pytest.mark.parametrize("cell", [50, 10])
def test_two_ridges_of_terrain_lose_what_their_profile_does(cell, limits):
    x, y = np.meshgrid(np.arange(-100, 2101, cell), np.arange(-300, 301, 50), indexing="ij")
    ridges = [[(400, 0), (600, 60), (800, 0)], [(1200, 0), (1400, 50), (1600, 0)]]
    nodes = np.stack([x, y, np.interp(x, *np.vstack(ridges).T)], axis=-1)
    a, b, c, d = nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]
    scene = rt.Scene([mesh_of(np.stack([a, b, c, a, c, d], axis=2), STONE)])
    paths = trace(scene, (0, 3, 30), [(2000, 3, 25), (2000, 3, 10)], 9e8, **limits)
    outlines = [rt.Outline(points, STONE) for points in ridges]
    expected = rt.profile_loss(outlines, (0, 30), [(2000, 25), (2000, 10)], 9e8, [["soft"], ["hard"]]).T
    assert paths.kind.tolist() == ["M", "M"] and abs(losses(paths) - expected).max() < 0.5
    np.testing.assert_allclose(paths.vertices(0), [(0, 3, 30), (600, 3, 60), (1400, 3, 50), (2000, 3, 25)], atol=1e-4)


@with_and_without_rays
def test_three_houses_lose_what_their_profile_does(limits):
    roofs = [[(x, eaves), (x + 5, eaves + 3), (x + 10, eaves)] for x, eaves in ((30, 8), (60, 9), (90, 7.5))]
    faces = [face for roof in roofs for face in ridge([(roof[0][0], 0), *roof, (roof[-1][0], 0)], STONE)]
    paths = trace(scene_of(faces, ground=STONE), (0, 0, 9), [(130, 0, 1.5), (110, 0, 4)], 1.8e9, **limits)
    outlines = [rt.Outline(points, STONE) for points in roofs]
    expected = rt.profile_loss(outlines, (0, 9), [(130, 1.5), (110, 4)], 1.8e9, [["soft"], ["hard"]]).T
    assert abs(losses(paths) - expected).max() < 0.5


@pytest.mark.parametrize(
    ("material", "depth", "skew_deg", "slant"),
    [(PEC, 0, 0, 0), (SLAB, 0, 0, 40), (SLAB, 0, 30, 0), (PEC, 6, 0, 0), (STONE, 6, 30, 25)],
)
def test_a_second_edge_rises_into_a_diffracted_path_with_no_step(material, depth, skew_deg, slant):
    def obstacle(top):
        return box((0, -300, -300), (depth, 300, top), material) if depth else screen(300, -300, top, material)

    skew, found, kinds = Rotation.from_euler("z", skew_deg, degrees=True).as_matrix(), [], set()
    for top in np.arange(3, 8, 0.1):
        scene = scene_of(obstacle(10) + moved(obstacle(top), skew, (30, 0, 0)))
        paths = trace(scene, (-40, -slant, 14), (60, slant, 2), 9e8, **ALONE, diffractions=1, transmissions=2)
        found.append(losses(paths)[0])
        kinds.add("D" in paths[paths.delay * C < 200].kind)
    assert kinds == {True, False} and abs(np.diff(found, axis=0)).max() < 1


def round_a_circle(ka, kr_source, kr, azimuths, hard):
    """A line source's field beside a conducting circle, by the exact series, over H₀ of the direct distance."""
    n = np.arange(int(ka + 10 * ka ** (1 / 3) + 10))
    ratio = special.jvp(n, ka) / special.h2vp(n, ka) if hard else special.jv(n, ka) / special.hankel2(n, ka)
    terms = np.where(n, 2, 1) * ratio * special.hankel2(n, kr_source) * special.hankel2(n, kr)
    direct = special.hankel2(0, abs(kr * np.exp(1j * azimuths) - kr_source))
    return direct - np.cos(np.outer(azimuths, n)) @ terms


@pytest.mark.parametrize("upright", [True, False])
@pytest.mark.parametrize("radius", [0.15, 0.5, 1.5])
def test_a_cylinder_against_its_exact_series(radius, upright):
    k, azimuths, order = (
        2 * np.pi / WAVELENGTH,
        np.radians(np.arange(20, 180.1, 0.5)),
        [0, 1, 2] if upright else [0, 2, 1],
    )
    receivers = np.c_[5 * np.cos(azimuths), 5 * np.sin(azimuths), 0 * azimuths][:, order]
    scene = rt.Scene([rt.Cylinder(np.array([(0, 0, -200), (0, 0, 200)])[:, order], radius, PEC)])
    paths = trace(scene, (7, 0, 0), receivers, **WITH_RAYS)
    # The series is for a line source, whose rays spread as H₀(ks) where a point's spread as exp(−jks)/2ks.
    turns = k * C * paths.delay
    for hard in (0, 1):
        axis = np.eye(3)[order[2]]
        sent, heard = (
            np.einsum("npi,ni->np", basis(ray), np.cross(axis, ray) if hard else axis + 0 * ray)
            for ray in (paths.departure, paths.arrival)
        )
        rays = np.einsum("np,npq,nq->n", heard, paths.matrix, sent) * 2 * turns * special.hankel2(0, turns)
        exact = round_a_circle(k * radius, k * 7, k * 5, azimuths, hard)
        outside_nulls = abs(exact) > 0.3 * by_receiver(paths, abs(rays))
        errors = 20 * np.log10(abs(by_receiver(paths, rays) / exact))[outside_nulls]
        assert len(errors) > 280 and abs(errors).max() < 1


@pytest.mark.parametrize(("tops", "expected"), [((2.4, 2.0), 32.24), ((-0.0001, -9), 6.02)])
def test_a_profile_that_the_wave_method_cannot_solve_gets_a_rough_field_and_a_warning(tops, expected, monkeypatch):
    """The first is a case of Vogler's table."""
    scene = scene_of([face for x, top in zip((16, 40), tops, strict=True) for face in screen(3e4, -3e4, top, PEC, x)])
    monkeypatch.setattr(multi_edge, "this_threads_workspace", lambda _: workspace(0))  # with room for no obstacle
    with pytest.warns(rt.InputWarning, match="too intricate for the wave method"):
        paths = trace(scene, (0, 0, 0), (56, 0, 0), 1.5e9, **ALONE)
    np.testing.assert_allclose(losses(paths), expected, atol=2)
