"""The transition function of two edges, against its defining integral."""

from itertools import product

import numpy as np
import pytest

from diffraction.wedge.double_transition import beyond_series, by_series, moments, series_holds

ROOTS = (0.01, 0.3, 0.9, 1.6, 2.4, 2.7, 4, 5.9, 6.1, 15)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(80)


def by_quadrature(a, b, coupling):
    """Turned by −45°, both variables decay, and the integrand hardly swings."""
    turn = np.exp(-0.25j * np.pi)
    reaches = [min(6 / np.sqrt(1 - coupling**2), 18 / root) / 2 for root in (a, b)]
    x, y = turn * reaches[0] * (NODES[:, None] + 1), turn * reaches[1] * (NODES + 1)
    integrand = np.exp(-1j * (2 * a * x + x * x - 2 * coupling * x * y + y * y + 2 * b * y))
    return turn**2 * np.prod(reaches) * (WEIGHTS @ integrand @ WEIGHTS)


@pytest.mark.parametrize("coupling", [0.05, 0.2, -0.5, 0.8, 0.97])
def test_both_parts_match_the_integral(coupling):
    for a, b in product(ROOTS, ROOTS):
        parts = np.array(by_series(moments(a), moments(b), coupling))
        if not series_holds(a, b, coupling):
            parts += beyond_series(a, b, coupling, *parts)
        along, against = by_quadrature(a, b, coupling), by_quadrature(a, b, -coupling)
        assert parts[0] == pytest.approx((along + against) / 2, rel=1e-3), (a, b)
        assert parts[1] == pytest.approx((along - against) / 2, rel=5e-3), (a, b)
