"""Radio Mobile's `.ant` files: one number a line, in dB below the peak, and no gain.

360 go clockwise round the horizon. The vertical cut follows from the zenith, down the front: none of it in version 1,
its front half in version 2, and the whole circle in version 3.
"""

from pathlib import Path

import numpy as np

from raytrace.antennas.patterns.numbers import filled_lines, numbers_of, row_of
from raytrace.antennas.patterns.two_cuts import TwoCuts
from raytrace.base.errors import InputError
from raytrace.base.warn import warn

_COUNTS = (360, 540, 541, 720)


def looks_like_radio_mobile(text: str) -> bool:
    lines = [line for _, line in filled_lines(text[:100_000])]
    return len(lines) in _COUNTS and all(numbers_of(line, 1) for line in lines)


def read_radio_mobile(path: Path, text: str) -> tuple[TwoCuts, bool]:
    """The pattern, and whether the file gives gains in dBi, as some makers' do in spite of the format."""
    levels = np.array([row_of(path, line, 1, "one number in dB")[0] for line in filled_lines(text)])
    if len(levels) not in _COUNTS:
        raise InputError(
            f"{path}: is cut off, or is not Radio Mobile's: it has {len(levels)} numbers, not 360, 540 or 720"
        )
    if not -1000 <= levels.min() <= levels.max() <= 100:
        raise InputError(f"{path}: {levels[np.abs(levels).argmax()]:g} is not a level in dB")
    if levels.min() >= 0 and levels[0] < levels[:360].mean():
        warn(f"{path}: its numbers are positive and least ahead, so they are read as losses below the peak")
        levels = -levels
    is_absolute = levels.max() > 0.5
    peak = float(levels.max()) if is_absolute else 0.0
    horizontal, vertical = np.split(np.maximum(peak - levels, 0), [360])
    if not len(vertical):
        warn(f"{path}: has no vertical cut, so the antenna is taken to be as strong above and below the horizon")
        vertical = np.full(181, horizontal[0])
    if len(vertical) < 360:
        vertical = _with_back_half(np.append(vertical, vertical[-1])[:181], horizontal[180] - horizontal[0])
    degrees = tuple(np.arange(360.0).tolist())
    cuts = (degrees, tuple(horizontal.tolist())), (degrees, tuple(np.roll(vertical, -90).tolist()))
    return TwoCuts(peak, *cuts), bool(is_absolute)


def _with_back_half(front: np.ndarray, front_to_back_db: float) -> np.ndarray:
    """The mirror image of the front, weakened as the horizontal cut says, but less so towards the poles."""
    back = front + front_to_back_db * (1 - np.linspace(-1, 1, 181) ** 4)
    return np.concatenate([front, np.clip(back[-2:0:-1], 0, 1000)])
