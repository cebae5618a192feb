import numpy as np
import pytest

import raytrace as rt
from tests.support.brute_force import Solver, polarisations
from tests.support.shapes import PEC, SLAB, STONE, box, floor, mesh_of, scene_of, screen, triangles_of
from tests.support.textbook import C, coefficients, layers_of
from tests.support.tracing import FREQUENCY, WAVELENGTH, assert_same_matrices, by_receiver, fields, trace

ISOTROPIC = (WAVELENGTH / (4 * np.pi)) ** 2
LOBES = [
    rt.Scattering(0.6),
    rt.Scattering(0.6, "directive", 2, cross_polar=0.2),
    rt.Scattering(0.6, "directive", 7),
    rt.Scattering(0.6, "backscatter", 4, back_exponent=2, forward_share=0.7),
]
TX, RX = np.array([1.13, 2.07, 1.44]), np.array([3.01, 5.22, 1.54])


def rough(material, scattering=LOBES[0]):
    return rt.Material(f"rough {material.name}", like=material, scattering=scattering)


def room(scattering=LOBES[1]):
    return box((0, 0, 0), (4.5, 7, 2.5), rough(STONE, scattering))


def diffuse(scene, tx, rx, frequency=FREQUENCY, **settings):
    paths = trace(scene, tx, rx, frequency, scattering=True, **settings)
    return paths[np.strings.find(paths.kind, "S") >= 0]


def power(paths):
    """Summed over both receiving polarisations, as (rx, tx polarisation)."""
    return by_receiver(paths, np.sum(abs(paths.matrix) ** 2, axis=1))


def db(ratio):
    return 10 * np.log10(ratio)


def tiles_of(paths):
    return np.array([paths.vertices(i)[kind.index("S") + 1] for i, kind in enumerate(paths.kind)])


@pytest.mark.parametrize(("height", "frequency"), [(0.3, 3e9), (2, 3e9), (1.5, 60e9), (30, 0.9e9)])
@pytest.mark.parametrize("endless", [False, True])
def test_over_a_wide_lambertian_plane(height, frequency, endless):
    scene = rt.Scene(ground=rough(PEC)) if endless else scene_of(floor(40 * height, rough(PEC)))
    paths = diffuse(scene, (0.31, 0.17, height), (0.31, 0.17 + height / 100, height), frequency)
    assert abs(db(power(paths) / ((C / frequency / (4 * np.pi)) ** 2 * 0.6**2 / (2 * height**2)))).max() < 0.1


@pytest.mark.parametrize("scattering", LOBES[::2], ids=lambda each: each.lobe)
@pytest.mark.parametrize("frequency", [3e9, 60e9])
def test_the_power_does_not_depend_on_the_tiles_or_the_mesh(scattering, frequency):
    faces = room(scattering)
    meshed = rt.Scene([mesh_of(triangles_of(face, 9), face.material) for face in faces])
    coarse, fine = (diffuse(scene_of(faces), TX, RX, frequency, tile_size=size) for size in (0.2, 0.1))
    assert len(fine) > 2.5 * len(coarse)
    for other in (coarse, diffuse(scene_of(faces), TX, RX, frequency), diffuse(meshed, TX, RX, frequency)):
        assert abs(db(power(other) / power(fine))).max() < 0.2


