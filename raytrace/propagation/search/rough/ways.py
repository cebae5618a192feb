"""The *ways* from tiles to one end of a link: straight, by a mirror, or by a wedge, each through any walls.

A diffuse path is a way to one end and a way to the other from the same tile. Each way has an estimate of the flux
density that it carries, for an end that sends 1 a steradian, from which the paths that matter are chosen.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.hashing import fraction, mixed
from geometry.primitives.vectors import Vector, across, bounced, cross, dot, minus, moved, norm, put, unit, vector
from geometry.visibility.beam_queries import LEAST_RADIUS
from geometry.visibility.shadow_rays import BLOCKED, NO_EDGE, crossings
from materials.layer_stack import reflection, transmission
from raytrace.propagation.field.band import Band
from raytrace.propagation.records import Kind, Routes, concatenated, join
from raytrace.propagation.search.interactions import set_interaction
from raytrace.propagation.search.path_buffer import PathBuffer, commit_path, is_full, make_path_buffer
from raytrace.propagation.search.validation import NO_CYLINDER, NO_FACET, RayOrigin, trace_back

STRAIGHT, MIRRORED, DIFFRACTED = range(3)
WAY = np.dtype(
    [
        ("tile", "i8"),
        ("kind", "i8"),
        ("direction", "f8", 3),  # from the tile
        ("flux", "f8"),
        ("weight", "f8"),  # how many ways it stands for
        ("walls", "i8"),
        ("key", "u8"),  # of its mirror or its edge
    ]
)
# A tile that a beam of the end may light, and how many such it stands for.
LIT_TILE = np.dtype([("tile", "i8"), ("beam", "i8"), ("weight", "f8")])
# A tile to which ways by wedges are sought. One that might carry less than `least_flux` is kept by chance.
SHADED_TILE = np.dtype([("tile", "i8"), ("weight", "f8"), ("least_flux", "f8")])
_WAYS_A_BUFFER = 1 << 14
_LEAST_COSINE = 1e-6


class Scope(NamedTuple):
    """What the ways of one link are sought in."""

    world: World
    faces: np.ndarray
    band: Band
    tiles: np.ndarray
    most_walls: int


class Ways(NamedTuple):
    rows: np.ndarray  # WAY
    routes: Routes  # a buffered route for each, which leads from its tile to the end


def joined_ways(parts: list[Ways]) -> Ways:
    return Ways(concatenated([np.empty(0, WAY), *(part.rows for part in parts)]), join([part.routes for part in parts]))


def specular_ways(scope: Scope, beams: np.ndarray, candidates: np.ndarray) -> Ways:
    """Those that exist among LIT_TILE rows."""
    return _found(lambda some, ways, buffer: _specular_ways(scope, beams, some, ways, buffer), candidates)


def diffracted_ways(scope: Scope, beams: np.ndarray, stretches: np.ndarray, shaded: np.ndarray) -> Ways:
    """From SHADED_TILE rows, by the stretches of edges that the end lights with no reflection."""
    return _found(lambda some, ways, buffer: _diffracted_ways(scope, beams, stretches, some, ways, buffer), shaded)


def _found(find: Callable[[np.ndarray, np.ndarray, PathBuffer], int], candidates: np.ndarray) -> Ways:
    parts, room = [], _WAYS_A_BUFFER
    while len(candidates):
        ways, buffer = np.empty(room, WAY), make_path_buffer(room)
        done = find(candidates, ways, buffer)
        if done:
            parts.append(Ways(ways[: buffer.used["rows"]], buffer.routes()))
        candidates, room = candidates[done:], room if done else 4 * room
    return joined_ways(parts)


@routine
def _share_left(scope: Scope, interactions: np.ndarray, direction: Vector) -> float:
    """Of the power, after some walls on the way from a tile: the mean of TE and TM at each."""
    share, wavenumber = 1.0, scope.band.wavenumbers[0]
    for interaction in interactions:
        face = scope.faces[interaction.item]
        medium, slope = scope.band.media[0, face.material], dot(direction, vector(face.normal))
        if interaction.kind == Kind.REFLECTION:
            te, tm = reflection(medium, slope < 0, abs(slope), wavenumber)
            share *= medium.specular**2
            direction = bounced(direction, vector(face.normal))
        else:
            te, tm = transmission(medium, slope < 0, abs(slope), wavenumber)
        share *= (te.real**2 + te.imag**2 + tm.real**2 + tm.imag**2) / 2
    return share


@kernel
def _specular_ways(
    scope: Scope, beams: np.ndarray, candidates: np.ndarray, ways: np.ndarray, buffer: PathBuffer
) -> int:
    for done in range(len(candidates)):
        if is_full(buffer):
            return done
        candidate, first = candidates[done], buffer.used.interactions
        tile, beam = scope.tiles[candidate.tile], beams[candidate.beam]
        facet, offset = int64(scope.faces[tile.piece].facet), minus(vector(beam.apex), vector(tile.point))
        if beam.facet == facet:
            continue
        origin = RayOrigin(vector(tile.point), facet, NO_EDGE, NO_CYLINDER)
        end, spare_walls = trace_back(
            scope.world, beams, int64(candidate.beam), origin, scope.most_walls, buffer, first
        )
        if end == BLOCKED:
            continue
        way = ways[buffer.used.rows]
        way.tile, way.kind = candidate.tile, STRAIGHT if beam.facet == NO_FACET else MIRRORED
        put(way.direction, unit(offset))
        way.flux = _share_left(scope, buffer.interactions[first:end], unit(offset)) / dot(offset, offset)
        way.weight, way.walls = candidate.weight, scope.most_walls - spare_walls
        way.key = mixed(np.uint64(0), beam.facet + 1)
        if way.flux > 0:
            commit_path(buffer, candidate.tile, end, spare_walls)
    return len(candidates)


@inlined
def _azimuth(edge: Record, offset: Vector) -> float:
    tangent = vector(edge.tangent)
    return math.atan2(dot(offset, cross(vector(edge.direction), tangent)), dot(offset, tangent)) % (2 * math.pi)


@inlined
def _flux_by_wedge(edge: Record, to_tile: Vector, to_end: Vector, radius: float, wavenumber: float) -> float:
    """Roughly, with the terms of a half-plane's coefficient added in power, each capped in its transition zone."""
    before, after = norm(to_tile), norm(to_end)
    squared_sine, reduced = (radius / before) ** 2, before * after / (before + after)
    cap = 1 / (2 * math.pi * wavenumber * reduced * squared_sine)
    one, other = _azimuth(edge, to_tile), _azimuth(edge, to_end)
    together = min(one + other, 2 * math.pi * edge.opening - one - other)
    terms = 1 / (math.cos((one - other) / 2) ** 2 + cap) + 1 / (math.cos(together / 2) ** 2 + cap)
    return terms / (8 * math.pi * wavenumber * squared_sine * before * after * (before + after))


