"""A site: its surfaces and their materials, and perhaps its radios."""

import copy
import dataclasses
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base import checks
from raytrace.base.checks import finite_array, item_list
from raytrace.base.errors import InputError, InputWarning, counted, located, shown, suggestion
from raytrace.base.limits import Limits, checked_limits
from raytrace.base.units import format_frequency, parse_frequency
from raytrace.media.material import Material, find_material
from raytrace.scene.blockers import Blocker, checked_blockers
from raytrace.scene.build.foliage import bounds_with, laws_of, stands_of
from raytrace.scene.build.georeferenced import Site, build_site
from raytrace.scene.build.material_names import MaterialLookup, renamed, warn_of_opaque_sheets
from raytrace.scene.build.model import SceneModel
from raytrace.scene.build.surfaces import (
    bounds_of,
    endless_ground,
    frozen,
    labels_of,
    soup_of,
    surfaces_of,
    velocities_of,
)
from raytrace.scene.course import advanced
from raytrace.scene.gis.projection import WGS84, convert, project
from raytrace.scene.part import MaterialLike, Part, check_material, place_of, with_fields
from raytrace.scene.parts.kinds import kind_of
from raytrace.scene.parts.radio import Radio
from raytrace.scene.parts.terrain import DEFAULT_GROUND


