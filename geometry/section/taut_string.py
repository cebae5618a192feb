"""The string from one end of a cut to the other, raised until it crosses nothing.

Whatever it crosses is put beneath it, and so is whatever that touches. What stays above it, such as a ceiling, plays no
part. A string that crosses nothing is a free path, so none can leave a closed room.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.facets import CONTACT
from geometry.section.slicing import SHUT, Frame, set_ends

KNOT = np.dtype([("x", "f8"), ("y", "f8")])
LIFT = 1.5 * CONTACT  # the string keeps this far above corners, so it cannot slip between surfaces that touch


@inlined
def distance(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


@routine
def detour(x0: float, y0: float, x: float, y: float, x1: float, y1: float) -> float:
    """How much longer the way between two points is by a third."""
    return max(distance(x - x0, y - y0) + distance(x1 - x, y1 - y) - distance(x1 - x0, y1 - y0), 0.0)


@inlined
def rises_above(a: Record, x: float, y: float, b: Record) -> bool:
    """Whether a point lies above the line from `a` to `b`."""
    return (y - a.y) * (b.x - a.x) > (b.y - a.y) * (x - a.x)


@inlined
def _leg_end(knots: np.ndarray, count: int, x: float) -> int:
    end = 1
    while end < count - 1 and knots[end].x < x:
        end += 1
    return end


@routine
def excess_at(knots: np.ndarray, count: int, x: float, y: float) -> float:
    """How much longer the leg above a point would be by way of it."""
    end = _leg_end(knots, count, x)
    return detour(knots[end - 1].x, knots[end - 1].y, x, y, knots[end].x, knots[end].y)


@routine
def string_length(knots: np.ndarray, count: int) -> float:
    length = 0.0
    for i in range(1, count):
        length += distance(knots[i].x - knots[i - 1].x, knots[i].y - knots[i - 1].y)
    return length


@inlined
def straighten(frame: Frame, knots: np.ndarray) -> int:
    knots[0].x, knots[0].y, knots[1].x, knots[1].y = 0.0, 0.0, frame.span, frame.rise
    return 2


@routine
def raise_to(knots: np.ndarray, count: int, x: float, y: float) -> int:
    """Pass the string over a point. Returns its new number of knots, or SHUT if the point hangs over an end."""
    after = _leg_end(knots, count, x)
    before = after - 1
    if not rises_above(knots[before], x, y, knots[after]):
        return count
    if x <= 0 or x >= knots[count - 1].x:
        return SHUT
    while before > 0 and rises_above(knots[before - 1], x, y, knots[before]):
        before -= 1
    while after < count - 1 and rises_above(knots[after], x, y, knots[after + 1]):
        after += 1
    shift = before + 2 - after
    for step in range(count - after):
        i = count - 1 - step if shift > 0 else after + step
        knots[i + shift].x, knots[i + shift].y = knots[i].x, knots[i].y
    knots[before + 1].x, knots[before + 1].y = x, y
    return count + shift


@inlined
def _dips_under(segment: Record, knots: np.ndarray, count: int) -> bool:
    first, last = _leg_end(knots, count, segment.x0), _leg_end(knots, count, segment.x1)
    under = not (
        rises_above(knots[first - 1], segment.x0, segment.y0, knots[first])
        and rises_above(knots[last - 1], segment.x1, segment.y1, knots[last])
    )
    for i in range(first, last):
        run, climb = segment.x1 - segment.x0, segment.y1 - segment.y0
        under |= (knots[i].y - segment.y0) * run >= climb * (knots[i].x - segment.x0)
    return under


@routine
def swap(a: Record, b: Record) -> None:
    x0, y0, x1, y1, item = a.x0, a.y0, a.x1, a.y1, a.item
    set_ends(a, b.x0, b.y0, b.x1, b.y1)
    set_ends(b, x0, y0, x1, y1)
    a.item, b.item = b.item, item


@routine
def gather_beneath(frame: Frame, slices: np.ndarray, size: int) -> int:
    """Move the segments beneath a clear direct ray to the front, and count them."""
    beneath = 0
    for i in range(size):
        if (slices[i].y0 + slices[i].y1) * frame.span < (slices[i].x0 + slices[i].x1) * frame.rise:
            swap(slices[i], slices[beneath])
            beneath += 1
    return beneath


@routine
def pull_clear(
    frame: Frame, slices: np.ndarray, size: int, knots: np.ndarray, count: int, reach: float
) -> tuple[int, int, bool]:
    """Raise the string, and move the segments beneath it to the front.

    Returns the number of knots or SHUT, that of those segments, and whether it would go past `reach` above the link.
    """
    beneath, settled = 0, False
    while not settled:
        settled = True
        for i in range(beneath, size):
            segment = slices[i]
            if not _dips_under(segment, knots, count):
                continue
            for x, y in ((segment.x0, segment.y0), (segment.x1, segment.y1)):
                end = _leg_end(knots, count, x)
                inside = 0 < x < frame.span
                if rises_above(knots[end - 1], x, y + LIFT * (inside and count > 2), knots[end]):
                    count, settled = raise_to(knots, count, x, y + LIFT * inside), False
                    if count == SHUT or y - frame.rise * x / frame.span > reach:
                        return SHUT, beneath, count != SHUT
            swap(segment, slices[beneath])
            beneath += 1
    return count, beneath, False
