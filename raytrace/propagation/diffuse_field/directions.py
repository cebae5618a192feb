"""Drawing the way on of a particle that has many, from two numbers between 0 and 1, by importance sampling."""

import math

from geometry.jit.decorators import Record, inlined, routine
from geometry.primitives.vectors import Vector, bounced, cross, dot, moved, perpendicular, scaled
from materials.record import BACKSCATTER, LAMBERTIAN

# Radians from a boundary within which diffracted rays are drawn evenly. Further off they thin as 1/angle.
_BOUNDARY_WIDTH = 0.02
_BOUNDARY_SPAN = math.log1p(math.pi / 2 / _BOUNDARY_WIDTH)


@routine
def about_axis(axis: Vector, first: Vector, cosine: float, azimuth: float) -> Vector:
    """The direction at this cosine from `axis`, and at this angle about it from the unit vector `first`."""
    sine = math.sqrt(max(1 - cosine * cosine, 0.0))
    level = moved(scaled(first, math.cos(azimuth)), cross(axis, first), math.sin(azimuth))
    return moved(scaled(axis, cosine), level, sine)


@routine
def _folded_density(axis: Vector, exponent: float, leaving: Vector, normal: Vector) -> float:
    """Of the lobe ((1 + cos ψ)/2)^α about `axis`, when what it sends into the wall is mirrored out again."""
    above, below = dot(axis, leaving), dot(axis, bounced(leaving, normal))
    both = max(0.5 * (1 + above), 0.0) ** exponent + max(0.5 * (1 + below), 0.0) ** exponent
    return both * (exponent + 1) / (4 * math.pi)


@routine
def scattered_direction(medium: Record, normal: Vector, arriving: Vector, u: float, v: float) -> tuple[Vector, float]:
    """A direction from a rough surface, and the density per steradian with which it is drawn."""
    normal = scaled(normal, -1.0) if dot(normal, arriving) > 0 else normal
    if medium.lobe == LAMBERTIAN:
        cosine = math.sqrt(1 - u)
        return about_axis(normal, perpendicular(normal), cosine, 2 * math.pi * v), cosine / math.pi

    forward, back = bounced(arriving, normal), scaled(arriving, -1.0)
    share = medium.forward_share if medium.lobe == BACKSCATTER else 1.0
    if u < share:
        axis, exponent, u = forward, medium.exponent, u / share
    else:
        axis, exponent, u = back, medium.back_exponent, (u - share) / (1 - share)
    leaving = about_axis(axis, perpendicular(axis), 2 * (1 - u) ** (1 / (exponent + 1)) - 1, 2 * math.pi * v)
    if dot(leaving, normal) < 0:
        leaving = bounced(leaving, normal)
    density = share * _folded_density(forward, medium.exponent, leaving, normal)
    if share < 1:
        density += (1 - share) * _folded_density(back, medium.back_exponent, leaving, normal)
    return leaving, density


@inlined
def _near_boundary(angle: float) -> float:
    """The density per radian at this angle from a boundary."""
    return 0.5 / _BOUNDARY_SPAN / (abs(angle) + _BOUNDARY_WIDTH) if abs(angle) <= math.pi / 2 else 0.0


@routine
def diffracted_azimuth(opening: float, azimuth_in: float, u: float) -> tuple[float, float]:
    """An azimuth on Keller's cone, which may lie within the wedge, and the density per radian with which it is drawn.

    A third are drawn evenly, a third about the shadow boundary, and a third about the reflection boundary.
    """
    span = math.pi * opening
    if 2 * azimuth_in < span:
        shadow, reflection = azimuth_in + math.pi, math.pi - azimuth_in
    else:
        shadow, reflection = azimuth_in - math.pi, 2 * span - math.pi - azimuth_in
    third = math.floor(3 * u)
    within = 3 * u - third
    off = math.copysign(_BOUNDARY_WIDTH * math.expm1(abs(2 * within - 1) * _BOUNDARY_SPAN), within - 0.5)
    azimuth = span * within if third == 0 else off + (shadow if third == 1 else reflection)
    return azimuth, (1 / span + _near_boundary(azimuth - shadow) + _near_boundary(azimuth - reflection)) / 3
