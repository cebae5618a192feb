"""Quick estimates of a path's gain, which steer the search. No result is made of them.

A *strength* is a linear path gain in the stronger polarisation at every interaction, so it errs on the high side.
A *typical* gain takes a mean of the two polarisations. Sums of those say how strong a link is.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, dot, minus, norm, vector
from materials.layer_stack import reflection, transmission
from raytrace.propagation.records import Kind
from raytrace.propagation.search.sequences.chain import edge_of
from raytrace.propagation.search.sequences.legs import leg_is_open

_ANGLES = 32  # bins of the cosine of incidence
_SAMPLES_A_BIN = 6
_SHARES = [(name, "f4") for name in ("reflected", "transmitted", "typical_reflected", "typical_transmitted")]
WALL_LOSS = np.dtype(_SHARES)
_TYPICAL_FACE = 0.3  # the share of the power that a wedge's face reflects
_TYPICAL_SECOND_WEDGE = 0.1  # a ray that grazes a face between two wedges is far weaker than their product


class Losses(NamedTuple):
    walls: np.ndarray  # WALL_LOSS, by material and bin
    materials: np.ndarray  # of each piece
    wavenumber: float
    pattern: np.ndarray  # the source's linear gain, by the sine of the elevation and by the azimuth from −π


def estimate_losses(media: np.ndarray, materials: np.ndarray, wavenumber: float) -> Losses:
    """For an isotropic source. `media` holds each material at this wavenumber."""
    walls = np.zeros((len(media), _ANGLES), WALL_LOSS)
    _tabulate(media, wavenumber, walls)
    return Losses(walls, np.ascontiguousarray(materials), wavenumber, np.ones((1, 1)))


@kernel
def _tabulate(media: np.ndarray, wavenumber: float, walls: np.ndarray) -> None:
    for material in range(len(media)):
        medium = media[material]
        for sample in range(_ANGLES * _SAMPLES_A_BIN):
            loss, from_front = walls[material, sample // _SAMPLES_A_BIN], sample % 2 == 0
            cosine = (sample + 0.5) / (_ANGLES * _SAMPLES_A_BIN)
            te, tm = reflection(medium, from_front, cosine, wavenumber)
            te_power, tm_power = abs(te * medium.specular) ** 2, abs(tm * medium.specular) ** 2
            loss.reflected = max(loss.reflected, te_power, tm_power)
            loss.typical_reflected += 0.5 * (te_power + tm_power) / _SAMPLES_A_BIN
            te, tm = transmission(medium, from_front, cosine, wavenumber)
            loss.transmitted = max(loss.transmitted, abs(te) ** 2, abs(tm) ** 2)
            loss.typical_transmitted += abs(te * tm) / _SAMPLES_A_BIN


@inlined
def wall_loss(world: World, losses: Losses, piece: int, direction: Vector) -> Record:
    cosine = abs(dot(vector(world.pieces[piece].plane), direction))
    return losses.walls[losses.materials[piece], min(int(cosine * _ANGLES), _ANGLES - 1)]


@inlined
def source_gain(losses: Losses, direction: Vector) -> float:
    """The antenna's gain with the constant of Friis's formula: a free path's gain is this over its length squared."""
    rows, columns = losses.pattern.shape
    row = column = 0
    if rows > 1:
        row = min(int(0.5 * (direction[2] + 1) * rows), rows - 1)
        column = min(int((math.atan2(direction[1], direction[0]) / (2 * math.pi) + 0.5) * columns), columns - 1)
    return losses.pattern[row, column] / (2 * losses.wavenumber) ** 2


@inlined
def keller_scale(edge: Record, wavenumber: float) -> tuple[float, float]:
    """cos(π/n), and the factor of `keller_term` that depends on the wedge alone."""
    cosine = math.cos(math.pi / edge.opening)
    return cosine, (1 - cosine * cosine) / (edge.opening**2 * 2 * math.pi * wavenumber)


@inlined
def keller_term(scale: tuple[float, float], sine_squared: float, cosine: float) -> float:
    """The square of a term of Keller's coefficient for a conductor, in metres. `cosine` is that of (φ ∓ φ′)/n."""
    return scale[1] / (sine_squared * (scale[0] - cosine) ** 2 + 1e-30)


