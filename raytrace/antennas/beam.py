"""Beams: an array's ports added into one, through a weight and a delay each.

    field(u, f) = Σ weight · F(u) · exp(j2πf·(offset·u/c − delay))

So a beam's pattern changes with the frequency, unlike an antenna's. Work at one frequency takes `at_frequency` of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from raytrace.antennas.antenna import ANGLES, Radiator, ports_of
from raytrace.antennas.directions import rotation
from raytrace.antennas.patterns.analytic import Jones, Pattern
from raytrace.antennas.ports import Element, Ports
from raytrace.base.checks import finite_array, unit_vectors
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError
from raytrace.base.units import parse_frequency

MOST_BEAMS = 1024
_PHASORS_AT_ONCE = 1 << 17
_IN_STEP = 1e-16  # seconds: leads that differ by less add alike at every radio frequency


@dataclass(frozen=True, eq=False)
class Feed:
    """How the ports of an array are added into beams.

    Attributes:
        weights: (beams, ports), each row of unit power.
        directions: (beams, 3) unit vectors for which delays bring the ports into step, or None without delays.
    """

    array: Radiator
    weights: np.ndarray
    directions: np.ndarray | None

    def weights_at(self, frequencies: np.ndarray) -> np.ndarray:
        """(frequencies, beams, ports), with the phases of the delays."""
        if self.directions is None:
            return np.broadcast_to(self.weights, (len(frequencies), *self.weights.shape))
        delays = _leads(self.array, self.directions)
        return self.weights * np.exp(-2j * np.pi * frequencies[:, None, None] * delays)

    def fields(self, directions: np.ndarray, frequency: float) -> np.ndarray:
        """(N, beams, 2) along θ̂ and φ̂, towards (N, 3) unit vectors."""
        ports, weights = ports_of(self.array), self.weights_at(np.array([frequency]))[0]
        fields = np.zeros((len(directions), len(weights), 2), complex)
        for number, element in enumerate(ports.elements):
            fed = (ports.element_of_port == number) & weights.any(axis=0)
            if not fed.any():
                continue
            phase_slopes = ports.positions[fed].T * (2 * np.pi * frequency / SPEED_OF_LIGHT)
            step = _PHASORS_AT_ONCE // int(fed.sum()) + 1
            for start in range(0, len(directions), step):
                some = directions[start : start + step]
                array_factors = np.exp(1j * (some @ phase_slopes)) @ weights[:, fed].T
                fields[start : start + step] += array_factors[..., None] * element.field(some)[:, None]
        return fields

    def single(self, beam: int) -> "Feed":
        """The feed of one of the beams."""
        one = slice(beam, beam + 1)
        return Feed(self.array, self.weights[one], None if self.directions is None else self.directions[one])

    def is_in_step(self, directions: np.ndarray) -> bool:
        """Whether the fields towards these (N, 3) unit vectors are the same at every frequency."""
        aims = np.zeros((1, 3)) if self.directions is None else self.directions
        return all(np.abs(_leads(self.array, directions - aim)).max(initial=0) < _IN_STEP for aim in aims)

    def identity(self) -> tuple[Any, ...]:
        return self.array, (self.weights + 0.0).tobytes(), self.directions is None or (self.directions + 0.0).tobytes()


@dataclass(frozen=True, eq=False)
class _BeamPattern(Pattern):
    """The pattern of a feed of one beam. Without a frequency it is known only where the ports are in step."""

    feed: Feed
    frequency: float | None

    def field(self, directions: np.ndarray, jones: Jones) -> np.ndarray:
        listed = directions.reshape(-1, 3)
        if self.frequency is None and not self.feed.is_in_step(listed):
            raise InputError("a beam's pattern depends on the frequency: give one, as in gain_db(directions, 28e9)")
        return self.feed.fields(listed, self.frequency or 0.0).reshape(*directions.shape[:-1], 2)


def _ports(feed: Feed, frequency: float | None) -> Ports:
    count = len(feed.weights)
    elements = [Element(_BeamPattern(feed.single(beam), frequency), (1, 0), (0, 0, 0)) for beam in range(count)]
    return Ports.listed(np.zeros((count, 3)), elements)


class Beam(Radiator):
    """What `Array.beam` gives: one port at the radio's centre, or a codebook with one such port for each beam."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        super().__init__(_ports(feed, None))

    def field(self, directions: ArrayLike, frequency: float | str | None = None) -> np.ndarray:
        """Each beam's complex pattern.

        Args:
            directions: (..., 3) vectors.
            frequency: in hertz. It may be left out for the direction that delays steer the beam to.

        Returns:
            (..., beams, 2), along the scene's θ̂ and φ̂.
        """
        if frequency is None:
            return super().field(directions)
        units = unit_vectors(directions, "directions")
        fields = self._feed.fields(units.reshape(-1, 3), parse_frequency(frequency))
        return fields.reshape(*units.shape[:-1], len(self), 2)

    def gain_db(self, directions: ArrayLike, frequency: float | str | None = None) -> np.ndarray:
        """Each beam's gain, both polarisations together.

        Args:
            directions: (..., 3) vectors.
            frequency: in hertz, as in `field`.

        Returns:
            (..., beams), in dBi.
        """
        with np.errstate(divide="ignore"):
            return 10 * np.log10(np.sum(np.abs(self.field(directions, frequency)) ** 2, axis=-1))

    def _turned(self, facing: tuple[float, ...]) -> Self:
        feed = self._feed
        directions = None if feed.directions is None else feed.directions @ rotation(*facing).T
        return type(self)(Feed(feed.array.turned(**dict(zip(ANGLES, facing, strict=True))), feed.weights, directions))

    def _identity(self) -> tuple[Any, ...]:
        return self._feed.identity()

    def __repr__(self) -> str:
        what = "Beam" if len(self) == 1 else f"Codebook of {len(self)} beams"
        return f"<{what} from {len(self._feed.array)} ports>"


