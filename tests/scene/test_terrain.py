import numpy as np
import pytest

import raytrace as rt
from raytrace.scene.scene import model_of
from tests.support.scene_files import (
    feature,
    geojson,
    geotiff,
    in_degrees,
    metres_a_degree,
    normals,
    rectangle,
    refusal,
    triangles_of,
    with_warnings,
    written,
)

UTM, WEST, NORTH = "EPSG:32632", 500_000, 5_300_000


def slope(east, south):
    return 400 + 0.1 * east - 0.05 * south


def sloping(path, columns=8, rows=6, step=10, **profile):
    east, south = np.meshgrid((np.arange(columns) + 0.5) * step, (np.arange(rows) + 0.5) * step)
    return geotiff(path, slope(east, south), WEST, NORTH, step, UTM, **profile)


def test_a_plane_is_kept_out_to_the_rasters_rim(tmp_path):
    scene = rt.load_scene(sloping(tmp_path / "hill.tif"))
    np.testing.assert_allclose(scene.bounds, [[WEST, NORTH - 60, 397], [WEST + 80, NORTH, 408]])
    east, south = np.random.default_rng(0).uniform(0, [80, 60], (200, 2)).T
    np.testing.assert_allclose(scene.ground_height(WEST + east, NORTH - south), slope(east, south), atol=1e-9)
    assert scene.ground_height(WEST + 500, NORTH - 30) == pytest.approx(slope(80, 30))
    assert not model_of(scene).soup.endless.any()
    assert scene.georeference == UTM and scene.materials[0].name == "medium_dry_ground"


@pytest.mark.parametrize(
    "matrix", [(10, 0, 0, -10), (10, 0, 0, 10), (8, 3, 6, -4)], ids=["usual", "south up", "turned"]
)
def test_heights_are_those_of_the_pixels_and_of_the_drawn_triangles(tmp_path, matrix):
    import rasterio

    rng = np.random.default_rng(1)
    heights, transform = rng.uniform(0, 30, (5, 7)), rasterio.Affine(*matrix[:2], 100, *matrix[2:], 200)
    scene = rt.load_scene(geotiff(tmp_path / "a.tif", heights, 0, 0, 0, None, transform=transform))
    u, v = np.meshgrid(np.arange(7) + 0.5, np.arange(5) + 0.5)
    x, y = 100 + matrix[0] * u + matrix[1] * v, 200 + matrix[2] * u + matrix[3] * v
    np.testing.assert_allclose(scene.ground_height(x, y), heights, atol=1e-9)
    triangles = model_of(scene).site.terrain.triangles()
    x, y, z = np.einsum("tk,tki->it", rng.dirichlet([1, 1, 1], len(triangles)), triangles)
    np.testing.assert_allclose(scene.ground_height(x, y), z, atol=1e-9)
    assert (normals(triangles)[:, 2] > 0).all()


def test_buildings_and_radios_stand_on_a_raster_in_degrees(tmp_path):
    step = 1e-4
    offsets = (np.arange(40) - 19.5) * step
    east, north = np.meshgrid(offsets * metres_a_degree(48)[0], -offsets * metres_a_degree(48)[1])
    geotiff(tmp_path / "hill.tif", 500 + 0.2 * east + 0.1 * north, 11.5 - 20 * step, 48 + 20 * step, step, "EPSG:4326")
    geojson(tmp_path / "town.geojson", feature(in_degrees(rectangle(20, 0, 40, 10)), height=12))
    written(tmp_path / "rx.csv", "x,y,height\n-50,20,1.5\n")
    text = (
        "origin = [11.5, 48]\n[terrain]\nfile = 'hill.tif'\n[[buildings]]\nfile = 'town.geojson'\n"
        f"[[transmitter]]\nlonlat = {in_degrees([10, -30])}\nheight = 25\n"
        "[[receiver]]\nposition = [50, 0]\nheight = 2\n[[receiver]]\nfile = 'rx.csv'\n"
    )
    scene = rt.load_scene(written(tmp_path / "site.toml", text))
    radios = [radio.position for radio in scene.transmitters + scene.receivers]
    np.testing.assert_allclose(radios, [[10, -30, 524], [50, 0, 512], [-50, 20, 493.5]], atol=0.01)
    corners = triangles_of(scene, "buildings").reshape(-1, 3)
    assert corners[:, 2].max() == pytest.approx(506.5 + 12, abs=0.01)
    assert 500 < corners[:, 2].min() <= 504  # no gap under the lowest corner
    assert "ground" not in model_of(scene).surface_names


def test_a_slope_reflects_once_and_a_building_on_it_is_sealed(tmp_path):
    house = geojson(
        tmp_path / "a.json", feature(rectangle(WEST + 31, NORTH - 55, WEST + 52, NORTH - 43), height=9), crs=UTM
    )
    scene = rt.load_scene(house, terrain=sloping(tmp_path / "hill.tif"))
    places = [(5, 10, 20), (70, 12, 2), (40, 50, 0.3)]
    tx, *rx = np.array([[WEST + east, NORTH - south, slope(east, south) + up] for east, south, up in places])
    paths = rt.trace(scene, tx, rx, 3.5e9, over_obstacles=False)
    normal = np.array([-0.1, -0.05, 1])
    image = tx - 2 * 20 * normal / (normal @ normal)
    bounces = [n for n in range(len(paths)) if paths.kind[n] == "R" and paths.touched(n) == ("terrain 1",)]
    assert paths.delay[bounces] * 299_792_458 == pytest.approx([np.linalg.norm(rx[0] - image)])
    assert 1 not in paths.rx