def scattered_share(material, incidence):
    """The power that a small plate sends to the sky, over what falls on it, for TM and TE."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    polar, azimuth = (each.ravel() for each in np.meshgrid((nodes + 1) * np.pi / 4, np.arange(20) * np.pi / 10))
    sky = np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], axis=1)
    solid_angles = np.tile(weights, 20) * np.sin(polar) * np.pi**2 / 40
    tx = 100 * np.array([np.sin(incidence), 0, np.cos(incidence)])
    received = solid_angles @ power(diffuse(scene_of(floor(0.5, material)), tx, 100 * sky))
    return received * 100**4 / ISOTROPIC / np.cos(incidence)


@pytest.mark.parametrize("scattering", LOBES, ids=lambda each: each.lobe)
@pytest.mark.parametrize("incidence_deg", [0, 40, 80])
def test_each_lobe_integrates_to_one(scattering, incidence_deg):
    np.testing.assert_allclose(scattered_share(rough(PEC, scattering), np.radians(incidence_deg)), 0.6**2, rtol=1e-3)


@pytest.mark.parametrize("material", [STONE, SLAB], ids=lambda material: material.name)
@pytest.mark.parametrize("incidence", [0.2, 0.9, 1.3])
def test_scattered_and_reflected_power_is_what_the_smooth_wall_reflects(material, incidence):
    ends = [(side * np.sin(incidence), 0, np.cos(incidence)) for side in (1, -1)]
    mirrored = trace(scene_of(floor(0.5, rough(material))), *ends, reflections=1)[1:]
    te, tm = coefficients(layers_of(material, FREQUENCY), np.cos(incidence), 2 * np.pi / WAVELENGTH)[0]
    total = power(mirrored)[0] * 2**2 / ISOTROPIC + scattered_share(rough(material), incidence)
    np.testing.assert_allclose(total, np.abs([tm, te]) ** 2, rtol=0.01)


def test_the_reciprocal_lobe_is_reciprocal_and_scatters_no_more_than_arrives():
    for scattering, material in ((rt.Scattering(0.6, "reciprocal", 3, cross_polar=0.2), STONE), (LOBES[0], PEC)):
        scene = scene_of(box((0, 0, 0), (4.5, 7, 2.5), rough(material, scattering)) + screen(4, 0, 2, SLAB, x=2))
        there, back = diffuse(scene, TX, RX, transmissions=1), diffuse(scene, RX, TX, transmissions=1)
        there, back = (paths[np.lexsort(tiles_of(paths).round(9).T)] for paths in (there, back))
        assert_same_matrices(back.matrix.transpose(0, 2, 1), there.matrix, 1e-9)
        assert all((scattered_share(rough(PEC, scattering), angle) < 0.6**2 * 1.001).all() for angle in (0, 0.7, 1.5))


@pytest.mark.parametrize("share", [0, 0.3])
def test_cross_polar_share(share):
    scene = scene_of(screen(0.1, -0.1, 0.1, rough(PEC, rt.Scattering(0.5, cross_polar=share))))
    powers = np.sum(abs(diffuse(scene, (30, 10, 0), (20, -25, 0)).matrix) ** 2, axis=0)
    np.testing.assert_allclose(powers / powers.sum(axis=0), [[1 - share, share], [share, 1 - share]], atol=1e-3)


def test_a_moved_receiver_keeps_its_tiles_and_their_phases():
    scene, step = scene_of(room()), WAVELENGTH / 10 * np.array([0.6, 0.8, 0])
    here, there = diffuse(scene, TX, RX), diffuse(scene, TX, RX + step)
    places = [{tuple(tile): i for i, tile in enumerate(tiles_of(paths).round(9))} for paths in (here, there)]
    common = sorted(places[0].keys() & places[1].keys())
    assert len(common) > 0.9 * max(len(here), len(there))
    before, after = (
        paths[np.array([at[tile] for tile in common])] for paths, at in zip((here, there), places, strict=True)
    )
    longer = np.linalg.norm(RX + step - common, axis=1) - np.linalg.norm(RX - common, axis=1)
    # As vectors in space, since θ̂ and φ̂ turn fast near the poles.
    one, other = (
        np.array([polarisations(ray).T for ray in paths.arrival]) @ fields(paths) for paths in (before, after)
    )
    turned = np.sum(other * one.conj(), axis=(1, 2)) * np.exp(2j * np.pi * longer / WAVELENGTH)
    assert abs(np.angle(turned)).max() < 1e-3


def test_phases_are_random_and_follow_the_seed():
    scene = scene_of(room(LOBES[2]))
    first, again, other = (diffuse(scene, TX, RX, seed=seed, tile_size=0.2) for seed in (5, 5, 6))
    np.testing.assert_array_equal(first.matrix, again.matrix)
    np.testing.assert_allclose(abs(other.matrix), abs(first.matrix), rtol=1e-9, atol=1e-20)
    turns = np.angle(np.sum(other.matrix * first.matrix.conj(), axis=(1, 2)))
    assert max(abs(np.exp(1j * order * turns).mean()) for order in (1, 2, 3)) < 4 / np.sqrt(len(turns))


@pytest.mark.parametrize("scattering", [None, rt.Scattering(0), rt.Scattering(0, "directive", 3)])
def test_a_smooth_wall_scatters_nothing(scattering):
    paths = rt.trace(scene_of(room(scattering)), TX, RX, FREQUENCY)
    assert len(paths) == 25 and abs(paths.matrix).max(axis=(1, 2)).min() > 0


def test_a_wholly_rough_wall_gives_no_path_of_zero_gain():
    paths = rt.trace(scene_of(room(rt.Scattering(1))), TX, RX, FREQUENCY)
    assert set(paths.kind) == {"L", "S"} and abs(paths.matrix).max(axis=(1, 2)).min() > 0


def test_a_rough_wall_reflects_less_whether_or_not_it_scatters():
    smooth = trace(scene_of(room(None)), TX, RX, reflections=2)
    weakened = smooth.matrix * (0.8 ** np.strings.count(smooth.kind, "R"))[:, None, None]
    for scattering in (False, True):
        paths = trace(scene_of(room()), TX, RX, reflections=2, scattering=scattering)
        assert_same_matrices(paths.matrix[paths.kind != "S"], weakened, 1e-12)


@pytest.mark.parametrize(
    ("blind", "transmissions"), [(PEC, 2), (rt.Material("air", thickness=0.1), 0), (None, 1), (None, 2)]
)
def test_tiles_keep_to_shadows_and_to_the_limit_on_walls(blind, transmissions):
    """A screen of air changes no field, so the power is an integral over the part of the floor that both ends reach."""
    blind = blind or rt.Material("air", thickness=0.1)
    faces = floor(4, rough(PEC)) + screen(1.5, 0, 1.2, blind, x=0.7)
    tx, rx = np.array([-1.03, 0.31, 2.07]), np.array([-2.01, -1.02, 1.53])
    paths = diffuse(scene_of(faces), tx, rx, transmissions=transmissions, tile_size=0.1)
    cells = np.stack(np.meshgrid(*[(np.arange(400) + 0.5) / 50 - 4] * 2, 0), axis=-1).reshape(-1, 3)
    walls, gains = 0, ISOTROPIC * 0.6**2 / np.pi / 50**2
    for end in (tx, rx):
        with np.errstate(all="ignore"):
            _, y, z = (end + (0.7 - end[0]) / (cells[:, :1] - end[0]) * (cells - end)).T
        walls = walls + ((cells[:, 0] > 0.7) & (abs(y) < 1.5) & (z < 1.2))
        gains = gains * end[2] / np.linalg.norm(cells - end, axis=1) ** 3
    most = transmissions * blind.penetrable
    for count in range(3):
        found = power(paths[np.strings.count(paths.kind, "T") == count])
        np.testing.assert_allclose(found, gains[walls == count].sum() * (count <= most), rtol=0.05)
    solver = Solver(faces)
    for index, tile in zip(range(0, len(paths), 37), tiles_of(paths[::37]), strict=True):
        assert paths.kind[index] == "S".join("T" * len(solver.walls_between(end, tile)) for end in (tx, rx))


def test_a_wall_scatters_only_to_the_side_that_is_lit():
    scene = scene_of(screen(3, -3, 3, rough(SLAB)))
    paths = diffuse(scene, [(-2, 0, 0), (2, 1, 0)], [(-1, 1, 1), (3, 0, 1)], transmissions=2)
    assert set(zip(paths.tx.tolist(), paths.rx.tolist(), strict=True)) == {(0, 0), (1, 1)}
