"""Where a terrain's heights come from: formats, units, voids, tiles and meshes."""

import socket
import threading

import numpy as np
import pytest
import rasterio
import rasterio.shutil

import raytrace as rt
from tests.support.scene_files import geotiff, refusal, with_warnings, written

UTM, WEST, NORTH = "EPSG:32632", 500_000, 5_300_000
HEIGHTS = np.random.default_rng(0).integers(900, 1000, (6, 8)).astype(np.float32)


def at_pixels(scene, shape=HEIGHTS.shape):
    rows, columns = np.indices(shape) + 0.5
    return scene.ground_height(WEST + 10 * columns, NORTH - 10 * rows)


def hills(path, heights=HEIGHTS, west=WEST, **profile):
    return geotiff(path, heights, west, NORTH, 10, UTM, **profile)


def with_unit(path, unit):
    with rasterio.open(hills(path), "r+") as raster:
        raster.units = [unit]
    return path


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("Feet_US", 1200 / 3937), ("US survey foot", 1200 / 3937), ("dm", 0.1), ("centimetre", 0.01), ("m a.s.l.", 1)],
)
def test_the_bands_unit_is_taken(tmp_path, unit, metres):
    np.testing.assert_allclose(at_pixels(rt.load_scene(with_unit(tmp_path / "a.tif", unit))), HEIGHTS * metres, 1e-6)


def test_an_unknown_unit_is_asked_for(tmp_path):
    file = with_unit(tmp_path / "a.tif", "cubits")
    assert "'cubits', is not known: give units" in refusal(rt.load_scene, file)
    np.testing.assert_allclose(at_pixels(rt.Scene([rt.Terrain(file, units="ft")])), HEIGHTS * 0.3048, 1e-6)
    assert "unknown units" in refusal(rt.Terrain, file, units="cubits")


@pytest.mark.parametrize(("crs", "metres"), [("EPSG:2263+5703", 1), ("EPSG:26918+6360", 1200 / 3937)])
def test_a_vertical_system_gives_the_unit(tmp_path, crs, metres):
    file = geotiff(tmp_path / "a.tif", np.full((3, 3), 100.0), 587_000, 200_000, 10, crs)
    np.testing.assert_allclose(rt.load_scene(file).bounds[:, 2], 100 * metres)


@pytest.mark.parametrize("marking", ["mask", "mask file", "aux.xml", "alpha"])
def test_voids_are_found_however_they_are_marked(tmp_path, marking):
    heights, file = np.full((5, 5), 1000, np.float32), tmp_path / "a.tif"
    heights[2, 1:3] = 0
    if marking == "alpha":
        hills(file, np.stack([heights, 255 * (heights > 0)]).astype(np.float32), alpha="YES")
    elif marking == "aux.xml":
        band = '<PAMRasterBand band="1"><NoDataValue>0</NoDataValue></PAMRasterBand>'
        written(hills(file, heights).with_suffix(".tif.aux.xml"), f"<PAMDataset>{band}</PAMDataset>")
    else:
        with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=marking == "mask"), rasterio.open(hills(file, heights), "r+") as out:
            out.write_mask(heights > 0)
        assert file.with_suffix(".tif.msk").exists() == (marking == "mask file")
    scene, said = with_warnings(rt.load_scene, file)
    np.testing.assert_allclose(scene.bounds[:, 2], 1000)
    assert said == ["a.tif: filled 2 void pixels from the heights around"]


@pytest.mark.parametrize(
    ("driver", "name"),
    [
        ("AAIGrid", "a.asc"),
        ("HFA", "a.img"),
        ("EHdr", "a.bil"),
        ("ENVI", "a.dat"),
        ("GPKG", "a.gpkg"),
        ("XYZ", "a.xyz"),
    ],
)
def test_other_formats_give_the_same_heights(tmp_path, driver, name):
    rasterio.shutil.copy(hills(tmp_path / "source.tif"), tmp_path / name, driver=driver)
    scene = rt.Scene([rt.Terrain(tmp_path / name)])
    np.testing.assert_allclose(at_pixels(scene), HEIGHTS)
    assert (scene.georeference is None) == (driver == "XYZ")


