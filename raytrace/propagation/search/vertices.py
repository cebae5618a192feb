"""The vertices, lengths and directions of validated paths between their true ends, by the image method.

A path's bends are placed first. From each, a straight line to the image of the one before it, or of an end, meets each
plane at a vertex. A path with no bend runs from the receiver to the transmitter's image. It always works from the
transmitter, so a link's bits do not depend on how it was searched.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.hashing import mixed, nudged
from geometry.primitives.vectors import Vector, minus, norm, put, scaled, unit, vector
from geometry.visibility.shadow_rays import SEGMENT
from raytrace.propagation.records import Kind, Routes
from raytrace.propagation.search.interactions import reverse_interactions
from raytrace.propagation.search.placement.bends import place_bends
from raytrace.propagation.search.placement.cylinder_shadows import note_cylinder_shadows
from raytrace.propagation.search.placement.mirrors import BACKWARDS, FORWARDS, image_of, next_bend, place_vertices
from raytrace.propagation.search.placement.sheets import with_sides_merged

_NO_LENGTH = 1e-9


def measured(
    world: World, found: Routes, source: np.ndarray, targets: np.ndarray, from_receiver: bool, wavelength: float
) -> Routes:
    """Complete buffered paths in place. `rx` still counts the targets.

    Paths with a leg of no length, whose field would be infinite, are left out. So are those that lie deep in a
    cylinder's shadow, at this `wavelength` in metres.
    """
    ends = np.vstack([targets, source])
    has_wedges = (found.interactions["kind"] == Kind.WEDGE).any()
    _measure(world, found.rows, found.interactions, ends, _as_searched(ends) if has_wedges else ends, from_receiver)
    if len(world.cylinders):
        rows, interactions, segments = found.rows, found.interactions, np.zeros(1, SEGMENT)
        note_cylinder_shadows(world, rows, interactions, _as_searched(ends), from_receiver, wavelength, segments)
    finite = found.rows["length"] > 0
    found = found if finite.all() else found.take(np.flatnonzero(finite))
    return with_sides_merged(found) if has_wedges else found


def _as_searched(ends: np.ndarray) -> np.ndarray:
    """The targets and then the source, nudged as they are for a search."""
    moved = nudged(ends)
    at_source = np.flatnonzero((ends[:-1] == ends[-1]).all(axis=1))
    if len(at_source):
        moved[at_source] = nudged(ends[at_source], salt=1)
    return moved


@kernel
def _measure(
    world: World,
    rows: np.ndarray,
    interactions: np.ndarray,
    ends: np.ndarray,
    nudged_ends: np.ndarray,
    from_receiver: bool,
) -> None:
    for row in rows:
        first, end = row.first_interaction, row.first_interaction + row.interaction_count
        tx, rx = len(ends) - 1, int64(row.rx)
        if from_receiver:
            tx, rx = rx, tx
            reverse_interactions(interactions, first, end)
        path = interactions[first:end]
        row.digest = _digest(path)
        if next_bend(world, path, 0) == len(path):
            _measure_specular(world, row, path, vector(ends[tx]), vector(ends[rx]))
            continue
        # Azimuths are those of the nudged ends, so that the coefficient puts each ray on the side where it was found.
        _place_all_bends(world, path, vector(nudged_ends[tx]), vector(nudged_ends[rx]), True)
        _place_all_bends(world, path, vector(ends[tx]), vector(ends[rx]), False)
        _measure_bent(world, row, path, vector(ends[tx]), vector(ends[rx]))


@inlined
def _digest(path: np.ndarray) -> np.uint64:
    """A hash of what a path touches. The tiles of one piece differ by their phases."""
    digest, phase = np.uint64(0), 0.0
    for interaction in path:
        digest = mixed(digest, int64(interaction.item) << 8 | int64(interaction.kind))
        phase += interaction.tile_phase
    return mixed(digest, int64(phase * 1e15)) if phase else digest


@inlined
def _measure_specular(world: World, row: Record, path: np.ndarray, tx: Vector, rx: Vector) -> None:
    tx_image = image_of(world, path, FORWARDS, tx)
    put(row.departure, _snapped(place_vertices(world, path, BACKWARDS, rx, tx_image)))
    put(row.arrival, _snapped(scaled(unit(minus(rx, tx_image)), -1.0)))
    length = norm(minus(rx, tx_image))
    row.length = length if length > _NO_LENGTH else 0.0


@routine
def _place_all_bends(world: World, path: np.ndarray, tx: Vector, rx: Vector, with_azimuths: bool) -> None:
    """A tile's centre stays where the search put it, and parts the path into stretches."""
    first, start = 0, tx
    for at in range(len(path) + 1):
        if at == len(path) or path[at].kind == Kind.DIFFUSE:
            stop = rx if at == len(path) else vector(path[at].point)
            place_bends(world, path[first:at], start, stop, with_azimuths)
            first, start = at + 1, stop


@inlined
def _measure_bent(world: World, row: Record, path: np.ndarray, tx: Vector, rx: Vector) -> None:
    first, start, travelled, has_length = 0, tx, 0.0, True
    at = next_bend(world, path, first)
    while at < len(path):
        side, point = path[first:at], vector(path[at].point)
        image = image_of(world, side, FORWARDS, start)
        direction = place_vertices(world, side, BACKWARDS, point, image)
        if first == 0:
            put(row.departure, _snapped(direction))
        has_length &= norm(minus(point, image)) > _NO_LENGTH
        travelled += norm(minus(point, image))
        path[at].travelled = travelled
        first, start = at + 1, point
        at = next_bend(world, path, first)
    image = image_of(world, path[first:], BACKWARDS, rx)
    put(row.arrival, _snapped(place_vertices(world, path[first:], FORWARDS, start, image)))
    rest = norm(minus(image, start))
    row.length = travelled + rest if has_length and rest > _NO_LENGTH else 0.0


@inlined
def _snapped(direction: Vector) -> Vector:
    """Exactly up or down if it is so but for rounding, where the polarisation's basis would be noise."""
    x, y, z = direction
    return (0.0, 0.0, math.copysign(1.0, z)) if math.hypot(x, y) < 1e-12 else direction
