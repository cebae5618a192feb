"""The paths of one link as an estimator sees them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from raytrace.antennas.antenna import Antenna, Radiator
from raytrace.antennas.beam import at_frequency
from raytrace.antennas.directions import angles
from raytrace.base.checks import finite_array, tones, unit_vectors
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError
from raytrace.estimation.model.aperture import boresight

MOST_PATHS = 500


class DenseMultipath(NamedTuple):
    """A delay profile that jumps at `onset` and falls by e in each `decay`, both in seconds. `power` is a sample's."""

    power: float
    onset: float
    decay: float


class BandShape(NamedTuple):
    """A complex `gain` that all paths share, at each of the ascending `frequencies`. It is 1 at their centre."""

    frequencies: np.ndarray
    gain: np.ndarray

    def at(self, frequencies: np.ndarray) -> np.ndarray:
        """The gain at any frequencies, in hertz. Beyond the band it stays as it is at the band's ends."""
        level = np.interp(frequencies, self.frequencies, np.abs(self.gain))
        phase = np.interp(frequencies, self.frequencies, np.unwrap(np.angle(self.gain)))
        return level * np.exp(1j * phase)


class Sounder(NamedTuple):
    """The tones, in hertz, and the arrays with which a response was taken."""

    frequencies: np.ndarray
    rx: Radiator
    tx: Radiator


@dataclass(frozen=True, eq=False, repr=False)
class EstimateData:
    """All of `Estimate`, which describes the fields, except its picture."""

    delay: np.ndarray
    arrival: Any
    amplitude: np.ndarray
    departure: Any = None
    _: KW_ONLY
    matrix: Any = None
    power: Any = None
    deviation: Mapping[str, np.ndarray] = field(default_factory=dict)
    noise_power: float | None = None
    dense: DenseMultipath | None = None
    residual_db: float | None = None
    frequency: float | None = None
    frequency_exponent: float = 0.0
    ambiguities: tuple[str, ...] = ()
    band_shape: BandShape | None = None
    _sounder: Sounder | None = None

    def __post_init__(self) -> None:
        count = finite_array(self.delay, "delay").size

        def keep(name: str, values: np.ndarray, *shape: int) -> None:
            if values.shape != (count, *shape) and not (
                (count == 1 and values.shape == shape) or count == values.size == 0
            ):
                raise InputError(f"{name} must be {(count, *shape)} for {count} delays, not {values.shape}")
            object.__setattr__(self, name, values.reshape(count, *shape).copy())

        keep("delay", finite_array(self.delay, "delay"))
        keep("amplitude", finite_array(self.amplitude, "amplitude", complex))
        for name in ("arrival", "departure"):
            if (given := getattr(self, name)) is not None:
                keep(name, unit_vectors(given, name) if finite_array(given, name).size else np.empty(0), 3)
        matrix = self.amplitude[:, None, None] * np.diag([1, 0]) if self.matrix is None else self.matrix
        keep("matrix", finite_array(matrix, "matrix", complex), 2, 2)
        power = np.sum(np.abs(self.matrix) ** 2, axis=(1, 2)) if self.power is None else self.power
        keep("power", finite_array(power, "power"))

    def __len__(self) -> int:
        return len(self.delay)

    def __getitem__(self, some: Any) -> Self:
        rows = np.atleast_1d(np.arange(len(self))[some])
        names = ("delay", "arrival", "amplitude", "departure", "matrix", "power")
        columns = {name: values[rows] for name in names if (values := getattr(self, name)) is not None}
        deviation = {name: values[rows] for name, values in self.deviation.items()}
        return replace(
            self, **columns, deviation=deviation, residual_db=self.residual_db if len(rows) == len(self) else None
        )

    def __repr__(self) -> str:
        residual = "" if self.residual_db is None else f", residual {self.residual_db:.1f} dB"
        return f"<Estimate of {len(self)} path{'s' * (len(self) != 1)}{residual}>"

    @property
    def azimuth(self) -> np.ndarray:
        """Of arrival, in radians from +x towards +y; NaN if unknown."""
        return bearings(self.arrival, len(self))[0]

    @property
    def elevation(self) -> np.ndarray:
        """Of arrival, in radians above the horizon; NaN if unknown."""
        return bearings(self.arrival, len(self))[1]

    def response(
        self, frequencies: ArrayLike, array: Radiator | None = None, tx_array: Radiator | None = None
    ) -> np.ndarray:
        """What any array would measure of these paths.

        Args:
            frequencies: (F,), the tones in hertz.
            array: the receiving antenna or array. None is isotropic and vertical.
            tx_array: the transmitting one, in the same way.

        Returns:
            Complex gains as (ports, tones), or with `tx_array` (ports, tx ports, tones).
        """
        hertz = tones(frequencies)
        rx, tx = radiator_of(array, "array", hertz), radiator_of(tx_array, "tx_array", hertz)
        gains = port_gains(self, rx, tx)
        rx_leads, tx_leads = (
            leads(rx.positions, self.arrival, len(self)),
            leads(tx.positions, self.departure, len(self)),
        )
        total = np.zeros((len(rx), len(tx), len(hertz)), complex)
        for gain, delay, rx_lead, tx_lead in zip(gains, self.delay, rx_leads, tx_leads, strict=True):
            received = np.exp(2j * np.pi * np.outer(rx_lead - delay, hertz))
            total += gain[..., None] * received[:, None] * np.exp(2j * np.pi * np.outer(tx_lead, hertz))
        if self.frequency:
            total *= (hertz / self.frequency) ** self.frequency_exponent
        if self.band_shape is not None:
            total *= self.band_shape.at(hertz)
        return total[:, 0] if tx_array is None else total


