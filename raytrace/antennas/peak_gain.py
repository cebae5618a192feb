"""The gain that a measurement takes out of a loss to leave that of the path."""

from collections.abc import Sequence

import numpy as np

from raytrace.antennas.antenna import Radiator, ports_of
from raytrace.antennas.directions import direction, rotation
from raytrace.antennas.ports import Element

_PROBES, _FEWEST_PROBES = 1 << 16, 1 << 10


def peak_gains_db(radiators: Sequence[Radiator]) -> np.ndarray:
    """For each, the most over all directions of its ports' mean gain. An array's own gain is no part of it."""
    found: dict[tuple[tuple[Element, float], ...], float] = {}

    def peak(radiator: Radiator) -> float:
        ports = ports_of(radiator)
        elements = ports.elements
        if len({element.facing for element in elements}) == 1:  # turning them all changes nothing
            elements = tuple(element._replace(facing=(0, 0, 0)) for element in elements)
        shares = tuple(zip(elements, (ports.ports_per_element / len(radiator)).tolist(), strict=True))
        if shares not in found:
            probes = _probes(elements)
            gain = sum(share * np.sum(np.abs(element.field(probes)) ** 2, axis=-1) for element, share in shares)
            found[shares] = 10 * np.log10(np.max(gain) or 1.0)
        return found[shares]

    return np.array(list(map(peak, radiators)))


def _probes(elements: Sequence[Element]) -> np.ndarray:
    """The boresights, where a narrow beam peaks, and a Fibonacci lattice."""
    steps = np.arange(max(_PROBES // len(elements), _FEWEST_PROBES))
    lattice = direction(np.arccos(1 - (2 * steps + 1) / len(steps)), np.pi * (3 - 5**0.5) * steps)
    return np.vstack([lattice, *(rotation(*element.facing)[:, 0] for element in elements[:_FEWEST_PROBES])])