@routine
def keller_terms(
    edge: Record, azimuth_in: float, azimuth_out: float, sine_squared: float, wavenumber: float
) -> tuple[float, float]:
    """The shadow's term and the reflections' term."""
    scale = keller_scale(edge, wavenumber)
    shadow = keller_term(scale, sine_squared, math.cos((azimuth_out - azimuth_in) / edge.opening))
    return shadow, keller_term(scale, sine_squared, math.cos((azimuth_out + azimuth_in) / edge.opening))


@inlined
def diffracted_share(term: float, before: float, after: float) -> float:
    """A term's power over that of free space. On its boundary, where Keller's term has no bound, it is a quarter."""
    return term / (4 * term + before * after / (before + after) + 1e-300)


@inlined
def leg_direction(chain: Record, leg: int) -> tuple[Vector, float]:
    span = minus(vector(chain.vertices[leg + 1]), vector(chain.vertices[leg]))
    length = norm(span) + 1e-300
    return (span[0] / length, span[1] / length, span[2] / length), length


@routine
def unobstructed_gains(world: World, losses: Losses, chain: Record) -> tuple[float, float, float]:
    """The strength and the typical gain of a chain's path, but for the walls that it crosses; and its length."""
    direction, length = leg_direction(chain, 0)
    strength = typical = source_gain(losses, direction)
    wedge, before, shadow, mirror = 0, 0.0, 0.0, 0.0
    for step in range(chain.count + 1):
        if wedge and (step == chain.count or chain.kinds[step] == Kind.WEDGE):  # the last wedge's ray ends here
            shadow = diffracted_share(shadow, before, length - before)
            mirror = diffracted_share(mirror, before, length - before)
            strength *= (math.sqrt(shadow) + math.sqrt(mirror)) ** 2
            typical *= shadow + _TYPICAL_FACE * mirror
        if step == chain.count:
            break
        if chain.kinds[step] == Kind.WEDGE:
            edge = edge_of(world, chain, wedge)
            sine_squared = 1 - dot(direction, vector(edge.direction)) ** 2
            shadow, mirror = keller_terms(
                edge, chain.azimuths_in[wedge], chain.azimuths_out[wedge], sine_squared, losses.wavenumber
            )
            wedge, before = wedge + 1, length
        else:
            loss = wall_loss(world, losses, chain.pieces[step], direction)
            strength, typical = strength * loss.reflected, typical * loss.typical_reflected
        direction, leg_length = leg_direction(chain, step + 1)
        length += leg_length
    spreading = 1 / (length * length + 1e-12)
    typical *= _TYPICAL_SECOND_WEDGE if wedge == 2 else 1.0
    return strength * spreading, typical * spreading, length


@routine
def _wall_gains(world: World, losses: Losses, chain: Record, leg: int, first_wall: int) -> tuple[float, float]:
    """The same two factors for a chain's walls from `first_wall` on, which are those of one leg."""
    direction, strength, typical = leg_direction(chain, leg)[0], 1.0, 1.0
    for wall in range(first_wall, chain.wall_count):
        loss = wall_loss(world, losses, chain.walls[wall], direction)
        strength, typical = strength * loss.transmitted, typical * loss.typical_transmitted
    return strength, typical


@routine
def gains_if_open(
    world: World, losses: Losses, chain: Record, most_walls: int, least: float, likely_passed: float, segment: Record
) -> tuple[float, float, float]:
    """The strength, the typical gain and the length of a chain's path; zeros if it is blocked or under `least`.

    No shadow ray is cast if it would be under that behind walls that pass the share `likely_passed`.
    """
    strength, typical, length = unobstructed_gains(world, losses, chain)
    if not strength * likely_passed >= least:
        return 0.0, 0.0, 0.0
    chain.wall_count, chain.passed = 0, 1.0
    for leg in range(chain.count, -1, -1):  # the target's end is the least known
        first_wall = chain.wall_count
        if not leg_is_open(world, chain, leg, most_walls, segment):
            return 0.0, 0.0, 0.0
        if chain.wall_count > first_wall:
            passed, typically_passed = _wall_gains(world, losses, chain, leg, first_wall)
            strength, typical = strength * passed, typical * typically_passed
            chain.passed *= passed
            if strength < least:
                return 0.0, 0.0, 0.0
    return strength, typical, length
