import numpy as np
import pytest
from hypothesis import given, settings

import raytrace as rt
from raytrace.base import limits
from raytrace.scene.scene import model_of
from tests.support.scene_files import area, made_of, normals, refusal, triangles_of, volume
from tests.support.strategies import arrays_of, between, turns


def test_a_box_faces_outwards_however_it_is_turned():
    triangles = triangles_of(rt.Scene([rt.Box([1, 2, 3], [3, 5, 7], "pec", turn_deg=33)]))
    assert (volume(triangles), area(triangles)) == pytest.approx((24, 52))
    np.testing.assert_allclose(triangles.reshape(-1, 3).mean(axis=0), [2, 3.5, 5])


def test_a_walls_front_is_its_left_and_an_opening_may_go_round_a_corner():
    wall = rt.Wall([[0, 0], [4, 0], [4, 0], [4, 3]], 3, "brick", windows=[rt.Window(3, 2, 1)], doors=[rt.Door(0, 1, 2)])
    scene = rt.Scene([wall])
    np.testing.assert_allclose(normals(triangles_of(scene)).sum(axis=0), [-9, 12, 0])
    np.testing.assert_allclose(normals(triangles_of(scene, "wall 1, window")).sum(axis=0), [-1, 1, 0])
    assert area(triangles_of(scene)) == pytest.approx(21)
    assert [(each.like, each.thickness) for each in scene.materials] == [
        ("brick", None),
        ("wood", 0.04),
        ("glass", 0.004),
    ]


@settings(max_examples=10)
@given(radii=arrays_of(between(0.2, 3), 12), turn=turns)
def test_a_star_in_any_plane_keeps_its_area_and_its_front(radii, turn):
    angles, frame = np.arange(12) * np.pi / 6, turn[:2]
    ring = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]) @ frame + [500_000, 5_000_000, 0]
    triangles = triangles_of(rt.Scene([rt.Polygon(ring, "pec")]))
    expected = (radii * np.roll(radii, 1)).sum() * np.sin(np.pi / 6) / 2
    assert area(triangles) == pytest.approx(expected)
    np.testing.assert_allclose(normals(triangles).sum(axis=0), expected * np.cross(*frame), atol=1e-6)


def test_a_leaning_cylinders_extent():
    scene = rt.Scene([rt.Cylinder([[0, 0, 0], [3, 0, 4]], 1, "metal")])
    np.testing.assert_allclose(scene.bounds, [[-0.8, -1, -0.6], [3.8, 1, 4.6]])


def test_two_materials_of_one_name_stay_apart():
    thin, thick = (rt.Material("pane", like="glass", thickness=each) for each in (0.004, 0.01))
    scene = rt.Scene([rt.Box([0, 0, 0], [1, 1, 1], each) for each in (thin, thick, thin)])
    assert [(each.name, each.thickness) for each in made_of(scene).values()] == [
        ("pane", 0.004),
        ("pane 2", 0.01),
        ("pane", 0.004),
    ]


def test_a_scene_is_immutable_and_replacing_a_material_copies_it():
    points = np.array([[0.0, 0], [1, 0]])
    scene = rt.Scene([rt.Wall(points, 2, "brick")], transmitters=[[0, 1, 1]])
    points[1] = 9
    changed = scene.with_materials({"brick": rt.Material("thin", like="brick", thickness=0.1)})
    assert model_of(scene).soup.penetrable.tolist() == [False] and model_of(changed).soup.penetrable.tolist() == [True]
    assert changed.materials[0].name == "brick" and rt.Scene(changed.parts).bounds[1].tolist() == [1, 0, 2]
    assert "did you mean 'brick'" in refusal(scene.with_materials, {"brik": "metal"})
    with pytest.raises(AttributeError):
        scene.frequency = 1e9


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: rt.Polygon([[0, 0, 0], [2, 2, 0], [2, 0, 0], [0, 1, 0]], "pec"), "crosses itself"),
        (lambda: rt.Polygon([[0, 0, 0], [1, 1, 1], [2, 2, 2]], "pec"), "in one line"),
        (lambda: rt.Wall([[0, 0], [0, 0]], 2, "pec"), "different points"),
        (
            lambda: rt.Wall([[0, 0], [5, 0]], 3, "pec", doors=[rt.Door(1, 1, 2)], windows=[rt.Window(1.5, 1, 1)]),
            "overlaps",
        ),
        (lambda: rt.Cylinder([[0, 0, 0], [0, 0, 1]], -1, "pec"), "radius"),
        (lambda: rt.Box([0, 0, 0], [1, 1, 1e9], "pec"), "check the units"),
        (lambda: rt.Box([0, 0, 0], [1, 1, 1], 5), "material must be"),
        (lambda: rt.Mesh(vertices=np.eye(3), faces=[[1, 2, 3]]), "from 0 to 2"),
        (lambda: rt.Radio(lonlat=[11, 48]), "needs a height"),
        (lambda: rt.Scene([rt.Radio([0, 0, 0])]), "transmitters="),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_parts(build, cause):
    assert cause in refusal(build)


def test_the_limit_on_triangles_counts_all_parts(monkeypatch):
    monkeypatch.setattr(limits, "MOST_TRIANGLES", 30)
    assert "box 3: 36 triangles are more than the limit of 30" in refusal(
        rt.Scene, [rt.Box([0, 0, 0], [1, 1, 1], "pec")] * 9
    )
