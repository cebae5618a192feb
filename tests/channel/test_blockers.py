import numpy as np
import pytest
from scipy.special import fresnel

import raytrace as rt
from raytrace.base.constants import SPEED_OF_LIGHT as C
from raytrace.channel.later import paths_after
from raytrace.media.table import material_table

TX, RX = [0, 0, 1.2], [4, 0, 1.2]
ROUGH = rt.Material("rough", like="concrete", scattering=rt.Scattering(0.4))
ROOM = [rt.Box([-1, -2, 0], [5, 2.5, 2.6], ROUGH)]
PEOPLE = [
    rt.Blocker([2, -0.6, 0], velocity=[0.1, 1, 0]),
    rt.Blocker([3, 1, 0], 0.4, 1.5, waypoints=[[1, 0.3], [0, 1]], speed=2),
    rt.Blocker([0.7, -1, 0], model="metis"),
]


def db(field):
    return 20 * np.log10(np.abs(field))


def shadow(blockers, frequency, times=None, tx=TX, rx=RX):
    paths = rt.trace(rt.Scene(), tx, rx, frequency)
    shadowed = rt.frequency_response(paths, [frequency], times=times, blockers=blockers)
    return np.squeeze(shadowed / rt.frequency_response(paths, [frequency]))


def behind_screen(aside, top, before, after, frequency, width=0.3):
    """Babinet's principle with the Fresnel integrals, for a screen that reaches down without end."""

    def integral(offset):
        detour = np.hypot(before, offset) + np.hypot(after, offset) - before - after
        sine, cosine = fresnel(2 * np.sign(offset) * np.sqrt(detour * frequency / C))
        return (cosine - 1j * sine) / (1 - 1j)

    return 1 - (integral(aside + width / 2) - integral(aside - width / 2)) * (integral(top) + 0.5)


@pytest.mark.parametrize(("distance", "frequency", "loss_db"), [(5, 28e9, 8.77), (2, 60e9, 15.24)])
def test_metis_loss_through_the_centre(distance, frequency, loss_db):
    person = rt.Blocker([distance, 0, 0], model="metis")
    field = shadow([person], frequency, tx=[0, 0, 0.85], rx=[2 * distance, 0, 0.85])
    assert -db(field) == pytest.approx(loss_db, abs=0.005)
    assert abs(field.imag) < 1e-9


@pytest.mark.parametrize("frequency", [2.4e9, 60e9])
@pytest.mark.parametrize("height", [1.0, 1.7])
def test_a_crossing_follows_the_fresnel_integrals_with_no_step(frequency, height):
    times = np.linspace(-1.5, 1.5, 6001)
    field = shadow([rt.Blocker([1.5, 0, 0], height=height, velocity=[0, 1, 0])], frequency, times)
    assert np.abs(field - behind_screen(times, height - 1.2, 1.5, 2.5, frequency)).max() < 1e-5
    assert np.abs(np.diff(field)).max() < 0.016  # each side moves the field by Δν/√2, which is 0.0073 at most


@pytest.mark.parametrize("rise", [0, 4])
def test_a_blocker_is_within_2_db_of_a_traced_conducting_screen(rise):
    frequency, height, tx, asides = 28e9, 1.7 + rise, [0, 0, 1], np.linspace(0.005, 0.9, 40)
    receivers = np.column_stack([np.full(40, 4), asides, np.full(40, 1 + rise)])
    screen = rt.Polygon([[2, -0.15, -50], [2, 0.15, -50], [2, 0.15, height], [2, -0.15, height]], "pec")
    traced = rt.trace(rt.Scene([screen]), tx, receivers, frequency, over_obstacles=False)
    clear = rt.trace(rt.Scene(), tx, receivers, frequency)
    free = rt.frequency_response(clear, [frequency]).ravel()
    wall = db(rt.frequency_response(traced, [frequency]).ravel() / free)
    person = db(rt.frequency_response(clear, [frequency], blockers=[rt.Blocker([2, 0, 0], 0.3, height)]).ravel() / free)
    outside_nulls = wall > -17
    assert outside_nulls.sum() > 30 and wall[outside_nulls].min() < -10
    assert np.abs(person - wall)[outside_nulls].max() < 2


def test_a_reflected_path_is_shadowed_as_the_ray_from_its_image():
    wall = rt.Polygon([[-9, 2, -9], [9, 2, -9], [9, 2, 9], [-9, 2, 9]], "pec")
    person = rt.Blocker([0.9, 1.0, 0])
    bare, shadowed = (
        rt.trace(rt.Scene([wall], blockers=people), TX, RX, 60e9, diffractions=0) for people in ([], [person])
    )
    assert list(shadowed.kind) == ["L", "R"]
    before, aside = 1.9 / np.sqrt(2), 0.1 / np.sqrt(2)
    expected = behind_screen(aside, 0.5, before, np.sqrt(32) - before, 60e9)
    assert shadowed.matrix[1, 0, 0] / bare.matrix[1, 0, 0] == pytest.approx(expected, abs=1e-5)


