"""An antenna: a pattern, a polarisation and the way it faces."""

import copy
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from raytrace.antennas.directions import rotation, rotation_angles
from raytrace.antennas.patterns import analytic
from raytrace.antennas.patterns.analytic import Jones, Pattern
from raytrace.antennas.ports import Element, Ports
from raytrace.base.checks import choice, number, unit_vectors
from raytrace.base.errors import InputError, suggestion

_HALF = math.sqrt(0.5)
_POLARIZATIONS: dict[str, tuple[Jones, ...]] = {
    "vertical": ((1, 0),),
    "horizontal": ((0, 1),),
    "rhcp": ((_HALF, -1j * _HALF),),
    "lhcp": ((_HALF, 1j * _HALF),),
    "dual": ((1, 0), (0, 1)),
    "cross": ((_HALF, _HALF), (_HALF, -_HALF)),
}
_POLARIZATION_ALIASES = {"v": "vertical", "h": "horizontal", "vh": "dual", "circular": "rhcp", "slant": 45.0}
_FIXED_PATTERNS = {
    "isotropic": analytic.Isotropic(),
    "short_dipole": analytic.Dipole(half_wave=False),
    "dipole": analytic.Dipole(half_wave=True),
    "tr38901": analytic.Tr38901(),
}
_PATTERN_NAMES = (*_FIXED_PATTERNS, "omni", "horn")
ANGLES = ("azimuth_deg", "tilt_deg", "roll_deg")


class StoredPattern(NamedTuple):
    """A pattern that a campaign carries with it, and the file that it came from."""

    name: str
    pattern: Pattern


@dataclass(frozen=True, eq=False)
class Design:
    """What an antenna is made of, and how it is turned.

    Attributes:
        polarizations: one for each port.
        settings: the arguments of `Antenna` that chose the pattern and the polarisations.
        facing: as ANGLES.
    """

    pattern: Pattern
    polarizations: tuple[Jones, ...]
    settings: dict[str, Any]
    facing: tuple[float, ...]

    def arguments(self) -> dict[str, Any]:
        """Those of `Antenna` that would make it again."""
        return self.settings | {key: angle for key, angle in zip(ANGLES, self.facing, strict=True) if angle}

    def turned(self, turn: tuple[float, ...]) -> Self:
        if not any(self.facing):
            return replace(self, facing=turn)
        if not any(turn[1:]):
            return replace(self, facing=(self.facing[0] + turn[0], *self.facing[1:]))
        return replace(self, facing=rotation_angles(rotation(*turn) @ rotation(*self.facing)))

    def ports(self) -> Ports:
        upright = not any(self.facing[1:])
        elements = []
        for jones in self.polarizations:
            # Elements that a turn about z leaves alike are kept alike, so that a ring of them is evaluated once.
            alike = upright and self.pattern.same_all_round(jones)
            elements.append(Element(self.pattern, jones, (0, 0, 0) if alike else self.facing))
        return Ports.listed(np.zeros((len(elements), 3)), elements)


class Radiator:
    """What an antenna and an array share: ports, each with a position and a pattern."""

    def __init__(self, ports: Ports) -> None:
        self._ports = ports

    @property
    def positions(self) -> np.ndarray:
        """(ports, 3): each port's offset from the radio in metres, along the scene's axes."""
        return self._ports.positions.copy()

    def __len__(self) -> int:
        return len(self._ports.positions)

    def field(self, directions: ArrayLike) -> np.ndarray:
        """Each port's complex pattern.

        Args:
            directions: (..., 3) vectors away from the antenna, along the scene's axes.

        Returns:
            Linear amplitudes as (..., ports, 2), along the scene's θ̂ and φ̂. Their squared sizes add to the gain.
        """
        fields = self._ports.distinct_fields(unit_vectors(directions, "directions"))
        return np.moveaxis(fields[self._ports.element_of_port], 0, -2)

    def gain_db(self, directions: ArrayLike) -> np.ndarray:
        """Each port's gain, with both polarisations together.

        Args:
            directions: (..., 3) vectors away from the antenna, along the scene's axes.

        Returns:
            Gains in dBi, as (..., ports).
        """
        with np.errstate(divide="ignore"):
            return 10 * np.log10(np.sum(np.abs(self.field(directions)) ** 2, axis=-1))

    def turned(self, *, azimuth_deg: float = 0.0, tilt_deg: float = 0.0, roll_deg: float = 0.0) -> Self:
        """Roll, then tilt, then turn, each about the scene's axes.

        Args:
            azimuth_deg: the turn about z, from +x towards +y.
            tilt_deg: the tilt about y, which takes +x downwards.
            roll_deg: the roll about x, from +y towards +z.

        Returns:
            A turned copy.
        """
        return self._turned(checked_angles(azimuth_deg, tilt_deg, roll_deg))

    def facing(self, direction: ArrayLike) -> Self:
        """Turn what looks along +x to look along a direction.

        Args:
            direction: a (3,) vector of any length.

        Returns:
            A turned copy.
        """
        unit = unit_vectors(direction, "direction")
        if unit.ndim != 1:
            raise InputError(f"direction must be one vector, but its shape is {unit.shape}")
        x, y, z = unit
        return self._turned((math.degrees(math.atan2(y, x)), math.degrees(math.atan2(-z, math.hypot(x, y))), 0.0))

    def _turned(self, facing: tuple[float, ...]) -> Self:
        raise NotImplementedError

    def _identity(self) -> tuple[Any, ...]:
        ports = self._ports
        return ports.elements, ports.element_of_port.tobytes(), (ports.positions + 0.0).tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())


