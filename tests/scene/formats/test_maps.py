import contextlib
import sqlite3
import zipfile

import numpy as np
import pyproj
import pytest
import shapely

import raytrace as rt
from raytrace.scene.scene import model_of
from tests.support.commands import run
from tests.support.listener import listener
from tests.support.map_files import city, json_file, layer, multipolygon, node, nodes, osm, prism, solid, way
from tests.support.scene_files import (
    area,
    feature,
    geojson,
    geotiff,
    in_degrees,
    normals,
    rectangle,
    refusal,
    triangles_of,
    with_warnings,
    written,
)

pytestmark = pytest.mark.filterwarnings("ignore::raytrace.InputWarning")

UTM, CORNER, ORIGIN = "EPSG:32632", np.array([686_000, 5_319_000]), (11.5, 48.0)
ELL = np.array([[0, 0], [30, 0], [30, 10], [12, 10], [12, 24], [0, 24]])


def by_kind(paths):
    return paths[np.lexsort((paths.delay, paths.kind, paths.rx))]


def roof_area(scene, height):
    triangles = model_of(scene).soup.triangles
    return area(triangles[np.isclose(triangles[..., 2], height).all(axis=1)])


def test_one_building_gives_the_same_paths_from_each_format(tmp_path):
    import ezdxf

    outline = ELL + CORNER
    degrees = np.column_stack(pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(*outline.T))
    vertices, faces = prism(ELL.tolist(), 0, 9)
    files = [
        geojson(tmp_path / "a.geojson", feature([*degrees.tolist(), degrees[0].tolist()], height=9)),
        osm(tmp_path / "a.osm", nodes(1, degrees), way(1, [*range(1, 7), 1], building="yes", building__levels=3)),
        layer(tmp_path / "a.shp", [shapely.Polygon(outline)], UTM, building_l=[3]),
        layer(tmp_path / "a.gpkg", [shapely.Polygon(degrees)], "EPSG:4326", height=["9 m"]),
        json_file(tmp_path / "a.city.json", city({"a": solid(faces)}, vertices, (*CORNER.tolist(), 512), 32632)),
    ]
    scenes = [rt.load_scene(file, origin=tuple(degrees[0])) for file in files]
    drawing = ezdxf.new(units=4)
    drawing.modelspace().add_lwpolyline(scenes[0].from_lonlat(*degrees.T)[:, :2] * 1000, close=True)
    drawing.saveas(tmp_path / "a.dxf")
    plan = rt.FloorPlan(tmp_path / "a.dxf", wall_height=9, ceiling="concrete")
    scenes.append(rt.Scene([plan], ground="medium_dry_ground"))

    expected, *others = (by_kind(rt.trace(scene, [40, 31, 14], [[25, 17, 1.5], [-9, 7, 2]], 2e9)) for scene in scenes)
    assert {"L", "R", "RR", "D"} <= set(expected.kind)
    for found in others:
        assert found.kind.tolist() == expected.kind.tolist()
        assert found.delay == pytest.approx(expected.delay, abs=1e-13)
        assert found.gain_db == pytest.approx(expected.gain_db, abs=0.01)


def test_an_extract_gives_its_multipolygons_and_says_what_it_cuts(tmp_path):
    outer, court = in_degrees(rectangle(0, 0, 20, 20)[:4]), in_degrees(rectangle(5, 5, 15, 15)[:4])
    file = osm(
        tmp_path / "block.osm",
        multipolygon(7, [-3, -1, -2], building="yes", height="12", name="Hôtel"),
        way(-1, [-10, -9, -8]),
        way(-2, [-10, -7, -8]),
        way(-3, [1, 2, 3, 4, 1]),
        way(4, [1, 2, 3, 4, 1], "action='delete'", building="yes"),
        way(5, [1, 2, 99, 1], building="yes"),
        way(6, [1, 3], highway="path"),
        nodes(-10, outer),
        nodes(1, court),
    )
    scene, (warning,) = with_warnings(rt.load_scene, file, origin=ORIGIN)
    assert roof_area(scene, 12) == pytest.approx(300, rel=1e-4)
    assert model_of(scene).surface_names == ("ground", "block, Hôtel")
    assert "left out 1 outline with missing nodes or open ends, such as way 5" in warning
    assert "skipped 1 feature" in warning


