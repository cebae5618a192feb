"""The vertices of a chain's path, by the method of images. Nothing here asks what stands in the way."""

import math

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import local_floats
from geometry.mesh.edges import lies_in
from geometry.mesh.facets import CONTACT
from geometry.mesh.world import World
from geometry.primitives.vectors import (
    Vector,
    cross,
    dot,
    height,
    minus,
    mirrored,
    moved,
    norm,
    put,
    scaled,
    vector,
)
from geometry.visibility.shadow_rays import piece_at
from raytrace.propagation.records import Kind
from raytrace.propagation.search.sequences.chain import MOST_WEDGES, NONE, edge_image, edge_of, lifted_vertex
from raytrace.propagation.search.sequences.keller import keller_place, point_on, second_keller_place

_LEAST_RADIUS = 1e-5  # a point that is nearer to an edge's line lies on it
_LEAST_LEG = 1e-10  # two reflections at one point of one plane would amount to passing through it
_RIM = 2 - 1e-9


@inlined
def _is_on(edge: Record, place: float) -> bool:
    return edge.start <= place < edge.stop


@routine
def find_vertices(world: World, chain: Record, target: Vector) -> bool:
    """Set the vertices and the reflecting pieces. False if one falls off its facet or its edge."""
    source, places = vector(chain.source_image), local_floats(MOST_WEDGES)
    first_point = second_point = target
    if chain.wedge_count == 2:
        edge, first, second = edge_of(world, chain, 1), edge_image(chain, 0), edge_image(chain, 1)
        places[1] = second_keller_place(source, first, second, target, edge.start, edge.stop)
        if not _is_on(edge, places[1]):
            return False
        second_point = point_on(second, places[1])
    if chain.wedge_count >= 1:
        places[0] = keller_place(source, edge_image(chain, 0), second_point)
        if not _is_on(edge_of(world, chain, 0), places[0]):
            return False
        first_point = point_on(edge_image(chain, 0), places[0])

    # Walk back from the target, always towards the image of the last wedge that is left, or else of the source.
    point, wedges_left = target, chain.wedge_count
    put(chain.vertices[chain.count + 1], target)
    for step in range(chain.count - 1, -1, -1):
        item = chain.items[step]
        if chain.kinds[step] == Kind.WEDGE:
            wedges_left -= 1
            point = moved(vector(world.edges[item].origin), vector(world.edges[item].direction), places[wedges_left])
        else:
            plane = world.facets[item].plane
            aim = second_point if wedges_left == 2 else first_point if wedges_left == 1 else source
            near, far = height(plane, point), height(plane, aim)
            if near * far >= 0 or abs(near) < _LEAST_LEG:
                return False
            point = moved(point, minus(aim, point), near / (near - far))
            chain.pieces[step] = piece_at(world, item, point)
            if chain.pieces[step] < 0:
                return False
            source = mirrored(plane, source)
            first_point, second_point = mirrored(plane, first_point), mirrored(plane, second_point)
        put(chain.vertices[step + 1], point)
    chain.grazed_facet = _grazed_facet(world, chain)
    return True


@inlined
def _face_normal(edge: Record, face: int) -> Vector:
    """To the open side."""
    tangent = vector(edge.tangent)
    first = cross(vector(edge.direction), tangent)
    if face == 0:
        return first
    return moved(scaled(tangent, math.sin(math.pi * edge.opening)), first, -math.cos(math.pi * edge.opening))


@inlined
def face_tangent(edge: Record, face: int) -> Vector:
    """From the edge along a face."""
    return scaled(cross(_face_normal(edge, face), vector(edge.direction)), 1.0 if face == 0 else -1.0)


@routine
def _runs_along(world: World, edge: Record, face: int, point: Vector) -> bool:
    """Whether the ray from an edge to a point starts out along one of its faces."""
    in_plane = abs(height(world.facets[edge.facets[face]].plane, point)) <= CONTACT
    return in_plane and dot(minus(point, vector(edge.origin)), face_tangent(edge, face)) > 0


@inlined
def _grazed_facet(world: World, chain: Record) -> int:
    """The face of either wedge in whose plane the path runs all the way to the other."""
    for wedge in range(2 if chain.wedge_count == 2 else 0):
        edge, neighbour = edge_of(world, chain, wedge), chain.wedge_steps[wedge] + (0 if wedge else 2)
        for face in range(2):
            grazes = _runs_along(world, edge, face, vector(chain.vertices[neighbour]))
            for vertex in range(chain.wedge_steps[0] + 1, chain.wedge_steps[1] + 2):
                grazes &= abs(height(world.facets[edge.facets[face]].plane, vector(chain.vertices[vertex]))) <= CONTACT
            if grazes:
                return edge.facets[face]
    return NONE


