"""How much of an M path counts. Each weight falls smoothly to nothing where its section is about to be given up.

Lengths of detours are in wavelengths: one of δ wavelengths is a clearance of ν = 2·√δ.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.primitives.vectors import dot, vector
from geometry.section.slicing import Frame
from geometry.section.taut_string import distance

GRAZING = 2.0, 4.0  # an obstacle beside a clear ray
MATTERING = 4.0, 9.0  # a corner beneath the string, and the way under an obstacle
FRINGES = 0.5, 2.0  # a local mean adds a longer detour to the other M paths in power
FARTHEST_ASIDE = 100.0  # metres
_STRAYING = 0.7, 1.0  # shares of the farthest that a link allows
_WIDEST_TURN = 0.8  # a chord of the unit circle. Past it, a wedge's field need fall no further
_STEEPEST = math.radians(75), math.radians(90)
_LEVEL = math.sin(math.radians(45)) ** 2, math.sin(math.radians(55)) ** 2
_UPRIGHT = math.sin(math.radians(15)) ** 2, math.sin(math.radians(35)) ** 2


@routine
def fading(value: float, bounds: tuple[float, float]) -> float:
    """1 up to the first bound, and 0 from the second on."""
    share = min(max((bounds[1] - value) / (bounds[1] - bounds[0]), 0.0), 1.0)
    return share * share * (3 - 2 * share)


@routine
def second_excess(corners: np.ndarray, dominant: int) -> float:
    """Of the nearest corner after the dominant one. A thin block has two, though they lie in one place."""
    excess = math.inf
    for i in range(1, len(corners) - 1):
        if i != dominant:
            excess = min(excess, corners[i].excess)
    return excess


@routine
def uprightness(frame: Frame, corners: np.ndarray) -> float:
    """Of a lateral section's edges. Round a hill or a sloping roof, the way by the side is that over the top."""
    leaning = 0.0
    for corner in corners[1:-1]:
        facing, aside = dot(vector(corner.direction), frame.normal), dot(vector(corner.direction), frame.up)
        leaning += corner.share * aside**2 / (aside**2 + facing**2)
    return fading(leaning, _UPRIGHT)


@routine
def levelness(corners: np.ndarray) -> float:
    """Of the edges in a section over the top. Steep ones belong to the lateral sections."""
    steepness = 0.0
    for corner in corners[1:-1]:
        steepness += corner.share * corner.direction[2] ** 2
    return fading(steepness, _LEVEL)


@routine
def weight_aside(frame: Frame, corners: np.ndarray, link: Record) -> float:
    """A way round the side fades as it gets too wide or too steep, and just below the tops of its edges."""
    first, last = corners[corners[0].after], corners[corners[-1].before]
    steepest = max(math.atan2(first.y, first.x), math.atan2(last.y, frame.span - last.x))
    widest, weight = 0.0, 1.0
    for corner in corners[1:-1]:
        widest = max(widest, corner.y)
        if abs(corner.direction[2]) > 0.5:
            before, after = distance(corner.x, corner.y), distance(frame.span - corner.x, corner.y)
            fresnel_radius = math.sqrt(link.wavelength * before * after / (before + after))
            room_above = corner.room_ahead if corner.direction[2] > 0 else corner.room_behind
            weight -= corner.share * fading(room_above, (0.0, 0.5 * fresnel_radius))
    return weight * fading(steepest, _STEEPEST) * fading(widest / link.farthest_aside, _STRAYING)


@routine
def weight_under(pieces: np.ndarray, corners: np.ndarray, wavelength: float) -> float:
    """A way under counts if it is short, as beneath a lintel, or if it creeps round a cylinder."""
    at, length = 0, 0.0
    while at < len(corners) - 1:
        corner, following = corners[at], corners[corners[at].after]
        length += distance(following.x - corner.x, following.y - corner.y)
        at = corner.after
    excess = length - distance(corners[-1].x, corners[-1].y)
    round_share = 0.0
    for corner in corners[1:-1]:
        if corner.item >= len(pieces):
            round_share += corner.share
    return round_share + (1 - round_share) * fading(excess / wavelength, MATTERING)


@routine
def gain_bound(knots: np.ndarray, wavelength: float) -> float:
    """More than the gain of the wave along a string: each knot is a knife edge, allowed twice its field.

    That is what a conductor's face can add. Knots within a wavelength of each other count as one.
    """
    last, before, at = len(knots) - 1, 0, 0
    field = wavelength / (4 * math.pi * distance(knots[last].x, knots[last].y))
    for after in range(1, len(knots)):
        x1, y1 = knots[after].x - knots[at].x, knots[after].y - knots[at].y
        if after < last and distance(x1, y1) < wavelength:
            continue
        if at > 0:
            x0, y0 = knots[at].x - knots[before].x, knots[at].y - knots[before].y
            first, second = distance(x0, y0), distance(x1, y1)
            turn = min(distance(x1 / second - x0 / first, y1 / second - y0 / first), _WIDEST_TURN)
            nu = turn * math.sqrt(2 * first * second / (wavelength * (first + second)))
            field /= max(nu * math.pi / math.sqrt(2), 1.0)
        before, at = at, after
    return field**2
