"""What one file of buildings brings to a scene: footprints, buildings in three dimensions, and foliage."""

from pathlib import Path
from typing import Any

import numpy as np

from materials.foliage import FoliageLaw
from raytrace.base.errors import InputError, counted, located
from raytrace.base.units import LENGTH
from raytrace.scene.build.mapped_bodies import grounded, outlines_of, projected_bodies, split_by_building
from raytrace.scene.build.mapped_plants import Plants, is_plant, plants_of, stands_of_plants, system_of_plants
from raytrace.scene.footprints.choice import chosen_buildings
from raytrace.scene.formats.maps import read_map
from raytrace.scene.gis.features import Collection
from raytrace.scene.gis.projection import is_in_feet
from raytrace.scene.part import Surface
from raytrace.scene.parts.buildings import Buildings, Footprints, footprints_of, projected
from raytrace.scene.parts.foliage import Stand


class MapContent:
    """Coordinates are the file's own. The methods take the scene's coordinate system, and give its metres.

    Attributes:
        footprints: those to be extruded, if any.
        outlines: those by which the file's place on the Earth is told: its buildings', or else its plants'.
        notes: what was assumed or left out.
    """

    def __init__(self, part: Buildings) -> None:
        collection = read_map(Path(part.file), part.layer)
        self._part, self._bodies, self.notes = part, collection.bodies, list(collection.notes)
        self._crs = part.crs or collection.crs
        self._plants: Plants | None = None
        self.footprints: Footprints | None = None
        with located(part.file):
            self._sort_out(collection)
        boxes = self._bodies and outlines_of(self._bodies, self._crs)
        outlines = self.footprints or boxes or (self._plants and self._plants.footprints)
        assert outlines, "a file with nothing to use is refused"
        self.outlines: Footprints = outlines

    def _sort_out(self, collection: Collection) -> None:
        part, trees = self._part, list(collection.trees)
        green = [feature for feature in collection.features if is_plant(feature)]
        if not part.foliage:
            green, trees, collection = [], [], collection._replace(skipped=collection.skipped + len(trees))
        rest = [feature for feature in collection.features if not (green and is_plant(feature))]
        buildings, left_out = chosen_buildings(rest, ()) if green or trees or self._bodies else (rest, [])
        if buildings:
            self.footprints = footprints_of(part, collection._replace(features=rest))
            self._crs = self._crs if self._bodies else self.footprints.crs
            self.notes += self.footprints.notes
        elif self._bodies:
            self.notes += left_out
        elif green or trees:
            self._crs, assumed = system_of_plants(green, trees, self._crs)
            skipped = [f"skipped {counted(collection.skipped, 'other feature')}"] if collection.skipped else []
            self.notes += ["found no buildings", *left_out, *skipped, *assumed]
        else:
            raise InputError("has no footprints of buildings")
        if green or trees:
            self._plants = plants_of(part, green, trees, self._crs)
            self.notes += self._plants.footprints.notes

    @property
    def body_count(self) -> int:
        return len(self._bodies.names) if self._bodies else 0

    def body_boxes(self, crs: str | None) -> np.ndarray:
        """A shapely box round each building that has three dimensions."""
        return projected(outlines_of(self._bodies, self._crs), crs) if self._bodies else np.empty(0, object)

    def body_surfaces(
        self, label: str, crs: str | None, terrain: Any, *, keep_z: bool, notes: list[str]
    ) -> list[Surface]:
        """One for each building that has three dimensions. `terrain` is a height field, or None."""
        if self._bodies is None:
            return []
        units = self._part.units or ("ft" if self._crs and is_in_feet(self._crs) else "m")
        if units == "ft" and self._part.units is None:
            notes.append('took z for feet, as the coordinates are (units = "ft" or "m" says which)')
        bodies = projected_bodies(self._bodies, self._crs, crs, LENGTH[units])
        bodies = bodies if keep_z else grounded(bodies, terrain, notes)
        return [Surface(f"{label}, {name}", self._part.material, own) for name, own in split_by_building(bodies)]

    def stands(self, crs: str | None) -> list[Stand]:
        law = FoliageLaw(self._part.tree_loss_db_per_m)
        return [stand._replace(law=law) for stand in stands_of_plants(self._plants, crs)] if self._plants else []
