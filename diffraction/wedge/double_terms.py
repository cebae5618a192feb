"""What one wedge brings to a double diffraction: a term for each of its four boundaries.

A term is W·cot(ε/2n), as in `coefficient`, with its derivative by the azimuth of the ray that joins the two wedges.

The single coefficient does not quite vanish along a lossy face, as the true field does. That hardly shows in one
diffraction, but a ray that grazes from edge to edge would carry tens of decibels too much. So towards grazing the
shadow term that is far from its boundary takes the weight R₀·Rₙ, as in Holm's coefficient, which cancels the rest.
What the single coefficient has beyond that is the term's *surplus*. It counts only near the other wedge's boundaries,
where the singly diffracted ray is cut off and all of it must be made up.
"""

import math
from typing import NamedTuple

import numpy as np

from diffraction.wedge.coefficient import ON_BOUNDARY, RIM, Matrix, face_reflection, face_transmission
from diffraction.wedge.double_transition import Moments, moments
from diffraction.wedge.matrix import IDENTITY, ZERO, added, product, times
from geometry.jit.decorators import inlined, routine
from materials.record import Medium

_GRAZING = 1e-9
_SURPLUS_REACH = 3.0  # the root at which the surplus has faded out: about three Fresnel zones


class Wedge(NamedTuple):
    """A wedge as one ray meets it. The fields are as in `wedge_matrix`, but each face is a row of `media`."""

    n: float
    phi_in: float
    phi_out: float
    sin_beta: float
    cos_beta: float
    media: np.ndarray
    face_0: int
    front_0: bool
    face_n: int
    front_n: bool


class Weights(NamedTuple):
    """W at each boundary."""

    ahead: Matrix
    behind: Matrix
    off_0: Matrix
    off_n: Matrix


class Term(NamedTuple):
    """One boundary's term, scaled so that it is finite on the boundary."""

    root: float  # √(2kL)·|sin(ε/2)|
    moments: Moments
    level: Matrix  # 2j·root·W·cot(ε/2n)
    slope: Matrix  # 4·root²/√(2kL) times the derivative of W·cot(ε/2n)
    surplus: Matrix  # as `level`, for the single coefficient's weight less W
    lost: Matrix  # as `level`, for the field that is lost at the boundary, fading away from it
    is_near: bool  # whether `lost` is other than zero


@inlined
def grazes(n: float, azimuth: float) -> bool:
    """Whether a ray at this azimuth runs along a face."""
    return azimuth < _GRAZING or azimuth > n * math.pi - _GRAZING


@inlined
def _grazing_sine(face: Medium, front: bool, phi_in: float, phi_out: float, spread: float) -> float:
    """sin χ. A good conductor's R turns to −1 only within an angle far under `spread`, which no wave resolves."""
    permittivity = face["permittivity"][0 if front else face["layer_count"] - 1]
    sharpness = (permittivity.real**2 + permittivity.imag**2) * spread**4
    least = spread * (1 - 1 / (1 + sharpness))
    return min(max(2 * math.sin(0.5 * phi_in) * math.sin(0.5 * phi_out), least), 1.0)


@routine
def _single_weights(wedge: Wedge, phi_in: float, phi_out: float, k: float, spread: float, passes: bool) -> Weights:
    """The weights of `wedge_matrix`. `passes` says whether a ray may go through the wedge."""
    span, sin_beta, cos_beta = wedge.n * math.pi, wedge.sin_beta, wedge.cos_beta
    face_0, face_n = wedge.media[wedge.face_0], wedge.media[wedge.face_n]
    sine_0 = _grazing_sine(face_0, wedge.front_0, phi_in, phi_out, spread)
    sine_n = _grazing_sine(face_n, wedge.front_n, span - phi_in, span - phi_out, spread)
    cosine = math.sin(0.5 * (phi_out - phi_in))
    bb, pb, pp = face_reflection(face_0, wedge.front_0, sine_0, cosine, sin_beta, cos_beta, k)
    off_0 = (bb, -pb, pb, pp)
    bb, pb, pp = face_reflection(face_n, wedge.front_n, sine_n, cosine, sin_beta, cos_beta, k)
    off_n = (bb, -pb, pb, pp)
    if not passes:
        return Weights(IDENTITY, IDENTITY, off_0, off_n)

    middle = 0.5 * (phi_in + phi_out)
    bb, pb, pp = face_transmission(face_0, wedge.front_0, sine_0, math.sin(middle), sin_beta, cos_beta, k)
    through = (bb, pb, pb, pp)
    if wedge.n <= RIM:
        cosine = math.sin(middle - span)
        bb, pb, pp = face_transmission(face_n, wedge.front_n, sine_n, cosine, sin_beta, cos_beta, k)
        through = product((bb, pb, pb, pp), through)
    back = (through[0], through[2], through[1], through[3])
    return Weights(added(IDENTITY, -1.0, through), added(IDENTITY, -1.0, back), off_0, off_n)


@inlined
def _as_if_smooth(face: Medium, reflected: Matrix) -> Matrix:
    return times(1 / face["specular"], reflected) if face["specular"] > 0 else times(-1.0, IDENTITY)