class Scene:
    """An immutable site: its surfaces, their materials, and perhaps its radios.

    Args:
        parts: walls, boxes, polygons, cylinders, meshes, floor plans, foliage, buildings and a terrain.
        materials: rt.Material that the parts may call by name, beside the library's.
        transmitters: each an rt.Radio, or a position in metres.
        receivers: in the same way.
        blockers: rt.Blocker, such as people, which shadow the paths.
        frequency: in hertz, or text such as "3.5GHz". `trace` and `coverage` take it where the call gives none.
        limits: limits of `trace` by name, such as {"reflections": 3}, for the calls that leave them out.
        ground: the material of an endless plane at z = 0, or False for none. Buildings with no terrain get
            `medium_dry_ground` unless told otherwise.
        origin: the longitude and latitude at x = y = 0, in WGS 84 degrees.

    Attributes:
        parts: those given, with materials in place of their names.
        materials: those in use, each with a name of its own.
        transmitters: rt.Radio, each with a name and its [x, y, z].
        receivers: in the same way.
        blockers: those given.
        frequency: in hertz, or None.
        bounds: the least and the greatest corner in metres, (2, 3), leaving out an endless ground.
        georeference: None, or the coordinate system of x and y, as text that pyproj and GDAL take.
    """

    parts: tuple[Part, ...]
    materials: tuple[Material, ...]
    transmitters: tuple[Radio, ...]
    receivers: tuple[Radio, ...]
    blockers: tuple[Blocker, ...]
    frequency: float | None
    bounds: np.ndarray
    georeference: str | None
    _limits: dict[str, Any]
    _origin: tuple[float, ...] | None
    _model: SceneModel

    def __init__(
        self,
        parts: Iterable[Part] = (),
        *,
        materials: Iterable[Material] | Mapping[str, Material] = (),
        transmitters: Iterable[Radio | ArrayLike] = (),
        receivers: Iterable[Radio | ArrayLike] = (),
        blockers: Iterable[Blocker] = (),
        frequency: float | str | None = None,
        limits: Mapping[str, Any] | None = None,
        ground: MaterialLike | bool | None = None,
        origin: ArrayLike | None = None,
    ) -> None:
        vars(self).update(
            frequency=None if frequency is None else parse_frequency(frequency),
            blockers=checked_blockers(blockers),
            _limits=_checked_limits(limits),
            _origin=None if origin is None else checks.lonlat(origin, "origin"),
        )
        lookup = MaterialLookup(materials)
        parts, labels = _looked_up(parts, lookup)
        site, ready = build_site(parts, labels, self._origin, floors=ground is False)
        surfaces = surfaces_of(parts, labels, ready)
        bounds = bounds_of(surfaces)
        ground_height = site.terrain.height if site.terrain else lambda x, y: 0 * x
        own_stands = stands_of(parts, labels, ground_height)
        laws_of(stands := (*site.stands, *own_stands))
        # A map's woods often reach far past its buildings, so they count only where nothing else does.
        if measured := own_stands if surfaces else stands:
            bounds = frozen(bounds_with(bounds if surfaces else None, measured, ground_height))
        if plane := _ground_material(ground, site, lookup):
            surfaces.insert(0, endless_ground(plane, bounds))
        used = {surface.material.name: surface.material for surface in surfaces}
        numbers = {name: n for n, name in enumerate(used)}
        surface_material = np.array([numbers[surface.material.name] for surface in surfaces], np.int32)
        model = SceneModel(
            soup=soup_of(surfaces, _penetrable(used.values())[surface_material]),
            surface_names=tuple(surface.name for surface in surfaces),
            surface_material=surface_material,
            site=site,
            ground=plane,
            stands=stands,
            surface_velocities=velocities_of(surfaces),
        )
        vars(self).update(
            parts=parts, materials=tuple(used.values()), bounds=bounds, georeference=site.crs, _model=model
        )
        vars(self).update(
            transmitters=_placed_radios(self, transmitters, "transmitter", "tx"),
            receivers=_placed_radios(self, receivers, "receiver", "rx"),
        )
        warn_of_opaque_sheets(self.materials)

    @property
    def limits(self) -> Mapping[str, Any]:
        """The limits of `trace` that the scene was given, by name."""
        return MappingProxyType(self._limits)

    def ground_height(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """The height of the ground. Beyond the terrain it is that of the nearest point of its rim.

        Args:
            x: in metres.
            y: in metres. It broadcasts with `x`.

        Returns:
            The terrain's z in metres, or 0 without a terrain.
        """
        return self._model.ground_height(*_broadcast(x=x, y=y))[()]

    def from_lonlat(self, longitude: ArrayLike, latitude: ArrayLike, height: ArrayLike = 0.0) -> np.ndarray:
        """Place points of the Earth in a georeferenced scene. The arguments broadcast.

        Args:
            longitude: in WGS 84 degrees east.
            latitude: in WGS 84 degrees north.
            height: above the ground, in metres.

        Returns:
            (..., 3) positions in the scene's metres.
        """
        longitude, latitude, height = _broadcast(longitude=longitude, latitude=latitude, height=height)
        x, y = project(longitude, latitude, self._crs(), self.bounds.mean(axis=0))
        return np.stack([x, y, self.ground_height(x, y) + height], axis=-1)

    def to_lonlat(self, points: ArrayLike) -> np.ndarray:
        """Find where points of a georeferenced scene lie on the Earth.

        Args:
            points: (..., 2) or (..., 3) positions in the scene's metres.

        Returns:
            (..., 2) longitudes and latitudes, in WGS 84 degrees.
        """
        points = finite_array(points, "points")
        if points.shape[-1:] not in ((2,), (3,)):
            raise InputError(f"points must have x and y along the last axis, but the shape is {points.shape}")
        return np.stack(convert(points[..., 0], points[..., 1], self._crs(), WGS84), axis=-1)

    def with_materials(self, changes: Mapping[str, MaterialLike]) -> "Scene":
        """Replace some of the materials.

        Args:
            changes: the new material, as a library name or an rt.Material, by the name of the one that it replaces.

        Returns:
            A copy of the scene, in which each material keeps its name.
        """
        if not isinstance(changes, Mapping):
            raise InputError(f"changes must map names to materials, not {shown(changes)}")
        by_name = {material.name: material for material in self.materials}
        for name, material in changes.items():
            if name not in by_name:
                raise InputError(f"the scene has no material {name!r}: {suggestion(str(name), by_name)}")
            by_name[name] = renamed(find_material(material), name)

        def change(material: Any) -> Material:
            return by_name.get(material.name, material)

        model = self._model
        soup = model.soup._replace(penetrable=_penetrable(by_name.values())[model.surface_material])
        changed = copy.copy(self)
        vars(changed).update(
            parts=tuple(kind_of(part).with_materials(part, change) for part in self.parts),
            materials=tuple(by_name.values()),
            _model=dataclasses.replace(model, soup=soup, ground=model.ground and change(model.ground)),
        )
        return changed

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a scene file. It refers to the meshes, footprints, terrain and patterns where they lie.

        Args:
            path: a .toml file.
        """
        from raytrace.scene.build.toml_writer import write_scene  # it imports the antennas, which loading does not need

        write_scene(path, lambda folder: text_of(self, folder))

    def _crs(self) -> str:
        if self.georeference is None:
            raise InputError("longitudes and latitudes need a georeferenced scene: give it an origin")
        return self.georeference

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a scene is immutable: build another from its parts, or pass {name} where it is used")

    def __repr__(self) -> str:
        facts = [counted(len(self._model.soup.triangles), "triangle"), counted(len(self.materials), "material")]
        if terrain := self._model.site.terrain:
            facts.insert(0, f"terrain of {len(terrain.u):,} × {len(terrain.v):,} heights")
        facts += [counted(len(self.transmitters), "transmitter"), counted(len(self.receivers), "receiver")]
        facts += [counted(len(self.blockers), "blocker")] if self.blockers else []
        return f"<Scene: {', '.join(facts + ([format_frequency(self.frequency)] if self.frequency else []))}>"


def model_of(scene: Scene) -> SceneModel:
    """The surfaces, the ground and the prepared geometry that the scene's parts were built into."""
    return scene._model  # noqa: SLF001


def with_settings(
    scene: Scene, *, transmitters: Any = None, receivers: Any = None, frequency: Any = None, limits: Any = None
) -> Scene:
    """A copy with other radios, another frequency or further limits. None keeps what there is. Nothing is rebuilt."""
    changed = copy.copy(scene)
    attributes = vars(changed)
    if transmitters is not None:
        attributes["transmitters"] = _placed_radios(scene, transmitters, "transmitter", "tx")
    if receivers is not None:
        attributes["receivers"] = _placed_radios(scene, receivers, "receiver", "rx")
    if frequency is not None:
        attributes["frequency"] = parse_frequency(frequency)
    attributes["_limits"] = {**scene.limits, **_checked_limits(limits)}
    return changed


def with_limits(scene: Scene, limits: Mapping[str, Any]) -> Scene:
    """A copy with these limits and no others."""
    changed = copy.copy(scene)
    vars(changed)["_limits"] = _checked_limits(limits)
    return changed


def with_parts(scene: Scene, parts: Iterable[Part]) -> Scene:
    """The scene built again from slightly changed parts. The warnings of its first building are not repeated."""
    radios: dict[str, Any] = {"transmitters": scene.transmitters, "receivers": scene.receivers}
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return Scene(parts, limits=scene.limits, blockers=scene.blockers, **radios, **_settings_of(scene))


def text_of(scene: Scene, folder: Path) -> str:
    """As a scene file in this folder would hold it."""
    from raytrace.scene.build.toml_writer import scene_text

    entries = scene.parts, scene.transmitters, scene.receivers, scene.blockers
    return scene_text(folder, _settings_of(scene), scene.limits, *entries)


def _settings_of(scene: Scene) -> dict[str, Any]:
    ground: Material | bool | None = model_of(scene).ground
    if ground is None and _has_ground_by_default(model_of(scene).site):
        ground = False
    return {"frequency": scene.frequency, "origin": scene._origin, "ground": ground}  # noqa: SLF001


def scene_after(scene: Scene, seconds: float) -> Scene:
    """A copy for tracing, whose surfaces and blockers have moved on. Its radios and `parts` stay as they were."""
    changed, model = copy.copy(scene), model_of(scene)
    vars(changed)["blockers"] = tuple(advanced(blocker, seconds) for blocker in scene.blockers)
    if model.surface_velocities is not None and seconds:
        soup, shifts = model.soup, model.surface_velocities * seconds
        cylinders = soup.cylinders.copy()
        cylinders[:, :6] += np.tile(shifts[soup.cylinder_surface], 2)
        soup = soup._replace(triangles=soup.triangles + shifts[soup.triangle_surface, None], cylinders=cylinders)
        vars(changed)["_model"] = dataclasses.replace(model, soup=soup)
    return changed


def _placed_radios(scene: Scene, given: Any, what: str, prefix: str) -> tuple[Radio, ...]:
    """The radios, each with a name and its [x, y, z]."""
    entries = [given] if isinstance(given, Radio) else item_list(given, f"{what}s")
    if entries and np.isscalar(entries[0]):  # one bare position
        entries = [entries]
    placed = []
    for n, entry in enumerate(entries):
        with located(f"{what} {n + 1}"):
            radio = entry if isinstance(entry, Radio) else Radio(entry)
            position = radio.position
            if radio.lonlat is not None:
                position = tuple(scene.from_lonlat(radio.lonlat[0], radio.lonlat[1], radio.height or 0).tolist())
            elif radio.height is not None:
                position = (*position, float(scene.ground_height(*position)) + radio.height)
        placed.append(
            with_fields(radio, name=radio.name or f"{prefix}{n}", position=position, lonlat=None, height=None)
        )
    return tuple(placed)


def _looked_up(given: Any, lookup: MaterialLookup) -> tuple[tuple[Part, ...], list[str]]:
    """The parts with materials in place of names, and their labels."""
    parts = [given] if isinstance(given, Part) else item_list(given, "parts")
    for part in parts:
        if not isinstance(part, Part):
            hint = ": radios go in transmitters= or receivers=" if isinstance(part, Radio) else ""
            hint = ": blockers go in blockers=" if isinstance(part, Blocker) else hint
            raise InputError(f"a part must be an rt.Wall, rt.Box, rt.Mesh or the like, not {shown(part)}{hint}")
    labels = labels_of(parts)
    for index, part in enumerate(parts):
        with located(place_of(part) or labels[index]):
            parts[index] = kind_of(part).with_materials(part, lookup.find)
    return tuple(parts), labels


def _has_ground_by_default(site: Site) -> bool:
    return bool(site.building_count or site.stands) and site.terrain is None


def _ground_material(ground: Any, site: Site, lookup: MaterialLookup) -> Material | None:
    if ground is False or (ground is None and not _has_ground_by_default(site)):
        return None
    with located("ground"):
        if site.terrain is not None:
            raise InputError("the terrain is the ground: give the terrain this material")
        ground = DEFAULT_GROUND if ground is None or ground is True else ground
        check_material(ground)
        return lookup.find(ground)


def _checked_limits(limits: Any) -> dict[str, Any]:
    if limits is None:
        return {}
    with located("limits"):
        checks.keyed_table(limits, list(Limits._fields))
        return checked_limits(limits)


def _penetrable(materials: Iterable[Material]) -> np.ndarray:
    return np.array([material.penetrable for material in materials], bool)


def _broadcast(**named: Any) -> tuple[np.ndarray, ...]:
    arrays = [finite_array(value, name) for name, value in named.items()]
    try:
        return np.broadcast_arrays(*arrays)
    except ValueError:
        raise InputError(f"the shapes of {' and '.join(named)} do not match: {[a.shape for a in arrays]}") from None
