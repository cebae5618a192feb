"""The field among buildings of endless height, by a boundary integral equation in the plan.

It is a slow judge of paths that turn several corners: it holds every reflection and diffraction, to any order. The
field is vertical, and a wall is the surface admittance √(ε − 1/2), which is near Fresnel's for a large ε.

A point is the complex number x + jy, in metres, and time goes as exp(jωt).
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, special
from scipy.constants import speed_of_light

_ORDER = 10  # nodes on a panel
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_VALUES_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))
_CORNER_PANEL = 0.3  # wavelengths
_NEAR = 2.5  # half panels from a panel's middle, within which its own nodes are too few to integrate with
_GOLDEN_ANGLE = 2.39996


def panels_of(polygons: Sequence[np.ndarray], wavelength: float, longest: float = 1.8) -> np.ndarray:
    """The (N, 2) ends of straight panels of at most `longest` wavelengths. The polygons run counter-clockwise."""
    panels = []
    for corners in polygons:
        for start, end in zip(corners, np.roll(corners, -1), strict=True):
            wavelengths = abs(end - start) / wavelength
            margin = _CORNER_PANEL / wavelengths
            cuts = np.r_[0, np.linspace(margin, 1 - margin, int(wavelengths / longest) + 2), 1]
            panels += pairwise(start + (end - start) * cuts)
    return np.array(panels)


def green(k: float, distance: np.ndarray) -> np.ndarray:
    return -0.25j * (special.j0(k * distance) - 1j * special.y0(k * distance))


def _kernel(k: float, admittance: complex, offset: np.ndarray, normal: complex) -> np.ndarray:
    """What the field on a wall radiates to a point `offset` away from it."""
    offset = offset + 1e-30  # a point may lie on a node
    distance = np.abs(offset)
    hankel = special.j1(k * distance) - 1j * special.y1(k * distance)
    double_layer = -0.25j * k * hankel * (offset / normal).real / distance
    return double_layer - 1j * k * admittance * green(k, distance)


def _radiation(k: float, admittance: complex, panels: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The matrix from the field at the panels' nodes to the field that it adds at the points."""
    matrix = np.empty((len(points), len(panels) * _ORDER), complex, order="F")
    places, weights = legendre.leggauss(40)
    crowded, crowded_weights = ((places + 1) / 2) ** 3, 1.5 * ((places + 1) / 2) ** 2 * weights
    for index, (start, end) in enumerate(panels):
        half = (end - start) / 2
        normal = -1j * half / abs(half)
        local = (points - (start + end) / 2) / half  # the panel runs from −1 to 1
        block = _kernel(k, admittance, (local[:, None] - _NODES) * half, normal) * _WEIGHTS

        near = np.flatnonzero(abs(local) < _NEAR)
        along, across = local[near, None].real, local[near, None].imag
        across = np.where(abs(across) < 1e-9, 0, across)
        foot = along.clip(-1, 1)
        block[near] = 0
        for side in (-1, 1):  # crowd the quadrature towards the nearest point, from each side
            steps = (side - foot) * crowded
            values = _kernel(k, admittance, (along - foot - steps + 1j * across) * half, normal)
            shapes = legendre.legvander(foot + steps, _ORDER - 1) @ _VALUES_TO_SERIES
            block[near] += np.einsum("nq,nqb->nb", values * abs(side - foot) * crowded_weights, shapes)
        matrix[:, index * _ORDER : (index + 1) * _ORDER] = block * abs(half)
    return matrix


def field(panels: np.ndarray, admittance: complex, k: float, sources: np.ndarray, receivers: np.ndarray) -> np.ndarray:
    """The total field of unit line sources, [receiver, source]."""

    def incident(points: np.ndarray) -> np.ndarray:
        return green(k, abs(points[:, None] - sources))

    half = np.diff(panels) / 2
    nodes = (panels.mean(axis=1, keepdims=True) + half * _NODES).ravel()
    # Asking also for no field a fifth of a wavelength inside removes the interior resonances.
    inside = nodes + np.repeat(1j * half / abs(half), _ORDER) * 0.4 * np.pi / k
    system = _radiation(k, admittance, panels, inside)
    system *= 1j
    system += _radiation(k, admittance, panels, nodes)
    system[np.diag_indices(len(nodes))] -= 0.5
    on_walls = linalg.lu_solve(linalg.lu_factor(system, overwrite_a=True), -incident(nodes) - 1j * incident(inside))
    return incident(receivers) + _radiation(k, admittance, panels, receivers) @ on_walls


def disc(centres: np.ndarray, radius: float, count: int) -> np.ndarray:
    """`count` points spread evenly over a disc round each centre, centre by centre."""
    turns = np.arange(count) + 0.5
    return (centres[:, None] + radius * np.sqrt(turns / count) * np.exp(1j * _GOLDEN_ANGLE * turns)).ravel()


def mean_gain_db(
    polygons: Sequence[np.ndarray],
    permittivity: complex,
    frequency: float,
    tx: np.ndarray,
    rx: np.ndarray,
    radius: float,
    count: int = 24,
) -> np.ndarray:
    """The gain between point antennas, [tx, rx], averaged in power over `count` points of a disc round each end."""

    def mean(values: np.ndarray) -> np.ndarray:
        return values.reshape(len(rx), count, len(tx), count).mean(axis=(1, 3)).T

    wavelength = speed_of_light / frequency
    k, k_step = 2 * np.pi / wavelength, 1e-5
    panels, admittance = panels_of(polygons, wavelength), np.sqrt(permittivity - 0.5)
    ends = disc(tx, radius, count), disc(rx, radius, count)
    fields = field(panels, admittance, k, *ends)
    weighted_by_length = 1j * (field(panels, admittance, k + k_step, *ends) - fields) / k_step
    power = mean(abs(fields) ** 2)
    mean_length = mean((fields.conj() * weighted_by_length).real) / power
    mean_square_length = mean(abs(weighted_by_length) ** 2) / power
    mean_inverse_length = mean_square_length / mean_length**3  # to second order in the spread of the lengths
    # A point source's ray has λ/length of a line source's power.
    return 10 * np.log10(power * wavelength * mean_inverse_length)
