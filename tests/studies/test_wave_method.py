"""The wave method against full-wave tables, exact results and its invariants."""

import cmath

import numpy as np
import pytest
from scipy import fft, special
from scipy.constants import c

import raytrace as rt
from diffraction.wave.profile import OBSTACLE
from diffraction.wave.solver import profile_field, workspace
from materials.record import MEDIUM
from tests.support.loss_tables import BOTH, FAMILIES, profile_errors, row_errors

POLARIZATIONS = ["soft", "hard"]


@pytest.mark.parametrize("shape", ["knife", "plateau", "cylinder"])
def test_rows_match_the_full_wave(shape):
    assert abs(row_errors("fullwave_rows.csv", shape, "wave")).max() < 0.15


@pytest.mark.parametrize("family", FAMILIES)
def test_profiles_match_the_full_wave(family):
    assert abs(profile_errors(family, "wave")).max() < 0.5


@pytest.mark.parametrize(("nu", "expected"), [(-1, -1.00), (0, 6.02), (1, 13.86), (2.4, 20.62)])
def test_one_knife_edge(nu, expected):
    top = nu * np.sqrt(c / 1e10 * 5e4 / 4)
    assert rt.profile_loss([rt.KnifeEdge(5e4, top)], (0, 0), (1e5, 0), 1e10, POLARIZATIONS) == pytest.approx(
        expected, abs=0.02
    )


@pytest.mark.parametrize(
    ("places", "tops", "end", "expected"),
    [
        ((800, 2000), (2.4, 2.0), 2800, 13.99),
        ((160, 400), (2.4, 2.0), 560, 18.63),
        ((32, 80), (1.2, 1.0), 112, 19.56),
        ((16, 40), (2.4, 2.0), 56, 32.24),
    ],
)
def test_two_edges_by_voglers_method(places, tops, end, expected):
    losses = rt.profile_loss(map(rt.KnifeEdge, places, tops), (0, 0), (end, 0), 1.5e9, POLARIZATIONS)
    assert losses.mean() == pytest.approx(expected, abs=0.1)


def test_level_edges_leave_one_part_in_n_plus_one():
    counts = np.array([1, 2, 3, 10, 50, 300])
    losses = rt.row_loss("knife", counts, 1000, 1000, 0, 0, 30e9, BOTH)
    assert abs(losses - 20 * np.log10(counts + 1)).max() < 0.1


@pytest.mark.parametrize("width", [0.01, 0.049, 0.051])
def test_a_thin_box_is_a_screen(width):
    angles = np.radians([0, 5, 10])
    link = (-30, 0), 30 * np.c_[np.cos(angles), -np.sin(angles)], c, BOTH
    box, screen = rt.profile_loss([rt.Plateau(0, 0, width)], *link), rt.profile_loss([rt.KnifeEdge(0, 0)], *link)
    assert abs(box - screen).max() < 0.2


@pytest.mark.parametrize("pieces", [1, 40, 4000])
def test_flat_ground_gives_two_rays_in_size_and_phase(pieces):
    x, k, media = np.linspace(-10, 210, pieces + 1), 3.0, np.zeros(1, MEDIUM)
    media["permittivity"], media["thickness"], media["layer_count"] = 15 - 1j, np.inf, 1
    ground = np.zeros(pieces, OBSTACLE)
    ground["front_x"], ground["back_x"] = x[:-1], x[1:]
    direct, reflected = np.hypot(200, 10), np.hypot(200, 50)
    sine, root = 50 / reflected, np.sqrt(15 - 1j - (200 / reflected) ** 2)
    fresnel = [(weight * sine - root) / (weight * sine + root) for weight in (1, 15 - 1j)]
    expected = [1 + each * direct / reflected * cmath.exp(-1j * k * (reflected - direct)) for each in fresnel]
    assert profile_field(ground, media, 0.0, 30.0, 200.0, 20.0, k, workspace(pieces)) == pytest.approx(
        expected, abs=0.02
    )


@pytest.mark.parametrize(("permittivity", "conductivity"), [(4, 0.001), (15, 0.008), (80, 5), (80, 500)])
@pytest.mark.parametrize("distance", [200, 4000])
def test_lossy_ground_carries_nortons_ground_wave(permittivity, conductivity, distance):
    k, ground = 3, rt.Material("ground", permittivity=permittivity, conductivity=conductivity)
    relative = permittivity - 1j * conductivity * 376.73 / k
    impedance, sine = np.sqrt(relative - 1) / relative, 3.5 / distance
    fresnel, root = (sine - impedance) / (sine + impedance), np.sqrt(-0.5j * k * distance) * (sine + impedance)
    image = fresnel + (1 - fresnel) * (1 - 1j * np.sqrt(np.pi) * root * special.wofz(-root))
    expected = -20 * np.log10(abs(1 + image * np.exp(-6j * k / distance)))
    link = (0, 2), (distance, 1.5), k * c / (2 * np.pi), "hard"
    assert rt.profile_loss([rt.Plateau(-10, 0, distance + 20, ground)], *link) == pytest.approx(expected, abs=0.15)
    for count in (10, 1000):  # errors could pile up from joint to joint
        x = np.linspace(-10, distance + 10, count)
        ripples = rt.Outline(np.c_[x, np.random.default_rng(0).normal(0, 0.01, count)], ground)
        assert rt.profile_loss([ripples], *link) == pytest.approx(expected, abs=3)