@inlined
def way_count(chain: Record) -> int:
    """A leg that grazes a facet may run on either side of it. Only on a sheet can both be open."""
    return 1 if chain.grazed_facet == NONE else 2


@routine
def open_azimuth(world: World, edge: Record, point: Vector) -> float:
    """A point's azimuth about an edge, from its first face; NaN unless it lies on the open side."""
    offset, tangent = minus(point, vector(edge.origin)), vector(edge.tangent)
    x, y = dot(offset, tangent), dot(offset, cross(vector(edge.direction), tangent))
    if x * x + y * y < _LEAST_RADIUS**2:
        return math.nan
    azimuth = math.atan2(y, x)
    azimuth += 2 * math.pi if azimuth < 0 else 0.0
    if azimuth > math.pi * edge.opening:
        return math.nan
    # Rounding may have moved the faces' planes off the edge, and a ray must not slip in behind them.
    if edge.opening < _RIM and min(azimuth, math.pi * edge.opening - azimuth) * (abs(x) + abs(y)) < 4 * CONTACT:
        face = 0 if azimuth < 0.5 * math.pi * edge.opening else 1
        plane = world.facets[edge.facets[face]].plane
        if height(plane, point) * dot(vector(plane), _face_normal(edge, face)) <= 0:
            return math.nan
    return azimuth


@routine
def _grazing_azimuth(world: World, edge: Record, point: Vector, lift: Vector) -> float:
    """As `open_azimuth`, for a ray that may run along a face, on the side that `lift` points to."""
    along_a_face = False
    for face in range(2):
        if _runs_along(world, edge, face, point):
            along_a_face = True
            if dot(_face_normal(edge, face), lift) > 0:
                return face * math.pi * edge.opening
    return math.nan if along_a_face else open_azimuth(world, edge, point)


@inlined
def _reflects_on_own_face(world: World, chain: Record, step: int, neighbour: int) -> bool:
    """Such a reflection is already in the wedge's coefficient."""
    if not 0 <= neighbour < chain.count or chain.kinds[neighbour] != Kind.REFLECTION:
        return False
    direction = vector(world.edges[chain.items[step]].direction)
    return lies_in(world.facets[chain.items[neighbour]].plane, vector(chain.vertices[step + 1]), direction)


@routine
def find_azimuths(world: World, chain: Record, way: int) -> bool:
    """Set each wedge's azimuths, for one of the `way_count` ways. False unless both its rays are on its open side."""
    grazes, lift = chain.grazed_facet != NONE, (0.0, 0.0, 0.0)
    if grazes:
        lift = scaled(vector(world.facets[chain.grazed_facet].plane), -1.0 if way else 1.0)
    put(chain.lift, lift)
    if grazes:  # a mirror on the way must stand on that side
        for step in range(chain.wedge_steps[0] + 1, chain.wedge_steps[1]):
            if piece_at(world, chain.items[step], lifted_vertex(chain, step + 1)) < 0:
                return False
    for wedge in range(chain.wedge_count):
        step, edge = chain.wedge_steps[wedge], edge_of(world, chain, wedge)
        if _reflects_on_own_face(world, chain, step, step - 1) or _reflects_on_own_face(world, chain, step, step + 1):
            return False
        before, after = vector(chain.vertices[step]), vector(chain.vertices[step + 2])
        follows_a_wedge = wedge == 1 and step == chain.wedge_steps[0] + 1
        if follows_a_wedge and norm(minus(vector(chain.vertices[step + 1]), before)) < 4 * CONTACT:
            return False  # the two edges meet here
        if grazes and wedge == 1:
            chain.azimuths_in[wedge] = _grazing_azimuth(world, edge, before, lift)
        else:
            chain.azimuths_in[wedge] = open_azimuth(world, edge, before)
        if grazes and wedge == 0:
            chain.azimuths_out[wedge] = _grazing_azimuth(world, edge, after, lift)
        else:
            chain.azimuths_out[wedge] = open_azimuth(world, edge, after)
        if math.isnan(chain.azimuths_in[wedge] + chain.azimuths_out[wedge]):
            return False
    return True
