"""The parts that lie on a map. They are built together: they share a projection, and buildings stand on the terrain."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raytrace.base.errors import InputError, counted, located
from raytrace.base.warn import warn
from raytrace.scene.build.terrain_source import TerrainSource
from raytrace.scene.gis.projection import crs_about, local_crs
from raytrace.scene.part import Part, Surface, place_of
from raytrace.scene.parts.buildings import Buildings, Footprints, projected
from raytrace.scene.parts.foliage import Stand
from raytrace.scene.parts.terrain import Terrain, files_of, joined_terrain
from raytrace.scene.terrain.height_field import HeightField


class Site(NamedTuple):
    crs: str | None = None
    terrain: HeightField | None = None
    building_count: int = 0
    stands: tuple[Stand, ...] = ()  # the woods and trees of the maps


def build_site(
    parts: Sequence[Part], labels: Sequence[str], origin: Sequence[float] | None, *, floors: bool
) -> tuple[Site, dict[int, list[Surface]]]:
    """The site, and the surfaces of its parts by their index. One warning sums up what was assumed or mended."""
    crs = None if origin is None else local_crs(*origin)
    if not any(isinstance(part, Buildings | Terrain) for part in parts):
        return Site(crs), {}
    builder = _SiteBuilder(parts, labels)
    crs = crs or builder.own_crs()
    shapes = builder.shapes(crs)
    terrain = builder.terrain(crs, shapes)
    if shapes:
        builder.extrude_buildings(shapes, terrain, floors)
    stands = builder.place_bodies_and_plants(crs, terrain, floors)
    if summary := [f"{name}: {'; '.join(notes)}" for name, notes in builder.notes.items() if notes]:
        warn(". ".join(summary))
    building_count = sum(map(len, shapes.values())) + sum(content.body_count for content in builder.maps.values())
    return Site(crs, terrain, building_count, stands), builder.surfaces


class _SiteBuilder:
    def __init__(self, parts: Sequence[Part], labels: Sequence[str]) -> None:
        from raytrace.scene.build.map_content import MapContent  # it loads shapely

        self.labels = labels
        self.parts = {index: part for index, part in enumerate(parts) if isinstance(part, Buildings | Terrain)}
        self.maps: dict[int, MapContent] = {}
        self.footprints: dict[int, Footprints] = {}
        self.sources: dict[int, TerrainSource] = {}
        self.surfaces: dict[int, list[Surface]] = {index: [] for index in self.parts}
        self.notes: dict[str, list[str]] = {}
        if terrains := {index: part for index, part in self.parts.items() if isinstance(part, Terrain)}:
            self.parts = {index: part for index, part in self.parts.items() if index not in terrains}
            with located(place_of(terrains[max(terrains)])):
                self.parts[min(terrains)] = joined_terrain(list(terrains.values()))
        for index, part in self.parts.items():
            if isinstance(part, Buildings):
                with located(place_of(part)):
                    content = self.maps[index] = MapContent(part)
                self.notes.setdefault(Path(part.file).name, []).extend(content.notes)
                if content.footprints:
                    self.footprints[index] = content.footprints
            else:
                with self._within(index) as notes:
                    self.sources[index] = TerrainSource(part, notes)

    @contextmanager
    def _within(self, index: int) -> Iterator[list[str]]:
        """Bad input is laid to this part's file. Gives the list of what was assumed about it."""
        part = self.parts[index]
        files = files_of(part) if isinstance(part, Terrain) else (Path(part.file),)
        name = files[0].name if len(files) == 1 else self.labels[index]
        with located(place_of(part)), located(files[0] if len(files) == 1 else name):
            yield self.notes.setdefault(name, [])

    def own_crs(self) -> str | None:
        """About the footprints, or else the terrain."""
        import shapely

        outlines = self.footprints or {index: content.outlines for index, content in self.maps.items()}
        for index, footprints in outlines.items():
            if footprints.crs:
                alike = [each.shapes for each in outlines.values() if each.crs == footprints.crs]
                x, y = shapely.bounds(np.concatenate(alike)).reshape(-1, 2).T
                with self._within(index):
                    return crs_about(x, y, footprints.crs)
        for index, source in self.sources.items():
            with self._within(index):
                return source.own_crs()
        return None

    def shapes(self, crs: str | None) -> dict[int, np.ndarray]:
        """Valid and in the scene's metres. Footprints with no area are dropped."""
        import shapely

        from raytrace.scene.gis.footprint_repair import made_valid, overlapping_pairs

        found = {}
        for index, footprints in self.footprints.items():
            with self._within(index) as notes:
                shapes, broken = made_valid(projected(footprints, crs))
                kept = shapely.area(shapes) > 1e-4
                if not kept.any():
                    raise InputError("has no footprint with any area")
                if mended := int((broken & kept).sum()):
                    notes.append(f"mended {counted(mended, 'invalid outline')}")
                if not kept.all():
                    notes.append(f"dropped {counted(int((~kept).sum()), 'footprint')} with no area")
                if pairs := overlapping_pairs(shapes[kept]):
                    notes.append(f"merged {counted(pairs, 'overlap')}")
            names = [name for name, keep in zip(footprints.names, kept, strict=True) if keep]
            self.footprints[index] = footprints._replace(spans=footprints.spans[kept], names=names)
            found[index] = shapes[kept]
        return found

    def terrain(self, crs: str | None, shapes: dict[int, np.ndarray]) -> HeightField | None:
        import shapely

        for index, part in self.parts.items():
            if isinstance(part, Terrain):
                outlines = [*shapes.values(), *(each.body_boxes(crs) for each in self.maps.values() if each.body_count)]
                built = shapely.total_bounds(np.concatenate(outlines)) if outlines else None
                with self._within(index):
                    terrain = self.sources[index].height_field(crs, built)
                self.surfaces[index] = self.sources[index].surfaces(self.labels[index], terrain)
                return terrain
        return None

    def place_bodies_and_plants(self, crs: str | None, terrain: HeightField | None, floors: bool) -> tuple[Stand, ...]:
        """Add the surfaces of the buildings that have three dimensions, and give the maps' foliage."""
        stands, keep_z = [], floors and terrain is None
        for index, content in self.maps.items():
            with self._within(index) as notes:
                self.surfaces[index] += content.body_surfaces(
                    self.labels[index], crs, terrain, keep_z=keep_z, notes=notes
                )
                stands += content.stands(crs)
        return tuple(stands)

    def extrude_buildings(self, by_part: dict[int, np.ndarray], terrain: HeightField | None, floors: bool) -> None:
        import shapely

        from raytrace.scene.gis.extrusion import extrude
        from raytrace.scene.gis.footprint_repair import WIDEST_SLIT, close_slits

        shapes = np.concatenate(list(by_part.values()))
        spans = np.concatenate([each.spans for each in self.footprints.values()])
        raised = spans[:, 0] > 0
        with self._within(next(iter(by_part))) as notes:
            if terrain is not None:
                spans = _on_terrain(shapes, spans, terrain, notes)
            try:
                tallest_first = np.argsort(-spans[:, 1], kind="stable")
                shapes[tallest_first], moved = close_slits(shapes[tallest_first])
                triangles, owners = extrude(shapes, spans, raised | (floors and terrain is None))
            except shapely.errors.GEOSException as error:
                raise InputError(f"its outlines are too tangled to be joined: {error}") from None
            if moved:
                notes.append(f"joined {counted(moved, 'building')} to neighbours under {WIDEST_SLIT * 100:g} cm away")
        order = np.argsort(owners, kind="stable")
        own = iter(np.split(triangles[order], np.searchsorted(owners[order], np.arange(1, len(shapes)))))
        for index, footprints in self.footprints.items():
            label, material = self.labels[index], self.parts[index].material
            self.surfaces[index] = [
                Surface(f"{label}, {name}", material, next(own), solid=terrain is None) for name in footprints.names
            ]


def _on_terrain(shapes: np.ndarray, spans: np.ndarray, terrain: HeightField, notes: list[str]) -> np.ndarray:
    """Heights count from the ground at the footprint's centroid, and walls reach down into the ground all round."""
    import shapely

    x, y = shapely.get_coordinates(shapely.centroid(shapes)).T
    if beyond := int((~terrain.covers(x, y)).sum()):
        notes.append(f"stood {counted(beyond, 'building')} beyond the terrain at the height of its rim")
    standing = spans + terrain.height(x, y)[:, None]
    grounded = spans[:, 0] == 0
    standing[grounded, 0] = terrain.lowest(shapely.bounds(shapes[grounded]))
    return standing
