"""CityJSON 1.0 to 2.0, and its form with one feature a line: buildings with their roof shapes, and trees."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from raytrace.base.checks import bounded_coordinates, coordinates
from raytrace.base.errors import InputError, located, shown
from raytrace.base.limits import check_triangle_count
from raytrace.scene.gis.features import Bodies, Collection, Feature, check_feature_count, rings_of
from raytrace.scene.gis.osm_tags import Tags, tags_of
from raytrace.scene.meshes.holed_faces import Face, holed_face_triangles

_BUILT = ("Building", "BuildingPart", "BuildingInstallation", "BuildingConstructiveElement", "OtherConstruction")
_GREEN = ("SolitaryVegetationObject", "PlantCover")
_MOST_GENERATIONS = 20


class _Shape(NamedTuple):
    """One geometry of an object."""

    detail: float  # its level of detail
    faces: list[Face]  # as (N, 3) rings


def cityjson_collection(records: list[Any]) -> Collection:
    reader = _Reader(records[0])
    for record in records:
        reader.add(_table(record, "each record"))
    return reader.collection()


class _Reader:
    def __init__(self, header: dict[str, Any]) -> None:
        if header["type"] != "CityJSON":
            raise InputError("lacks the first line, of type CityJSON, which says how its vertices are scaled")
        self.crs = _crs(_table(header.get("metadata") or {}, "metadata").get("referenceSystem"))
        transform = _table(header.get("transform") or {}, "transform")
        self.scale = coordinates(transform.get("scale", (1, 1, 1)), "the transform's scale", "[x, y, z]", 3)
        self.shift = coordinates(transform.get("translate", (0, 0, 0)), "the transform's translate", "[x, y, z]", 3)
        templates = _table(header.get("geometry-templates") or {}, "geometry-templates")
        self.templates = _items(templates.get("templates", []))
        self.template_vertices = _vertices(templates.get("vertices-templates", []))
        self.faces: dict[str, list[Face]] = {}  # by the building's id
        self.names: dict[str, str] = {}
        self.features: list[Feature] = []
        self.unused: Counter[str] = Counter()
        self.object_count = self.corner_count = 0

    def add(self, record: dict[str, Any]) -> None:
        objects = _table(record.get("CityObjects"), "CityObjects")
        with np.errstate(over="ignore", invalid="ignore"):
            vertices = bounded_coordinates(_vertices(record.get("vertices")) * self.scale + self.shift, "vertices")
        check_feature_count(self.object_count + len(objects))
        outlines: list[tuple[str, Feature]] = []
        for key, entry in objects.items():
            self.object_count += 1
            with located(f"object {key!r:.60}"):
                kind = str(_table(entry, "it").get("type"))[:40]
                geometries = _items(entry.get("geometry") or [])
                if kind not in (*_BUILT, *_GREEN):
                    self.unused[kind] += bool(geometries)
                    continue
                shapes = (self._shape(_table(each, "a geometry"), vertices) for each in geometries)
                best = max((shape for shape in shapes if shape.faces), key=lambda shape: shape.detail, default=None)
                whole = _eldest(key, objects)
                tags = tags_of(objects[whole].get("attributes")) | tags_of(entry.get("attributes"))
                if best is None:
                    self.unused[f"{kind} with no surfaces"] += not entry.get("children")
                elif kind in _GREEN:
                    self._add_plant(best.faces, tags, is_tree=kind == _GREEN[0])
                elif best.detail < 1:
                    polygons = [[np.vstack([ring, ring[:1]])[:, :2] for ring in face] for face in best.faces]
                    outlines.append((whole, Feature(self.object_count, {"name": whole} | tags, polygons)))
                else:
                    self.faces.setdefault(whole, []).extend(best.faces)
                    self.names.setdefault(whole, name if isinstance(name := tags.get("name"), str) else whole)
        self.features += [feature for whole, feature in outlines if whole not in self.faces]

    def _shape(self, geometry: dict[str, Any], vertices: np.ndarray) -> _Shape:
        if geometry.get("type") == "GeometryInstance":
            geometry, vertices = self._instance(geometry, vertices)
        faces = [[_ring(ring, vertices) for ring in _items(face)] for face in _outer_faces(geometry)]
        faces = [[ring for ring in face if len(ring) > 2] for face in faces if face and len(face[0]) > 2]
        self.corner_count += sum(len(ring) for face in faces for ring in face)
        check_triangle_count(self.corner_count // 3)
        level = re.match(r"\d(\.\d)?", str(geometry.get("lod")))
        return _Shape(float(level[0]) if level else 1.0, faces)

    def _instance(self, geometry: dict[str, Any], vertices: np.ndarray) -> tuple[dict[str, Any], np.ndarray]:
        """Its template, and the templates' vertices where it puts them."""
        number, anchor = geometry.get("template"), _ring(geometry.get("boundaries"), vertices)
        if type(number) is not int or not 0 <= number < len(self.templates) or len(anchor) != 1:
            raise InputError("an instance needs the number of a template, and one point")
        matrix = coordinates(geometry.get("transformationMatrix"), "transformationMatrix", "16 numbers", 16).reshape(
            4, 4
        )
        placed = self.template_vertices @ matrix[:3, :3].T + matrix[:3, 3] + anchor
        return _table(self.templates[number], "a template"), bounded_coordinates(placed, "vertices")

    def _add_plant(self, faces: list[Face], tags: Tags, *, is_tree: bool) -> None:
        corners = np.concatenate([face[0] for face in faces])
        if is_tree:
            plan = shapely.convex_hull(shapely.multipoints(corners[:, :2]))
            tags = tags | {"height": float(np.ptp(corners[:, 2]))}
        else:  # on a slope its z says nothing of its height
            plan = shapely.union_all(shapely.make_valid([shapely.Polygon(face[0][:, :2]) for face in faces]))
            tags = {"height": tags.get("averageheight", 0)} | tags
        polygons = [rings_of(part) for part in shapely.get_parts(plan) if isinstance(part, shapely.Polygon)]
        if polygons:
            self.features.append(
                Feature(self.object_count, tags | {"natural": "tree" if is_tree else "wood"}, polygons)
            )
        else:
            self.unused["flat plant"] += 1

    def collection(self) -> Collection:
        unused = ", ".join(f"{count:,} {kind}" for kind, count in (+self.unused).most_common(6))
        bodies = None
        if self.faces:
            owners = np.repeat(np.arange(len(self.faces)), [len(own) for own in self.faces.values()])
            triangles, faces = holed_face_triangles([face for own in self.faces.values() for face in own])
            kept, owners = np.unique(owners[faces], return_inverse=True)
            names = list(self.names.values())
            bodies = Bodies(triangles, owners, [names[index] for index in kept]) if len(kept) else None
        if not bodies and not self.features:
            raise InputError(f"has no buildings with surfaces{f', but only {unused}' if unused else ''}")
        return Collection(self.features, self.crs, 0, bodies=bodies, notes=[f"did not use {unused}"] if unused else [])


