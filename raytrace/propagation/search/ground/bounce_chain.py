"""A chain with reflections from the ground among its steps: its vertices by images, its shadow rays and its path.

A *bounce* is the plane that stands for the ground about one such reflection. A step of the kind BOUNCE has the number
of its bounce as its item.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.world import World
from geometry.primitives.ground import CLEAR, SKIN, first_hit, ground_height, item_under
from geometry.primitives.hashing import mixed
from geometry.primitives.vectors import Vector, dot, height, minus, mirrored, moved, norm, put, unit, vector
from geometry.visibility.shadow_rays import NO_EDGE, crossings, piece_at
from raytrace.propagation.records import Kind
from raytrace.propagation.search.ground.records import Site
from raytrace.propagation.search.path_buffer import PathBuffer, commit_path
from raytrace.propagation.search.sequences.chain import NONE
from raytrace.propagation.search.sequences.images import find_azimuths
from raytrace.propagation.search.sequences.keller import keller_place, point_on
from raytrace.propagation.search.sequences.legs import is_open, write_interactions

BOUNCE = ord("G")
BOUNCE_PLANE = np.dtype([("plane", "f8", 4), ("strength", "f8")])
_NEAREST_END = 1e-6  # metres
_PAVING = 3 * SKIN  # a surface this near the ground covers it


@inlined
def set_bounce(bounce: Record, point: Vector, along: Vector, slope: float, cross_slope: float, strength: float) -> None:
    """The plane through a point that rises by `slope` along a level direction, and by `cross_slope` to its left."""
    normal = unit((cross_slope * along[1] - slope * along[0], -cross_slope * along[0] - slope * along[1], 1.0))
    put(bounce.plane, normal)
    bounce.plane[3], bounce.strength = dot(normal, point), strength


@routine
def _plane_at(world: World, chain: Record, bounces: np.ndarray, step: int) -> tuple[float, float, float, float]:
    if chain.kinds[step] == BOUNCE:
        own = bounces[chain.items[step]].plane
        return own[0], own[1], own[2], own[3]
    plane = world.facets[chain.items[step]].plane
    return plane[0], plane[1], plane[2], plane[3]


@routine
def _image(world: World, chain: Record, bounces: np.ndarray, point: Vector, first: int, stop: int, way: int) -> Vector:
    """A point, mirrored in the planes of a range of steps."""
    for step in range(first, stop, way):
        point = mirrored(_plane_at(world, chain, bounces, step), point)
    return point


@routine
def _place_mirrors(world: World, chain: Record, bounces: np.ndarray, first: int, stop: int) -> bool:
    """Set the vertices of a range of reflections, between the vertices on either side. False if one is out of turn."""
    image = _image(world, chain, bounces, vector(chain.vertices[first]), first, stop, 1)
    point, in_turn = vector(chain.vertices[stop + 1]), True
    for step in range(stop - 1, first - 1, -1):
        plane = _plane_at(world, chain, bounces, step)
        near, far = height(plane, point), height(plane, image)
        in_turn &= near * far < 0 and (near > 0 or chain.kinds[step] != BOUNCE)
        point = moved(point, minus(image, point), min(max(near / (near - far), 0.0), 1.0) if near != far else 0.0)
        put(chain.vertices[step + 1], point)
        image = mirrored(plane, image)
    return in_turn


@routine
def place_vertices(world: World, chain: Record, bounces: np.ndarray, tx: Vector, rx: Vector) -> bool:
    """Of a chain with one wedge at most. False if they are out of turn, or off the end of the edge."""
    put(chain.vertices[0], tx)
    put(chain.vertices[chain.count + 1], rx)
    if chain.wedge_count == 0:
        return _place_mirrors(world, chain, bounces, 0, chain.count)
    step = chain.wedge_steps[0]
    edge = world.edges[chain.items[step]]
    line = vector(edge.origin), vector(edge.direction)
    tx_image = _image(world, chain, bounces, tx, 0, step, 1)
    place = keller_place(tx_image, line, _image(world, chain, bounces, rx, chain.count - 1, step, -1))
    put(chain.vertices[step + 1], point_on(line, place))
    before = _place_mirrors(world, chain, bounces, 0, step)
    after = _place_mirrors(world, chain, bounces, step + 1, chain.count)
    return before and after and edge.start <= place < edge.stop


@inlined
def _on_the_ground(site: Site, point: Vector, lift: float) -> Vector:
    return point[0], point[1], ground_height(site.ground, point) + lift


@routine
def _is_paved(site: Site, point: Vector, segment: Record) -> bool:
    put(segment.start, _on_the_ground(site, point, _PAVING))
    put(segment.stop, _on_the_ground(site, point, -_PAVING))
    put(segment.edge, NO_EDGE)
    segment.ends[0] = segment.ends[1] = segment.cylinder = segment.blocker = NONE
    return crossings(site.world, segment, 0) != 0


@routine
def _confirm(site: Site, chain: Record, most_walls: int, segment: Record) -> bool:
    """Whether the placed vertices make a path. A plane may stray from the ground, so rays are cast from the ground."""
    world = site.world
    for step in range(chain.count):
        point = vector(chain.vertices[step + 1])
        if chain.kinds[step] == Kind.WEDGE:
            if point[2] < ground_height(site.ground, point) + _PAVING and item_under(site.ground, point) >= 0:
                return False
            continue
        is_bounce = chain.kinds[step] == BOUNCE
        chain.pieces[step] = item_under(site.ground, point) if is_bounce else piece_at(world, chain.items[step], point)
        if chain.pieces[step] < 0 or (is_bounce and _is_paved(site, point, segment)):
            return False
    chain.grazed_facet = NONE
    if not find_azimuths(world, chain, 0):
        return False
    for step in range(chain.count):
        if chain.kinds[step] == BOUNCE:
            put(chain.vertices[step + 1], _on_the_ground(site, vector(chain.vertices[step + 1]), _PAVING))
    for leg in range(chain.count + 1):
        if first_hit(site.ground, vector(chain.vertices[leg]), vector(chain.vertices[leg + 1])) != CLEAR:
            return False
    return is_open(world, chain, most_walls, segment)


@inlined
def _end_nearness(edge: Record, point: Vector) -> float:
    place = dot(minus(point, vector(edge.origin)), vector(edge.direction))
    return 1 / max(min(place - edge.start + edge.beyond[0], edge.stop - place + edge.beyond[1]), _NEAREST_END)


@routine
def _measure(site: Site, chain: Record, bounces: np.ndarray, row: Record, path: np.ndarray) -> None:
    """Complete a path that was written from the chain. A bounce's point is put on the ground itself."""
    leg, travelled, row.digest = 0, 0.0, BOUNCE
    for interaction in path:
        start, stop = vector(chain.vertices[leg]), vector(chain.vertices[leg + 1])
        row.digest = mixed(row.digest, interaction.item)
        if interaction.kind == Kind.TRANSMISSION:
            plane = site.world.pieces[interaction.item].plane
            share = height(plane, start) / (height(plane, start) - height(plane, stop))
            put(interaction.point, moved(start, minus(stop, start), min(share, 1.0) if share > 0 else 0.0))
            continue
        travelled += norm(minus(stop, start))
        if chain.kinds[leg] == BOUNCE:
            bounce = bounces[chain.items[leg]]
            put(interaction.point, _on_the_ground(site, stop, 0.0))
            interaction.slope[0], interaction.slope[1] = (
                -bounce.plane[0] / bounce.plane[2],
                -bounce.plane[1] / bounce.plane[2],
            )
            interaction.divergence = bounce.strength
        elif interaction.kind == Kind.WEDGE:
            interaction.travelled = travelled
            interaction.end_nearness = _end_nearness(site.world.edges[interaction.item], stop)
        leg += 1
    last_leg = minus(vector(chain.vertices[leg]), vector(chain.vertices[leg + 1]))
    row.length = travelled + norm(last_leg)
    put(row.departure, unit(minus(vector(chain.vertices[1]), vector(chain.vertices[0]))))
    put(row.arrival, unit(last_leg))


@routine
def add_if_open(
    site: Site, link: Record, target: int, chain: Record, bounces: np.ndarray, most_walls: int, buffer: PathBuffer
) -> bool:
    """Commit the chain's path, if it has one. The buffer must have room."""
    world = site.world
    if not place_vertices(world, chain, bounces, vector(link.nudged_tx), vector(link.nudged_rx)):
        return False
    if not _confirm(site, chain, most_walls, buffer.shadow_ray):
        return False
    place_vertices(world, chain, bounces, vector(link.tx), vector(link.rx))
    for leg in range(chain.count + 1):
        if not SKIN < norm(minus(vector(chain.vertices[leg + 1]), vector(chain.vertices[leg]))) < math.inf:
            return False
    first, row = buffer.used.interactions, buffer.rows[buffer.used.rows]
    end = write_interactions(chain, buffer.interactions, first)
    commit_path(buffer, target, end, most_walls - chain.wall_count)
    _measure(site, chain, bounces, row, buffer.interactions[first:end])
    return True
