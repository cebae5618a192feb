"""Reflection and transmission of a plane wave by a half-space, a slab or a stack of layers in air.

The method is the characteristic matrix of each layer (Abelès; ITU-R P.2040, section 2.2.2), applied from the far side.
Each matrix is scaled by its layer's one-way factor exp(−jδ), so that nothing grows in a thick lossy layer.

TE is the component normal to the plane of incidence, and TM lies along e_te × (direction of travel), so a perfect
conductor reflects with (−1, +1). A reflection's phase is that at the face which is hit. A transmission's is relative
to a ray through air.
"""

import cmath
import math

from numba.extending import register_jitable

from materials.record import Medium

# At exactly grazing incidence a layer of air would give 0/0.
_LEAST_COSINE = 1e-12
# Nepers of one-way loss past which a double underflows.
_OPAQUE = 700.0


@register_jitable(error_model="numpy")
def _normal_index(permittivity: complex, cosine: float) -> complex:
    """√(ε − sin²θ), the root that decays into the layer. ε′ ≥ 1 keeps it clear of the branch cut."""
    real, imaginary = permittivity.real - 1 + cosine * cosine, permittivity.imag
    root = math.sqrt(0.5 * (math.sqrt(real * real + imaginary * imaginary) + real))
    return complex(root, 0.5 * imaginary / root)


@register_jitable(error_model="numpy")
def _ratio(numerator: complex, denominator: complex) -> complex:
    """Numba's complex division can raise, which costs time and code in every caller."""
    return numerator * denominator.conjugate() * (1 / (denominator.real**2 + denominator.imag**2))


@register_jitable(error_model="numpy")
def _stack(
    medium: Medium, from_front: bool, cosine: float, wavenumber: float
) -> tuple[complex, complex, complex, complex, complex]:
    """The tangential fields (u, v) of TE and TM at the near face, and the transmitted wave that goes with them."""
    u_te = u_tm = through = 1 + 0j
    v_te = v_tm = cosine + 0j
    count = medium["layer_count"]
    for step in range(count):
        layer = count - 1 - step if from_front else step
        permittivity, depth = medium["permittivity"][layer], wavenumber * medium["thickness"][layer]
        y_te = _normal_index(permittivity, cosine)
        y_tm = _ratio(y_te, permittivity)
        if depth == math.inf or -depth * y_te.imag > _OPAQUE:
            u_te, v_te, u_tm, v_tm, through = 1 + 0j, y_te, 1 + 0j, y_tm, 0j
            continue
        one_way = cmath.rect(math.exp(depth * y_te.imag), -depth * y_te.real)
        even, odd = 0.5 * (1 + one_way * one_way), 0.5 * (1 - one_way * one_way)
        odd_te = _ratio(odd, y_te)
        u_te, v_te = even * u_te + odd_te * v_te, odd * y_te * u_te + even * v_te
        u_tm, v_tm = even * u_tm + odd_te * permittivity * v_tm, odd * y_tm * u_tm + even * v_tm
        through *= one_way
    return u_te, v_te, u_tm, v_tm, through


@register_jitable(error_model="numpy")
def reflection(medium: Medium, from_front: bool, cosine: float, wavenumber: float) -> tuple[complex, complex]:
    """(TE, TM) of the smooth surface; `cosine` is that of the angle from the normal."""
    cosine = max(cosine, _LEAST_COSINE)
    u_te, v_te, u_tm, v_tm, _ = _stack(medium, from_front, cosine, wavenumber)
    return _ratio(cosine * u_te - v_te, cosine * u_te + v_te), _ratio(cosine * u_tm - v_tm, cosine * u_tm + v_tm)


@register_jitable(error_model="numpy")
def entering_shares(medium: Medium, from_front: bool, cosine: float, wavenumber: float) -> tuple[float, float]:
    """1 − |Γ|² for (TE, TM): the share of the incident power that the smooth surface does not reflect."""
    te, tm = reflection(medium, from_front, cosine, wavenumber)
    return max(1 - te.real**2 - te.imag**2, 0.0), max(1 - tm.real**2 - tm.imag**2, 0.0)


@register_jitable(error_model="numpy")
def _left_by_scattering(medium: Medium, cosine: float, wavenumber: float) -> tuple[float, float]:
    """The (TE, TM) share of the entering field that is left when S² of the incident power is scattered.

    A stack takes it from the face that lets in less, so that its transmission stays the same both ways.
    """
    te = tm = 1.0
    for face in range(min(medium["layer_count"], 2)):
        face_te, face_tm = entering_shares(medium, face == 0, cosine, wavenumber)
        te, tm = min(te, face_te), min(tm, face_tm)
    scattered = medium["roughness"] ** 2
    return math.sqrt(1 - scattered / max(te, scattered)), math.sqrt(1 - scattered / max(tm, scattered))


@register_jitable(error_model="numpy")
def transmission(medium: Medium, from_front: bool, cosine: float, wavenumber: float) -> tuple[complex, complex]:
    """(TE, TM), which are 1 for a slab of air and 0 for what cannot be penetrated."""
    if not medium["penetrable"]:
        return 0j, 0j
    cosine = max(cosine, _LEAST_COSINE)
    u_te, v_te, u_tm, v_tm, through = _stack(medium, from_front, cosine, wavenumber)
    thickness = 0.0
    for layer in range(medium["layer_count"]):
        thickness += medium["thickness"][layer]
    through *= cmath.rect(2 * cosine, wavenumber * thickness * cosine)
    te, tm = _ratio(through, cosine * u_te + v_te), _ratio(through, cosine * u_tm + v_tm)
    if medium["of_incident"]:
        te_left, tm_left = _left_by_scattering(medium, cosine, wavenumber)
        return te * te_left, tm * tm_left
    return te, tm
