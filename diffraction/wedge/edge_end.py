"""The fading of a diffracted ray as its point nears the end of its edge.

The ray comes from a Fresnel zone's length of the edge, so it must weaken as that zone runs off the end. In truth it
halves there, and goes on as the corner's own wave. No ray is traced from a corner, so it fades to nothing instead.

Lengths are in the knife edge's ν = 2·√(δ/λ), for a detour δ. The fade starts at the ν from which a knife edge has no
loss. But on a boundary of the wedge the whole ray is needed, to make up for the one that is cut off. So the fade is
never wider than the ν to the nearest boundary.
"""

import math

from geometry.jit.decorators import routine

_CLEAR = 0.78


@routine
def end_weight(
    n: float, phi_in: float, phi_out: float, sin_beta: float, reduced: float, end_nearness: float, k: float
) -> float:
    """What multiplies the ray's field, from 0 at the end to 1.

    Args:
        n: The wedge's outer angle over π.
        phi_in: The azimuth of the source, in radians.
        phi_out: That of the receiver.
        sin_beta: The sine of the angle between the ray and the edge.
        reduced: s·s′/(s + s′), in metres.
        end_nearness: 1 over the distance along the edge to its end, in 1/m.
        k: The wavenumber, in radians per metre.
    """
    scale = k / math.pi * sin_beta * sin_beta
    if scale >= reduced * (_CLEAR * end_nearness) ** 2:
        return 1.0
    to_end = math.sqrt(scale / reduced) / end_nearness
    together = phi_out + phi_in
    angle = abs(math.pi - abs(phi_out - phi_in))
    angle = min(angle, abs(math.pi - together), abs(math.pi + together - 2 * math.pi * n))
    width = min(2 * math.sqrt(scale * reduced) * math.sin(0.5 * angle), _CLEAR)
    return math.sin(0.5 * math.pi * to_end / width) if to_end < width else 1.0
