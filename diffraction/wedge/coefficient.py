"""The diffraction coefficient of a straight wedge, after Kouyoumjian and Pathak (Proc. IEEE 62(11), 1974).

    D = −exp(−jπ/4) / (2n·√(2πk)·sin β₀) · Σ W·cot(ε/2n)·F(2kL·sin²(ε/2))

There is one term for each of the four boundaries. ε is the angle to it, positive on its lit side, and the 2×2 weight W
is the field that is lost in crossing it: 1 − T at a shadow boundary, and the face's R at a reflection boundary.

A face's R and T are taken at the azimuth χ with sin χ = min(1, 2·sin(φ/2)·sin(φ′/2)), φ and φ′ being measured from that
face. On a boundary this is the very ray that is lost, so the total field is continuous. It is the same from either end,
so D is reciprocal. And it grazes only where a ray does, as in Maliuzhinets's exact solution for an impedance wedge.

The open side spans the azimuths 0 to nπ, counter-clockwise about the edge e from face 0. A ray that travels along s has
the basis p = unit(e × s), b = p × s. Matrices are (bb, bp, pb, pp), as [out, in]: bb is soft and pp is hard.
"""

import math

import numpy as np

from diffraction.wedge.transition import transition_over_root
from geometry.jit.decorators import inlined, routine
from materials.layer_stack import reflection, transmission
from materials.record import Medium

Matrix = tuple[complex, complex, complex, complex]

# A ray within this angle of a boundary touches the face: it is blocked, and it is reflected.
ON_BOUNDARY = 1e-12
RIM = 2 - 1e-9  # a wedge of larger n is one sheet
_MINUS_ROOT_OF_MINUS_J = complex(-math.sqrt(0.5), math.sqrt(0.5))
_S3, _S5, _S7, _S9, _S11, _S13, _S15 = ((-1) ** m / math.factorial(2 * m + 1) for m in range(1, 8))


@routine
def _sine(angle: float) -> float:
    """sin to 1e-11, for −π/2 ≤ angle ≤ 3π/2. The library's would take most of the coefficient's time."""
    x = angle if angle < math.pi / 2 else math.pi - angle
    x2 = x * x
    x4 = x2 * x2
    return x * ((1 + _S3 * x2) + x4 * (_S5 + _S7 * x2) + x4 * x4 * ((_S9 + _S11 * x2) + x4 * (_S13 + _S15 * x2)))


@routine
def boundary_term(n: float, angle: float, root_2kl: float, lit_on_it: bool) -> complex:
    """cot(ε/2n)·F(2kL·sin²(ε/2)) at ε = `angle`, or its limit from one side if that is on the boundary."""
    angle -= 2 * math.pi * n * np.rint(angle * (0.5 / math.pi / n))
    if abs(angle) <= ON_BOUNDARY:
        angle = 1e-30 if lit_on_it else -1e-30
    root, inner = root_2kl * _sine(0.5 * abs(angle)), angle * (0.5 / n)
    size, shape = root * _sine(math.pi / 2 - abs(inner)) / _sine(inner), transition_over_root(root)
    return complex(size * shape.real, size * shape.imag)


@inlined
def _grazing_sine(phi_in: float, phi_out: float) -> float:
    sine = 2 * _sine(0.5 * phi_in) * _sine(0.5 * phi_out)
    return sine if sine < 1 else 1.0


@routine
def _turn(sine: float, cosine: float, cos_beta: float) -> tuple[float, float]:
    """sin²γ and sin γ·cos γ, where γ turns b into TE, for a ray whose azimuth from a face has this sine and cosine."""
    across = cos_beta * sine
    # At normal incidence γ has no value, and TE and TM are alike.
    scale = across / (1 - sine * sine + across * across + 1e-16)
    return across * scale, cosine * scale


@routine
def face_reflection(
    face: Medium, front: bool, sine: float, cosine: float, sin_beta: float, cos_beta: float, k: float
) -> tuple[complex, complex, complex]:
    """(bb, pb, pp) of a face's R; bp is −pb."""
    te, tm = reflection(face, front, sin_beta * sine, k)
    turned, mixed = _turn(sine, cosine, cos_beta)
    both, specular = te + tm, face["specular"]
    return specular * (te - turned * both), specular * mixed * both, specular * (tm - turned * both)