def test_a_raster_in_another_projection_lands_in_its_place(tmp_path):
    """Far from UTM's central meridian, its north is 2° off the scene's."""
    import pyproj

    x, y = np.round(pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(11.5, 48))
    heights = np.zeros((41, 41))
    heights[5, 35] = 50
    raster = geotiff(tmp_path / "a.tif", heights, x - 205, y + 205, 10, UTM)
    scene = rt.load_scene(
        geojson(tmp_path / "a.json", feature(in_degrees(rectangle(-5, -5, 5, 5)), height=9)), terrain=raster
    )
    peak = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(x + 150, y + 150)
    assert scene.from_lonlat(*peak)[2] == pytest.approx(50, abs=0.01)


@pytest.mark.parametrize(("void", "nodata"), [(-9999, -9999), (-32768, None), (np.nan, None), (3.4e38, None), (0, 0)])
def test_voids_are_filled_and_reported(tmp_path, void, nodata):
    heights = np.full((5, 5), 120, np.float32)
    heights[2, 1:3] = heights[0, 0] = void
    scene, said = with_warnings(
        rt.load_scene, geotiff(tmp_path / "a.tif", heights, WEST, NORTH, 10, UTM, nodata=nodata)
    )
    np.testing.assert_allclose(scene.bounds[:, 2], 120)
    assert said == ["a.tif: filled 3 void pixels from the heights around"]


def test_a_void_wider_than_interpolation_reaches(tmp_path):
    heights = np.full((2, 400), np.nan)
    heights[:, :2] = 120
    scene, _ = with_warnings(rt.load_scene, geotiff(tmp_path / "a.tif", heights, WEST, NORTH, 10, UTM))
    np.testing.assert_allclose(scene.bounds[:, 2], 120)


def test_a_grid_in_feet_becomes_metres(tmp_path):
    file = geotiff(tmp_path / "a.tif", np.full((10, 10), 100.0), 987_000, 200_000, 100, "EPSG:2263")
    scene, said = with_warnings(rt.load_scene, file)
    np.testing.assert_allclose(scene.bounds, [[-152.4, -152.4, 30.48], [152.4, 152.4, 30.48]], atol=0.05)
    assert len(said) == 1 and "took its heights for feet" in said[0]
    np.testing.assert_allclose(rt.load_scene(file, units="m").bounds[:, 2], 100)


def test_scale_offset_and_feet(tmp_path):
    import rasterio

    file = geotiff(tmp_path / "a.tif", np.full((1, 1), 900, np.int16), WEST, NORTH, 10, UTM)
    with rasterio.open(file, "r+") as raster:
        raster.scales, raster.offsets, raster.units = [0.1], [10], ["ft"]
    np.testing.assert_allclose(rt.load_scene(file).bounds[:, 2], 30.48)


def test_a_large_raster_is_cropped_or_thinned_and_says_so(tmp_path, monkeypatch):
    file = sloping(tmp_path / "hill.tif", 700, 500)
    assert model_of(rt.load_scene(file)).site.terrain.z.shape == (502, 702)
    monkeypatch.setattr("raytrace.scene.terrain.from_raster.USUAL_NODES", 100_000)
    scene, said = with_warnings(rt.load_scene, file)
    assert model_of(scene).site.terrain.z.size < 100_000 and len(said) == 1 and "every 20 m" in said[0]
    assert scene.ground_height(WEST + 6999, NORTH - 4999) == pytest.approx(slope(6999, 4999))
    house = geojson(tmp_path / "a.json", feature(rectangle(503000, 5297000, 503010, 5297010), height=9), crs=UTM)
    scene, said = with_warnings(rt.load_scene, house, terrain=file)
    assert scene.bounds[:, 0].tolist() == [502500, 503510] and len(said) == 1 and "cropped" in said[0]
    scene = rt.Scene([rt.Terrain(file, bounds=[WEST, NORTH - 1000, WEST + 1000, NORTH], cell=100)])
    assert scene.bounds[:, 0].tolist() == [WEST, WEST + 1000] and model_of(scene).site.terrain.z.size < 200


def test_refusals(tmp_path):
    good = sloping(tmp_path / "good.tif", 60, 60)
    virtual = '<VRTDataset rasterXSize="2" rasterYSize="2"><VRTRasterBand dataType="Byte" band="1"/></VRTDataset>'
    causes = {
        written(tmp_path / "cut.tif", good.read_bytes()[:9000]): "cut off",
        written(tmp_path / "virtual.tif", virtual): "not a GeoTIFF",
        geotiff(tmp_path / "photo.tif", np.zeros((3, 4, 4), np.uint8), WEST, NORTH, 10, UTM): "picture",
        geotiff(tmp_path / "void.tif", np.full((4, 4), -9999.0), WEST, NORTH, 10, UTM): "no heights",
        geotiff(tmp_path / "world.tif", np.zeros((18, 36)), -180, 90, 10, "EPSG:4326"): "crop it",
    }
    for file, cause in causes.items():
        assert str(file) in (message := refusal(rt.load_scene, file)) and cause in message
    elsewhere = geojson(tmp_path / "a.json", feature(in_degrees(rectangle(0, 0, 9, 9)), height=9))
    assert "does not reach the buildings" in refusal(rt.load_scene, elsewhere, terrain=good)
    assert "one terrain" in refusal(rt.Scene, [rt.Terrain(good)] * 2)
    assert "the terrain is the ground" in refusal(rt.Scene, [rt.Terrain(good)], ground="wet_ground")