def test_a_person_on_the_point_where_a_ray_meets_the_floor_counts_once():
    people = [rt.Blocker([1.99 + step, 0, 0]) for step in (0, 0.01, 0.02)]
    gains = [rt.trace(rt.Scene(ground="pec", blockers=each), TX, RX, 60e9).gain_db[1] for each in people]
    assert np.ptp(gains) < 0.5


@pytest.mark.parametrize("position", [[-0.5, 0, 0], [4.5, 0, 0], [2, 0, 1.3]])
def test_nothing_is_lost_to_a_blocker_past_an_end_or_on_the_floor_above(position):
    assert shadow([rt.Blocker(position)], 60e9) == pytest.approx(1, abs=1e-9)


def test_shadows_are_reciprocal():
    scene, far = rt.Scene([rt.Box([-1, -2, 0], [5, 2.5, 2.6], "concrete")], blockers=PEOPLE), [4, 0.3, 1.9]
    forth, back = (
        rt.frequency_response(rt.trace(scene, *ends, 28e9), [27e9, 28e9], times=np.linspace(0, 1, 21))
        for ends in ((TX, far), (far, TX))
    )
    assert np.ptp(db(forth)) > 6
    assert np.abs(forth - back).max() < 1e-7 * np.abs(forth).max()


@pytest.fixture(scope="module")
def room():
    return rt.trace(rt.Scene(ROOM, blockers=PEOPLE), TX, RX, 60e9, tile_size=0.5)


@pytest.mark.parametrize("tones", [np.linspace(59.5e9, 60.5e9, 128), np.array([60e9, 57e9, 61e9])])
def test_many_paths_over_time_add_up_to_those_of_each_instant(room, tones):
    array, velocity, times = rt.Array.linear(3, 0.003), np.array([[0.02, -0.01, 0]]), np.linspace(0, 1, 60)
    response = rt.frequency_response(room, tones, None, array, times=times, rx_velocity=velocity)
    assert len(room) > 400
    for index in (0, 36, 59):
        then = paths_after(room, times[index], 0 * velocity, velocity)
        delays = then.delay[:, None] - (room.arrival @ array.positions.T) / C
        exact = np.einsum(
            "nf,npf->pf", then.matrix_at(tones)[..., 0, 0], np.exp(-2j * np.pi * delays[..., None] * tones)
        )
        assert db(np.linalg.norm(response[index, 0, :, 0, 0] - exact) / np.linalg.norm(exact)) < -35


def test_spherical_waves_beams_and_sionna_s_arrays_have_the_same_shadows(room):
    paths, times, array = room[np.argsort(-room.gain_db)[:20]], [0, 0.6], rt.Array.linear(2, 0.002)
    plane = rt.frequency_response(paths, [60e9], times=times).ravel()
    assert db(plane[1] / plane[0]) < -3
    assert rt.frequency_response(paths, [60e9], times=times, spherical=True).ravel() == pytest.approx(plane, rel=1e-6)
    assert rt.to_sionna(paths, times=times)[0].sum(axis=4).ravel() == pytest.approx(plane, rel=1e-4)
    ports = rt.frequency_response(paths, [60e9], array, times=times).reshape(2, 2)
    broadside = np.cross(array.positions[1], [0, 0, 1])
    beam = rt.frequency_response(paths, [60e9], array.beam(broadside), times=times).ravel()
    assert beam == pytest.approx(ports.sum(axis=1) / np.sqrt(2), rel=1e-6)


def test_given_blockers_take_the_place_of_the_scene_s(room):
    empty = rt.trace(rt.Scene(ROOM), TX, RX, 60e9, tile_size=0.5)
    assert np.array_equal(rt.frequency_response(room, [60e9], blockers=[]), rt.frequency_response(empty, [60e9]))
    assert np.array_equal(rt.frequency_response(room, [60e9]), rt.frequency_response(empty, [60e9], blockers=PEOPLE))


def test_stored_paths_keep_their_blockers(room, tmp_path):
    room.save(tmp_path / "paths.npz")
    stored = rt.load_paths(tmp_path / "paths.npz")
    assert np.array_equal(*(rt.frequency_response(each, [60e9], times=[0, 0.6]) for each in (room, stored)))


def test_a_map_says_that_it_leaves_blockers_out():
    with pytest.warns(rt.InputWarning, match="leaves out the scene's blockers"):
        rt.coverage(rt.Scene(blockers=PEOPLE), TX, 60e9, bounds=[1, 1, 3, 3], reflections=0)


@pytest.mark.parametrize(("frequency", "permittivity", "conductivity"), [(1e5, 1119.2, 0.00045), (1e6, 990.76, 0.0132)])
def test_skin_has_the_tabulated_constants(frequency, permittivity, conductivity):
    """Dry skin in Table 3 of BioMedical Engineering OnLine, doi:10.1186/s12938-018-0473-9."""
    value = material_table([rt.Material("skin")], frequency)["permittivity"][0, 0, 0]
    assert value.real == pytest.approx(permittivity, rel=1e-4)
    assert -value.imag * frequency / 17.9751e9 == pytest.approx(conductivity, rel=5e-3)


def test_skin_at_60_ghz():
    assert material_table([rt.Material("skin")], 60e9)["permittivity"][0, 0, 0] == pytest.approx(8 - 11j, abs=0.15)
