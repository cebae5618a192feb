"""Slices of a link that is unfolded about a mirror: one of its ends is an image, and lies behind that plane."""

from typing import Any

import numpy as np

from geometry.jit.decorators import routine
from geometry.primitives.vectors import Vector, height
from geometry.section.slicing import Frame, in_space, set_ends, swap_slices
from geometry.section.taut_string import LIFT

_UPRIGHT = 0.01  # a slice's run over its rise


@routine
def keep_in_front(frame: Frame, plane: Any, in_front: Vector, is_ground: bool, slices: np.ndarray) -> int:
    """Cut the slices off at a mirror, move what is left on the side of `in_front` to the front, and count that.

    A wall that stands on the ground is joined by its image, so that no string passes beneath its foot.
    """
    sign, kept = 1.0 if height(plane, in_front) > 0 else -1.0, 0
    for each in slices:
        first = sign * height(plane, in_space(frame, each.x0, each.y0))
        second = sign * height(plane, in_space(frame, each.x1, each.y1))
        if max(first, second) < LIFT:
            continue
        if min(first, second) < 0:
            share = first / (first - second)
            x, y = each.x0 + share * (each.x1 - each.x0), each.y0 + share * (each.y1 - each.y0)
            if first < 0:
                set_ends(each, x, y, each.x1, each.y1)
            else:
                set_ends(each, each.x0, each.y0, x, y)
        if is_ground and min(first, second) < LIFT and each.x1 - each.x0 < _UPRIGHT * abs(each.y1 - each.y0):
            if first < second:
                each.y0 -= each.y1 - each.y0
            else:
                each.y1 -= each.y0 - each.y1
        swap_slices(each, slices[kept])
        kept += 1
    return kept
