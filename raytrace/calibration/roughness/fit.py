"""Least squares in dB for the scattering coefficient and the shape of the lobe."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from materials.record import LOBES, REFERENCES
from raytrace.antennas.antenna import Antenna
from raytrace.base.checks import choice, finite_array, number
from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.base.units import parse_frequency
from raytrace.base.warn import warn
from raytrace.calibration.roughness.scatterometer import Rig, Sweep
from raytrace.media.material import Material, find_material
from raytrace.media.scattering import MOST_EXPONENT, Scattering
from raytrace.media.table import warn_outside_bands

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SAMPLES = 5000
_DOUBTFUL = 0.05  # a standard error of S
# Each unknown's first guess and bounds.
_UNKNOWNS = {
    "coefficient": (0.4, 0.0, 1.0),
    "offset_db": (0.0, -math.inf, math.inf),
    "exponent": (4.0, 1.0, MOST_EXPONENT),
    "back_exponent": (4.0, 1.0, MOST_EXPONENT),
    "forward_share": (0.7, 0.0, 1.0),
}
_SHAPES = {"lambertian": (), "backscatter": ("exponent", "back_exponent", "forward_share")}


@dataclass(frozen=True, eq=False)
class ScatteringFit:
    """What `fit_scattering` gives.

    Attributes:
        scattering: the fitted roughness, ready for `rt.Material`.
        coefficient_error: the standard error of its S.
        offset_db: `power_db` minus the gain between the antennas' ports, as fitted or given.
        rms_error_db: what the model leaves unexplained.
        model_db: the fitted power at each sample, `offset_db` included.
    """

    scattering: Scattering
    coefficient_error: float
    offset_db: float
    rms_error_db: float
    model_db: np.ndarray = field(repr=False)
    _curves: Mapping[str, np.ndarray] = field(repr=False)

    def plot(self, path: FilePath | None = None) -> "Figure":
        """Draw the samples and the model for each incidence.

        Args:
            path: a .png, .pdf, .svg or .jpg file to write, or None to write none.

        Returns:
            The Matplotlib figure.
        """
        from raytrace.plots.roughness import draw_fit

        return draw_fit(path, self._curves, self.scattering, self.coefficient_error, self.rms_error_db)


def fit_scattering(
    incidence: ArrayLike,
    angle: ArrayLike,
    power_db: ArrayLike,
    *,
    material: str | Material,
    frequency: float | str,
    distance: float | tuple[float, float],
    antenna: Antenna,
    lobe: str = "directive",
    sample_size: float | tuple[float, float] | None = None,
    offset_db: float | None = None,
    floor_db: float | None = None,
    reference: str = "reflected",
) -> ScatteringFit:
    """Fit S and a whole exponent to sweeps of power against angle. The first three arguments broadcast.

    Two like antennas are aimed at one spot of an upright sample, and the receiver moves on a level arc round it.

    Args:
        incidence: the transmitter's angle from the normal, in radians.
        angle: the receiver's angle in radians, on the other side of the normal, so that the specular peak is where the
            two are equal. Take the sweep through the peak.
        power_db: in dB over any fixed level, averaged over frequency or position to take out the speckle.
        material: a name or an rt.Material, which gives the smooth surface's reflection.
        frequency: in hertz, or text such as "3.5GHz".
        distance: in metres, from the spot to both antennas, or to the transmitter and to the receiver.
        antenna: looking along +x, vertical or horizontal, such as `rt.Antenna("horn", beamwidth_deg=10)`.
        lobe: the shape to fit, as in `Scattering`.
        sample_size: its side, or its width and height, in metres. None is endless.
        offset_db: `power_db` minus the gain between the antennas' ports, if the rig is calibrated. None fits it.
        floor_db: the receiver's noise, on the scale of `power_db`.
        reference: the field of which S is a share, "reflected" or "incident", as in `rt.Scattering`.

    Returns:
        The fitted roughness, with its uncertainty and the model's curve.
    """
    lobe, reference = choice(lobe, "lobe", LOBES), choice(reference, "reference", REFERENCES)
    size = None if sample_size is None else _two_lengths(sample_size, "sample_size")
    distances, hertz = _two_lengths(distance, "distance"), parse_frequency(frequency)
    rig = Rig(find_material(material), hertz, distances, antenna, _is_horizontal(antenna), size)
    fixed = {} if offset_db is None else {"offset_db": number(offset_db, "offset_db", -500, 500)}
    floor = 0.0 if floor_db is None else 10 ** (number(floor_db, "floor_db", -500, 500) / 10)
    shape, incidences, angles, measured_db = _samples(incidence, angle, power_db)
    warn_outside_bands([rig.material], hertz)

    sweep = Sweep(rig, incidences, angles, lobe == "reciprocal", reference == "incident")
    problem = _Problem(sweep, lobe, reference, measured_db, floor)
    free = problem.solve(problem.first_guess() | fixed, fixed)
    exponents = [name for name in free.values if name.endswith("exponent")]
    around = itertools.product(*({math.floor(free.values[name]), math.ceil(free.values[name])} for name in exponents))
    candidates = (fixed | dict(zip(exponents, whole, strict=True)) for whole in around)
    best = min((problem.solve(free.values | held, held) for held in candidates), key=lambda one: one.rms_error_db)
    if not free.coefficient_error < _DOUBTFUL:
        advice = "sweep through the specular peak and well to its sides, or give offset_db"
        warn(f"these samples leave S uncertain by more than {_DOUBTFUL}: {advice}")

    specular, diffuse = problem.powers(best.values)
    model_db = _db(specular + diffuse + floor)
    curves = {"incidence": incidences, "angle": angles, "measured": measured_db, "model": model_db}
    fitted = {name: value for name, value in best.values.items() if name != "offset_db"}
    return ScatteringFit(
        Scattering(lobe=lobe, reference=reference, **fitted),
        free.coefficient_error,
        best.values["offset_db"],
        best.rms_error_db,
        model_db.reshape(shape),
        curves | {"specular": _db(specular), "diffuse": _db(diffuse)},
    )


class _Solution(NamedTuple):
    values: dict[str, Any]
    rms_error_db: float
    coefficient_error: float


class _Problem:
    def __init__(self, sweep: Sweep, lobe: str, reference: str, measured_db: np.ndarray, floor: float) -> None:
        self._shape = _SHAPES.get(lobe, ("exponent",))
        self._specular, self._measured_db, self._floor = sweep.specular, measured_db, floor
        self._lobe, self._reference, self._diffuse = lobe, reference, cache(sweep.diffuse)

    def powers(self, values: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
        share, scale = values["coefficient"] ** 2, 10 ** (values["offset_db"] / 10)
        shape: dict[str, Any] = {name: values[name] for name in self._shape}
        if self._reference == "incident":
            rough = Scattering(values["coefficient"], self._lobe, reference="incident", **shape)
            return scale * self._specular, scale * self._diffuse(rough)
        diffuse = self._diffuse(Scattering(1, self._lobe, **shape))  # it grows as S², so one sum serves every S
        return scale * (1 - share) * self._specular, scale * share * diffuse

    def first_guess(self) -> dict[str, float]:
        guess = {name: _UNKNOWNS[name][0] for name in ("coefficient", "offset_db", *self._shape)}
        gains = np.add(*self.powers(guess))
        if not gains.max() > 1e-25:
            raise InputError("the sample reflects nothing towards these angles: check the material and the antenna")
        return guess | {"offset_db": float(self._measured_db.max() - _db(gains.max()))}

    def solve(self, start: Mapping[str, float], held: Mapping[str, float]) -> _Solution:
        names = [name for name in start if name not in held]

        def values(unknowns: np.ndarray) -> dict[str, float]:
            return {**start, **dict(zip(names, unknowns.tolist(), strict=True))}

        def errors_db(unknowns: np.ndarray) -> np.ndarray:
            return _db(np.add(*self.powers(values(unknowns))) + self._floor) - self._measured_db

        _, least, most = np.transpose([_UNKNOWNS[name] for name in names])
        found = least_squares(
            errors_db, [start[name] for name in names], bounds=(least, most), x_scale="jac", diff_step=1e-6, ftol=1e-6
        )
        variance = 2 * found.cost / (len(found.fun) - len(names))
        # Only what no other unknown can mimic tells of S.
        slope, others = found.jac[:, 0], found.jac[:, 1:]
        own = float(np.linalg.norm(slope - others @ np.linalg.lstsq(others, slope)[0]))
        error = math.sqrt(variance) / own if own > 1e-4 * np.linalg.norm(slope) else math.inf
        return _Solution(values(found.x), math.sqrt(np.mean(found.fun**2)), error)


def _db(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, 1e-100))


def _two_lengths(given: Any, name: str) -> tuple[float, float]:
    lengths = finite_array(given, name)
    if lengths.shape not in ((), (2,)):
        raise InputError(f"{name} must be one length in metres, or two")
    first, second = (number(length, name, 1e-3, 1e5) for length in np.broadcast_to(lengths, 2))
    return first, second


def _is_horizontal(antenna: Any) -> bool:
    if not isinstance(antenna, Antenna) or len(antenna) != 1:
        raise InputError(f'antenna must have one port, such as rt.Antenna("horn", beamwidth_deg=10), not {antenna!r}')
    vertical, horizontal = abs(antenna.field([1, 0, 0])[0]) ** 2
    if not min(vertical, horizontal) < 0.01 * max(vertical, horizontal):
        raise InputError("antenna must look along +x, with a vertical or a horizontal polarization")
    return bool(horizontal > vertical)


def _samples(incidence: Any, angle: Any, power_db: Any) -> tuple[tuple[int, ...], np.ndarray, np.ndarray, np.ndarray]:
    given = {"incidence": incidence, "angle": angle, "power_db": power_db}
    arrays = {name: finite_array(value, name) for name, value in given.items()}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shape = None
    if shape != arrays["power_db"].shape or shape is None:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"each power needs one incidence and one angle, but the shapes are {shapes}")
    if not 6 <= math.prod(shape) <= MOST_SAMPLES:
        advice = ": average neighbours together" if math.prod(shape) > MOST_SAMPLES else ""
        raise InputError(f"the fit takes from 6 to {MOST_SAMPLES:,} samples, not {math.prod(shape):,}{advice}")
    for name in ("incidence", "angle"):
        if (widest := abs(arrays[name]).max()) >= np.pi / 2:
            raise InputError(f"{name} must be less than π/2 radians from the normal, not {widest:g}: is it in degrees?")
    number(abs(arrays["power_db"]).max(), "the size of power_db", 0, 500)
    incidences, angles, powers = (np.broadcast_to(array, shape).flatten() for array in arrays.values())
    return shape, incidences, angles, powers