def test_an_srtm_tile(tmp_path):
    heights = np.full((1201, 1201), 200, ">i2")
    heights[600, 600] = 260
    file = written(tmp_path / "N44W072.hgt", heights.tobytes())
    scene = rt.Scene([rt.Terrain(file, bounds=[-500, -500, 500, 500])])
    assert scene.from_lonlat([-71.5, -71.5 + 1 / 1200], 44.5)[:, 2] == pytest.approx([260, 200], abs=0.05)
    assert "named after its corner" in refusal(rt.load_scene, file.rename(tmp_path / "tile.hgt"))


def test_a_grid_in_degrees_with_no_system(tmp_path):
    text = "ncols 2\nnrows 2\nxllcorner 11.499\nyllcorner 47.999\ncellsize 0.001\nNODATA_value -9999\n5 5\n5 5\n"
    scene, said = with_warnings(rt.load_scene, written(tmp_path / "a.asc", text))
    assert "longitudes and latitudes" in said[0] and scene.to_lonlat([0, 0]) == pytest.approx([11.5, 48])


GRID = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n5.5 6.25 7\n8 9.5 10\n"


@pytest.mark.parametrize(
    "content",
    [GRID.encode("utf-8-sig"), GRID.encode("utf-16"), f"\n{GRID}", GRID.replace(".", ",").replace("\n", "\r\n")],
)
def test_a_grid_as_people_save_it(tmp_path, content):
    assert rt.load_scene(written(tmp_path / "a.asc", content)).ground_height([5, 15], 15).tolist() == [5.5, 6.25]


@pytest.mark.parametrize(
    ("wrong", "words"), [("NA", "'NA'"), ("−6", "no number"), ("6 6", "7 heights"), ("", "5 heights")]
)
def test_a_grid_is_never_misread(tmp_path, wrong, words):
    assert words in refusal(rt.load_scene, written(tmp_path / "a.asc", GRID.replace("6.25", wrong)))


def virtual(sources, band="", top=""):
    placed = f"<SRS>{UTM}</SRS><GeoTransform>{WEST}, 10, 0, {NORTH}, 0, -10</GeoTransform>"
    listed = "".join(
        f'<SimpleSource><SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>1</SourceBand>'
        f'<SrcRect xOff="0" yOff="0" xSize="{width}" ySize="6"/>'
        f'<DstRect xOff="{first}" yOff="0" xSize="{width}" ySize="6"/></SimpleSource>'
        for name, first, width in sources
    )
    inside = f'{placed}<VRTRasterBand dataType="Float32" band="1" {band}>{listed}</VRTRasterBand>'
    return f'<VRTDataset rasterXSize="8" rasterYSize="6" {top}>{inside}</VRTDataset>'


def test_tiles_are_joined(tmp_path):
    tiles = [hills(tmp_path / "e.tif", HEIGHTS[:, 4:], WEST + 40), hills(tmp_path / "w.tif", HEIGHTS[:, :5])]
    listed = rt.Scene([rt.Terrain(tiles)])
    listed.save(tmp_path / "site.toml")
    mosaic = written(tmp_path / "all.vrt", virtual([("w.tif", 0, 5), ("e.tif", 4, 4)]))
    for scene in (
        listed,
        rt.Scene(map(rt.Terrain, tiles)),
        rt.load_scene(tmp_path / "site.toml"),
        rt.load_scene(mosaic),
    ):
        np.testing.assert_allclose(at_pixels(scene), HEIGHTS)
    assert "one terrain" in refusal(rt.Scene, [rt.Terrain(tiles[0]), rt.Terrain(tiles[1], "wet_ground")])
    other_zone = geotiff(tmp_path / "far.tif", HEIGHTS, WEST, NORTH, 10, "EPSG:32633")
    assert "another coordinate system" in refusal(rt.Scene, [rt.Terrain([tiles[0], other_zone])])


def test_a_coarser_tile_is_interpolated(tmp_path):
    fine = hills(tmp_path / "fine.tif", np.tile(5.0 + 10 * np.arange(4), (6, 1)))
    coarse = geotiff(tmp_path / "coarse.tif", np.tile(10.0 + 20 * np.arange(5), (3, 1)), WEST, NORTH, 20, UTM)
    found = at_pixels(rt.Scene([rt.Terrain([coarse, fine])]), (6, 9))
    np.testing.assert_allclose(found, np.tile(5.0 + 10 * np.arange(9), (6, 1)))


