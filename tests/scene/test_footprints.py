import json
import sys

import numpy as np
import pytest
import shapely
from hypothesis import given, settings

import raytrace as rt
from raytrace.scene.scene import model_of
from tests.support.scene_files import (
    SAVINGS,
    area,
    assert_same,
    feature,
    geojson,
    in_degrees,
    made_of,
    metres_a_degree,
    normals,
    rectangle,
    refusal,
    triangles_of,
    volume,
    with_warnings,
    written,
)
from tests.support.strategies import seeds

HOUSE = in_degrees(rectangle(-10, -5, 10, 5))


@pytest.fixture
def load(tmp_path):
    def load(*features, crs=None, ground=None, **options):
        file = geojson(tmp_path / "town.geojson", *features, **({"crs": crs} if crs else {}))
        return with_warnings(rt.Scene, [rt.Buildings(file, **options)], ground=ground)

    return load


def wall_area(scene):
    triangles = triangles_of(scene)
    return area(triangles[normals(triangles)[:, 2] == 0])


def test_degrees_become_metres_about_the_centre_on_dry_ground(tmp_path):
    scene = rt.load_scene(geojson(tmp_path / "town.geojson", feature(HOUSE, height=12, name="Hall")))
    np.testing.assert_allclose(scene.bounds, [[-10, -5, 0], [10, 5, 12]], atol=1e-3)
    assert {name: each.name for name, each in made_of(scene).items()} == {
        "ground": "medium_dry_ground",
        "town, Hall": "concrete",
    }
    assert not model_of(scene).soup.penetrable.any()
    assert np.abs(model_of(scene).soup.triangles[model_of(scene).soup.triangle_surface == 0, :, :2]).min() > 1e6
    np.testing.assert_allclose(scene.to_lonlat([0, 0]), [11.5, 48], atol=1e-9)


@pytest.mark.parametrize("origin", [(11.5, 48.0), (-70.6, -33.4), (15.6, 78.2), (180.0, -16.8)])
def test_any_place_on_earth_and_across_the_date_line(tmp_path, origin):
    rings = (np.array([in_degrees(rectangle(x, -5, x + 20, 5), origin) for x in (-10, 12, -32)]) + 180) % 360 - 180
    scene = rt.load_scene(geojson(tmp_path / "a.json", *(feature(ring.tolist(), height=5) for ring in rings)))
    np.testing.assert_allclose(scene.bounds, [[-32, -5, 0], [32, 5, 5]], atol=2e-3)


def test_a_given_origin_and_radios_in_degrees(tmp_path):
    geojson(tmp_path / "town.geojson", feature(HOUSE, height=12))
    written(tmp_path / "drive.csv", "lat,lon\n{1},{0}\n".format(*in_degrees([30, -20])))
    scene = rt.load_scene(
        written(
            tmp_path / "site.toml",
            f"origin = {in_degrees([-10, -5])}\n[[buildings]]\nfile = 'town.geojson'\nmaterial = 'brick'\n"
            "[[transmitter]]\nlonlat = [11.5, 48]\nheight = 20\n[[receiver]]\nfile = 'drive.csv'\nheight = 1.5\n",
        )
    )
    np.testing.assert_allclose(scene.bounds, [[0, 0, 0], [20, 10, 12]], atol=1e-3)
    np.testing.assert_allclose(scene.transmitters[0].position, [10, 5, 20], atol=1e-3)
    np.testing.assert_allclose(scene.receivers[0].position, [40, -15, 1.5], atol=1e-3)
    assert "swapped" in refusal(scene.from_lonlat, 48, 11.5)
    assert "origin" in refusal(rt.load_scene, tmp_path / "town.geojson", origin=(48, 11.5))
    assert "georeferenced" in refusal(rt.Scene().from_lonlat, 11.5, 48)