def split_step(x, z, source_height, receiver_height, k):
    """The soft loss above each point, by the parabolic equation in coordinates that follow the ground."""
    size, ceiling = 2**12, 900
    heights, rates = np.arange(1, size) * ceiling / size, np.arange(1, size) * np.pi / ceiling
    field = fft.idst(2 * np.sin(rates * source_height) * np.exp(-((4 * rates / k) ** 8)), 1) * size / ceiling
    absorber, losses = np.exp(-1.5 * np.maximum(2 * heights / ceiling - 1, 0) ** 4), []
    for step, turn, end in zip(np.diff(x), np.r_[0, np.diff(np.diff(z) / np.diff(x))], x[1:], strict=True):
        spectrum = fft.dst(field * np.exp(1j * k * heights * turn), 1)
        field = fft.idst(spectrum * np.exp(0.5j * rates**2 / k * step), 1) * absorber
        losses.append(-20 * np.log10(abs(np.interp(receiver_height, heights, field)) * np.sqrt(2 * np.pi * end / k)))
    return np.array(losses)


@pytest.mark.parametrize("roughness", [0, 0.4])
def test_two_ridges_match_the_parabolic_equation(roughness):
    """Without roughness, the hollows have too many links and are thinned out."""
    x = np.linspace(0, 12_000, 401)
    z = 40 * np.exp(-(((x - 4000) / 900) ** 2)) + 55 * np.exp(-(((x - 8500) / 1200) ** 2))
    z += np.random.default_rng(0).normal(0, roughness, len(x))
    losses = rt.profile_loss([rt.Outline(np.c_[x, z])], (0, z[0] + 10), np.c_[x, z + 5][50::50], 9e8, "soft")
    assert losses == pytest.approx(split_step(x, z, 10, 5, 2 * np.pi * 9e8 / c)[49::50], abs=0.5)


def test_a_crowded_hollow_of_gables_is_thinned_out_to_a_sound_loss():
    fronts = np.linspace(20, 3980, 150)
    roofs = [rt.Outline([(x, z - 1), (x + 5, z), (x + 10, z - 1)]) for x in fronts for z in [x * (x - 4000) / 2e5]]
    assert (abs(rt.profile_loss(roofs, (0, 0), (4000, 0), 1e9, POLARIZATIONS) - 10) < 20).all()


@pytest.mark.parametrize("material", ["pec", "concrete"])
@pytest.mark.parametrize(("radius", "distance"), [(30, 200), (1000, 2000)])
def test_a_round_top_is_the_limit_of_polygons(radius, distance, material):
    """The one uses Pekeris's functions and the other wedges alone."""
    angles = np.linspace(-0.5, 0.5, 150)
    link = (-distance, 0), [(distance, distance * slope) for slope in (0.2, 0.05, 0, -0.04, -0.1)], 1e9, BOTH
    polygon = rt.Outline(radius * np.c_[np.sin(angles), np.cos(angles) - 1], material)
    expected = rt.profile_loss([polygon], *link)
    assert rt.profile_loss([rt.RoundTop(0, 0, radius, material)], *link) == pytest.approx(expected, abs=0.3)


def random_profile(random, material):
    """Obstacles, and the same in a mirror."""
    ahead, back, x = [], [], 0.0
    for shape in random.integers(4, size=5):
        x, width, top = x + random.uniform(3, 30), random.uniform(5, 20), random.uniform(12, 18)
        points = np.array([(x, top - 2), (x + width / 3, top), (x + width, top - 1)])
        for side, found in ((1, ahead), (-1, back)):
            middle = side * (x + width / 2)
            found.append(
                [
                    rt.KnifeEdge(middle, top, material),
                    rt.Plateau(middle - width / 2, top, width, material),
                    rt.RoundTop(middle, top, width / 2, material),
                    rt.Outline((points * [side, 1])[::side], material),
                ][shape]
            )
        x += width
    return ahead, back, x + random.uniform(3, 30)


@pytest.mark.parametrize("material", ["pec", "concrete", "metal"])
def test_the_loss_is_the_same_from_either_end(material):
    random = np.random.default_rng(1)
    for _ in range(20):
        ahead, back, end = random_profile(random, material)
        first, second = random.uniform(1, 25, 2)
        there = rt.profile_loss(ahead, (0, first), (end, second), 3.5e9, POLARIZATIONS)
        assert rt.profile_loss(back, (-end, second), (0, first), 3.5e9, POLARIZATIONS) == pytest.approx(there, abs=0.01)


@pytest.mark.parametrize("material", ["pec", "concrete"])
@pytest.mark.parametrize("shape", [rt.KnifeEdge, rt.Plateau, rt.RoundTop])
def test_no_step_as_a_second_obstacle_rises(shape, material):
    tops, size = np.linspace(11, 17, 601), () if shape is rt.KnifeEdge else (8,)
    obstacles = [rt.Plateau(30, 15, 10, material), shape(70, tops, *size, material), rt.Plateau(100, 15, 10, material)]
    losses = rt.profile_loss(obstacles, (0, 16), (130, 5), 1e9, BOTH)
    assert (np.ptp(losses, axis=1) > 3).all()
    assert abs(np.diff(losses, 2)).max() < 0.05


def test_a_workspace_that_is_too_small_is_not_overrun():
    edges = np.zeros(3, OBSTACLE)
    assert np.isnan(profile_field(edges, np.zeros(0, MEDIUM), -1.0, 1.0, 1.0, 1.0, 10.0, workspace(2))).all()