@routine
def _vanishing_weights(wedge: Wedge, phi_in: float, phi_out: float, inner: float, single: Weights) -> Weights:
    """The weights whose sum vanishes along a lossy face. A face that the `inner` azimuth grazes is not rough to it."""
    span = wedge.n * math.pi
    ahead, behind, off_0, off_n = single
    if grazes(wedge.n, inner):
        if inner < 0.5 * span or wedge.n > RIM:
            off_0 = _as_if_smooth(wedge.media[wedge.face_0], off_0)
        if inner > 0.5 * span or wedge.n > RIM:
            off_n = _as_if_smooth(wedge.media[wedge.face_n], off_n)
    if wedge.n > RIM:  # both faces are grazed at once, so the single weights vanish already
        return Weights(ahead, behind, off_0, off_n)

    # From 0 where the ray returns on itself, to 1 where either leg grazes.
    lean = abs(phi_out - phi_in) * span / (phi_in * (span - phi_out) + phi_out * (span - phi_in) + 1e-300)
    share = lean * lean * (3 - 2 * lean)
    twice = times(0.5 * share, added(product(off_0, off_n), 1.0, product(off_n, off_0)))
    if phi_out < phi_in:
        return Weights(added(twice, 1 - share, ahead), behind, off_0, off_n)
    return Weights(ahead, added(twice, 1 - share, behind), off_0, off_n)


@routine
def _term(
    n: float, angle: float, rate: float, root_2kl: float, weights: tuple[Matrix, Matrix, Matrix], lit: bool, cuts: bool
) -> Term:
    """The term at ε = `angle`, which changes at `rate` with the inner azimuth.

    `weights` are the single coefficient's, W, and the derivative of W. `lit` says on which side the boundary itself
    counts, and `cuts` whether a traced ray ends at it.
    """
    single, weight, derivative = weights
    angle -= 2 * math.pi * n * round(angle / (2 * math.pi * n))
    if abs(angle) <= ON_BOUNDARY:
        angle = 1e-30 if lit else -1e-30
    half_sine, sine, cosine = abs(math.sin(0.5 * angle)), math.sin(0.5 * angle / n), math.cos(0.5 * angle / n)
    root, ratio = root_2kl * half_sine, half_sine / sine
    size = 2j * root_2kl * ratio * cosine
    slope = times(-2 * rate * root_2kl * ratio * ratio / n, weight)
    slope = added(slope, 4 * root * ratio * cosine, derivative)

    nearness = max(1 - angle * angle * max(0.5 * root_2kl / _SURPLUS_REACH, 1.0) ** 2, 0.0) ** 3
    # Where both wedges are near a boundary, each makes up half of the surplus that they have in common.
    surplus = times(size * (1 - 0.5 * nearness), added(single, -1.0, weight))
    is_near = cuts and nearness > 0
    lost = times(size * nearness, single) if is_near else ZERO
    return Term(root, moments(root), times(size, weight), slope, surplus, lost, is_near)


@inlined
def _with_derivative(single: Matrix, here: Matrix, beside: Matrix, scale: float) -> tuple[Matrix, Matrix, Matrix]:
    return single, here, times(scale, added(beside, -1.0, here))


@routine
def wedge_terms(
    wedge: Wedge, is_first: bool, distance: float, k: float, spread: float, passes: bool
) -> tuple[Term, Term, Term, Term]:
    """The four terms of a wedge.

    Args:
        wedge: The wedge and the ray.
        is_first: Whether the ray that leaves it, rather than the one that arrives, joins it to the other wedge.
        distance: The distance parameter L, in metres.
        k: The wavenumber, in radians per metre.
        spread: The angle, in radians, over which the waves between the two wedges are spread.
        passes: Whether a ray may go through the wedge.
    """
    n, phi_in, phi_out = wedge.n, wedge.phi_in, wedge.phi_out
    inner = phi_out if is_first else phi_in
    single = _single_weights(wedge, phi_in, phi_out, k, spread, passes)
    here = _vanishing_weights(wedge, phi_in, phi_out, inner, single)

    # The weights' own slope matters only near a face. It is a difference over the spread, away from that face.
    away = math.cos(inner / n)
    moved_in, moved_out = (phi_in, phi_out + away * spread) if is_first else (phi_in + away * spread, phi_out)
    beside = _single_weights(wedge, moved_in, moved_out, k, spread, passes)
    beside = _vanishing_weights(wedge, moved_in, moved_out, inner, beside)
    scale = away / spread
    ahead = _with_derivative(single.ahead, here.ahead, beside.ahead, scale)
    behind = _with_derivative(single.behind, here.behind, beside.behind, scale)
    off_0 = _with_derivative(single.off_0, here.off_0, beside.off_0, scale)
    off_n = _with_derivative(single.off_n, here.off_n, beside.off_n, scale)

    apart, together, root_2kl = phi_out - phi_in, phi_out + phi_in, math.sqrt(2 * k * distance)
    widening = 1.0 if is_first else -1.0
    reflects = not grazes(n, inner)  # a ray along a face is one with its reflection
    return (
        _term(n, math.pi - apart, -widening, root_2kl, ahead, False, True),
        _term(n, math.pi + apart, widening, root_2kl, behind, False, True),
        _term(n, math.pi - together, -1.0, root_2kl, off_0, reflects, reflects),
        _term(n, math.pi + together - 2 * n * math.pi, 1.0, root_2kl, off_n, reflects, reflects),
    )
