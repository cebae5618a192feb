"""The diffuse field of one transmitter over one map: all paths that scatter at least once."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from geometry.primitives.bvh import build_bvh
from geometry.primitives.convex_volumes import ConvexVolumes
from geometry.primitives.ground import Ground
from geometry.primitives.vectors import vector
from materials.rain import rain_attenuation
from raytrace.base.constants import MOST_REFLECTIONS, SPEED_OF_LIGHT
from raytrace.base.limits import MOST_TRANSMISSIONS
from raytrace.base.progress import Progress
from raytrace.base.threads import in_parallel
from raytrace.propagation.diffuse_field.antennas import AntennaTables, Pattern, antenna_tables, strongest_field
from raytrace.propagation.diffuse_field.first_light import Spare, lit_edges, lit_tiles
from raytrace.propagation.diffuse_field.gather import LightTree, gather
from raytrace.propagation.diffuse_field.light_tree import build_light_tree
from raytrace.propagation.diffuse_field.nodes import by_way_of_nodes
from raytrace.propagation.diffuse_field.population import MOST_BOUNCES, carry_forward
from raytrace.propagation.diffuse_field.scenery import WOOD, Scenery
from raytrace.propagation.search.mechanisms import SearchSettings
from raytrace.propagation.search.rough.cover import TileRule

_TILES_A_MAP = 30_000  # over its own area
_TILE_SHARE = 1 / 10
_TILE_SOLID_ANGLE = 1 / 1500
_REACH = 20  # an endless ground is covered to so many times the size of the map with its transmitter
_PARTICLES_A_CELL, _LEAST_PARTICLES, _MOST_PARTICLES = 15, 300_000, 600_000  # of the first flight
_POINTS_A_TASK = 128
# It is never read: a kernel needs something of the type.
_NO_GROUND = Ground(
    np.zeros(2), np.eye(2), np.zeros(2), np.zeros(2), np.eye(2), np.eye(2), np.eye(2, dtype=np.uint8), 0.0
)


class DiffuseSums(NamedTuple):
    # (cells, beam, 3), row by row: the sums of gain, gain × length and gain × length².
    moments: np.ndarray
    is_cut_short: bool  # whether power still went round after the last of `MOST_BOUNCES`, as in a closed conductor


def diffuse_sums(
    settings: SearchSettings,
    source: np.ndarray,
    beams: Sequence[Pattern],
    receiver: Pattern | None,
    cells: np.ndarray,
    cell: float,
    progress: Progress,
) -> DiffuseSums:
    """The diffuse power in every cell of a map. It has the same bits on any number of threads.

    Args:
        settings: its counts are caps.
        source: (3,), nudged, about the prepared origin.
        beams: the transmitter's.
        receiver: the antenna in each cell. None is isotropic and vertical.
        cells: (rows, columns, 3), their centres, likewise.
        cell: their width in metres.
        progress: is told of each bounce, and of the cells.
    """
    scenery, limits = _scenery(settings, antenna_tables(beams, receiver)), settings.limits
    pattern = partial(strongest_field, beams)
    rule = _tile_rule(settings, source, cells.reshape(-1, 3), cell)
    # A count at its ceiling is no cap.
    walls = limits.transmissions if limits.transmissions < MOST_TRANSMISSIONS else 2 * MOST_BOUNCES
    reflections = limits.reflections if limits.reflections < MOST_REFLECTIONS else MOST_BOUNCES
    tiles = lit_tiles(scenery, rule, pattern, Spare(walls, reflections))
    if limits.diffraction_reflections < MOST_REFLECTIONS:
        reflections = min(reflections, limits.diffraction_reflections)
    edges = lit_edges(scenery, rule, pattern, Spare(walls, reflections)) if limits.diffractions else tiles[:0]
    count = min(max(_PARTICLES_A_CELL * cells[..., 0].size, _LEAST_PARTICLES), _MOST_PARTICLES)
    lights, is_cut_short = carry_forward(scenery, rule, tiles, edges, count, progress)
    tree = LightTree(lights, build_light_tree(scenery, lights, rule))

    def sums_at(points: np.ndarray) -> np.ndarray:
        lots = [points[start : start + _POINTS_A_TASK] for start in range(0, len(points), _POINTS_A_TASK)]
        parts = [np.empty((0, len(beams), 3))]
        for done, part in enumerate(in_parallel(partial(gather, scenery, tree), lots), 1):
            parts.append(part)
            progress.report("scattering to cells", done, len(lots))
        return np.vstack(parts)

    return DiffuseSums(by_way_of_nodes(scenery.world, cells, cell, sums_at), is_cut_short)


def _scenery(settings: SearchSettings, antennas: AntennaTables) -> Scenery:
    prepared, band, surroundings = settings.prepared, settings.band, settings.surroundings
    frequencies = band.wavenumbers * (SPEED_OF_LIGHT / (2 * math.pi))
    if surroundings.rain_mm_h:  # as on a level ray of the receiver's polarisation
        loss_db_per_m = rain_attenuation(surroundings.rain_mm_h, frequencies, np.ones(1))[0, :, 0]
        band = band._replace(absorption=band.absorption + loss_db_per_m * (math.log(10) / 20))
    nowhere = ConvexVolumes(build_bvh(*np.empty((2, 0, 3))), np.empty((0, 4)), np.zeros(1, int), np.empty(0, int))
    foliage, laws = surroundings.canopy or (nowhere, ())
    woods = np.array([(*np.ravel(law.at(frequencies)), index) for index, law in enumerate(laws)], WOOD)
    origin = tuple(prepared.origin.tolist())
    ground, has_ground = prepared.ground or _NO_GROUND, prepared.ground is not None
    woods.sort(order="max_loss_db")
    return Scenery(prepared.world, ground, has_ground, prepared.tables, band, antennas, foliage, woods, origin)


def _tile_rule(settings: SearchSettings, source: np.ndarray, cells: np.ndarray, cell: float) -> TileRule:
    low, high = cells.min(axis=0), cells.max(axis=0)
    width = max(math.sqrt(np.prod((high - low)[:2] + cell) / _TILES_A_MAP), settings.wavelength / 4)
    height = max(abs(end[2] + settings.prepared.origin[2]) for end in (source, high))
    size = float(np.linalg.norm(np.maximum(high, source) - np.minimum(low, source)) + height)
    ends = vector(source.tolist()), vector(low.tolist()), vector(high.tolist())
    return TileRule(*ends, _TILE_SHARE, width, _TILE_SOLID_ANGLE, _REACH * size, width, 0)