def feed_of(beam: Beam) -> Feed:
    """What a beam is made of, for the project's own code."""
    return beam._feed  # noqa: SLF001


def steered_feed(array: Radiator, direction: ArrayLike, frequency: float | str | None) -> Feed:
    """The most gain towards each direction, by delays, or by phases that are set for `frequency`."""
    directions = np.atleast_2d(unit_vectors(direction, "direction"))
    if directions.ndim != 2 or not 1 <= len(directions) <= MOST_BEAMS:
        raise InputError(f"direction must be one vector, or a list of up to {MOST_BEAMS:,}, not {directions.shape}")
    feed = Feed(array, np.array([_matched_weights(array, each) for each in directions]), directions)
    if frequency is None:
        return feed
    return Feed(array, feed.weights_at(np.array([parse_frequency(frequency)]))[0], None)


def _matched_weights(array: Radiator, direction: np.ndarray) -> np.ndarray:
    """Maximum-ratio weights, in the polarisation of the first of the ports that are strongest that way."""
    fields = array.field(direction)
    gains = np.sum(np.abs(fields) ** 2, axis=1)
    if gains.max() < 1e-20:
        raise InputError(f"no element radiates towards {direction.round(6).tolist()}, so no beam can point there")
    reference = fields[np.argmax(gains >= gains.max() * (1 - 1e-9))]
    weights = fields.conj() @ reference
    weights[np.abs(weights) < 1e-12 * gains.max()] = 0  # a port of the other polarisation
    return weights / np.linalg.norm(weights)


def weighted_feed(array: Radiator, given: ArrayLike) -> Feed:
    """These weights, scaled to unit power."""
    weights = np.atleast_2d(finite_array(given, "weights", complex))
    if weights.ndim != 2 or weights.shape[1] != len(array) or not 1 <= len(weights) <= MOST_BEAMS:
        raise InputError(
            f"weights must be one number for each of the {len(array)} ports, or up to {MOST_BEAMS:,} rows of them, "
            f"but the shape is {np.shape(given)}"
        )
    largest = np.abs(weights).max(axis=1, keepdims=True)
    if not largest.all():
        raise InputError("a beam's weights must not all be 0")
    weights = weights / largest  # so that their squares neither overflow nor vanish
    return Feed(array, weights / np.linalg.norm(weights, axis=1, keepdims=True), None)


def _leads(array: Radiator, directions: np.ndarray) -> np.ndarray:
    """(directions, ports): by how many seconds a wave from there reaches each port before the radio."""
    return directions @ ports_of(array).positions.T / SPEED_OF_LIGHT


def at_frequency(radiators: Sequence[Radiator], frequency: float) -> list[Radiator]:
    """The same list, with each beam fixed to the pattern that it has at this frequency in hertz."""
    beams = {id(each): each for each in radiators if isinstance(each, Beam)}
    fixed = {key: Radiator(_ports(feed_of(beam), frequency)) for key, beam in beams.items()}
    return [fixed.get(id(each), each) for each in radiators]


def fields_of_one_array(fixed: Sequence[Radiator], directions: np.ndarray) -> np.ndarray | None:
    """(N, beams, 2) if all are what `at_frequency` made of single beams of one array; otherwise None."""
    patterns = [ports_of(each).element(0).pattern for each in fixed]
    beams = [pattern for pattern in patterns if isinstance(pattern, _BeamPattern)]
    if len(beams) < len(patterns) or len({(id(beam.feed.array), beam.frequency) for beam in beams}) != 1:
        return None
    array, frequency = beams[0].feed.array, beams[0].frequency
    assert frequency is not None
    weights = np.vstack([beam.feed.weights_at(np.array([frequency]))[0] for beam in beams])
    return Feed(array, weights, None).fields(directions, frequency)


def elements_of(radiator: Radiator) -> Radiator:
    """The array behind a beam. Anything else is given back."""
    return feed_of(radiator).array if isinstance(radiator, Beam) else radiator
