"""Fewer tops for the same skyline: the wave method's cost grows with the square of their number."""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.section.skyline import are_joined
from geometry.section.slicing import set_ends
from geometry.section.taut_string import detour, excess_at

# What stands for the tops from `first` to `last`. A round one has the number of its cylinder, and any other −1.
BLOCK = np.dtype(
    [*((name, "f8") for name in ("x0", "y0", "x1", "y1")), ("first", "i8"), ("last", "i8"), ("cylinder", "i8")]
)
_ENOUGH_BLOCKS = 8
_MOST_MISSED = 0.4  # what is worth more stays, as far as there is room


@inlined
def _faintness(excess: float, wavelength: float) -> float:
    """1 + |ν|: about how many times weaker a corner's wave is than it would be on the string."""
    return 1 + 2 * math.sqrt(excess / wavelength)


@routine
def _worth(block: Record, knots: np.ndarray, count: int, wavelength: float) -> float:
    excess = min(excess_at(knots, count, block.x0, block.y0), excess_at(knots, count, block.x1, block.y1))
    return 1 / _faintness(excess, wavelength)


@routine
def _worth_of_joint(a: Record, b: Record, knots: np.ndarray, count: int, wavelength: float) -> float:
    if not are_joined(a, b) or max(a.cylinder, b.cylinder) >= 0:
        return math.inf
    kink = math.sqrt(detour(a.x0, a.y0, a.x1, a.y1, b.x1, b.y1) / wavelength)
    return min(6 * kink, 1.0) / _faintness(excess_at(knots, count, a.x1, a.y1), wavelength)


@routine
def thin_blocks(
    blocks: np.ndarray, size: int, tops: np.ndarray, knots: np.ndarray, count: int, wavelength: float, room: int
) -> int:
    """Straighten joints and drop blocks, those least missed first, and count the rest. Dropped tops are not `kept`."""
    least = 0.01
    while size > (_ENOUGH_BLOCKS if least < _MOST_MISSED else room):
        kept, spared = 0, True  # no two neighbours go in one pass
        for i in range(size):
            block, last = blocks[i], blocks[max(kept - 1, 0)]
            if spared and kept + size - i > _ENOUGH_BLOCKS:
                spared = False
                if kept and _worth_of_joint(last, block, knots, count, wavelength) < least:
                    set_ends(last, last.x0, last.y0, block.x1, block.y1)
                    last.last = block.last
                    continue
                if _worth(block, knots, count, wavelength) < least:
                    for top in range(block.first, block.last + 1):
                        tops[top].kept = 0
                    continue
            blocks[kept] = block
            kept, spared = kept + 1, True
        size, least = kept, least * (1.0 if 4 * kept < 3 * size else 1.4)
    return size
