"""The field behind a line of obstacles, by the method of moments in two dimensions.

It is a slow reference for the fast diffraction models, and shares no approximation and no code with them. Each obstacle
reaches down without end: its walls are cut off in complex height, where every wave dies away. Obstacles are solved in
turn from the source, so waves that bounce back and forth between two of them are left out, as they are in every
over-obstacle model.

Lengths are in metres, and time goes as exp(jωt). Points are an array [x, z] of shape (2, N), which may be complex.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.constants import speed_of_light

Field = Callable[[np.ndarray], np.ndarray]  # from points to the field there, [point, source]

_INTERIOR_POINTS = 200


class Knife(NamedTuple):
    x: float
    top: float


class Roof(NamedTuple):
    """Straight slopes through the (x, z) points, from front to back, on two upright walls."""

    points: Sequence[Sequence[float]]


class RoundTop(NamedTuple):
    """Half a circle with its crest at (x, top), on two upright walls."""

    x: float
    top: float
    radius: float


Obstacle = Knife | Roof | RoundTop


class Surface(NamedTuple):
    """A hard field lies across the edges, and a soft one along them. With no permittivity, a perfect conductor."""

    hard: bool
    permittivity: complex | None = None

    @property
    def has_no_field(self) -> bool:
        return not self.hard and self.permittivity is None

    @property
    def leakage(self) -> complex:
        """η in ∂u/∂n = jkηu: the relative impedance for a hard field, and the admittance for a soft one."""
        if self.permittivity is None:
            return 0
        admittance = np.sqrt(self.permittivity - 1)
        return admittance / self.permittivity if self.hard else admittance


class Mesh(NamedTuple):
    """The panels' length, and the heights beyond which a wall turns into a complex tail."""

    step: float
    floor: float
    ceiling: float
    tail: float


def plateau(front: float, top: float, width: float) -> Roof:
    return Roof([(front, top), (front + width, top)])


def corners_of(obstacle: Obstacle) -> np.ndarray:
    """Points that bound the obstacle's top, from the head of its front wall to that of its back wall."""
    match obstacle:
        case Knife(x, top):
            return np.array([[x], [top]], float)
        case RoundTop(x, top, radius):
            return np.array([[x - radius, x, x + radius], [top - radius, top, top - radius]], float)
    return np.array(obstacle.points, float).T


def hankel(order: int, z: np.ndarray) -> np.ndarray:
    """H⁽²⁾ of order 0 or 1. Beyond |z| = 30 the asymptotic series is quicker, and good to 1e-7."""
    mu, t = 4 * order**2, -1j / (8 * z)
    series = 1 + (mu - 1) * t * (1 + (mu - 9) * t / 2 * (1 + (mu - 25) * t / 3))
    values = np.sqrt(2 / (np.pi * z)) * np.exp(-1j * (z - np.pi * (order / 2 + 0.25))) * series
    near = np.abs(z) < 30
    values[near] = special.hankel2(order, z[near])
    return values


def _length(vectors: np.ndarray) -> np.ndarray:
    """With no conjugate, so that it continues analytically into the tails."""
    return np.sqrt(vectors[0] ** 2 + vectors[1] ** 2)


def _middles(nodes: np.ndarray) -> np.ndarray:
    return (nodes[:, 1:] + nodes[:, :-1]) / 2


def line_sources(k: float, sources: np.ndarray) -> Field:
    return lambda points: -0.25j * hankel(0, k * _length(points[:, :, None] - sources[:, None]))