def _crs(named: Any) -> str | None:
    """From a URL or a URN of the OGC, which is only a name and is never fetched."""
    if not named:
        return None
    codes = re.findall(r"EPSG(?:/[\d.]+/|:[\d.]*:|:)(\d{4,6})", str(named)[:300], re.IGNORECASE)
    if not codes:
        raise InputError(f"its referenceSystem must name an EPSG code, not {shown(named)}")
    return f"EPSG:{codes[0]}"


def _eldest(key: str, objects: dict[str, Any]) -> str:
    """The building that an object is a part of, or else the object itself."""
    for _ in range(_MOST_GENERATIONS):
        parents = [each for each in _items(objects[key].get("parents") or []) if isinstance(each, str)]
        built = [
            each for each in parents if isinstance(objects.get(each), dict) and objects[each].get("type") in _BUILT
        ]
        if not built:
            break
        key = built[0]
    return key


def _outer_faces(geometry: dict[str, Any]) -> Iterator[Any]:
    """A solid's further shells are cavities, which no ray reaches. Points and lines have no faces."""
    kind, boundaries = geometry.get("type"), _items(geometry.get("boundaries"))
    if kind in ("MultiSurface", "CompositeSurface"):
        yield from boundaries
    elif kind in ("Solid", "MultiSolid", "CompositeSolid"):
        for solid in [boundaries] if kind == "Solid" else boundaries:
            yield from (face for shell in _items(solid)[:1] for face in _items(shell))
    elif kind not in ("MultiPoint", "MultiLineString"):
        raise InputError(f"has an unknown type of geometry, {shown(kind)}")


def _ring(numbers: Any, vertices: np.ndarray) -> np.ndarray:
    if not all(type(number) is int and 0 <= number < len(vertices) for number in _items(numbers)):
        raise InputError(f"a ring must list vertices by number, from 0 to {len(vertices) - 1}, not {shown(numbers)}")
    return vertices[numbers]


def _vertices(given: Any) -> np.ndarray:
    """Before the transform, so they may be large."""
    try:
        vertices = np.array(_items(given), float).reshape(len(given), 3)
        if np.abs(vertices).max(initial=0) < 1e18:
            return vertices
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"vertices must be a list of [x, y, z], not {shown(given)}")


def _table(value: Any, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a JSON object, not {shown(value)}")
    return value


def _items(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"is not nested as CityJSON is: a list must stand where {shown(value)} does")
    return value