@pytest.fixture
def listener():
    """A URL on this machine, and the list of the connections that were made to it."""
    server, connections = socket.create_server(("127.0.0.1", 0)), []

    def serve():
        while True:
            with server.accept()[0] as client:
                if client.recv(4) == b"stop":
                    return
                connections.append(1)

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    yield f"http://127.0.0.1:{server.getsockname()[1]}/a.tif", connections
    with socket.create_connection(server.getsockname()) as client:
        client.sendall(b"stop")
    thread.join()
    server.close()


def test_no_file_opens_a_connection(tmp_path, listener, monkeypatch):
    url, connections = listener
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "2")
    remote = virtual([(url, 0, 8)]).replace('relativeToVRT="1"', 'relativeToVRT="0"')
    service = f'<GDAL_WMS><Service name="TiledWMS"><ServerUrl>{url}</ServerUrl></Service></GDAL_WMS>'
    refused = {
        "remote.vrt": remote,
        "curl.vrt": virtual([(f"/vsicurl/{url}", 0, 8)]),
        "nested.vrt": virtual([("remote.vrt", 0, 8)]),
        "warped.vrt": virtual([(url, 0, 8)], top='subClass="VRTWarpedDataset"'),
        "disguised.tif": remote,
        "service.xml": service,
        "service.asc": service,
    }
    for name, content in refused.items():
        assert name in refusal(rt.Scene, [rt.Terrain(written(tmp_path / name, content))])

    overviews = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{url}</MDI></Metadata>'
    sides = {".ovr": remote, ".aux.xml": f"<PAMDataset><SRS>{url}</SRS>{overviews}</PAMDataset>"}
    for n, (suffix, content) in enumerate(sides.items()):
        written(tmp_path / f"{n}.tif{suffix}", content)
        with open(tmp_path / f"{n}.tif", "wb") as copy:
            copy.write(hills(tmp_path / "plain.tif").read_bytes())
        np.testing.assert_allclose(at_pixels(rt.load_scene(tmp_path / f"{n}.tif")), HEIGHTS)
    for n, (suffix, content) in enumerate({".msk": remote, ".aux": f"EHFA_HEADER_TAG{remote}"}.items()):
        file = hills(tmp_path / f"side{n}.tif")
        written(tmp_path / f"side{n}.tif{suffix}", content)
        assert "damaged" in refusal(rt.load_scene, file)
    with rasterio.open(hills(tmp_path / "tagged.tif"), "r+") as raster:
        raster.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=url)
    assert "not followed" in refusal(rt.load_scene, tmp_path / "tagged.tif")
    assert not connections

    # GDAL itself does connect, so the listener would have heard it.
    with pytest.raises(rasterio.errors.RasterioIOError), rasterio.open(tmp_path / "remote.vrt") as raster:
        raster.read()
    assert connections


def test_a_mesh_becomes_the_ground(tmp_path):
    text = "v 0 0 2000\nv 10000 0 4000\nv 10000 8000 4000\nv 0 8000 2000\nf 1 2 3 4\n"
    scene = rt.Scene([rt.Terrain(written(tmp_path / "hill.obj", text), units="cm", cell=5)])
    assert scene.ground_height([0, 33, 100], 17) == pytest.approx([20, 26.6, 40])

    x, y = np.random.default_rng(2).uniform(-50, 50, (2, 300))
    corners = np.array([[-50, -50, 0], [50, -50, 0], [50, 50, 0], [-50, 50, 0], [7, 3, 30]])
    pyramid = rt.Mesh(vertices=corners, faces=[[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]], material="wet_ground")
    scene, _ = with_warnings(rt.Scene, [rt.Terrain(pyramid, cell=0.5)])
    expected = 30 * np.min([(x + 50) / 57, (50 - x) / 43, (y + 50) / 53, (50 - y) / 47], axis=0)
    np.testing.assert_allclose(scene.ground_height(x, y), expected, atol=0.3)
    scene.save(tmp_path / "site.toml")
    again = rt.load_scene(tmp_path / "site.toml")
    assert (again.ground_height(x, y) == scene.ground_height(x, y)).all() and again.materials[0].name == "wet_ground"
