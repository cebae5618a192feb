"""The coefficient of two wedges in any position, in the form of Albani, Capolino, Maci and Tiberio.

A point source's ray runs r₁ to the first edge, l to the second and r₂ on, r in all. Seen along the middle leg, the
edges cross at the angle γ. The field is D·exp(−jkr)/√(r₁·r₂·(l·r + r₁·r₂·sin²γ)), with

    D = −j/(8πk·n₁·n₂·sin β₁·sin β₂) · ΣΣ (G_even·level₂·J·level₁ + G_odd·slope₂·J·slope₁)

The sums run over each wedge's four terms, J is what the middle leg does to the polarisation, and G is that of
`double_transition` at the coupling w = cos γ·√(r₁·r₂/((r₁ + l)·(r₂ + l))). Each wedge's L is that which it would have
alone on the path, times 1 − w². So on a boundary of either wedge, D steps by just the singly diffracted ray that is
lost there. Far from all boundaries it is the product of the two coefficients, with slope diffraction.
"""

import math
from typing import NamedTuple

from diffraction.wedge.coefficient import RIM, Matrix
from diffraction.wedge.double_terms import Term, Wedge, grazes, wedge_terms
from diffraction.wedge.double_transition import beyond_series, by_series, series_holds, series_weights
from diffraction.wedge.matrix import ZERO, added, product, times
from geometry.jit.decorators import inlined, routine

_WIDEST_SPREAD = 0.3  # radians
_MOST_COUPLING = 1 - 1e-12


class Legs(NamedTuple):
    """The unfolded path by two edges.

    Attributes:
        before: r₁, in metres.
        between: l, in metres.
        after: r₂, in metres.
        alignment: cos γ, the product of the vectors p at both ends of the middle leg. The first is mirrored in every
            reflection on the way.
    """

    before: float
    between: float
    after: float
    alignment: float


@inlined
def _effective_gap(legs: Legs) -> float:
    """l, for parallel edges. Between edges that cross, it stays above zero where they meet."""
    crossing = max(1 - legs.alignment * legs.alignment, 0.0)
    return legs.between + legs.before * legs.after * crossing / (legs.before + legs.between + legs.after)


@routine
def double_spreading(legs: Legs) -> float:
    """What multiplies D, in 1/m², where a direct ray has 1/r."""
    return 1 / math.sqrt(legs.before * legs.after * (legs.before + legs.between + legs.after) * _effective_gap(legs))


@routine
def _series_factors(terms: tuple[Term, ...]) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """A wedge's share of each of the series' four orders: the sum of its terms, each times its moment."""
    zeroth = first = second = third = ZERO
    for term in terms:
        zeroth, second = added(zeroth, term.moments[0], term.level), added(second, term.moments[2], term.level)
        first, third = added(first, term.moments[1], term.slope), added(third, term.moments[3], term.slope)
    return zeroth, first, second, third


@routine
def _in_turn(first: Matrix, middle: Matrix, second: Matrix) -> Matrix:
    return product(second, product(middle, first))


@routine
def _sum_of_pairs(
    firsts: tuple[Term, ...], seconds: tuple[Term, ...], middle: Matrix, coupling: float, share: float
) -> Matrix:
    """The series parts into a factor for each wedge. Only the pairs near a boundary need more than it."""
    total, of_first, of_second = ZERO, _series_factors(firsts), _series_factors(seconds)
    for order, weight in enumerate(series_weights(coupling)):
        total = added(total, share * weight, _in_turn(of_first[order], middle, of_second[order]))
    for second in seconds:
        for first in firsts:
            holds = series_holds(first.root, second.root, coupling)
            if holds and not (first.is_near or second.is_near):
                continue
            even, odd = by_series(first.moments, second.moments, coupling)
            if not holds:
                more_even, more_odd = beyond_series(first.root, second.root, coupling, even, odd)
                total = added(total, share * more_even, _in_turn(first.level, middle, second.level))
                total = added(total, share * more_odd, _in_turn(first.slope, middle, second.slope))
                even += more_even
            if second.is_near:
                total = added(total, even, _in_turn(first.surplus, middle, second.lost))
            if first.is_near:
                total = added(total, even, _in_turn(first.lost, middle, second.surplus))
    return total


@routine
def _coefficient(
    first: Wedge, second: Wedge, legs: Legs, middle: Matrix, k: float, passes: tuple[bool, bool]
) -> Matrix:
    gap = _effective_gap(legs)
    near_share = legs.before / (legs.before + legs.between)
    far_share = legs.after / (legs.after + legs.between)
    coupling = legs.alignment * math.sqrt(near_share * far_share)
    coupling = min(max(coupling, -_MOST_COUPLING), _MOST_COUPLING)
    spread = min(1 / math.sqrt(k * gap), _WIDEST_SPREAD)
    firsts = wedge_terms(first, True, gap * near_share * first.sin_beta**2, k, spread, passes[0])
    seconds = wedge_terms(second, False, gap * far_share * second.sin_beta**2, k, spread, passes[1])
    # Along a face, the terms of both wedges hold the reflection in it, which must count once.
    share = 0.5 if grazes(first.n, first.phi_out) or grazes(second.n, second.phi_in) else 1.0
    scale = -1j * (1 / (8 * math.pi * k * first.n * second.n * first.sin_beta * second.sin_beta))
    return times(scale, _sum_of_pairs(firsts, seconds, middle, coupling, share))


@inlined
def _walls_through(wedge: Wedge) -> float:
    """How many walls a ray crosses in going through the wedge."""
    if not (wedge.media[wedge.face_0]["penetrable"] and wedge.media[wedge.face_n]["penetrable"]):
        return math.inf
    return 1.0 if wedge.n > RIM else 2.0


@routine
def double_wedge_matrix(first: Wedge, second: Wedge, legs: Legs, middle: Matrix, k: float, spare_walls: int) -> Matrix:
    """The coefficient of two wedges.

    Args:
        first: The wedge that the ray meets first. A ray that leaves along a face has the azimuth 0 or nπ.
        second: The other wedge.
        legs: The lengths of the path, and how the edges lie to each other.
        middle: J, from the basis (b, p) that leaves the first wedge to that which arrives at the second.
        k: The wavenumber, in radians per metre.
        spare_walls: How many more walls the rays that go through the wedges may cross, in all.

    Returns:
        D in metres, from the basis (b, p) that arrives at the first wedge to that which leaves the second.
    """
    walls_first, walls_second = _walls_through(first), _walls_through(second)
    passes_first, passes_second = walls_first <= spare_walls, walls_second <= spare_walls
    if not (passes_first and passes_second) or walls_first + walls_second <= spare_walls:
        return _coefficient(first, second, legs, middle, k, (passes_first, passes_second))
    # A ray may go through either wedge but not through both, so (1 − T₂)·(1 − T₁) must lose its T₂·T₁.
    total = ZERO
    for passes, sign in (((True, False), 1.0), ((False, True), 1.0), ((False, False), -1.0)):
        total = added(total, sign, _coefficient(first, second, legs, middle, k, passes))
    return total