@kernel
def _diffracted_ways(
    scope: Scope, beams: np.ndarray, stretches: np.ndarray, shaded: np.ndarray, ways: np.ndarray, buffer: PathBuffer
) -> int:
    for done in range(len(shaded)):
        tile, rows, interactions = scope.tiles[shaded[done].tile], buffer.used.rows, buffer.used.interactions
        centre = vector(tile.point)
        for stretch in stretches:
            offset, direction = minus(centre, vector(stretch.origin)), vector(stretch.direction)
            if dot(offset, vector(stretch.normals[0])) <= 0 and dot(offset, vector(stretch.normals[1])) <= 0:
                continue
            # Keller's law: unrolled about the edge, the way is straight.
            radius = norm(across(offset, direction))
            place = (stretch.along * radius + dot(offset, direction) * stretch.radius) / (radius + stretch.radius)
            if radius < LEAST_RADIUS or not stretch.start <= place < stretch.stop:
                continue
            if is_full(buffer):
                buffer.used.rows, buffer.used.interactions = rows, interactions  # the next buffer starts it again
                return done
            point = moved(vector(stretch.origin), direction, place)
            _try_wedge(scope, beams, stretch, shaded[done], point, radius, ways, buffer)
    return len(shaded)


@inlined
def _try_wedge(
    scope: Scope,
    beams: np.ndarray,
    stretch: Record,
    shaded: Record,
    point: Vector,
    radius: float,
    ways: np.ndarray,
    buffer: PathBuffer,
) -> None:
    """Commit the way by a point of an edge, which is `radius` from the tile, if it is drawn and exists."""
    tile, edge, segment = scope.tiles[shaded.tile], scope.world.edges[stretch.edge], buffer.shadow_ray
    to_tile, to_end = minus(vector(tile.point), point), minus(vector(beams[stretch.beam].apex), point)
    face, key = scope.faces[tile.piece], mixed(np.uint64(1), stretch.edge)
    if abs(dot(to_tile, vector(face.normal))) < _LEAST_COSINE * norm(to_tile):
        return
    flux = _flux_by_wedge(edge, to_tile, to_end, radius, scope.band.wavenumbers[0])
    chance = min(flux / shaded.least_flux, 1.0)
    if not fraction(mixed(key, tile.lot)) < chance:
        return

    put(segment.start, point)
    put(segment.stop, vector(tile.point))
    put(segment.edge, vector(edge.direction))
    segment.ends[0], segment.ends[1], segment.cylinder = NO_FACET, face.facet, NO_CYLINDER
    walls, first = crossings(scope.world, segment, scope.most_walls), buffer.used.interactions
    if walls == BLOCKED:
        return
    for wall in range(walls):
        set_interaction(buffer.interactions[first + wall], Kind.TRANSMISSION, segment.crossed[walls - 1 - wall], point)
    origin, at = RayOrigin(point, NO_FACET, vector(edge.direction), NO_CYLINDER), first + walls
    end, spare_walls = trace_back(
        scope.world, beams, int64(stretch.beam), origin, scope.most_walls - walls, buffer, at + 1
    )
    if end == BLOCKED:
        return
    bend, span = buffer.interactions[at], math.pi * edge.opening
    set_interaction(bend, Kind.WEDGE, stretch.edge, point)
    bend.azimuth_in, bend.azimuth_out = min(_azimuth(edge, to_tile), span), min(_azimuth(edge, to_end), span)

    way, direction = ways[buffer.used.rows], unit(minus(point, vector(tile.point)))
    flux *= _share_left(scope, buffer.interactions[first:at], direction)
    flux *= _share_left(scope, buffer.interactions[at + 1 : end], unit(to_end))
    put(way.direction, direction)
    way.tile, way.kind, way.flux, way.key = shaded.tile, DIFFRACTED, flux, key
    way.weight, way.walls = shaded.weight / chance, scope.most_walls - spare_walls
    commit_path(buffer, shaded.tile, end, spare_walls)