def test_overpass_may_write_the_places_within_a_way_and_may_give_up(tmp_path):
    places = "".join(f'<nd ref="1" lon="{x!r}" lat="{y!r}"/>' for x, y in in_degrees(rectangle(0, 0, 10, 5)))
    building = f'<way id="1">{places}<tag k="building" v="yes"/></way>'
    assert roof_area(rt.load_scene(osm(tmp_path / "a.osm", building)), 10) == pytest.approx(50, rel=1e-4)
    remark = "<remark> runtime error: Query timed out </remark>"
    assert "Query timed out" in refusal(rt.load_scene, osm(tmp_path / "b.osm", building, remark))
    assert "is cut off" in refusal(rt.load_scene, written(tmp_path / "c.osm", f"<osm>{building}"))


@pytest.mark.parametrize("extension", [".osm", ".geojson", ".gpkg"])
def test_woods_trees_and_rows_weaken_paths(tmp_path, extension):
    wood, row, (trunk,) = in_degrees(rectangle(0, -5, 20, 5)), in_degrees([[30, -9], [30, 9]]), in_degrees([[40, 0]])
    file = tmp_path / f"park{extension}"
    if extension == ".osm":
        ways = way(1, [1, 2, 3, 4, 1], landuse="forest"), way(2, [5, 6], natural="tree_row", height=5)
        osm(file, nodes(1, wood[:4] + row), node(7, trunk, natural="tree", diameter_crown=4), *ways)
    elif extension == ".geojson":
        tree = feature(*trunk, kind="Point", natural="tree", diameter_crown=4)
        geojson(
            file, feature(wood, landuse="forest"), feature(*row, kind="LineString", natural="tree_row", height=5), tree
        )
    else:
        layer(file, [shapely.Polygon(wood)], "EPSG:4326", "multipolygons", landuse=["forest"])
        layer(file, [shapely.LineString(row)], "EPSG:4326", "lines", other_tags=['"natural"=>"tree_row","height"=>"5"'])
        layer(file, [shapely.Point(trunk)], "EPSG:4326", "points", natural=["tree"], diameter_crown=[4])
    scene, (warning,) = with_warnings(rt.load_scene, file, origin=ORIGIN)
    assert "took 1 wood, 1 tree row, 1 tree for foliage (2 with no height, at 12 m)" in warning
    for z, depth in ((1, 20), (4, 20 + 3 + 4.2), (8, 20 + 4.2), (13, 0)):
        clear, through = (rt.trace(each, [-5, 0, z], [50, 0, z], 949e6).gain_db[0] for each in (rt.Scene(), scene))
        assert clear - through == pytest.approx(26.5 * (1 - np.exp(-0.17 * depth / 26.5)), abs=0.01)


def test_a_wood_beside_a_house_is_no_building_and_can_be_left_out(tmp_path):
    house, wood = (
        feature(rectangle(0, 0, 10, 10), height=6),
        feature(rectangle(20, 0, 90, 90), natural="wood", height=20),
    )
    file = geojson(tmp_path / "a.geojson", house, wood)
    scene = rt.load_scene(file)
    assert scene.bounds.tolist() == [[0, 0, 0], [10, 10, 6]]
    assert [stand.top for stand in model_of(scene).stands] == [20]
    assert "foliage" in run("check", file).out.split("Worth a look")[0].split("triangles")[0].split("parts")[1]
    assert model_of(rt.load_scene(file, foliage=False)).stands == ()


