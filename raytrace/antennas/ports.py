"""An antenna or an array as the channel sees it: ports, each with a place and an element."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from raytrace.antennas.directions import basis, rotation
from raytrace.antennas.patterns.analytic import Jones, Pattern


class Element(NamedTuple):
    """What one port radiates."""

    pattern: Pattern
    jones: Jones
    facing: tuple[float, ...]  # azimuth, tilt and roll, in degrees

    def field(self, directions: np.ndarray) -> np.ndarray:
        if not any(self.facing):
            return self.pattern.field(directions, self.jones)
        turn = rotation(*self.facing)
        local = directions @ turn
        vector = np.einsum("...p,...pi->...i", self.pattern.field(local, self.jones), basis(local)) @ turn.T
        return np.einsum("...i,...pi->...p", vector, basis(directions))


@dataclass(frozen=True, eq=False)
class Ports:
    """Ports share their elements, so that a pattern is evaluated once however many ports have it.

    Attributes:
        positions: (ports, 3) offsets from the radio, in metres.
        elements: the distinct ones.
        element_of_port: (ports,) indices into `elements`.
    """

    positions: np.ndarray
    elements: tuple[Element, ...]
    element_of_port: np.ndarray

    @classmethod
    def listed(cls, positions: np.ndarray, elements: Sequence[Element]) -> Self:
        """From one element for each port."""
        distinct: dict[Element, int] = {}
        element_of_port = np.array([distinct.setdefault(element, len(distinct)) for element in elements])
        return cls(positions, tuple(distinct), element_of_port)

    @property
    def ports_per_element(self) -> np.ndarray:
        return np.bincount(self.element_of_port)

    @property
    def reach(self) -> float:
        """The largest distance of a port from the radio, in metres."""
        return np.linalg.norm(self.positions, axis=1).max()

    def element(self, port: int) -> Element:
        return self.elements[self.element_of_port[port]]

    def distinct_fields(self, directions: np.ndarray) -> np.ndarray:
        """(elements, ..., 2) towards (..., 3) unit vectors."""
        return np.stack([element.field(directions) for element in self.elements])

    def own_fields(self, ports: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """(path, port, 2), where each of these ports has its own (path, port, 3) directions."""
        element = self.element_of_port[ports]
        fields = np.empty((*directions.shape[:2], 2), complex)
        for each in np.unique(element):
            fields[:, element == each] = self.elements[each].field(directions[:, element == each])
        return fields
