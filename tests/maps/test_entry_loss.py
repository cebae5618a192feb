import numpy as np
import pytest

import raytrace as rt
from tests.support.scene_files import feature, geojson, geotiff, rectangle, refusal

C = 299_792_458.0
DIRECT = {"reflections": 0, "diffractions": 0, "over_obstacles": False}
FAR = [-5000, 0, 1.5]
BLOCK = rt.Box([0, -10, 0], [20, 10, 9], "concrete")


def free_space_db(distance, frequency):
    return 20 * np.log10(C / frequency / (4 * np.pi * distance))


def loss_db(parts, law, frequency=3.5e9, tx=FAR, bounds=(0, -1, 8, 1), **options):
    """Of a row of cells, against free space as far as the façade at x = 0."""
    found = rt.coverage(rt.Scene(parts), tx, frequency, bounds=bounds, entry_loss=law, **DIRECT | options)
    return free_space_db(np.linalg.norm(np.subtract(tx, (0, 0, 1.5))), frequency) - found.gain_db[0, 0]


@pytest.mark.parametrize(
    ("law", "frequency", "at_no_depth"),
    [("low", 3.5e9, 12.70), ("high", 3.5e9, 26.85), ("low", 28e9, 17.83), ("high", 28e9, 37.95)],
)
def test_the_laws_of_3gpp_add_half_a_decibel_a_metre(law, frequency, at_no_depth):
    assert loss_db([BLOCK], law, frequency) == pytest.approx(at_no_depth + 0.5 * np.array([1, 3, 5, 7]), abs=0.006)


@pytest.mark.parametrize(("law", "median"), [("traditional", 20.18), ("efficient", 41.68)])
def test_the_laws_of_the_itu_include_the_depth(law, median):
    assert loss_db([BLOCK], law, 28e9) == pytest.approx([median] * 4, abs=0.006)


def test_the_elevation_adds_to_the_loss_of_the_itu():
    mast = [-5000, 0, 1.5 + 5000]
    assert loss_db([BLOCK], "efficient", 28e9, mast) == pytest.approx([41.68 + 0.212 * 45] * 4, abs=0.15)


def test_without_a_law_no_path_arrives_and_a_wrong_one_is_refused():
    assert np.isinf(loss_db([BLOCK], None)).all()
    assert "did you mean 'efficient'" in refusal(loss_db, [BLOCK], "eficient")
    with pytest.warns(rt.InputWarning, match="holds from 500 MHz to 100 GHz"):
        loss_db([BLOCK], "low", 120e9)


def test_the_best_facade_wins_and_a_neighbour_lends_none(tmp_path):
    found = rt.coverage(
        rt.Scene([BLOCK]), [-4000, -3000, 1.5], 3.5e9, bounds=(0, -10, 20, 10), entry_loss="low", **DIRECT
    )
    depths = np.minimum.outer(found.y + 10, found.x)  # to the south wall or the west one, which are lit
    assert found.gain_db[0] == pytest.approx(free_space_db(5000, 3.5e9) - 12.70 - 0.5 * depths, abs=0.04)
    assert not found.outdoor.any() and not found.line_of_sight.any()

    front, back = feature(rectangle(0, -10, 4, 10), height=9), feature(rectangle(4, -5, 20, 5), height=9)
    with pytest.warns(rt.InputWarning, match="metres"):
        losses = loss_db([rt.Buildings(geojson(tmp_path / "terrace.geojson", front, back))], "low")
    assert losses == pytest.approx([13.2, 14.2, np.inf, np.inf], abs=0.006)


def test_a_roof_with_no_facade_takes_its_blocks():
    walls = rt.Wall([[0, -10], [20, -10], [20, 10], [0, 10], [0, -10]], 9, "concrete")
    rings = rectangle(0, -10, 4, 10), rectangle(16, -10, 20, 10), rectangle(4, 5, 16, 10), rectangle(4, -10, 16, -5)
    roofs = [rt.Polygon([[x, y, 9] for x, y in ring[:4]], "concrete") for ring in (*rings, rectangle(4, -5, 16, 5))]
    assert loss_db([walls, *roofs], "low") == pytest.approx([13.2, 14.2, 15.2, 16.2], abs=0.006)


def test_a_building_on_a_terrain_is_entered_at_the_height_above_the_ground(tmp_path):
    plateau = rt.Terrain(geotiff(tmp_path / "plateau.tif", np.full((4, 14), 300.0), -6000, 1000, 500, None))
    scene = rt.Scene([plateau, rt.Box([0, -10, 300], [20, 10, 309], "concrete")])
    found = rt.coverage(scene, [-5000, 0, 400], 3.5e9, bounds=(0, -1, 4, 1), entry_loss="low", **DIRECT)
    assert free_space_db(5001, 3.5e9) - found.gain_db.ravel() == pytest.approx([13.2, 14.2], abs=0.006)


def test_walls_that_rays_pass_through_keep_their_own_loss():
    hut = rt.Box([0, -10, 0], [20, 10, 9], rt.Material("thick", like="concrete", thickness=1))
    traced = loss_db([hut], None)
    assert (traced > 30).all() and loss_db([hut], "low") == pytest.approx(traced)


def test_each_floor_takes_the_gain_outside_it_by_either_search():
    scene, ends = (
        rt.Scene([BLOCK, rt.Wall([[-30, -60], [-30, 60]], 5, "concrete")]),
        {"tx": [-300, 0, 4], "frequency": 3.5e9},
    )
    for limits in ({"reflections": 1}, {}):
        grid = {"height": [1.5, 7.5, 12], "cell": 2, **ends, **limits}
        inside = rt.coverage(scene, bounds=(0, 0, 2, 2), entry_loss="low", **grid)
        outside = rt.coverage(scene, bounds=(-1.2, 0, 0.8, 2), **grid)
        drops = [before.gain_db.item() - within.gain_db.item() for before, within in zip(outside, inside, strict=True)]
        assert drops == pytest.approx([13.2, 13.2, 0], abs=0.3)
        assert inside[0].gain_db < inside[1].gain_db - 10
        assert [floor.outdoor.item() for floor in inside] == [False, False, True]
