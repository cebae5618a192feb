"""Arrays: antennas at offsets from a radio."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from raytrace.antennas.antenna import ANGLES, Antenna, Radiator, ports_of
from raytrace.antennas.beam import Beam, steered_feed, weighted_feed
from raytrace.antennas.directions import rotation
from raytrace.antennas.ports import Ports
from raytrace.base.checks import choice, number, positive_number, vectors, whole_number
from raytrace.base.errors import InputError

MOST_ELEMENTS = 65_536
LARGEST_OFFSET = 1e5  # m
_AXES = {"x": 0, "y": 1, "z": 2}

Elements = Antenna | Sequence[Antenna] | None
Antennas = Radiator | Sequence[Radiator | None] | None


class Layout(NamedTuple):
    """An array's antennas, and their (M, 3) offsets from the radio in metres."""

    offsets: np.ndarray
    antennas: tuple[Antenna, ...]

    def ports(self) -> Ports:
        elements = [ports_of(antenna).element(port) for antenna in self.antennas for port in range(len(antenna))]
        positions = np.repeat(self.offsets, [len(antenna) for antenna in self.antennas], axis=0)
        return Ports.listed(positions, elements)


class Array(Radiator):
    """Antennas at offsets from a radio.

    An element with two polarisations has two ports, which follow each other. `len()` counts ports.

    Args:
        positions: (M, 3) offsets in metres, along the scene's axes.
        element: one antenna for all places, or a list with one for each. None is isotropic and vertical.
    """

    def __init__(self, positions: ArrayLike, element: Elements = None) -> None:
        offsets = np.atleast_2d(vectors(positions, "an array's positions")).copy()
        if offsets.ndim != 2 or not 1 <= len(offsets) <= MOST_ELEMENTS:
            raise InputError(f"an array's positions must be (M, 3) with M from 1 to {MOST_ELEMENTS:,}: {offsets.shape}")
        if np.abs(offsets).max() > LARGEST_OFFSET:
            raise InputError(f"an array's positions are offsets from the radio, of at most {LARGEST_OFFSET:g} m")
        self._layout = Layout(offsets, _one_each(element, len(offsets)))
        super().__init__(self._layout.ports())

    @classmethod
    def linear(cls, count: int, spacing: float, *, axis: str = "y", element: Elements = None) -> Self:
        """A uniform line of antennas, centred on the radio.

        Args:
            count: how many.
            spacing: between neighbours, in metres.
            axis: "x", "y" or "z".
            element: one antenna for all places, or a list with one for each. None is isotropic and vertical.

        Returns:
            The array, in ascending order along the axis.
        """
        count = whole_number(count, "count", 1, MOST_ELEMENTS)
        return cls(_line(count, spacing, choice(axis, "axis", _AXES)), element)

    @classmethod
    def planar(
        cls, rows: int, columns: int, spacing: float | Sequence[float], *, plane: str = "yz", element: Elements = None
    ) -> Self:
        """A uniform grid of antennas, centred on the radio.

        Args:
            rows: how many. They ascend along the plane's second axis.
            columns: how many antennas a row has. It runs along the plane's first axis.
            spacing: in metres. One number, or two: between rows and between columns.
            plane: "xy", "xz" or "yz".
            element: one antenna for all places, or a list with one for each. None is isotropic and vertical.

        Returns:
            The array, row by row.
        """
        rows = whole_number(rows, "rows", 1, MOST_ELEMENTS)
        columns = whole_number(columns, "columns", 1, MOST_ELEMENTS // rows)
        along, across = tuple(choice(plane, "plane", ("xy", "xz", "yz")))
        steps: Any = spacing if isinstance(spacing, list | tuple) or np.ndim(spacing) == 1 else (spacing, spacing)
        if len(steps) != 2:
            raise InputError("spacing must be one number, or two: between rows and between columns")
        return cls((_line(rows, steps[0], across)[:, None] + _line(columns, steps[1], along)).reshape(-1, 3), element)

    @classmethod
    def circular(cls, count: int, radius: float, *, element: Elements = None) -> Self:
        """A level ring of antennas, each facing outwards.

        Args:
            count: how many.
            radius: in metres. A radius of 0 is an antenna scanned in place.
            element: one antenna for all places, or a list with one for each. None is isotropic and vertical.

        Returns:
            The array, from +x towards +y.
        """
        count, radius = whole_number(count, "count", 1, MOST_ELEMENTS), number(radius, "radius", 0)
        azimuths = 360 * np.arange(count) / count
        offsets = radius * np.stack([np.cos(np.radians(azimuths)), np.sin(np.radians(azimuths)), 0 * azimuths], axis=1)
        pairs = zip(_one_each(element, count), azimuths, strict=True)
        return cls(offsets, [antenna.turned(azimuth_deg=azimuth) for antenna, azimuth in pairs])

    def beam(
        self,
        direction: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        frequency: float | str | None = None,
    ) -> Beam:
        """The ports added into one, of unit total power. It serves wherever an antenna does.

        Args:
            direction: the (3,) vector along the scene's axes towards which the gain is greatest. Delays steer the
                beam, so it points there at every frequency.
            weights: in its place, a complex factor for each port, applied with no conjugate.
            frequency: with `direction`, phases that are set for this many hertz steer in place of delays.

        Returns:
            The beam. Several directions, or several rows of weights, give a codebook with a port for each beam.
        """
        if direction is not None and weights is None:
            return Beam(steered_feed(self, direction, frequency))
        if direction is not None or weights is None:
            raise InputError("a beam needs either a direction or weights")
        if frequency is not None:
            raise InputError("frequency sets the phases that steer to a direction, so it does not go with weights")
        return Beam(weighted_feed(self, weights))

    def _turned(self, facing: tuple[float, ...]) -> Self:
        offsets, antennas = self._layout
        angles = dict(zip(ANGLES, facing, strict=True))
        turned = {antenna: antenna.turned(**angles) for antenna in set(antennas)}
        return type(self)(offsets @ rotation(*facing).T, [turned[antenna] for antenna in antennas])

    def __repr__(self) -> str:
        return f"<Array of {len(self._layout.offsets)} elements, {len(self)} ports>"


def layout_of(array: Array) -> Layout:
    """What an array is made of, for the project's own code."""
    return array._layout  # noqa: SLF001


def _line(count: int, spacing: Any, axis: str) -> np.ndarray:
    return np.outer((np.arange(count) - (count - 1) / 2) * positive_number(spacing, "spacing"), np.eye(3)[_AXES[axis]])


def _one_each(element: Any, count: int) -> tuple[Antenna, ...]:
    if element is None or isinstance(element, Antenna):
        return (element or Antenna(),) * count
    if not isinstance(element, list | tuple) or not all(isinstance(each, Antenna) for each in element):
        raise InputError(f"element must be an Antenna or a list of them, not {element!r:.60}")
    if len(element) != count:
        raise InputError(f"there are {count} positions but {len(element)} elements")
    return tuple(element)


def per_position(given: Any, count: int, name: str) -> list[Radiator]:
    """An antenna argument as one antenna or array for each of `count` positions."""
    plain = Antenna()
    listed = list(given) if isinstance(given, list | tuple) else [given] * count
    for each in listed or ([] if isinstance(given, list | tuple) else [given]):
        if each is not None and not isinstance(each, Radiator):
            hint = f": write rt.Antenna({each!r})" if isinstance(each, str) else ""
            raise InputError(
                f"{name} must be an Antenna, an Array, or one of either a position, not {each!r:.60}{hint}"
            )
    if len(listed) != count:
        raise InputError(f"{name} lists {len(listed)} antennas for {count} positions")
    return [plain if each is None else each for each in listed]


def port_count(radiators: Sequence[Radiator], name: str) -> int:
    """The number of ports that all have, as one axis of a response requires."""
    counts = sorted({len(radiator) for radiator in radiators}) or [1]
    if len(counts) > 1:
        raise InputError(f"every {name} must have the same number of ports, but they have {counts}: take them apart")
    return counts[0]
