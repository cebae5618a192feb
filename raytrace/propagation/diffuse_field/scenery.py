"""What particles move through, at one frequency, and what a straight leg meets on its way."""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.world import World
from geometry.primitives.convex_volumes import PASSAGE, ConvexVolumes, measure_depths
from geometry.primitives.ground import CLEAR, Ground, first_hit
from geometry.primitives.vectors import Vector, minus, norm, plus, put, vector
from geometry.visibility.ray_casting import CAST
from geometry.visibility.shadow_rays import BLOCKED, SEGMENT, crossings
from raytrace.propagation.diffuse_field.antennas import AntennaTables
from raytrace.propagation.field.band import Band
from raytrace.propagation.field.jones import Ray
from raytrace.propagation.field.walls import reflect_or_transmit
from raytrace.propagation.records import Tables

# A law of foliage, and the class of the volumes that follow it.
WOOD = np.dtype([("loss_db_per_m", "f8"), ("max_loss_db", "f8"), ("volume_class", "i8")])


class Scenery(NamedTuple):
    world: World
    ground: Ground  # the terrain, which stops particles
    has_ground: bool
    tables: Tables
    band: Band  # its absorption includes the rain's
    antennas: AntennaTables
    foliage: ConvexVolumes  # in the scene's coordinates
    woods: np.ndarray  # WOOD, in rising order of the most loss; empty if there is no foliage
    origin: Vector  # of the world's coordinates


class Workspace(NamedTuple):
    """One thread's scratch."""

    jones: np.ndarray  # (1, 4), whose first column is a ray's field
    segment: Record
    cast: Record
    passages: np.ndarray
    depths: np.ndarray


def make_workspace(scenery: Scenery) -> Workspace:
    segment = np.zeros(1, SEGMENT)
    segment["ends"] = segment["cylinder"] = segment["blocker"] = -1
    passages, depths = np.empty(len(scenery.foliage.classes), PASSAGE), np.zeros(len(scenery.woods))
    return Workspace(np.zeros((1, 4), complex), segment[0], np.zeros(1, CAST)[0], passages, depths)


@routine
def count_walls(
    scenery: Scenery, segment: Record, start: Vector, stop: Vector, facet: int, edge: Vector, most_walls: int
) -> int:
    """How many walls lie between a point of a facet or an edge and a point in the air, or BLOCKED."""
    put(segment.start, start)
    put(segment.stop, stop)
    put(segment.edge, edge)
    segment.ends[0], segment.ends[1] = facet, -1
    walls = crossings(scenery.world, segment, most_walls)
    is_buried = walls != BLOCKED and scenery.has_ground and first_hit(scenery.ground, start, stop) != CLEAR
    return BLOCKED if is_buried else walls


@routine
def through_wall(scenery: Scenery, piece: int, ray: Ray, jones: np.ndarray) -> Ray:
    face = scenery.tables.faces[piece]
    return reflect_or_transmit(scenery.band, face.material, vector(face.normal), False, ray, jones)


@inlined
def along_leg(scenery: Scenery, work: Workspace, start: Vector, stop: Vector, lost_db: float) -> tuple[float, float]:
    """The share of its power that a ray keeps through the air and the foliage, and its loss in foliage from then on.

    The loss of a whole path has a ceiling, so a leg's depends on `lost_db`, that of the legs before it.
    """
    absorption = scenery.band.absorption[0]
    kept = math.exp(-2 * absorption * norm(minus(stop, start))) if absorption > 0 else 1.0
    if not len(scenery.woods):
        return kept, 0.0
    measure_depths(scenery.foliage, plus(start, scenery.origin), plus(stop, scenery.origin), work.passages, work.depths)
    loss_db = lost_db
    for wood in scenery.woods:
        rate = wood.loss_db_per_m / wood.max_loss_db
        loss_db -= max(wood.max_loss_db - loss_db, 0.0) * math.expm1(-rate * work.depths[wood.volume_class])
    return kept * 10 ** ((lost_db - loss_db) / 10), loss_db
