"""The grid on which the wave method holds the field across a ray, and the tables that go with it.

The height y above the ray is turned into the complex plane, y = T·t·exp(−jπ/4) with T = 2·√(L/k) and L the length of
the whole path. A Fresnel integral over the distance d then becomes diffusion for the time d/4L, and nothing oscillates.
Each half of the t axis is one spectral element (Gauss-Lobatto-Legendre), stretched so that its nodes crowd at the ray.
Diffusion is diagonal in the even and odd modes of that grid, and good to 0.3% for any d from L/100,000 to L.
"""

from functools import cache

import numpy as np
from scipy import linalg, special

NODES = 24
_STRETCH = 6.0

# The weights of ∫ P(t)·exp(−βt) dt are listed at even steps of log(1 + |β|).
WEIGHT_STEP, WEIGHT_ROWS = 0.025, 680

# Where each table starts in the flat array. The first three are pairs: even modes, then odd ones.
SQUARE = NODES * NODES
TO_MODES = 0  # [node, mode]
TO_NODES = TO_MODES + 2 * SQUARE  # [mode, node]
RATES = TO_NODES + 2 * SQUARE  # eigenvalues of −d²/dt²
# d/dt acts on each of its own pairs of modes as [[a, b], [−b, a]].
TO_PAIRS = RATES + 2 * NODES  # [parity, member of the pair, mode, pair]
FROM_PAIRS = TO_PAIRS + 4 * SQUARE  # [member, parity, pair, mode]
PAIR_RATES = FROM_PAIRS + 4 * SQUARE  # a, then b
AT_THE_RAY = PAIR_RATES + 2 * NODES  # P(0), P′(0) and P″(0) from the nodes
WEIGHTS = AT_THE_RAY + 3 * NODES  # [row, real or imaginary, node]


def _element() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes on [0, 1], their weights, and the matrix of d/dt."""
    points = np.r_[-1, special.roots_jacobi(NODES - 1, 1, 1)[0], 1]
    legendre = special.eval_legendre(NODES, points)
    slope = legendre[:, None] / legendre / (points[:, None] - points + np.eye(NODES + 1))
    slope -= np.diag(slope.sum(axis=1))
    stretched = _STRETCH * (points + 1) / 2
    jacobian = _STRETCH / 2 * np.cosh(stretched) / np.sinh(_STRETCH)
    mass = 2 * jacobian / (NODES * (NODES + 1) * legendre**2)
    return np.sinh(stretched) / np.sinh(_STRETCH), mass, slope / jacobian[:, None]


def _half_line_weights(nodes: np.ndarray, mass: np.ndarray, taylor: np.ndarray) -> np.ndarray:
    size = np.expm1(WEIGHT_STEP * np.arange(WEIGHT_ROWS))
    beta = size * np.exp(0.25j * np.pi)
    weights = mass * np.exp(-beta[:, None] * nodes)
    # Where the exponential dies between the first nodes, those three are made to give the moments 1, t and t² exactly.
    blend = np.clip(5 * size * nodes[1] - 0.5, 0, 1)
    steep, powers = blend > 0, np.arange(3)
    missing = beta[steep, None] ** (-1.0 - powers) - weights[steep] @ (nodes[:, None] ** powers / [1, 1, 2])
    weights[steep] += blend[steep, None] * (missing @ taylor)
    return np.stack([weights.real, weights.imag], axis=1)


def _slope_pairs(weak_slope: np.ndarray, even: np.ndarray, odd: np.ndarray) -> list[np.ndarray]:
    """d/dt in its real block-diagonal form, with far ends that let nothing in and reflect nothing."""
    coupling, end = even.T @ weak_slope[:NODES, :NODES] @ odd, weak_slope[:NODES, NODES]
    absorbed = [-2 * np.outer(end @ modes, end @ modes) for modes in (even, odd)]
    slope = np.block([[absorbed[0], coupling], [-coupling.T, absorbed[1]]])
    rates, vectors = linalg.eig(slope[:-1, :-1])
    kept = np.flatnonzero(rates.imag >= 0)  # one is real, and its pair is made up by the mode of zeros
    basis = np.pad(np.c_[vectors[:, kept].real, vectors[:, kept].imag], ((0, 1), (0, 0)))
    basis[-1, NODES:] = rates[kept].imag == 0
    blocks = [matrix.reshape(2, NODES, 2, NODES).transpose(2, 0, 3, 1) for matrix in (np.linalg.inv(basis), basis)]
    return [*blocks, rates[kept].real, rates[kept].imag]


@cache
def transverse_tables() -> np.ndarray:
    nodes, mass, slope = _element()
    stiffness, weak_slope = slope.T @ (mass[:, None] * slope), mass[:, None] * slope
    # The field is zero at the far end, and the odd one on the ray too. A mode of zeros makes up the number.
    even_rates, even = linalg.eigh(stiffness[:NODES, :NODES], np.diag(mass[:NODES]))
    odd_rates, odd = linalg.eigh(stiffness[1:NODES, 1:NODES], np.diag(mass[1:NODES]))
    odd_rates, odd = np.r_[odd_rates, odd_rates[-1]], np.pad(odd, ((1, 0), (0, 1)))
    taylor = np.zeros((3, NODES))
    taylor[:, :3] = np.linalg.inv(nodes[:3, None] ** np.arange(3) / [1, 1, 2])
    weights = _half_line_weights(nodes[:NODES], mass[:NODES], taylor)
    parts = (
        even / 2,
        odd / 2,
        even.T,
        odd.T,
        even_rates,
        odd_rates,
        *_slope_pairs(weak_slope, even, odd),
        taylor,
        weights,
    )
    return np.concatenate([part.ravel() for part in parts])