def test_the_layer_of_buildings_is_chosen_or_asked_for(tmp_path):
    file, square = tmp_path / "town.gpkg", [shapely.box(*CORNER, *CORNER + 10)]
    layer(file, square, UTM, "parcels", height=[1])
    layer(file, square, UTM, "houses", height=[7])
    assert "choose with layer (--scene-layer) from 'parcels', 'houses'" in refusal(rt.load_scene, file)
    assert "did you mean 'houses'" in refusal(rt.load_scene, file, layer="house")
    assert "10 × 10 × 7 m" in run("check", file, "--scene-layer", "Houses").out
    layer(file, square, UTM, "Gebäude", height=[9])
    scene, (warning,) = with_warnings(rt.load_scene, file)
    assert scene.bounds[1, 2] == 9 and "did not use the layers parcels, houses" in warning


def test_a_shapefile_may_be_zipped_or_in_capitals_but_not_cut_off(tmp_path):
    layer(tmp_path / "a.shp", [shapely.box(*CORNER, *CORNER + 10)], UTM, HEIGHT=[7], name_=["x"])
    with zipfile.ZipFile(tmp_path / "town.zip", "w") as archive:
        for part in sorted(tmp_path.glob("a.*")):
            archive.write(part, f"export/{part.name}")
            part.rename(part.with_name(part.name.upper()))
    for name in ("town.zip", "A.SHP"):
        scene = rt.load_scene(tmp_path / name)
        assert scene.bounds[1].tolist() == [*CORNER + 10, 7] and pyproj.CRS(scene.georeference) == pyproj.CRS(UTM)
    for part in ("A.DBF", "A.SHP"):
        whole = (tmp_path / part).read_bytes()
        written(tmp_path / part, whole[:-20])
        assert "cut off" in refusal(rt.load_scene, tmp_path / "A.SHP")
        written(tmp_path / part, whole)
    (tmp_path / "A.DBF").unlink()
    assert "lacks its .dbf" in refusal(rt.load_scene, tmp_path / "A.SHP")


def gabled(bottom):
    """A house of 10 × 8 m, with eaves at 5 m and a ridge along x at 8 m."""
    vertices, faces = prism([[0, 0], [10, 0], [10, 8], [0, 8]], bottom, bottom + 5)
    roof = [[[4, 5, 9, 8]], [[6, 7, 8, 9]], [[5, 6, 9]], [[7, 4, 8]]]
    return [*vertices, [0, 4, bottom + 8], [10, 4, bottom + 8]], faces, [faces[0], *faces[2:], *roof]


def test_cityjson_gives_its_most_detailed_roof_whole_or_line_by_line(tmp_path):
    vertices, block, house = gabled(300)
    part = solid(block, kind="BuildingPart", parents=["house"])
    part["geometry"] += solid(house, "2.2")["geometry"]
    outline = [{"type": "MultiSurface", "lod": "0", "boundaries": block[:1]}]
    objects = {"house": {"type": "Building", "geometry": outline, "children": ["part"]}, "part": part}
    document = city(objects | {"lane": solid(block, kind="Road")}, vertices)
    line = {"type": "CityJSONFeature", "CityObjects": document["CityObjects"], "vertices": document["vertices"]}
    for file in (json_file(tmp_path / "a.json", document), json_file(tmp_path / "a.jsonl", city({}, []), line)):
        scene, (warning,) = with_warnings(rt.load_scene, file)
        assert "did not use 1 Road" in warning and "moved 1 building up or down by up to 300 m" in warning
        triangles = triangles_of(scene, "a, house")
        assert area(triangles) == pytest.approx(36 * 5 + 2 * 50 + 2 * 12)
        assert (np.sum(normals(triangles) * (triangles.mean(axis=1) - (5, 4, 3)), axis=1) > 0).all()
    ends = np.array([5, 2, 6.5]) + np.outer([-1, 1], [4, 0, 0]) + 5 * np.array([0, -0.6, 0.8])
    paths = rt.trace(scene, *ends, 3e9, reflections=1, diffractions=0)
    assert paths.vertices(1)[1] == pytest.approx([5, 2, 6.5])


