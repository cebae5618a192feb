"""The cities in Sionna RT's wheel, as raw triangles, and what the benchmarks make from them."""

import copy
import subprocess
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely
import trimesh

import raytrace as rt
from raytrace.scene.scene import model_of

REFERENCE = Path(__file__).resolve().parent / "reference"
# Each stands under the open sky, near the middle of its city.
TRANSMITTERS = {"munich": (8.5, 21.0, 27.0), "etoile": (60.0, 30.0, 27.0), "florence": (-60.0, 0.0, 27.0)}
TRANSMITTERS["footprints"] = (0.0, 0.0, 27.0)  # `extruded` moves an open spot there
STREET_HEIGHT = 1.5
REACH = 250.0


@cache
def city_file(peer_python: str, name: str) -> Path:
    locate = "import importlib.util as u; print(u.find_spec('sionna').submodule_search_locations[0])"
    found = subprocess.run([peer_python, "-c", locate], capture_output=True, text=True)
    if found.returncode:
        raise SystemExit(f"{peer_python} has no Sionna RT: install sionna-rt==2.2.0 there")
    return Path(found.stdout.strip()) / "rt" / "scenes" / name / f"{name}.xml"


@cache
def raw_triangles(city: Path) -> np.ndarray:
    names = ElementTree.parse(city).iterfind("shape/string[@name='filename']")
    return np.concatenate([trimesh.load_mesh(city.parent / n.attrib["value"], process=False).triangles for n in names])


# A mast in the White Mountains, in the SRTM tile N44W072.hgt.
HILLS: dict[str, Any] = {
    "origin": (-71.29, 44.29),
    "mast": 30.0,
    "frequency": 900e6,
    "bounds": (-5000, -5000, 5000, 5000),
    "cell": 50.0,
}


def street_points(city: Path, count: int) -> np.ndarray:
    """Seeded points with nothing overhead, in the square of 500 m about the transmitter."""
    triangles = raw_triangles(city)
    cover = shapely.STRtree(shapely.polygons(triangles[triangles[..., 2].max(axis=1) > STREET_HEIGHT, :, :2]))
    tried = TRANSMITTERS[city.stem][:2] + np.random.default_rng(0).uniform(-REACH, REACH, (10 * count, 2))
    covered, _ = cover.query(shapely.points(tried), predicate="intersects")
    return np.column_stack([np.delete(tried, covered, axis=0)[:count], np.full(count, STREET_HEIGHT)])


def munich_receivers() -> np.ndarray:
    return np.loadtxt(REFERENCE / "munich_receivers.csv", delimiter=",", skiprows=1)


def tenfold(city: Path, folder: Path) -> Path:
    """A scene file with the city in its place and nine copies round it."""
    width, depth, _ = np.ptp(raw_triangles(city), axis=(0, 1))
    tree = ElementTree.parse(city)
    shapes = tree.findall("shape")
    places = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j] + [(2, 0)]
    for i, j in places:
        for shape in map(copy.deepcopy, shapes):
            shape.set("id", f"{shape.get('id')}-{i}-{j}")
            transform = ElementTree.SubElement(shape, "transform", name="to_world")
            ElementTree.SubElement(transform, "translate", x=str(i * width), y=str(j * depth), z="0")
            tree.getroot().append(shape)
    (folder / "meshes").symlink_to(city.parent / "meshes")
    tree.write(folder / city.name)
    return folder / city.name


@cache
def _building_triangles(footprints: Path) -> np.ndarray:
    soup = model_of(rt.load_scene(footprints)).soup
    return soup.triangles[~soup.endless[soup.triangle_surface]]


def open_spot(footprints: Path) -> np.ndarray:
    """The point nearest the middle, on a grid of 10 m, that has no building within 8 m."""
    cover = shapely.STRtree(shapely.convex_hull(shapely.multipoints(_building_triangles(footprints)[..., :2])))
    grid = np.mgrid[-200:201:10, -200:201:10].reshape(2, -1).T
    free = np.delete(grid, cover.query(shapely.points(grid), predicate="dwithin", distance=8)[0], axis=0)
    return free[np.argmin(np.hypot(*free.T))]


@cache
def extruded(footprints: Path, folder: Path) -> Path:
    """The footprints on flat ground as a Mitsuba scene, so that both tracers read the same triangles."""
    corners = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]) * 2000.0
    meshes = {
        "concrete": _building_triangles(footprints) - (*open_spot(footprints), 0),
        "medium_dry_ground": corners[[(0, 1, 2), (0, 2, 3)], :],
    }
    scene = ElementTree.Element("scene", version="2.1.0")
    for material, triangles in meshes.items():
        trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles), process=False).export(folder / f"{material}.ply")
        bsdf = ElementTree.SubElement(scene, "bsdf", type="itu-radio-material", id=f"of-{material}")
        ElementTree.SubElement(bsdf, "string", name="type", value=material)
        shape = ElementTree.SubElement(scene, "shape", type="ply", id=f"made-{material}")
        ElementTree.SubElement(shape, "string", name="filename", value=f"{material}.ply")
        ElementTree.SubElement(shape, "boolean", name="face_normals", value="true")
        ElementTree.SubElement(shape, "ref", id=f"of-{material}", name="bsdf")
    ElementTree.ElementTree(scene).write(folder / "footprints.xml")
    return folder / "footprints.xml"
