"""OpenStreetMap's tags: what is a building, and from which height to which it is solid."""

import numpy as np
import pytest

import raytrace as rt
from tests.support.scene_files import feature, geojson, rectangle, refusal, triangles_of, volume, with_warnings

LOT = rectangle(0, 0, 40, 40)
HOUSE = feature(rectangle(100, 0, 110, 10), building="house", height=5)
HOUSE_VOLUME = 500


def tagged(ring, text, **more):
    return feature(ring, **dict(pair.split("=") for pair in text.split()), **more)


@pytest.fixture
def load(tmp_path):
    def load(*features, **options):
        scene, said = with_warnings(rt.Scene, [rt.Buildings(geojson(tmp_path / "a.geojson", *features), **options)])
        return scene, " ".join(said)

    return load


def volume_of(scene):
    return pytest.approx(volume(triangles_of(scene)), rel=1e-4)


def direct_gain_db(scene, tx, rx):
    paths = rt.trace(scene, tx, rx, 3.5e9, reflections=0, diffractions=0, over_obstacles=False)
    return paths.gain_db.tolist()


def free_space_db(tx, rx):
    return pytest.approx([-20 * np.log10(4 * np.pi * np.linalg.norm(np.subtract(tx, rx)) * 3.5e9 / 299792458)])


def test_a_tower_and_its_podium_replace_their_outline(load):
    scene, said = load(
        tagged(LOT, "building=yes height=150 name=Plaza"),
        tagged(LOT, "building:part=yes height=10"),
        tagged(rectangle(0, 30, 10, 40), "building:part=yes height=150"),
    )
    assert volume_of(scene) == 1600 * 10 + 100 * 140 and "1 building from parts" in said
    ends = [-50, 10, 30], [100, 10, 20]
    assert direct_gain_db(scene, *ends) == free_space_db(*ends)
    assert len(triangles_of(scene, "buildings 1, Plaza, feature 3"))


@pytest.mark.parametrize(
    ("outline", "parts", "expected", "note"),
    [
        ("height=150", [((0, 0, 40, 25), "height=10"), ((0, 0, 10, 10), "height=150")], 10_000 + 14_000, "in place"),
        ("height=20", [((0, 0, 40, 39.9), "height=8")], 1596 * 8, "in place"),
        ("height=20", [((0, 0, 10, 10), "height=60")], 1500 * 20 + 6000, "kept the rest"),  # a nave and its steeple
        ("height=20", [((0.3, 0.3, 10, 10), "height=4")], 1500 * 20 + 9.7**2 * 4, "kept the rest"),  # a porch
        ("height=150", [((0, 0, 10, 10), "height=150")], 1500 * 10 + 15_000, "no height for it"),
        ("height=30", [((10, 10, 20, 20), "min_height=20 height=30")], 1600 * 20 + 1000, "kept the rest"),  # a dome
        ("height=30", [((0, 0, 40, 40), "min_height=5 height=30")], 1600 * 25, "in place"),  # on stilts
        ("height=30", [((0, 0, 40, 40), "building:part=roof min_height=25 height=30")], 1600 * 30, "kept the rest"),
        ("height=30", [((0, 0, 20, 40), ""), ((20, 0, 40, 40), "height=6")], 800 * 36, "that of the whole"),
        ("", [((0, 0, 40, 40), "height=6")], 1600 * 6, "in place"),
        ("height=30", [((40, 0, 50, 10), "height=6")], 1600 * 30 + 600, ""),  # a neighbour's part
    ],
)
def test_parts_that_fill_their_outline_or_do_not(load, outline, parts, expected, note):
    pieces = [tagged(rectangle(*box), f"building:part=yes {text}") for box, text in parts]
    scene, said = load(*pieces, tagged(LOT, f"building=yes {outline}"))
    assert volume_of(scene) == expected and note in said and "assumed" not in said


@pytest.mark.parametrize("text", ["building=roof", "building=carport", "building=yes wall=no", "building:part=roof"])
def test_rays_pass_under_a_canopy_but_not_through_it(load, text):
    scene, said = load(tagged(LOT, f"{text} height=6"))
    np.testing.assert_allclose(scene.bounds[:, 2], [5.7, 6])
    ends = [-20, 20, 2], [60, 20, 2]
    assert direct_gain_db(scene, *ends) == free_space_db(*ends) and "open under 1 roof" in said
    assert direct_gain_db(scene, [20, 20, 30], [21, 20, 2]) == []


