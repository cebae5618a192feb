"""What a profile's wave field shares with the traced paths, and what leaks through its corners.

The wave field holds every path that runs forward by reflections off the profile's tops and diffractions at its corners.
Between mirrors, it holds those that take the same mirrors.
Those also traced are listed, to be subtracted. It takes the obstacles to be opaque, so a corner whose walls let
rays through gets a transmission correction, by Babinet's principle.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.edges import SHORTEST
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, across, cross, dot, height, minus, moved, norm, plus, unit, vector
from geometry.section.corners import NO_CORNER
from geometry.section.skyline import SHEET_OPENING, CornerKind
from geometry.section.slicing import Frame
from raytrace.propagation.records import Kind
from raytrace.propagation.search.multi_edge.records import START, STOP, Inputs, Section
from raytrace.propagation.search.multi_edge.unfolding import mirror_count, takes_mirrors
from raytrace.propagation.search.multi_edge.weights import fading

_OFF_THE_PROFILE = math.nan  # in place of an x; it fails every comparison
_PARALLEL = 0.9999  # a cosine
_LEAST_CORRECTION = 0.02
_NEAR_AN_END = 0.5, 1.5  # Fresnel radii


@routine
def _corner_of(edges: np.ndarray, diffraction: Record, tops: np.ndarray, corners: np.ndarray) -> int:
    """The kept corner on whose line a diffraction lies, or NO_CORNER. The next house's edge may continue that line."""
    direction = vector(edges[diffraction.item].direction)
    best, nearest = NO_CORNER, SHORTEST
    for i in range(1, len(corners) - 1):
        corner = corners[i]
        if corner.kind != CornerKind.EDGE or not (tops[corner.first_top].kept or tops[corner.last_top].kept):
            continue
        edge = edges[corner.edge]
        if abs(dot(direction, vector(edge.direction))) > _PARALLEL:
            miss = norm(across(minus(vector(diffraction.point), vector(edge.origin)), vector(edge.direction)))
            if miss < nearest:
                best, nearest = i, miss
    return best


@routine
def _faces_up(world: World, up: Vector, reflection: Record, before: Vector) -> bool:
    """Whether a reflection of a ray from `before` is off the upper side of its surface."""
    if reflection.item < len(world.pieces):
        plane = world.pieces[reflection.item].plane
        return height(plane, before) * dot(vector(plane), up) > 0
    cylinder = world.cylinders[reflection.item - len(world.pieces)]
    return dot(across(minus(vector(reflection.point), vector(cylinder.base)), vector(cylinder.axis)), up) > 0


@routine
def _place_on_top(pieces: np.ndarray, frame: Frame, axis: Vector, reflection: Record, tops: np.ndarray) -> float:
    """The x at which a kept top makes this reflection, seen along `axis`, or _OFF_THE_PROFILE."""
    offset = minus(vector(reflection.point), frame.origin)
    x = dot(moved(offset, axis, -dot(offset, frame.normal) / dot(axis, frame.normal)), frame.along)
    for top in tops:
        item, slack = top.items[0], 0.25 * (top.x1 - top.x0)
        if not top.kept or slack == 0:
            continue
        if max(item, reflection.item) >= len(pieces):
            if item == reflection.item:
                return x
        elif pieces[item].facet == pieces[reflection.item].facet and top.x0 - slack < x < top.x1 + slack:
            return min(max(x, top.x0), top.x1)
    return _OFF_THE_PROFILE


@inlined
def _follow(inputs: Inputs, row: Record, link: Record, section: Section, axis: Vector) -> tuple[bool, int]:
    """Whether a traced path runs forward by the profile's corners and tops alone, and the last corner that it takes."""
    world, frame = inputs.world, section.frame
    reached, corner, before = 0.0, NO_CORNER, frame.origin
    path = inputs.interactions[row.first_interaction : row.first_interaction + row.interaction_count]
    if not takes_mirrors(world.pieces, link, path, False):
        return False, corner
    for step in range(mirror_count(link, START), len(path) - mirror_count(link, STOP)):
        interaction, x = path[len(path) - 1 - step if link.backwards else step], _OFF_THE_PROFILE
        if interaction.kind == Kind.REFLECTION and _faces_up(world, frame.up, interaction, before):
            x = _place_on_top(world.pieces, frame, axis, interaction, section.tops)
        elif interaction.kind == Kind.WEDGE:
            corner = _corner_of(world.edges, interaction, section.tops, section.corners)
            if corner != NO_CORNER:
                x = section.corners[corner].x
        if not x >= reached:
            return False, corner
        reached, before = x, vector(interaction.point)
    return reached > 0, corner


