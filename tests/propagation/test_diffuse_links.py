"""Diffuse paths by power, against integrals over the rough surface."""

import numpy as np
import pytest

import raytrace as rt
from tests.support.shapes import PEC, SLAB, STONE, box, floor, mesh_of, scene_of, screen, triangles_of
from tests.support.tracing import FREQUENCY, WAVELENGTH, trace

ISOTROPIC = (WAVELENGTH / (4 * np.pi)) ** 2
# It reflects nothing, and scatters half of what falls on it at any angle, with no polarisation on average.
CHALK = rt.Material("chalk", permittivity=1, scattering=rt.Scattering(0.5**0.5, reference="incident", cross_polar=0.5))


def by_power(scene, tx, rx, **limits):
    return rt.trace(scene, tx, rx, FREQUENCY, **{"dynamic_range_db": 30, "over_obstacles": False} | limits)


def gain_of(paths, kind):
    """From the vertical polarisation to both."""
    return np.sum(abs(paths.matrix[paths.kind == kind, :, 0]) ** 2)


def db(ratio):
    return 10 * np.log10(ratio)


def floor_cells(reach, count):
    side = (np.arange(count) + 0.5) * 2 * reach / count - reach
    return np.stack(np.meshgrid(side, side, 0), axis=-1).reshape(-1, 3), (2 * reach / count) ** 2


def irradiance(cells, point):
    return point[2] / np.linalg.norm(cells - point, axis=1) ** 3


@pytest.mark.parametrize("meshed", [False, True])
def test_a_mirror_on_either_side_acts_as_an_image(meshed):
    mirror, ground = screen(40, -1, 40, PEC, x=3.5), floor(3, CHALK)
    scene = rt.Scene([*scene_of(mirror).parts, mesh_of(triangles_of(ground[0], 40), CHALK)]) if meshed else None
    tx, rx = np.array([1.1, -1.3, 1.7]), np.array([2.2, 1.4, 1.2])
    paths = by_power(scene or scene_of(mirror + ground), tx, rx, diffractions=0)
    cells, area = floor_cells(3, 100)
    assert set(paths.kind) == {"L", "R", "S", "RS", "SR", "RSR"} and len(paths) < 12_000
    for kind in ("S", "RS", "SR", "RSR"):
        ends = (end * [-1, 1, 1] + [7, 0, 0] if kind[at] == "R" else end for end, at in ((tx, 0), (rx, -1)))
        expected = ISOTROPIC * 0.5 / np.pi * area * np.dot(*(irradiance(cells, end) for end in ends))
        assert db(gain_of(paths, kind) / expected) == pytest.approx(0, abs=0.3)
    for index in range(0, len(paths), 97):
        legs = np.linalg.norm(np.diff(paths.vertices(index), axis=0), axis=1)
        assert legs.sum() == pytest.approx(paths.delay[index] * 299792458, rel=1e-9)


def shaded_yard():
    """A floor behind a wide screen, the transmitter on the other side, and the floor's gain at any point."""
    tx, wall = np.array([-14.0, 0.3, 2.0]), screen(300, -300, 5, PEC, x=-6)
    cells, area = floor_cells(3, 24)
    lit = trace(scene_of(wall), tx, cells, diffractions=1)
    flux = np.bincount(lit.rx, np.sum(abs(lit.matrix[:, :, 0]) ** 2, axis=1) * lit.arrival[:, 2].clip(min=0))
    return scene_of(wall + floor(3, CHALK)), tx, lambda rx: 0.5 / np.pi * area * flux @ irradiance(cells, rx)


def test_a_surface_that_only_a_wedge_lights():
    scene, tx, expected = shaded_yard()
    rx = np.array([0.4, -0.2, 1.5])
    there, back = by_power(scene, tx, rx, reflections=0), by_power(scene, rx, tx, reflections=0)
    assert "S" not in there.kind
    assert db(gain_of(there, "DS") / expected(rx)) == pytest.approx(0, abs=0.4)
    reversed_gain = np.sum(abs(back.matrix[back.kind == "SD", 0]) ** 2)
    assert db(reversed_gain / gain_of(there, "DS")) == pytest.approx(0, abs=0.2)
    assert "DS" not in by_power(scene, tx, rx, diffractions=0).kind


def room():
    walls = rt.Material("walls", like=STONE, scattering=rt.Scattering(0.6, "directive", 3))
    return scene_of(box((0, 0, 0), (4.5, 7, 2.5), walls) + screen(4, 0, 2, SLAB, x=2))


def test_a_link_has_the_same_bits_alone_and_among_others():
    tx, rx = (1.13, 2.07, 1.44), [(3.01, 5.22, 1.54), (0.7, 6.1, 1.2)]
    among, alone = by_power(room(), tx, rx, reflections=2), by_power(room(), tx, rx[1], reflections=2)
    assert {"S", "RS", "SR", "RSR"} <= set(alone.kind) and len(alone) < 15_000
    np.testing.assert_array_equal(among.matrix[among.rx == 1], alone.matrix)

    by_counts = trace(room(), tx, rx[1], scattering=True, transmissions=2)
    assert db(gain_of(alone, "S") / gain_of(by_counts, "S")) == pytest.approx(0, abs=0.1)


def test_counts_are_caps():
    kinds = set(by_power(room(), (1.13, 2.07, 1.44), (3.01, 5.22, 1.54), reflections=1, transmissions=1).kind)
    assert {"RS", "SR", "TS"} <= kinds
    assert max(kind.count(letter) for kind in kinds for letter in "RT") == 1


def test_diffuse_paths_count_together():
    def kinds(coefficient):
        ground = rt.Material("ground", like=PEC, scattering=rt.Scattering(coefficient))
        return by_power(rt.Scene(ground=ground), (0, 0, 1), (1, 0, 1)).kind

    # The plane gives about 0.4·S² of the direct ray, in thousands of paths that are each out of range.
    assert np.count_nonzero(kinds(0.1) == "S") > 500 and "S" not in kinds(0.01)
