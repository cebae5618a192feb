"""Convex volumes that rays pass through, and how far each ray runs inside them.

Each volume belongs to a numbered class. Where volumes overlap, a stretch counts once, for the highest class there.
"""

from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import at_most, larger, local_integers, smaller
from geometry.primitives.bvh import HIGH, LOW, ROOT, STACK, child_bounds, push_children
from geometry.primitives.vectors import Vector, dot, minus, norm, vector

# The part of a segment that lies in one volume, as fractions of its length.
PASSAGE = np.dtype([("enter", "f8"), ("leave", "f8"), ("volume_class", "i8")])


class ConvexVolumes(NamedTuple):
    """Volume i is where normal·x <= offset for each row of `planes[first_planes[i]:first_planes[i + 1]]`."""

    nodes: np.ndarray  # a BVH over the volumes
    planes: np.ndarray  # (P, 4): the normal and the offset
    first_planes: np.ndarray
    classes: np.ndarray


def depths_along(volumes: ConvexVolumes, starts: np.ndarray, stops: np.ndarray, class_count: int) -> np.ndarray:
    """(segment, class): the metres for which each segment between these (N, 3) ends runs in each class."""
    depths = np.zeros((len(starts), class_count))
    stretches = np.empty(len(volumes.classes), PASSAGE)
    _measure(volumes, np.ascontiguousarray(starts), np.ascontiguousarray(stops), stretches, depths)
    return depths


@inlined
def _children_on_segment(node: Record, start: Vector, span: Vector) -> int:
    enter = smaller(child_bounds(node, LOW, 0) * 0.0, 0.0)
    leave = enter + 1.0
    for axis in range(3):
        inverse = 1 / span[axis] if abs(span[axis]) > 1e-30 else 1e30
        front, back = (LOW, HIGH) if inverse > 0 else (HIGH, LOW)
        enter = larger(enter, (child_bounds(node, front, axis) - start[axis]) * inverse)
        leave = smaller(leave, (child_bounds(node, back, axis) - start[axis]) * inverse)
    return at_most(enter, leave)


@inlined
def _clipped(planes: np.ndarray, start: Vector, span: Vector) -> tuple[float, float]:
    """The fractions of a segment between which it is behind every plane. They cross if it misses the volume."""
    enter, leave = 0.0, 1.0
    for index in range(len(planes)):
        normal = vector(planes[index])
        room, approach = planes[index, 3] - dot(normal, start), dot(normal, span)
        if approach > 0:
            leave = min(leave, room / approach)
        elif approach < 0:
            enter = max(enter, room / approach)
        elif room < 0:
            return 1.0, 0.0
    return enter, leave


@routine
def _find_stretches(volumes: ConvexVolumes, start: Vector, span: Vector, stretches: np.ndarray) -> int:
    stack = local_integers(STACK)
    stack[0] = ROOT
    top, count = 1, 0
    while top:
        top -= 1
        child = stack[top]
        if child >= 0:
            node = volumes.nodes[child]
            top = push_children(node, _children_on_segment(node, start, span), stack, top)
            continue
        volume = ~child
        planes = volumes.planes[volumes.first_planes[volume] : volumes.first_planes[volume + 1]]
        enter, leave = _clipped(planes, start, span)
        if enter < leave:
            _set(stretches[count], enter, leave, volumes.classes[volume])
            count += 1
    return count


@inlined
def _set(stretch: Record, enter: float, leave: float, volume_class: int) -> None:
    stretch.enter, stretch.leave, stretch.volume_class = enter, leave, volume_class


@routine
def _sort_by_entry(stretches: np.ndarray) -> None:
    """Shell's sort, since a kernel cannot allocate."""
    gap = len(stretches)
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for index in range(gap, len(stretches)):
            enter, leave, volume_class = stretches[index].enter, stretches[index].leave, stretches[index].volume_class
            slot = index
            while slot >= gap and stretches[slot - gap].enter > enter:
                earlier = stretches[slot - gap]
                _set(stretches[slot], earlier.enter, earlier.leave, earlier.volume_class)
                slot -= gap
            _set(stretches[slot], enter, leave, volume_class)


@inlined
def _covered(stretches: np.ndarray, lowest_class: int) -> float:
    """The fraction that the sorted stretches of this class and the higher ones cover together."""
    total = reached = 0.0
    for stretch in stretches:
        if stretch.volume_class >= lowest_class and stretch.leave > reached:
            total += stretch.leave - max(stretch.enter, reached)
            reached = stretch.leave
    return total


@routine
def measure_depths(
    volumes: ConvexVolumes, start: Vector, stop: Vector, stretches: np.ndarray, depths: np.ndarray
) -> None:
    """Set one segment's depth in each class. `stretches` is scratch, with a PASSAGE for each volume."""
    span = minus(stop, start)
    found = stretches[: _find_stretches(volumes, start, span, stretches)]
    _sort_by_entry(found)
    by_higher = 0.0
    for volume_class in range(len(depths) - 1, -1, -1):
        covered = _covered(found, volume_class)
        depths[volume_class] = max(covered - by_higher, 0.0) * norm(span)
        by_higher = covered


@kernel
def _measure(
    volumes: ConvexVolumes, starts: np.ndarray, stops: np.ndarray, stretches: np.ndarray, depths: np.ndarray
) -> None:
    for segment in range(len(starts)):
        measure_depths(volumes, vector(starts[segment]), vector(stops[segment]), stretches, depths[segment])