@routine
def _fullness(interactions: np.ndarray, row: Record, link: Record) -> float:
    """A diffracted ray fades near the end of its edge. By power, an M path then takes over from it."""
    for bend in interactions[row.first_interaction : row.first_interaction + row.interaction_count]:
        if link.by_power and bend.kind == Kind.WEDGE and bend.end_nearness > 0:
            fresnel_radius = math.sqrt(link.wavelength * bend.travelled * (1 - bend.travelled / row.length))
            return 1 - fading(1 / (bend.end_nearness * fresnel_radius), _NEAR_AN_END)
    return 1.0


@routine
def find_contained(
    inputs: Inputs, link: Record, section: Section, axis: Vector, contained: np.ndarray
) -> tuple[int, float]:
    """List the rows of the link's traced paths that the profile's field contains, but for the direct ray.

    Returns their number, and how fully, from 0 to 1, one of them is the plain diffraction at the dominant corner.
    """
    count, dominant_share, reflections = 0, 0.0, mirror_count(link, START) + mirror_count(link, STOP)
    for index in range(link.first_row, link.end_row):
        row = inputs.rows[index]
        is_contained, corner = _follow(inputs, row, link, section, axis)
        if is_contained:
            contained[count] = index
            count += 1
            if row.interaction_count == reflections + 1 and corner == section.dominant:
                dominant_share = max(dominant_share, _fullness(inputs.interactions, row, link))
    return count, dominant_share


@routine
def has_double_diffraction(inputs: Inputs, link: Record, vertices: np.ndarray, section: Section) -> bool:
    """Whether a traced path takes just two wedges: one of the face at a vertex, and one of a section's corners."""
    world = inputs.world
    for row in inputs.rows[link.first_row : link.end_row]:
        takes_vertex = takes_corner = False
        for wedge in inputs.interactions[row.first_interaction : row.first_interaction + row.interaction_count]:
            if row.interaction_count != 2 or wedge.kind != Kind.WEDGE:
                break
            if _corner_of(world.edges, wedge, section.tops, section.corners) != NO_CORNER:
                takes_corner = True
                continue
            facets = world.edges[wedge.item].facets
            for vertex in vertices:
                facet = inputs.faces[vertex.item].facet
                takes_vertex |= facet == facets[0] or facet == facets[1]
        if takes_vertex and takes_corner:
            return True
    return False


@routine
def _ray_through(corners: np.ndarray, corner: Record) -> Vector:
    """Half way between the directions in which the string would reach a corner and leave it."""
    before, point, after = (
        vector(corners[corner.before].point),
        vector(corner.point),
        vector(corners[corner.after].point),
    )
    return unit(plus(unit(minus(point, before)), unit(minus(after, point))))


@routine
def write_corrections(world: World, faces: np.ndarray, link: Record, section: Section, corrections: np.ndarray) -> int:
    """Note the corners near the string whose faces a ray may pass through, and count them."""
    corners, count = section.corners, 0
    for i in range(1, len(corners) - 1):
        corner = corners[i]
        nearness = 1 / (1 + 4 * abs(corner.excess - corners[section.dominant].excess) / link.wavelength)
        if corner.kind != CornerKind.EDGE or nearness <= _LEAST_CORRECTION:
            continue
        edge = world.edges[corner.edge]
        walls = 1 if edge.opening > SHEET_OPENING else 2
        is_penetrable = world.pieces[edge.pieces[0]].penetrable and world.pieces[edge.pieces[1]].penetrable
        if walls > link.most_walls or not is_penetrable:
            continue
        correction = corrections[count]
        count += 1
        correction.walls = walls
        correction.weight = (nearness - _LEAST_CORRECTION) / (1 - _LEAST_CORRECTION)
        ray = _ray_through(corners, corner)
        hard = unit(cross(vector(edge.direction), ray))
        for side in range(2):
            normal = vector(world.pieces[edge.pieces[side]].plane)
            te = cross(ray, normal)
            correction.materials[side] = faces[edge.pieces[side]].material
            correction.cosines[side] = abs(dot(ray, normal))
            correction.crossed[side] = dot(te, hard) ** 2 / (dot(te, te) + 1e-30)
    return count