class Antenna(Radiator):
    """One antenna. Until it is turned it looks along +x, with +z up.

    Args:
        pattern: "isotropic", "short_dipole", "dipole" (half-wave), "omni", "horn" or "tr38901"; the path of a file of
            Planet MSI, Radio Mobile, CST, HFSS or CSV; or a function of zenith and azimuth in radians that gives the
            complex amplitude, or a tuple of two along θ̂ and φ̂.
        polarization: "vertical", "horizontal", "rhcp", "lhcp", a slant from the vertical in degrees, or, with two
            ports, "dual" (vertical, horizontal) or "cross" (+45°, −45°). Vertical, unless a file says otherwise.
        gain_db: the peak gain of an omni or a horn, in dBi. Give it, `beamwidth_deg` or both. A file's pattern
            is scaled to it.
        beamwidth_deg: the half-power width of an omni or a horn. A horn may have two: azimuth, then elevation.
        azimuth_deg: the turn from +x towards +y, as in `turned`.
        tilt_deg: the tilt downwards.
        roll_deg: the roll about the direction in which it looks.
    """

    def __init__(
        self,
        pattern: str | os.PathLike[str] | Callable[..., Any] | StoredPattern = "isotropic",
        *,
        polarization: str | float | None = None,
        gain_db: float | None = None,
        beamwidth_deg: float | Sequence[float] | None = None,
        azimuth_deg: float = 0.0,
        tilt_deg: float = 0.0,
        roll_deg: float = 0.0,
    ) -> None:
        name = _pattern_name(pattern)
        widths = None
        gain_db = None if gain_db is None else number(gain_db, "gain_db", -100, 100)
        if name in ("omni", "horn"):
            widths = None if beamwidth_deg is None else _checked_widths(name, beamwidth_deg)
            shape = analytic.beam(name, gain_db, widths)
        elif beamwidth_deg is not None:
            raise InputError("beamwidth_deg belongs to the patterns 'omni' and 'horn' alone")
        elif isinstance(name, StoredPattern):  # its numbers already have the gain
            name, shape = name
        elif gain_db is not None and (callable(name) or name in _FIXED_PATTERNS):
            raise InputError("gain_db belongs to the patterns 'omni' and 'horn' alone, and to files")
        elif callable(name):
            shape = analytic.Formula(name)
        elif name in _FIXED_PATTERNS:
            shape = _FIXED_PATTERNS[name]
        else:
            from raytrace.antennas.patterns.load import read_pattern

            shape, polarization = read_pattern(Path(name), polarization, gain_db)
        polarization, jones = _checked_polarization(polarization)
        settings = {"pattern": name, "polarization": polarization, "gain_db": gain_db}
        settings["beamwidth_deg"] = widths and (widths[0] if widths[0] == widths[1] else list(widths))
        given = {key: value for key, value in settings.items() if value is not None}
        self._build(Design(shape, jones, given, checked_angles(azimuth_deg, tilt_deg, roll_deg)))

    def _build(self, design: Design) -> None:
        self._design = design
        self._ports = design.ports()

    def _turned(self, facing: tuple[float, ...]) -> Self:
        turned = copy.copy(self)
        turned._build(self._design.turned(facing))  # noqa: SLF001
        return turned

    def __repr__(self) -> str:
        return f"Antenna({', '.join(f'{key}={value!r}' for key, value in self._design.arguments().items())})"


def ports_of(radiator: Radiator) -> Ports:
    """The ports of an antenna or an array, for the project's own code."""
    return radiator._ports  # noqa: SLF001


def design_of(antenna: Antenna) -> Design:
    """What an antenna is made of, for the project's own code."""
    return antenna._design  # noqa: SLF001


def checked_angles(*degrees: float) -> tuple[float, ...]:
    return tuple(number(angle, name, -3600, 3600) for name, angle in zip(ANGLES, degrees, strict=True))


def library_name(text: str) -> str | None:
    name = text.strip().lower().replace("-", "_").replace(" ", "_")
    name = {"half_wave_dipole": "dipole", "iso": "isotropic"}.get(name, name)
    return name if name in _PATTERN_NAMES else None


def _pattern_name(pattern: Any) -> Any:
    """A library name, a file's absolute path, or a function."""
    if callable(pattern) or isinstance(pattern, StoredPattern):
        return pattern
    if not isinstance(pattern, str | os.PathLike) or "\0" in str(pattern):
        raise InputError(f"pattern must be a name, a file or a function, not {pattern!r}")
    if isinstance(pattern, str) and (name := library_name(pattern)):
        return name
    if isinstance(pattern, str) and not Path(pattern).suffix and not os.path.isfile(pattern):
        raise InputError(f"unknown antenna pattern {pattern!r}; {suggestion(pattern, _PATTERN_NAMES)}")
    return os.path.abspath(os.path.expanduser(pattern))


def _checked_widths(name: str, given: Any) -> tuple[float, ...]:
    widths = list(np.ravel(given) if isinstance(given, np.ndarray) else given) if _is_list(given) else [given]
    if len(widths) not in ((1,) if name == "omni" else (1, 2)):
        raise InputError("beamwidth_deg must be one width or, for a horn, two: azimuth, then elevation")
    return tuple(number(width, "beamwidth_deg", *analytic.WIDTHS_DEG[name]) for width in (widths[0], widths[-1]))


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def _checked_polarization(given: Any) -> tuple[str | float | None, tuple[Jones, ...]]:
    if given is None:
        return None, _POLARIZATIONS["vertical"]
    if isinstance(given, str):
        given = _POLARIZATION_ALIASES.get(given.strip().lower(), given)
    if isinstance(given, str):
        name = choice(given, "polarization", _POLARIZATIONS)
        return name, _POLARIZATIONS[name]
    slant = number(given, "polarization", -180, 180)
    cos, sin = rotation(slant, 0, 0)[:2, 0]
    return slant, ((float(cos), float(sin)),)
