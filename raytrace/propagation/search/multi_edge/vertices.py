"""The polyline of an M path."""

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, minus, moved, norm, plus, put, scaled, unit, vector
from geometry.section.slicing import Frame
from geometry.section.taut_string import LIFT
from geometry.visibility.shadow_rays import crossings
from raytrace.propagation.records import Kind
from raytrace.propagation.search.interactions import set_interaction
from raytrace.propagation.search.multi_edge.profile import next_bend

_SAME_PLACE = 1e-6


@routine
def _length(start: Vector, stop: Vector, hops: np.ndarray, size: int) -> float:
    length = 0.0
    for hop in hops[:size]:
        length, start = length + norm(minus(vector(hop.point), start)), vector(hop.point)
    return length + norm(minus(stop, start))


@routine
def _away(point: Vector, other: Vector) -> Vector:
    return scaled(minus(point, other), 1 / max(norm(minus(point, other)), _SAME_PLACE))


@routine
def _is_clear(world: World, frame: Frame, stop: Vector, hops: np.ndarray, size: int, segment: Record) -> bool:
    """Each vertex is moved up and out of its bend, since a leg may run along a wall."""
    put(segment.stop, frame.origin)
    for i in range(size + 1):
        before, point = vector(segment.stop), stop
        if i < size:
            point, after = vector(hops[i].point), vector(hops[i + 1].point) if i + 1 < size else stop
            point = moved(point, plus(frame.up, plus(_away(point, before), _away(point, after))), LIFT)
        put(segment.start, before)
        put(segment.stop, point)
        if crossings(world, segment, 0) != 0:
            return False
    return True


@routine
def write_vertices(
    world: World,
    frame: Frame,
    corners: np.ndarray,
    count: int,
    chief: int,
    slides: np.ndarray,
    segment: Record,
    hops: np.ndarray,
) -> int:
    """Slide the corners along their edges if that is shorter and hits nothing. Returns the number of hops."""
    stop, in_plane, size = vector(corners[count - 1].point), 0.0, 0
    for attempt in range(3):
        at, size = next_bend(corners, count, chief, 0), 0
        while at < count - 1:
            corner, hop = corners[at], hops[size]
            slide = min(max(slides[at], -corner.room[0]), corner.room[1]) if attempt == 1 else 0.0
            set_interaction(
                hop, Kind.MULTIPLE, corner.item, moved(vector(corner.point), vector(corner.direction), slide)
            )
            at, size = corner.after, size + 1
            if size > 1 and norm(minus(vector(hop.point), vector(hops[size - 2].point))) < _SAME_PLACE:
                size -= 1  # two edges meet here
        length = _length(frame.origin, stop, hops, size)
        if attempt == 0:
            in_plane = length
        elif attempt == 1 and length <= in_plane and _is_clear(world, frame, stop, hops, size, segment):
            break
    return size


@routine
def set_row(row: Record, tx: Vector, rx: Vector, hops: np.ndarray, size: int) -> None:
    first, last = minus(vector(hops[0].point), tx), minus(vector(hops[size - 1].point), rx)
    row.length, row.coherence_weight = _length(tx, rx, hops, size), 1.0
    travelled, before = 0.0, tx
    for hop in hops[:size]:
        travelled += norm(minus(vector(hop.point), before))
        hop.travelled, before = travelled, vector(hop.point)
    put(row.departure, unit(first))
    put(row.arrival, unit(last))