@pytest.mark.parametrize(
    ("text", "heights", "note"),
    [
        ("building:part=yes min_height=20 height=5", [20, 25], "spans 20 to 25 m"),
        ("building:part=yes building:min_level=5 building:levels=2", [15, 21], "spans 15 to 21 m"),
        ("building=roof min_height=4 height=6", [4, 6], "open under"),
        ("building=roof building:levels=0", [3, 3.3], "with no height"),
        ("building=hut building:levels=0 roof:levels=1", [0, 3], "from levels"),
        ("building=yes min_height=high height=9", [0, 9], "'high' in feature 1"),
        ("building=yes building:levels=many", [0, 10], "'many' in feature 1"),
        ("building=apartments parking=underground height=20", [0, 20], ""),
        ("amenity=school height=12", [0, 12], ""),
        ("landuse=04 numfloors=2", [0, 6], "from levels"),
    ],
)
def test_undersides_and_tops(load, text, heights, note):
    scene, said = load(tagged(LOT, text))
    assert scene.bounds[:, 2] == pytest.approx(heights) and note in said


OTHER_THINGS = [
    *("aeroway=apron", "tourism=zoo", "power=substation", "man_made=bridge", "area:highway=primary", "amenity=school"),
    *("natural=rock height=18", "landuse=grass height=1", "barrier=hedge height=2", "man_made=bridge height=8"),
    *("parking=underground", "building=parking parking=underground building:levels=2", "building:levels=0"),
    *("building=yes building:levels=0", "building=train_station layer=-1", "building=no", "building=demolished"),
]


@pytest.mark.parametrize("text", [*OTHER_THINGS, "", "emergency=assembly_point", "height=4"])
def test_beside_tagged_buildings_nothing_else_stands(load, text):
    scene, said = load(HOUSE, tagged(LOT, text))
    assert volume_of(scene) == HOUSE_VOLUME and "skipped 1 polygon" in said


@pytest.mark.parametrize("text", OTHER_THINGS)
def test_beside_untagged_buildings_other_things_are_skipped(load, text):
    scene, said = load(feature(rectangle(100, 0, 110, 10), height=5), tagged(LOT, text))
    assert volume_of(scene) == HOUSE_VOLUME and "skipped 1 polygon" in said


@pytest.mark.parametrize("text", ["natural=wood height=18", "landuse=forest height=18"])
def test_a_wood_with_a_height_is_foliage_and_no_concrete(load, text):
    scene, said = load(HOUSE, tagged(LOT, text))
    assert volume_of(scene) == HOUSE_VOLUME and "1 wood for foliage" in said


def test_a_file_of_other_things_alone_says_what_they_are(load):
    assert "1 tagged leisure=park" in refusal(load, tagged(LOT, "leisure=park"))


def test_heights_in_a_survey_in_feet(load):
    lot = rectangle(985_000, 200_000, 985_100, 200_100)
    scene, said = load(feature(lot, height=100), crs="EPSG:2263")
    assert scene.bounds[1, 2] == pytest.approx(30.48) and "for feet" in said
    scene, said = load(feature(lot, height=100, building="yes"), crs="EPSG:2263")
    assert scene.bounds[1, 2] == 100 and "for metres" in said
    scene, said = load(feature(lot, height=100), crs="EPSG:2263", units="m")
    assert scene.bounds[1, 2] == 100 and not said


def test_what_a_footprint_has_and_a_prism_lacks_is_noted(load, caplog):
    with caplog.at_level("INFO", "raytrace"):
        load(
            tagged([[*corner, 31] for corner in LOT], "building=yes height=9 roof:shape=gabled building:material=glass")
        )
    assert all(
        words in caplog.text for words in ("roof:shape of 1 building", "material of 1 building", "z coordinates")
    )


def test_a_coordinate_that_is_all_but_zero(load):
    part = tagged([[10, 0], [30, 1e-320], [30, 20], [10, 20], [10, 0]], "building:part=yes height=5")
    scene, said = load(tagged(LOT, "building=yes height=30"), part)
    assert volume_of(scene) == 1200 * 30 + 400 * 5 and "encountered" not in said