def test_cityjson_keeps_holes_places_instances_and_stands_on_a_terrain(tmp_path):
    vertices, faces = prism([[0, 0], [20, 0], [20, 20], [0, 20]], 301, 310)
    vertices += [[5, 5, 310], [5, 15, 310], [15, 15, 310], [15, 5, 310], [30, 5, 300]]
    faces[1].append([8, 9, 10, 11])
    crown, crown_faces = prism([[-1, -1], [1, -1], [1, 1], [-1, 1]], 0, 4)
    templates = {"templates": solid(crown_faces)["geometry"], "vertices-templates": crown}
    doubled = np.diag([2, 2, 2, 1]).ravel().tolist()
    instance = {"type": "GeometryInstance", "template": 0, "boundaries": [12], "transformationMatrix": doubled}
    objects = {"a": solid(faces), "oak": {"type": "SolitaryVegetationObject", "geometry": [instance]}}
    file = json_file(
        tmp_path / "a.json", city(objects, vertices, (*CORNER.tolist(), 0), 32632, **{"geometry-templates": templates})
    )
    hill = geotiff(tmp_path / "hill.tif", np.full((8, 8), 300.0), *CORNER + np.array([-20, 60]), 10, UTM)
    scene = rt.load_scene(file, terrain=hill)
    assert roof_area(scene, 310) == pytest.approx(300)
    assert triangles_of(scene, "a, a")[..., 2].min() == 300
    (oak,) = model_of(scene).stands
    assert (oak.outline.area, oak.top) == (16, 8)


def test_no_file_opens_a_connection(tmp_path, monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    with listener() as url:
        source = f"<SrcDataSource>/vsicurl/{url}.geojson</SrcDataSource>"
        virtual = f"<OGRVRTDataSource><OGRVRTLayer name='buildings'>{source}</OGRVRTLayer></OGRVRTDataSource>"
        for extension in (".shx", ".dbf"):
            written(tmp_path / f"a{extension}", virtual)
        assert "is not a shapefile" in refusal(rt.load_scene, written(tmp_path / "a.shp", virtual))
        assert "is not a GeoPackage" in refusal(rt.load_scene, written(tmp_path / "a.gpkg", virtual))

        entity = f'<!DOCTYPE osm [<!ENTITY far SYSTEM "{url}">]>'
        assert "no DTD is fetched" in refusal(rt.load_scene, osm(tmp_path / "a.osm", "&far;", head=entity))

        vertices, faces = prism(ELL.tolist(), 0, 9)
        document = city({"a": solid(faces)}, vertices, extensions={"far": {"url": url}})
        assert rt.load_scene(json_file(tmp_path / "a.json", document)).bounds[1, 2] == 9
        named = json_file(tmp_path / "b.json", document | {"metadata": {"referenceSystem": url}})
        assert "must name an EPSG code" in refusal(rt.load_scene, named)

        written(layer(tmp_path / "b.shp", [shapely.Polygon(ELL)], UTM, height=[9]).with_suffix(".prj"), url)
        with contextlib.suppress(rt.InputError):
            rt.load_scene(tmp_path / "b.shp")

        file = layer(tmp_path / "b.gpkg", [shapely.Polygon(ELL)], UTM, "buildings", height=[9])
        with contextlib.closing(sqlite3.connect(file)) as database, database:
            database.execute("PRAGMA writable_schema = ON")
            table = f"CREATE VIRTUAL TABLE far USING VirtualOGR('/vsicurl/{url}.geojson')"
            database.execute("INSERT INTO sqlite_master VALUES ('table', 'far', 'far', 0, ?)", [table])
        assert "is computed" in refusal(rt.load_scene, file)


def test_the_limit_of_features_holds_in_each_format(tmp_path, monkeypatch):
    for module in ("gis.features", "formats.layers"):
        monkeypatch.setattr(f"raytrace.scene.{module}.MOST_FEATURES", 1)
    vertices, faces = prism(ELL.tolist(), 0, 9)
    for file in (
        osm(tmp_path / "a.osm", *(node(number, ORIGIN, natural="tree") for number in (1, 2))),
        layer(tmp_path / "a.gpkg", [shapely.Polygon(ELL)] * 2, UTM, height=[9, 9]),
        json_file(tmp_path / "a.json", city({"a": solid(faces), "b": solid(faces)}, vertices)),
    ):
        assert "the limit of 1: crop" in refusal(rt.load_scene, file)
