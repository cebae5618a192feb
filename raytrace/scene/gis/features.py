"""What a map's file holds, whatever its format. Coordinates are still the file's own."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from raytrace.base.errors import InputError
from raytrace.scene.gis.osm_tags import Tags

MOST_BYTES = 300_000_000
MOST_FEATURES = 250_000


class Feature(NamedTuple):
    number: int  # in the file, from 1; or its OpenStreetMap id
    tags: Tags
    polygons: list[list[np.ndarray]]  # each its outline and then its holes, as closed (N, 2) rings


class Trees(NamedTuple):
    """One tree, or a row of them."""

    number: int
    tags: Tags
    points: np.ndarray  # (N, 2): the trunk, or the line of the row


class Bodies(NamedTuple):
    """Buildings that a file gives as surfaces in three dimensions."""

    triangles: np.ndarray  # (T, 3, 3), in order of building
    owners: np.ndarray  # each triangle's building
    names: list[str]


class Collection(NamedTuple):
    features: list[Feature]  # every one that has a polygon, be it a building or not
    crs: str | None  # as the file names it
    skipped: int  # features that have no polygon, and are no trees
    trees: Sequence[Trees] = ()
    bodies: Bodies | None = None
    notes: Sequence[str] = ()  # what the reader left out or assumed


def check_feature_count(count: int) -> None:
    if count > MOST_FEATURES:
        raise InputError(f"{count:,} features are more than the limit of {MOST_FEATURES:,}: crop the file")


def rings_of(polygon: Any) -> list[np.ndarray]:
    """A shapely polygon as a feature holds it."""
    import shapely

    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)]