def _over_panels(kernel: Callable[..., np.ndarray], nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The integral of kernel(offset, panel) along each panel, [point, panel], with more care for near points."""

    def integral(offsets: np.ndarray, panels: np.ndarray, order: int) -> np.ndarray:
        rule = zip(*np.polynomial.legendre.leggauss(order), strict=True)
        return sum(weight / 2 * kernel(offsets + place / 2 * panels, panels) for place, weight in rule)

    panels = np.diff(nodes)
    offsets = _middles(nodes)[:, None] - points[:, :, None]
    matrix = integral(offsets, panels[:, None], 2)
    point, panel = np.nonzero(np.abs(offsets).sum(axis=0) < 4 * np.abs(_length(panels)))
    matrix[point, panel] = integral(offsets[:, point, panel], panels[:, panel], 24)
    return matrix


def single_layer(k: float, nodes: np.ndarray, points: np.ndarray | None = None) -> np.ndarray:
    """Green's function over each panel, seen from the points or else from the panels' own middles."""

    def kernel(offset: np.ndarray, panel: np.ndarray) -> np.ndarray:
        return -0.25j * hankel(0, k * _length(offset)) * _length(panel)

    if points is not None:
        return _over_panels(kernel, nodes, points)
    matrix = _over_panels(kernel, nodes, _middles(nodes))
    # A panel's own term is singular, so the small-argument series of H₀ is integrated in closed form.
    sizes = _length(np.diff(nodes))
    z = k * sizes / 2
    log = np.log(z / 2) + np.euler_gamma
    np.fill_diagonal(matrix, -0.25j * sizes * (1 - z * z / 12 - 2j / np.pi * (log - 1 - z * z / 12 * (log - 4 / 3))))
    return matrix


def double_layer(k: float, nodes: np.ndarray, points: np.ndarray | None = None) -> np.ndarray:
    """As `single_layer`, of the derivative along the outward normal. The nodes run clockwise."""

    def kernel(offset: np.ndarray, panel: np.ndarray) -> np.ndarray:
        distance = _length(offset)
        return 0.25j * k * hankel(1, k * distance) * (offset[1] * panel[0] - offset[0] * panel[1]) / distance

    if points is not None:
        return _over_panels(kernel, nodes, points)
    matrix = _over_panels(kernel, nodes, _middles(nodes))
    np.fill_diagonal(matrix, 0)
    return matrix


def cancelling_field(k: float, nodes: np.ndarray, incident: Field) -> Field:
    """The field of the currents that cancel the incident field on the panels."""
    currents = -np.linalg.solve(single_layer(k, nodes), incident(_middles(nodes)))
    return lambda points: single_layer(k, nodes, points) @ currents


def scattered_field(k: float, nodes: np.ndarray, incident: Field, surface: Surface, inside: np.ndarray) -> Field:
    """The field that a body adds. Asking for no field at the points `inside` removes its interior resonances."""
    if surface.has_no_field:
        return cancelling_field(k, nodes, incident)

    def radiation(points: np.ndarray | None = None) -> np.ndarray:
        matrix = double_layer(k, nodes, points)
        if surface.leakage:
            matrix -= 1j * k * surface.leakage * single_layer(k, nodes, points)
        return matrix

    middles = _middles(nodes)
    system = np.vstack([np.eye(middles.shape[1]) / 2 - radiation(), -radiation(inside)])
    wanted = np.vstack([incident(middles), incident(inside)])
    adjoint = system.conj().T
    on_surface = np.linalg.solve(adjoint @ system, adjoint @ wanted)
    return lambda points: radiation(points) @ on_surface


def _graded(length: float, step: float) -> np.ndarray:
    """Nodes from 0 to `length`, crowded towards 0, where the currents are singular."""
    fine = step * np.r_[0, np.geomspace(1e-3, 3, 24)]
    if length <= fine[-1]:
        raise ValueError("a face is too short for this mesh: raise per_wavelength")
    return np.r_[fine[:-1], np.linspace(fine[-1], length, int((length - fine[-1]) / step) + 2)]


def _upright(start: np.ndarray, end_height: float, mesh: Mesh) -> np.ndarray:
    """Nodes straight up or down from a point to a height, and on into the complex tail."""
    x, height = start
    reach = abs(end_height - height)
    tail = np.linspace(0, mesh.tail, int(mesh.tail / (1.5 * mesh.step)) + 2)[1:] * (1 - 1j)
    heights = height + np.sign(end_height - height) * np.r_[_graded(reach, mesh.step), reach + tail]
    return np.array([np.full_like(heights, x), heights])


def _slope(start: np.ndarray, end: np.ndarray, step: float) -> np.ndarray:
    """Nodes after `start` up to `end`, crowded towards both."""
    length = _length(end - start)
    half = _graded(length / 2, step) / length
    return start[:, None] + np.outer(end - start, np.r_[half[1:], 1 - half[-2::-1]])


def _outline(body: Roof | RoundTop, mesh: Mesh) -> np.ndarray:
    """Nodes up the front wall, over the top and down the back wall."""
    corners = corners_of(body).T
    if isinstance(body, RoundTop):
        angles = np.linspace(np.pi, 0, int(np.pi * body.radius / mesh.step) + 2)[1:]
        top = np.array([body.x + body.radius * np.cos(angles), body.top + body.radius * (np.sin(angles) - 1)])
    else:
        top = np.hstack([_slope(start, end, mesh.step) for start, end in pairwise(corners)])
    front, back = _upright(corners[0], mesh.floor, mesh), _upright(corners[-1], mesh.floor, mesh)
    return np.hstack([front[:, ::-1], top, back[:, 1:]])


def _field_behind(k: float, obstacle: Obstacle, incident: Field, surface: Surface, mesh: Mesh) -> Field:
    x, z = corners = corners_of(obstacle)
    if not isinstance(obstacle, Knife):
        low, high = [[x[0] + mesh.step], [mesh.floor]], [[x[-1] - mesh.step], [z.min() - mesh.step]]
        inside = np.random.default_rng(0).uniform(low, high, (2, _INTERIOR_POINTS))
        added = scattered_field(k, _outline(obstacle, mesh), incident, surface, inside)
    elif surface.permittivity is not None:
        raise ValueError("a knife edge must be a perfect conductor")
    elif surface.hard:
        # By Babinet's principle, this is the field that a soft screen in the gap above the edge takes away.
        taken = cancelling_field(k, _upright(corners[:, 0], mesh.ceiling, mesh), incident)
        return lambda points: -taken(points)
    else:
        added = cancelling_field(k, _upright(corners[:, 0], mesh.floor, mesh), incident)
    return lambda points: incident(points) + added(points)


def relative_field(
    obstacles: Sequence[Obstacle],
    sources: ArrayLike,
    receivers: ArrayLike,
    frequency: float,
    surface: Surface,
    per_wavelength: int = 24,
) -> np.ndarray:
    """The field of line sources over its value in free space, [receiver, source].

    The obstacles are in order from the sources, which stand before them all. Sources and receivers are (x, z) pairs.
    A receiver feels only the obstacles that lie wholly before it.
    """
    wavelength = speed_of_light / frequency
    k = 2 * np.pi / wavelength
    sources, receivers = np.array(sources, float).T, np.array(receivers, float).T
    corners = [corners_of(obstacle) for obstacle in obstacles]
    heights = np.hstack([sources, receivers, *corners])[1]
    longest_hop = np.diff(np.sort([sources[0].min(), *(each[0, 0] for each in corners), receivers[0].max()])).max()
    mesh = Mesh(
        step=wavelength / per_wavelength,
        floor=heights.min() - 2 * wavelength,
        ceiling=heights.max() + 2 * wavelength,
        tail=np.sqrt(8 * longest_hop / k),
    )
    field = line_sources(k, sources)
    free = field(receivers)
    received = free.copy()
    for obstacle, (x, _) in zip(obstacles, corners, strict=True):
        field = _field_behind(k, obstacle, field, surface, mesh)
        behind = receivers[0] > x[-1]
        received[behind] = field(receivers[:, behind])
    return received / free