@routine
def face_transmission(
    face: Medium, front: bool, sine: float, cosine: float, sin_beta: float, cos_beta: float, k: float
) -> tuple[complex, complex, complex]:
    """(bb, pb, pp) of a face's T, which is the same either way; bp is pb."""
    te, tm = transmission(face, front, sin_beta * sine, k)
    turned, mixed = _turn(sine, cosine, cos_beta)
    return te + turned * (tm - te), mixed * (tm - te), tm - turned * (tm - te)


@routine
def wedge_matrix(
    n: float,
    phi_in: float,
    phi_out: float,
    sin_beta: float,
    cos_beta: float,
    L: float,
    k: float,
    face_0: Medium,
    front_0: bool,
    face_n: Medium,
    front_n: bool,
    spare_walls: int,
    luebbers: bool,
) -> Matrix:
    """D in √m, for a source at the azimuth `phi_in` and a receiver at `phi_out`; 1 ≤ n ≤ 2 and `cos_beta` is e·s.

    For a point source L = s·s′·sin²β₀/(s + s′), and the field is that at the edge times D·√(s′/(s·(s + s′)))·exp(−jks).
    `front_0` and `front_n` say whether the open side is each face's front. `spare_walls` is how many walls the ray that
    passes the edge may cross: it needs one at a rim, and otherwise two. With `luebbers`, the faces' R are the scalars
    of Luebbers (IEEE Trans. Antennas Propag. 32(1), 1984), at the angles φ′ and nπ − φ.
    """
    apart, together, span = phi_out - phi_in, phi_out + phi_in, n * math.pi
    root_2kl = math.sqrt(2 * k * L)
    ahead = boundary_term(n, math.pi - apart, root_2kl, False)
    behind = boundary_term(n, math.pi + apart, root_2kl, False)
    off_0 = boundary_term(n, math.pi - together, root_2kl, True)
    off_n = boundary_term(n, math.pi + together - 2 * span, root_2kl, True)

    sine_0, sine_n = _grazing_sine(phi_in, phi_out), _grazing_sine(span - phi_in, span - phi_out)
    at_0, at_n, tilt = sine_0, sine_n, cos_beta
    if luebbers:
        at_0, at_n, tilt = _sine(abs(phi_in - math.pi)), _sine(abs(span - phi_out - math.pi)), 0.0
    cosine = math.copysign(_sine(0.5 * abs(apart)), apart)
    bb_0, pb_0, pp_0 = face_reflection(face_0, front_0, at_0, cosine, sin_beta, tilt, k)
    # Face n is face 0 in a mirror, which turns both the cosine and p round. The two signs cancel.
    bb_n, pb_n, pp_n = face_reflection(face_n, front_n, at_n, cosine, sin_beta, tilt, k)
    bb = ahead + behind + off_0 * bb_0 + off_n * bb_n
    pp = ahead + behind + off_0 * pp_0 + off_n * pp_n
    pb = off_0 * pb_0 + off_n * pb_n
    bp = -pb

    if face_0["penetrable"] and face_n["penetrable"] and spare_walls >= (1 if n > RIM else 2):
        b_0, x_0, p_0 = face_transmission(face_0, front_0, sine_0, math.sin(together / 2), sin_beta, cos_beta, k)
        b_n, x_n, p_n = 1 + 0j, 0j, 1 + 0j
        if n <= RIM:
            b_n, x_n, p_n = face_transmission(
                face_n, front_n, sine_n, math.sin(together / 2 - span), sin_beta, cos_beta, k
            )
        # The ray ahead crosses face 0 and then face n. The one behind goes the other way, which transposes the product.
        upper, lower = b_n * x_0 + x_n * p_0, x_n * b_0 + p_n * x_0
        bb -= (ahead + behind) * (b_n * b_0 + x_n * x_0)
        pp -= (ahead + behind) * (p_n * p_0 + x_n * x_0)
        bp -= ahead * upper + behind * lower
        pb -= ahead * lower + behind * upper

    scale = _MINUS_ROOT_OF_MINUS_J * (1 / (2 * n * math.sqrt(2 * math.pi * k) * sin_beta))
    return scale * bb, scale * bp, scale * pb, scale * pp
