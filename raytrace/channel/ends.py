"""How the ports at one end of a link meet each path.

A port takes a path with a weight on each of one or two modes, and with a lead in time over the radio's centre. The
modes are the distinct elements' own patterns where there are at most two, and otherwise θ̂ and φ̂.
"""

import numpy as np

from raytrace.channel.antennas import Radiator
from raytrace.channel.sphere import basis
from raytrace.routes import SPEED_OF_LIGHT


class End:
    count: int  # of ports
    reach: float  # the largest lead, in seconds
    modes: np.ndarray  # (path, mode, 2) along θ̂ and φ̂

    def ports(self, paths: np.ndarray, ports: slice) -> tuple[np.ndarray, np.ndarray]:
        """The weights (path, port, mode) and the leads (path, port)."""
        raise NotImplementedError


def _both_components(count: int) -> np.ndarray:
    return np.broadcast_to(np.eye(2), (count, 2, 2))


class PlaneEnd(End):
    """Plane waves along `directions`. With `times`, the ports repeat for each, and the leads grow at `rates`."""

    def __init__(
        self,
        radiator: Radiator,
        directions: np.ndarray,
        times: np.ndarray | None = None,
        rates: np.ndarray | None = None,
    ) -> None:
        self.radiator, self.directions = radiator, directions
        self.times = np.zeros(1) if times is None else times
        self.rates = np.zeros(len(directions)) if rates is None else rates
        self.count = len(self.times) * len(radiator)
        self.reach = np.linalg.norm(radiator._positions, axis=1).max() / SPEED_OF_LIGHT
        self.reach += np.abs(self.times).max() * np.abs(self.rates).max()
        self.own_modes = len(radiator._elements) <= 2
        if self.own_modes:
            self.modes = np.moveaxis(radiator._distinct_fields(directions), 0, 1)
        else:
            self.modes = _both_components(len(directions))

    def ports(self, paths: np.ndarray, ports: slice) -> tuple[np.ndarray, np.ndarray]:
        time, port = np.divmod(np.arange(ports.start, ports.stop), len(self.radiator))
        directions, element = self.directions[paths], self.radiator._element_of_port[port]
        leads = directions @ (self.radiator._positions[port].T / SPEED_OF_LIGHT)
        leads += np.outer(self.rates[paths], self.times[time])
        if self.own_modes:
            chosen = np.eye(self.modes.shape[1], dtype=complex)[element]
            return np.broadcast_to(chosen, (len(paths), *chosen.shape)), leads
        distinct, which = np.unique(element, return_inverse=True)
        fields = np.stack([self.radiator._elements[each].field(directions) for each in distinct], axis=1)
        return fields[:, which], leads


class OnePort(End):
    """A port at the radio's centre, with these (path, 2) fields."""

    count, reach = 1, 0.0

    def __init__(self, fields: np.ndarray) -> None:
        self.modes = fields[:, None]

    def ports(self, paths: np.ndarray, ports: slice) -> tuple[np.ndarray, np.ndarray]:
        return np.ones((len(paths), 1, 1), complex), np.zeros((len(paths), 1))


def port_fields(radiator: Radiator, ports: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(path, port, 2), where each of these ports has its own (path, port, 3) directions."""
    element = radiator._element_of_port[ports]
    fields = np.empty((*directions.shape[:2], 2), complex)
    for each in np.unique(element):
        fields[:, element == each] = radiator._elements[each].field(directions[:, element == each])
    return fields


class CurvedEnd(End):
    """Waves from points `distances` away along `directions`, which weaken as the distance to the power `falls`.

    For each path the whole radio is moved by `shifts`.
    """

    def __init__(
        self, radiator: Radiator, shifts: np.ndarray, directions: np.ndarray, distances: np.ndarray, falls: np.ndarray
    ) -> None:
        self.radiator, self.directions, self.distances, self.falls = radiator, directions, distances, falls
        self.sources = directions * distances[:, None] - shifts
        self.count = len(radiator)
        self.reach = sum(np.linalg.norm(each, axis=1).max() for each in (radiator._positions, shifts)) / SPEED_OF_LIGHT
        self.modes = _both_components(len(directions))

    def ports(self, paths: np.ndarray, ports: slice) -> tuple[np.ndarray, np.ndarray]:
        central, distance = self.directions[paths, None], self.distances[paths, None]
        towards = self.sources[paths, None] - self.radiator._positions[ports]
        own_distance = np.linalg.norm(towards, axis=-1)
        apart = own_distance > 0
        towards = np.where(apart[..., None], towards / np.where(apart, own_distance, 1)[..., None], central)
        fields = port_fields(self.radiator, np.arange(ports.start, ports.stop), towards)
        # The polarisation turns with the ray, by the least rotation that takes the port's ray to the central one.
        own, common, halfway = basis(towards), basis(central[:, 0]), towards + central
        share = (own @ central[..., None]) / np.maximum(np.sum(halfway * central, axis=-1), 1e-12)[..., None, None]
        turn = (own - share * halfway[..., None, :]) @ common.swapaxes(1, 2)[:, None]
        # A source is a tile or an edge and no point, so a port that comes very near it gains no more than this.
        spreading = (distance / np.maximum(own_distance, distance / 10)) ** self.falls[paths, None]
        weights = fields[..., :1] * turn[..., 0, :] + fields[..., 1:] * turn[..., 1, :]
        return weights * spreading[..., None], (distance - own_distance) / SPEED_OF_LIGHT