@pytest.mark.parametrize(
    ("properties", "height", "assumed"),
    [
        *(({"height": text}, 12, None) for text in (12, "12", "12 m", "12m", " 12 Meters ", "12 m.", "~12", "9;12")),
        *(({"height": text}, 12.5, None) for text in ("12,5", "12.5\xa0m", "12,500", "10-12.5 m", "1250 cm")),
        *(({"height": text}, 12.192, None) for text in ("40 ft", "40'", "39'12\"", "30-40 feet")),
        *(({key: 12}, 12, None) for key in ("HEIGHT", "building:height", "measuredHeight", "render_height")),
        ({"height_ft": 40}, 12.192, None),
        ({"tags": {"height": "12"}}, 12, None),
        ({"other_tags": '"building"=>"yes","height"=>"12"'}, 12, None),
        ({"height": 12, "building:levels": 9}, 12, None),
        ({"building:levels": "4"}, 12, "1 height from levels of 3 m"),
        ({"building:levels": 4, "roof:levels": 1, "height": None}, 15, "from levels"),
        ({"num_floors": 4, "height": "tall"}, 12, "'tall' in feature 1"),
        *(({"height": bad}, 10, "assumed 10 m") for bad in (0, -1, "-5", "", True, [3], 1e6, 10**400, float("nan"))),
        ({}, 10, "assumed 10 m for 1 building"),
        ({"H_MAX": 30}, 10, "height_property may name one of: hmax"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_heights_as_people_write_them(load, properties, height, assumed):
    scene, said = load(feature(HOUSE, **properties))
    assert scene.bounds[1, 2] == pytest.approx(height)
    assert (len(said) == 1 and assumed in said[0]) if assumed else not said


def test_options_for_heights(load):
    assert load(feature(HOUSE, H_MAX=30, height=4), height_property="H_MAX")[0].bounds[1, 2] == 30
    assert load(feature(HOUSE, levels=2), level_height=4)[0].bounds[1, 2] == 8
    assert load(feature(HOUSE), default_height=7)[0].bounds[1, 2] == 7
    assert "did you mean 'hmax'" in refusal(load, feature(HOUSE, H_MAX=30), height_property="hmx")


def test_a_messy_export_loads_with_one_summary(load):
    def at(x, *rings):
        return [in_degrees(np.add(ring, [x, 0])) for ring in rings]

    square = rectangle(0, 0, 10, 10)
    scene, said = load(
        feature(*at(-50, square, rectangle(3, 3, 7, 7)), height="12 m"),
        feature(at(-35, square), at(-20, square[::-1]), kind="MultiPolygon", **{"building:levels": 2}),
        feature(*at(0, [[0, 0], [10, 10], [10, 0], [0, 10], [0, 0]])),
        feature(*at(15, square[:-1]), height=4),
        feature(*at(20, square), height=4),
        feature(*at(35, square)[0], kind="LineString", height=2),
        feature(*at(0, [[0, 20], [5, 20]]), height=4),
        feature(*at(0, rectangle(-40, -40, 40, 40)), leisure="park"),
        feature(11.5, 48, kind="Point", entrance="yes"),
        {"type": "Feature", "properties": None, "geometry": None},
    )
    assert volume(triangles_of(scene)) == pytest.approx(84 * 12 + 200 * 6 + 50 * 10 + 150 * 4 + 100 * 2, rel=1e-4)
    assert said == [
        "town.geojson: skipped 2 features with no building's outline; "
        "skipped 1 polygon of other things than buildings (1 tagged leisure=park); took 1 height from levels of 3 m; "
        "assumed 10 m for 1 building with no height; mended 1 invalid outline; dropped 1 footprint with no area; "
        "merged 1 overlap"
    ]


@pytest.mark.parametrize(
    ("second", "height", "walls"),
    [
        (rectangle(10, 0, 20, 10), 6, 60 * 6),  # a shared wall
        (rectangle(10, 0, 20, 10), 9, 30 * 6 + 30 * 9 + 10 * 3),  # of which the top shows
        (rectangle(10, 2, 14, 6), 4, 40 * 6 + 8 * 4),  # an annex that meets no corner
        (rectangle(10, 5, 20, 15), 6, 70 * 6),  # staggered
        (rectangle(5, 5, 15, 15), 6, 60 * 6),  # overlapping
        (rectangle(2, 2, 8, 8), 3, 40 * 6),  # swallowed
        (rectangle(2, 2, 8, 8), 20, 40 * 6 + 24 * 14),  # a tower on a podium
        (rectangle(0, 0, 10, 10), 6, 40 * 6),  # listed twice
        (rectangle(11, 0, 21, 10), 6, 80 * 6),  # an alley stays
    ],
)
@pytest.mark.parametrize(("decimals", "slack"), [(15, 0.05), (6, 6.0)])
def test_only_the_outer_skin_stands(load, second, height, walls, decimals, slack):
    """Six decimals move each corner by centimetres, but a false pair of walls would add 32 m² or more."""
    for angle in (0, 0.3, 1.1, 2.5):
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        rings = [np.round(in_degrees(ring @ turn), decimals).tolist() for ring in (rectangle(0, 0, 10, 10), second)]
        scene, _ = load(feature(rings[0], height=6), feature(rings[1], height=height))
        assert wall_area(scene) == pytest.approx(walls, abs=slack)


@pytest.mark.parametrize(("decimals", "slack"), [(15, 0.5), (7, 1.5), (6, 10)])
def test_no_slit_stays_where_many_footprints_meet(load, decimals, slack):
    """The slack is for rounded corners; the smallest slit would add 30 m²."""
    for seed in range(12):
        rng = np.random.default_rng(seed)
        low = 5 * rng.integers(0, 5, (10, 2))
        boxes, heights = np.hstack([low, low + 5 * rng.integers(1, 3, (10, 2))]), 3 * rng.integers(1, 4, 10)
        turn = np.linalg.qr(rng.normal(size=(2, 2)))[0]
        rings = [np.round(in_degrees(rectangle(*box) @ turn), decimals).tolist() for box in boxes]
        scene, _ = load(*(feature(ring, height=int(height)) for ring, height in zip(rings, heights, strict=True)))
        storeys = [shapely.union_all(shapely.box(*boxes[heights > z].T)) for z in (1, 4, 7)]
        assert wall_area(scene) == pytest.approx(3 * shapely.length(storeys).sum(), abs=slack)


def test_a_terrace_traces_as_one_box(load):
    terrace, _ = load(*(feature(rectangle(x, 0, x + 7, 9), height=7) for x in (0, 7, 12, 19)))
    block = rt.Scene([rt.Box([0, 0, 0], [26, 9, 7], "concrete")], ground=True)
    ends = [3, -20, 12], [[20, -8, 1.5], [9, 30, 1.5], [15, 5, 9], [4, 4, 2]]
    ours, theirs = (rt.trace(scene, *ends, 3.5e9, over_obstacles=False) for scene in (terrace, block))
    assert {"R", "D"} <= set(ours.kind) and ours.rx.tolist() == theirs.rx.tolist() and 3 not in ours.rx
    np.testing.assert_allclose(ours.delay, theirs.delay, rtol=1e-7)
    np.testing.assert_allclose(ours.gain_db, theirs.gain_db, atol=0.01)


def test_a_terrace_has_the_edges_of_one_block(load):
    from geometry.mesh.world import prepare_world

    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    scene, _ = load(*(feature(in_degrees(rectangle(x, 0, x + 6, 9) @ turn), height=7) for x in range(0, 30, 6)))
    edges = prepare_world(model_of(scene).soup, np.zeros(3)).edges
    lengths, upright = edges["stop"] - edges["start"], np.abs(edges["direction"][:, 2]) > 0.5
    assert lengths[upright] == pytest.approx([7] * 4) and lengths[~upright].sum() == pytest.approx(78, abs=0.01)
    assert edges["opening"] == pytest.approx(1.5, abs=1e-3)


@pytest.mark.parametrize("on_a_lattice", [False, True])
@settings(max_examples=3)
@given(seed=seeds)
def test_the_skin_of_random_prisms_is_the_boundary_of_their_union(on_a_lattice, seed):
    from raytrace.scene.gis.extrusion import extrude

    rng = np.random.default_rng(seed)
    corners = rng.integers(0, 12, (14, 4, 2)) if on_a_lattice else rng.uniform(0, 12, (14, 4, 2))
    shapes = shapely.convex_hull(shapely.multipoints(corners))
    spans = np.cumsum([rng.choice([0, 0, 2, 5], 14), rng.integers(1, 5, 14)], axis=0).T.astype(float)
    triangles, _ = extrude(shapes, spans, np.ones(14, bool))

    def solid(points):
        within = shapely.contains_xy(shapes[:, None], points[:, 0], points[:, 1])
        return (within & (spans[:, :1] < points[:, 2]) & (points[:, 2] < spans[:, 1:])).any(axis=0)

    slices = [shapely.union_all(shapes[(spans[:, 0] < z) & (z < spans[:, 1])]) for z in np.arange(0.5, 10)]
    assert volume(triangles) == pytest.approx(shapely.area(slices).sum(), rel=1e-6)
    assert area(triangles[normals(triangles)[:, 2] == 0]) == pytest.approx(shapely.length(slices).sum(), rel=1e-6)
    np.testing.assert_allclose(normals(triangles).sum(axis=0), 0, atol=1e-6)
    large = triangles[np.linalg.norm(normals(triangles), axis=1) > 0.01]
    step = 1e-5 * normals(large) / np.linalg.norm(normals(large), axis=1, keepdims=True)
    inner = np.einsum("k,tki->ti", [0.31, 0.283, 0.407], large)
    assert solid(inner - step).all() and not solid(inner + step).any()


@pytest.mark.parametrize("house", [True, False])
def test_a_sliver_that_collapses_onto_its_neighbour(load, house):
    wall = rectangle(0, 0, 10, 10) if house else [[10, 0], [10, 10], [9.99, 5], [10, 0]]
    scene, _ = load(feature(wall, height=9), feature([[10.02, 0], [10.05, 0.01], [10.02, 10], [10.02, 0]], height=3))
    assert volume(triangles_of(scene)) == pytest.approx(900 if house else 0.45)


def test_a_heap_of_footprints_is_refused(load):
    assert "limit of 100 neighbours" in refusal(load, *[feature(HOUSE, height=5)] * 400)


def test_a_bridge_has_an_underside_and_with_no_ground_so_has_a_house(load):
    scene, _ = load(feature(HOUSE, height=12, min_height="4 m"))
    assert (scene.bounds[0, 2], volume(triangles_of(scene))) == pytest.approx((4, 200 * 8), rel=1e-5)
    scene, _ = load(feature(HOUSE, height=12), ground=False)
    assert area(model_of(scene).soup.triangles) == pytest.approx(2 * 200 + 60 * 12, rel=1e-5)


def test_two_files_share_one_skin_and_keep_their_materials(tmp_path):
    west = geojson(tmp_path / "west.geojson", feature(in_degrees(rectangle(0, 0, 10, 10)), height=6))
    east = geojson(tmp_path / "east.geojson", feature(in_degrees(rectangle(10, 0, 20, 10)), height=6))
    scene = rt.Scene([rt.Buildings(west, "brick"), rt.Buildings(east, "marble")])
    assert wall_area(scene) == pytest.approx(360, abs=0.01)
    assert made_of(scene)["buildings 2, feature 1"].name == "marble"
    assert triangles_of(scene, "buildings 2")[..., 0].min() == pytest.approx(0, abs=1e-3)


def test_a_national_grid_keeps_its_coordinates(load):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    house = feature(rectangle(500000, 5300000, 500020, 5300010), height=5)
    for scene, said in (load(house, crs=crs), load(house, **{"crs": "EPSG:25832"})):
        assert scene.bounds.tolist() == [[500000, 5300000, 0], [500020, 5300010, 5]] and not said
        assert scene.to_lonlat([500000, 5300000])[0] == pytest.approx(9)  # the zone's central meridian


def test_web_mercator_is_brought_to_true_metres(tmp_path):
    longitude, latitude = np.radians(HOUSE).T
    ring = 6378137 * np.column_stack([longitude, np.log(np.tan(np.pi / 4 + latitude / 2))])
    scene = rt.Scene([rt.Buildings(geojson(tmp_path / "a.json", feature(ring.tolist(), height=5)), crs="EPSG:3857")])
    np.testing.assert_allclose(scene.bounds, [[-10, -5, 0], [10, 5, 5]], atol=1e-3)


def test_a_plan_in_metres_needs_no_projection(load, monkeypatch):
    from raytrace.scene.gis import projection

    monkeypatch.setitem(sys.modules, "pyproj", None)
    projection.parse_crs.cache_clear()
    scene, said = load(feature(rectangle(0, 0, 20, 10), height=5))
    assert scene.bounds.tolist() == [[0, 0, 0], [20, 10, 5]] and scene.georeference is None
    assert len(said) == 1 and "for metres" in said[0]
    assert "`gis` extra" in refusal(load, feature(HOUSE, height=5))


def test_lengths_stay_true_ten_kilometres_out():
    scene = rt.Scene(origin=(11.5, 48))
    a, b = scene.from_lonlat([11.63, 11.631], 48.05)
    assert np.linalg.norm(b - a) == pytest.approx(0.001 * metres_a_degree(48.05)[0], rel=1e-5)


@pytest.mark.parametrize("saving", SAVINGS)
def test_however_it_was_saved(tmp_path, saving):
    file = geojson(tmp_path / "town.geojson", feature(HOUSE, height=12, name="Bräuhaus"))
    clean = rt.load_scene(file)
    assert_same(rt.load_scene(written(file, SAVINGS[saving](file.read_text(encoding="utf-8")))), clean)


def test_other_layouts_of_the_same_features(tmp_path):
    one, file = feature(HOUSE, height=12), tmp_path / "town.geojson"
    clean = rt.load_scene(geojson(file, one))
    with_z = feature([[*corner, 520.0] for corner in HOUSE], height=12)
    collection = one | {"geometry": {"type": "GeometryCollection", "geometries": [one["geometry"]]}}
    for text in (*map(json.dumps, (one, [one], with_z, collection)), f"\x1e{json.dumps(one)}\n"):
        assert_same(rt.load_scene(written(file, text)), clean)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps(feature(HOUSE))[:-9], "cut off"),
        ("", "no footprints"),
        ("[" * 100_000, "not valid JSON"),
        ('{"elements": []}', "Overpass"),
        (json.dumps([feature(HOUSE), feature([*HOUSE[:2], [float("nan"), 48]])]), "feature 2: coordinates must be fin"),
        (json.dumps(feature(*HOUSE)), "feature 1: a ring must be"),
        (json.dumps(feature(11.5, 48, kind="Point")), "no footprints"),
        (json.dumps(feature(HOUSE[:2])), "no footprint with any area"),
        (json.dumps(feature(in_degrees(rectangle(0, 0, 9, 9), (35.5, 139.7)))), "longitude first"),
        (json.dumps([feature(HOUSE)] * 2 + [feature(rectangle(0, 0, 1e-4, 1e-4))]), "feature 3 lies"),
        (json.dumps(feature(HOUSE) | {"crs": "EPSG:1"}), "'EPSG:1' is not known"),
        (json.dumps(feature(HOUSE) | {"crs": {"type": "link", "properties": {"href": "a.prj"}}}), "no link is fetched"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_files_are_named_with_the_cause(tmp_path, content, cause):
    message = refusal(rt.load_scene, written(tmp_path / "town.geojson", content))
    assert message.count("town.geojson") == 1 and cause in message
