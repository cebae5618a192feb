"""Fewer tops for the same skyline: the wave method's cost grows with the square of their number.

Blocks are dropped, and the joints between them straightened, in the order of how little the field would miss them. That
is judged by the Fresnel parameter ν of their depth beneath the string.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.section.skyline import are_joined
from geometry.section.slicing import set_ends
from geometry.section.taut_string import detour, excess_at

# What stands for the tops from `first` to `last`. A round one has its cylinder, and any other NOT_ROUND.
BLOCK = np.dtype(
    [*((name, "f8") for name in ("x0", "y0", "x1", "y1")), ("first", "i8"), ("last", "i8"), ("cylinder", "i8")]
)
NOT_ROUND = -1
ENOUGH_BLOCKS = 8
_MOST_MISSED = 0.4  # what is worth more stays, as far as there is room


@inlined
def _faintness(excess: float, wavelength: float) -> float:
    """1 + |ν|: about how many times weaker a corner's wave is than it would be on the string."""
    return 1 + 2 * math.sqrt(excess / wavelength)


@routine
def _worth(block: Record, knots: np.ndarray, wavelength: float) -> float:
    excess = min(excess_at(knots, block.x0, block.y0), excess_at(knots, block.x1, block.y1))
    return 1 / _faintness(excess, wavelength)


@routine
def _worth_of_joint(a: Record, b: Record, knots: np.ndarray, wavelength: float) -> float:
    if not are_joined(a, b) or a.cylinder != NOT_ROUND or b.cylinder != NOT_ROUND:
        return math.inf
    kink = math.sqrt(detour(a.x0, a.y0, a.x1, a.y1, b.x1, b.y1) / wavelength)
    return min(6 * kink, 1.0) / _faintness(excess_at(knots, a.x1, a.y1), wavelength)


@routine
def _thin_once(
    blocks: np.ndarray,
    count: int,
    tops: np.ndarray,
    knots: np.ndarray,
    wavelength: float,
    least_worth: float,
    enough: int,
) -> int:
    """One pass over what is worth less than `least_worth`, in which no two neighbours go. Returns how many are left."""
    kept, previous_stayed = 0, True
    for i in range(count):
        block, last = blocks[i], blocks[max(kept - 1, 0)]
        may_go = previous_stayed and kept + count - i > enough
        previous_stayed = False
        if may_go and kept and _worth_of_joint(last, block, knots, wavelength) < least_worth:
            set_ends(last, last.x0, last.y0, block.x1, block.y1)
            last.last = block.last
        elif may_go and _worth(block, knots, wavelength) < least_worth:
            for top in range(block.first, block.last + 1):
                tops[top].kept = False
        else:
            blocks[kept] = block
            kept += 1
            previous_stayed = True
    return kept


@routine
def thin_blocks(
    blocks: np.ndarray,
    count: int,
    tops: np.ndarray,
    knots: np.ndarray,
    wavelength: float,
    room: int,
    enough: int = ENOUGH_BLOCKS,
) -> int:
    """Thin `count` blocks out towards `enough`, and to `room` at most, and count the rest.

    The tops of those dropped are no longer `kept`.
    """
    least_worth = 0.01
    while count > (enough if least_worth < _MOST_MISSED else room):
        kept = _thin_once(blocks, count, tops, knots, wavelength, least_worth, enough)
        if 4 * kept >= 3 * count:  # under a quarter went
            least_worth *= 1.4
        count = kept
    return count
