"""How the ports at one end of a link meet each path.

A port takes a path with a weight on each of one or two modes, and with a lead in time over the radio's centre. The
modes are the distinct elements' own patterns where there are at most two, and otherwise θ̂ and φ̂.
"""

from typing import NamedTuple

import numpy as np

from raytrace.antennas.directions import basis
from raytrace.antennas.ports import Ports
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.channel.synthesis.superpose import MOST_STEP_KINDS, NO_STEP, Steering

_SAME_STEP = 1e-14  # metres


class End:
    count: int  # of ports
    reach: float  # the largest lead, in seconds
    modes: np.ndarray  # (path, mode, 2) along θ̂ and φ̂

    def ports(self, paths: np.ndarray, ports: slice) -> tuple[np.ndarray, np.ndarray]:
        """The weights (path, port, mode) and the leads (path, port)."""
        raise NotImplementedError

    def steps(self, ports: slice) -> np.ndarray:
        """As in `Steering`."""
        return np.full(ports.stop - ports.start, NO_STEP)

    def steering(self, paths: np.ndarray, ports: slice, delays: np.ndarray | None = None) -> Steering:
        """Each path's `delays` are taken off its leads."""
        weights, leads = self.ports(paths, ports)
        return Steering(weights, leads if delays is None else leads - delays[:, None], self.steps(ports))


def _both_components(count: int) -> np.ndarray:
    return np.broadcast_to(np.eye(2), (count, 2, 2))


class PlaneEnd(End):
    """Plane waves along `directions`. With `times`, the ports repeat for each, and the leads grow at `rates`."""

    def __init__(
        self,
        array: Ports,
        directions: np.ndarray,
        times: np.ndarray | None = None,
        rates: np.ndarray | None = None,
    ) -> None:
        self.array, self.directions = array, directions
        self.times = np.zeros(1) if times is None else times
        self.rates = np.zeros(len(directions)) if rates is None else rates
        self._fastest = np.abs(self.rates).max() * SPEED_OF_LIGHT
        self.count = len(self.times) * len(array.positions)
        self.reach = array.reach / SPEED_OF_LIGHT
        self.reach += np.abs(self.times).max() * np.abs(self.rates).max()
        self.own_modes = len(array.elements) <= 2
        if self.own_modes:
            self.modes = np.moveaxis(array.distinct_fields(directions), 0, 1)
        else:
            self.modes = _both_components(len(directions))

    def ports(self, paths: np.ndarray, ports: slice) -> tuple[np.ndarray, np.ndarray]:
        time, port = np.divmod(np.arange(ports.start, ports.stop), len(self.array.positions))
        directions, element = self.directions[paths], self.array.element_of_port[port]
        leads = directions @ (self.array.positions[port].T / SPEED_OF_LIGHT)
        if self.times.any():
            leads += np.outer(self.rates[paths], self.times[time])
        if self.own_modes:
            chosen = np.eye(self.modes.shape[1], dtype=complex)[element]
            return np.broadcast_to(chosen, (len(paths), *chosen.shape)), leads
        distinct, which = np.unique(element, return_inverse=True)
        fields = np.stack([self.array.elements[each].field(directions) for each in distinct], axis=1)
        return fields[:, which], leads

    def steps(self, ports: slice) -> np.ndarray:
        time, port = np.divmod(np.arange(ports.start, ports.stop), len(self.array.positions))
        moves = np.diff(np.column_stack([self.array.positions[port], self.times[time] * self._fastest]), axis=0)
        is_open = np.diff(self.array.element_of_port[port]) == 0
        steps = super().steps(ports)
        for kind in range(MOST_STEP_KINDS):
            if is_open.any():
                is_alike = is_open & (abs(moves - moves[is_open.argmax()]).max(axis=1) <= _SAME_STEP)
                steps[1:][is_alike] = kind
                is_open &= ~is_alike
        return steps


class OnePort(End):
    """A port at the radio's centre, with these (path, 2) fields."""

    count, reach = 1, 0.0

    def __init__(self, fields: np.ndarray) -> None:
        self.modes = fields[:, None]

    def ports(self, paths: np.ndarray, ports: slice) -> tuple[np.ndarray, np.ndarray]:
        return np.ones((len(paths), 1, 1), complex), np.zeros((len(paths), 1))


class Bends(NamedTuple):
    """Each path's nearest bend, as one end sees it through any reflections."""

    directions: np.ndarray
    distances: np.ndarray
    edges: np.ndarray  # the unit vector along the edge, or 0 at a tile
    lengths: np.ndarray  # the wavefront's radius along the edge: the whole path's length, if it has one bend


class CurvedEnd(End):
    """Waves that spread from their bends. For each path the whole radio is moved by `shifts`.

    Across an edge they spread from the edge, and along it from the far end, as Keller's cone has it.
    """

    def __init__(self, array: Ports, shifts: np.ndarray, bends: Bends) -> None:
        self.array, self.shifts, self.bends = array, shifts, bends
        self.count = len(array.positions)
        self.reach = (array.reach + np.linalg.norm(shifts, axis=1).max()) / SPEED_OF_LIGHT
        self.modes = _both_components(len(shifts))

    def _rays(self, paths: np.ndarray, ports: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each port's own direction, its field over that at the centre, and by how much its path is shorter."""
        central, distance, edge, length = (values[paths].reshape(len(paths), 1, -1) for values in self.bends)
        offsets = self.shifts[paths, None] + self.array.positions[ports]

        def split(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            along = np.sum(vectors * edge, axis=-1, keepdims=True)
            across = vectors - along * edge
            return along, across, np.maximum(np.linalg.norm(across, axis=-1, keepdims=True), 1e-15)

        cosine, _, sine = split(central)
        along, across, radius = split(central * distance - offsets)
        along, unfolded = along + (length - distance) * cosine, radius + (length - distance) * sine
        own_length = np.hypot(along, unfolded)
        towards = np.where(radius > 1e-15, (across * (unfolded / radius) + along * edge) / own_length, central)
        # A bend is no true point or line, so a port that comes very near it gains no more than this.
        nearer = np.minimum(distance * sine / radius, 10)
        spreading = np.where(edge.any(axis=-1, keepdims=True), np.sqrt(nearer * length / own_length), nearer)
        return towards, spreading, (length - own_length)[..., 0]

    def ports(self, paths: np.ndarray, ports: slice) -> tuple[np.ndarray, np.ndarray]:
        central, (towards, spreading, shorter) = self.bends.directions[paths, None], self._rays(paths, ports)
        fields = self.array.own_fields(np.arange(ports.start, ports.stop), towards)
        # The polarisation turns with the ray, by the least rotation that takes the port's ray to the central one.
        own, common, halfway = basis(towards), basis(central[:, 0]), towards + central
        share = (own @ central[..., None]) / np.maximum(np.sum(halfway * central, axis=-1), 1e-12)[..., None, None]
        turn = (own - share * halfway[..., None, :]) @ common.swapaxes(1, 2)[:, None]
        weights = fields[..., :1] * turn[..., 0, :] + fields[..., 1:] * turn[..., 1, :]
        return weights * spreading, shorter / SPEED_OF_LIGHT
