"""The string from one end of a section to the other, raised until it crosses nothing.

This is the stretched string of terrain profiles: the upper convex hull of the obstacles, built a point at a time.
Whatever it crosses is put beneath it, and so is whatever that touches. What stays above it, such as a ceiling, plays no
part. A string that crosses nothing is a free path, so none can leave a closed room.

The string is an array of knots in the order of x, the first and the last of which are the link's ends.
"""

import math
from enum import IntEnum

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.facets import CONTACT
from geometry.section.slicing import Frame, swap_slices

KNOT = np.dtype([("x", "f8"), ("y", "f8")])
LIFT = 1.5 * CONTACT  # the string keeps this far above corners, so it cannot slip between surfaces that touch


class Pull(IntEnum):
    """How an attempt to pull the string clear ends."""

    CLEAR = 0
    SHUT = 1  # what the string must pass hangs over an end of the link
    OUT_OF_REACH = 2  # it would leave the strip of the plane that was sliced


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
    """The knot that ends the leg above `x`."""
    end = 1
    while end < count - 1 and knots[end].x < x:
        end += 1
    return end


@routine
def excess_at(knots: np.ndarray, x: float, y: float) -> float:
    """How much longer the leg above a point would be by way of it."""
    end = _leg_end(knots, len(knots), x)
    return detour(knots[end - 1].x, knots[end - 1].y, x, y, knots[end].x, knots[end].y)


@routine
def string_length(knots: np.ndarray) -> float:
    length = 0.0
    for i in range(1, len(knots)):
        length += distance(knots[i].x - knots[i - 1].x, knots[i].y - knots[i - 1].y)
    return length


@inlined
def straighten(frame: Frame, knots: np.ndarray) -> int:
    """Lay the string along the direct ray. Returns its number of knots."""
    knots[0].x, knots[0].y = 0.0, 0.0
    knots[1].x, knots[1].y = frame.span, frame.rise
    return 2


@routine
def raise_to(knots: np.ndarray, count: int, x: float, y: float) -> int:
    """Pass a string of `count` knots over a point between its ends. Returns its new number of knots."""
    after = _leg_end(knots, count, x)
    before = after - 1
    if not rises_above(knots[before], x, y, knots[after]):
        return count
    assert 0 < x < knots[count - 1].x, "the string cannot pass over a point beyond its ends"
    while before > 0 and rises_above(knots[before - 1], x, y, knots[before]):
        before -= 1
    while after < count - 1 and rises_above(knots[after], x, y, knots[after + 1]):
        after += 1
    # The point takes the place of all knots between those two.
    shift = before + 2 - after
    for step in range(count - after):
        i = count - 1 - step if shift > 0 else after + step
        knots[i + shift].x, knots[i + shift].y = knots[i].x, knots[i].y
    knots[before + 1].x, knots[before + 1].y = x, y
    return count + shift


@inlined
def _dips_under(segment: Record, knots: np.ndarray, count: int) -> bool:
    """Whether any part of a slice lies on or beneath the string."""
    first, last = _leg_end(knots, count, segment.x0), _leg_end(knots, count, segment.x1)
    under = not (
        rises_above(knots[first - 1], segment.x0, segment.y0, knots[first])
        and rises_above(knots[last - 1], segment.x1, segment.y1, knots[last])
    )
    run, climb = segment.x1 - segment.x0, segment.y1 - segment.y0
    for i in range(first, last):
        under |= (knots[i].y - segment.y0) * run >= climb * (knots[i].x - segment.x0)
    return under


@routine
def gather_beneath(frame: Frame, slices: np.ndarray) -> int:
    """Move the slices beneath a clear direct ray to the front, and count them."""
    beneath = 0
    for segment in slices:
        if (segment.y0 + segment.y1) * frame.span < (segment.x0 + segment.x1) * frame.rise:
            swap_slices(segment, slices[beneath])
            beneath += 1
    return beneath


@routine
def pull_clear(frame: Frame, slices: np.ndarray, knots: np.ndarray, count: int, reach: float) -> tuple[Pull, int, int]:
    """Raise a string of `count` knots, at most `reach` above the link, and move the slices beneath it to the front.

    Returns how that ends, the new number of knots, and the number of those slices.
    """
    beneath, settled = 0, False
    while not settled:
        settled = True
        for i in range(beneath, len(slices)):
            segment = slices[i]
            if not _dips_under(segment, knots, count):
                continue
            for x, y in ((segment.x0, segment.y0), (segment.x1, segment.y1)):
                end = _leg_end(knots, count, x)
                between_ends = 0 < x < frame.span
                margin = LIFT if between_ends and count > 2 else 0.0  # only a real obstacle bends a straight string
                if not rises_above(knots[end - 1], x, y + margin, knots[end]):
                    continue
                if not between_ends:
                    return Pull.SHUT, count, beneath
                if y - frame.rise * x / frame.span > reach:
                    return Pull.OUT_OF_REACH, count, beneath
                count = raise_to(knots, count, x, y + LIFT)
                settled = False
            swap_slices(segment, slices[beneath])
            beneath += 1
    return Pull.CLEAR, count, beneath