def sounder_of(paths: EstimateData) -> Sounder | None:
    """What measured these paths, or None if they were made up or come from a user's own estimator."""
    return paths._sounder  # noqa: SLF001


def port_gains(paths: EstimateData, rx: Radiator, tx: Radiator) -> np.ndarray:
    """(N, rx ports, tx ports): each path through the ports' patterns, without the phases of their places."""
    for radiator, name in ((rx, "arrival"), (tx, "departure")):
        if getattr(paths, name) is None and len(paths) and np.ptp(radiator.positions, axis=0).any():
            raise InputError(f"these paths have no {name}, so that end takes one antenna, not an array")
    return port_fields(rx, paths.arrival) @ paths.matrix @ port_fields(tx, paths.departure).swapaxes(1, 2)


def columns_of(paths: EstimateData) -> dict[str, np.ndarray]:
    """The table that is printed, drawn and written as CSV."""
    with np.errstate(divide="ignore"):
        columns = {"delay": paths.delay, "power_db": 10 * np.log10(paths.power)}
    for prefix, directions in (("", paths.arrival), ("departure_", paths.departure)):
        if directions is not None:
            degrees = np.degrees(bearings(directions, len(paths)))
            columns[f"{prefix}azimuth_deg"], columns[f"{prefix}elevation_deg"] = degrees
    return columns | {"amplitude_real": paths.amplitude.real, "amplitude_imag": paths.amplitude.imag}


def bearings(directions: np.ndarray | None, count: int) -> tuple[np.ndarray, np.ndarray]:
    if directions is None:
        return np.full(count, np.nan), np.full(count, np.nan)
    zenith, azimuth = angles(directions)
    return azimuth, np.pi / 2 - zenith


def leads(offsets: np.ndarray, directions: np.ndarray | None, count: int) -> np.ndarray:
    """By how many seconds each path reaches each offset before the radio."""
    return (np.zeros((count, 3)) if directions is None else directions) @ offsets.T / SPEED_OF_LIGHT


def port_fields(radiator: Radiator, directions: np.ndarray | None) -> np.ndarray:
    """(N, ports, 2). With no direction an antenna's gain cannot be taken out, so only its polarisation counts."""
    if directions is not None:
        return radiator.field(directions)
    fields = radiator.field(boresight(radiator)[None])
    return fields / np.sqrt(np.sum(np.abs(fields) ** 2) / len(radiator))


def radiator_of(given: Any, name: str, hertz: np.ndarray) -> Radiator:
    """A beam is taken as it is in the middle of these tones."""
    if given is not None and not isinstance(given, Radiator):
        raise InputError(
            f"{name} must be an rt.Array or an rt.Antenna, not {type(given).__name__}: write rt.Array(positions)"
        )
    if given is None or not len(hertz):
        return given or Antenna()
    return at_frequency([given], float(hertz.min() + hertz.max()) / 2)[0]


def as_estimate(given: Any, name: str) -> EstimateData:
    """From an Estimate, one link's Paths, a tuple (delay, arrival, amplitude), or anything with those three fields."""
    if isinstance(given, EstimateData):
        return given
    if isinstance(given, tuple) and not hasattr(given, "delay") and len(given) in (3, 4):
        return EstimateData(*given)
    if all(hasattr(given, each) for each in ("tx", "rx", "matrix", "departure")):
        if len(np.unique(given.tx)) > 1 or len(np.unique(given.rx)) > 1:
            raise InputError(f"{name} holds several links: pick one, as in paths[(paths.tx == 0) & (paths.rx == 0)]")
        return EstimateData(given.delay, given.arrival, given.matrix[:, 0, 0], given.departure, matrix=given.matrix)
    if all(hasattr(given, each) for each in ("delay", "arrival", "amplitude")):
        return EstimateData(given.delay, given.arrival, given.amplitude, getattr(given, "departure", None))
    raise InputError(f"{name} must be an Estimate, Paths or (delay, arrival, amplitude), not {type(given).__name__}")
