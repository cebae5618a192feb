"""Diffuse scattering by effective roughness (Degli-Esposti and others, IEEE Trans. Antennas Propag. 55(1), 2007).

With g(ψ, α) = ((1 + cos ψ)/2)^α, the lobes f are, before normalising over the half-space:

    lambertian    cos θₛ
    directive     g(ψᵣ, α)
    backscatter   Λ·g(ψᵣ, α) + (1 − Λ)·g(ψᵢ, αᵢ)
    reciprocal    cos θₛ·g(ψᵣ, α)

The reciprocal lobe is divided by its integral at the steeper of the two rays. That makes cos θᵢ·f symmetric in them,
and as the integral grows towards the normal, f never integrates to more than 1.

The share of the incident power that is scattered is S²·|Γ|² if S is of the reflected field, and min(S², 1 − |Γ|²) if it
is of the incident field.
"""

import math

from numba.extending import register_jitable

from materials.layer_stack import entering_shares, reflection
from materials.record import BACKSCATTER, LAMBERTIAN, RECIPROCAL, Medium

_NEGLIGIBLE_TERM = 1e-10


@register_jitable(error_model="numpy")
def _lobe_integral(exponent: float, cosine: float, power: float) -> float:
    """∫ g(ψ, α)·cos^power θₛ dΩ over the half-space, for a lobe whose axis has the given cosine from the normal.

    By the Funk–Hecke theorem this is π·Σ (2l + 1)·gₗ·wₗ·Pₗ(cosine), where gₗ = ∫₋₁¹ g·Pₗ and wₗ = ∫₀¹ x^power·Pₗ.
    The series ends at l = α for a whole α, and converges fast for any other.
    """
    g = 2 / (exponent + 1)
    w, w_next = 1 / (power + 1), 1 / (power + 2)
    legendre, legendre_before = 1.0, 0.0
    total, order = 0.0, 0.0
    while abs(g) * (abs(w) + abs(w_next)) > _NEGLIGIBLE_TERM * total:
        total += (2 * order + 1) * g * w * legendre
        g *= (exponent - order) / (exponent + order + 2)
        w, w_next = w_next, w * (power - order) / (power + order + 3)
        legendre, legendre_before = (
            ((2 * order + 1) * cosine * legendre - order * legendre_before) / (order + 1),
            legendre,
        )
        order += 1
    return math.pi * total


@register_jitable(error_model="numpy")
def _shape(cosine: float, exponent: float) -> float:
    return max(0.5 * (1 + cosine), 0.0) ** exponent


@register_jitable(error_model="numpy")
def lobe(medium: Medium, cos_in: float, cos_out: float, cos_specular: float, cos_back: float) -> float:
    """f, per steradian. The cosines are those of θᵢ, θₛ, ψᵣ and ψᵢ."""
    if medium["lobe"] == LAMBERTIAN:
        return cos_out / math.pi
    exponent = medium["exponent"]
    forward = _shape(cos_specular, exponent)
    if medium["lobe"] == RECIPROCAL:
        return cos_out * forward / _lobe_integral(exponent, max(cos_in, cos_out), 1.0)
    integral = _lobe_integral(exponent, cos_in, 0.0)
    if medium["lobe"] == BACKSCATTER:
        share, back_exponent = medium["forward_share"], medium["back_exponent"]
        both = share * forward + (1 - share) * _shape(cos_back, back_exponent)
        return both / (share * integral + (1 - share) * _lobe_integral(back_exponent, cos_in, 0.0))
    return forward / integral


@register_jitable(error_model="numpy")
def _symmetric_mean(one: complex, other: complex) -> complex:
    """√|Γ₁Γ₂| with the phase of Γ₁ + Γ₂. A complex root would flip its sign across a band."""
    size, both = math.sqrt(abs(one * other)), one + other
    return both * (size / abs(both)) if both != 0 else size + 0j


@register_jitable(error_model="numpy")
def scattered_amplitudes(
    medium: Medium, from_front: bool, cos_in: float, cos_out: float, wavenumber: float
) -> tuple[complex, complex]:
    """(TE, TM), whose squares are the shares of the incident power that the lobe spreads."""
    roughness, is_reciprocal = medium["roughness"], medium["lobe"] == RECIPROCAL
    if medium["of_incident"]:
        te_most, tm_most = entering_shares(medium, from_front, cos_in, wavenumber)
        if is_reciprocal:  # it mixes TE with TM, so only the least of the four is sure to be there
            te_out, tm_out = entering_shares(medium, from_front, cos_out, wavenumber)
            te_most = tm_most = min(te_most, tm_most, te_out, tm_out)
        # The signs are a conductor's. Those of Γ would jump wherever it passes through 0.
        return -min(roughness, math.sqrt(te_most)) + 0j, min(roughness, math.sqrt(tm_most)) + 0j
    te, tm = reflection(medium, from_front, cos_in, wavenumber)
    if is_reciprocal:
        te_back, tm_back = reflection(medium, from_front, cos_out, wavenumber)
        te, tm = _symmetric_mean(te, te_back), _symmetric_mean(tm, tm_back)
    return roughness * te, roughness * tm
