"""The arguments of a calibration, checked, and its measurements as rows."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from scipy.stats import skew

from raytrace.antennas.beam import Beam
from raytrace.base.checks import choice, item_list, number, size, vectors
from raytrace.base.errors import InputError, counted, suggestion
from raytrace.base.notes import note
from raytrace.calibration.statistics.floor import piled_at_the_least
from raytrace.calibration.statistics.samples import Readings, cubes_of, means_of, middle_rows
from raytrace.media.material import library_name
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene, with_settings

FEWEST_POINTS = 10
UNKNOWNS = ("bearing", "tilt", "beamwidth", "height", "roughness", "foliage")
_FEWEST_TO_SHOW_FADING = 8  # samples in a local mean


def transmitters_of(scene: Scene, tx: Any) -> tuple[Radio, ...]:
    given = scene.transmitters if tx is None else [tx] if isinstance(tx, Radio) else item_list(tx, "tx")
    if not given:
        raise InputError("there is no transmitter: pass tx")
    if not any(isinstance(each, Radio) for each in given):
        given = list(vectors(given, "tx").reshape(-1, 3))
    radios = with_settings(scene, transmitters=given).transmitters
    for radio in radios:
        if isinstance(radio.antenna, Beam) and len(radio.antenna) > 1:
            raise InputError(f"{radio.name} has a codebook: a calibration needs a transmitter for each measured beam")
    return radios


def chosen_materials(scene: Scene, names: str | Sequence[str] | None) -> list[int]:
    def key(name: Any) -> str:
        return library_name(str(name)) or str(name).strip().casefold()

    known = [material.name for material in scene.materials]
    chosen = set()
    for name in known if names is None else [names] if isinstance(names, str) else item_list(names, "materials"):
        matches = [known.index(name)] if name in known else [n for n, own in enumerate(known) if key(own) == key(name)]
        if not matches:
            raise InputError(f"the scene has no material {name!r}: {suggestion(str(name), known)}")
        chosen.update(matches)
    return sorted(chosen)


def chosen_unknowns(names: str | Sequence[str]) -> set[str]:
    listed = [names] if isinstance(names, str) else item_list(names, "unknowns")
    return {choice(name, "unknowns", UNKNOWNS) for name in listed}


def labels_of(group: Any, count: int) -> np.ndarray:
    """(count,) text, from one label or from one for each point. 7 and 7.0 are alike."""
    given = np.asarray(group, object)
    if given.shape not in ((), (count,)):
        raise InputError(
            f"group must be one label, or one for each of the {count:,} points, not of shape {given.shape}"
        )
    texts = [f"{each:.17g}" if isinstance(each, Real) else str(each).strip() for each in given.ravel().tolist()]
    return np.broadcast_to(np.array(texts, str), count)


def readings_of(
    radios: Sequence[Radio], points: np.ndarray, gain_db: Any, group: Any, floor_dbm: float | None
) -> tuple[Readings, np.ndarray]:
    """The measurements by transmitter and then by point, and the groups' labels."""
    gains = _checked_gains(gain_db, len(radios), len(points))
    tx, point = np.nonzero(~np.isnan(gains))
    labels, groups = np.unique(labels_of("" if group is None else group, len(points))[point], return_inverse=True)
    readings = Readings(tx, groups, points[point], gains[tx, point], np.zeros(len(tx), bool))
    if floor_dbm is None:
        at_floor = piled_at_the_least(readings)
    else:
        powers = readings.gain_db + np.array([radio.power_dbm for radio in radios])[tx]
        at_floor = powers <= number(floor_dbm, "floor_dbm", -1000, 100) + 1e-6
    if (~at_floor).sum() < FEWEST_POINTS:
        raise InputError(f"{(~at_floor).sum()} measurements are above the floor, and a fit needs {FEWEST_POINTS}")
    if at_floor.any():
        note(f"took {counted(int(at_floor.sum()), 'reading')} at the receiver's floor as upper bounds")
    return readings._replace(at_floor=at_floor), labels


def averaged(readings: Readings, side: float) -> Readings:
    """The mean power of each series in each cube. It is a bound if most of that power was read at the floor."""
    cubes, powers = cubes_of(readings.positions, readings.series, size(side, "average")), 10 ** (readings.gain_db / 10)
    means = means_of(powers, cubes)
    at_floor = means_of(powers * readings.at_floor, cubes) > means / 2
    if len(means) < FEWEST_POINTS:
        raise InputError(f"averaging over {side:g} m leaves {len(means)} local means, and a fit needs {FEWEST_POINTS}")
    middle = readings.take(middle_rows(readings.positions, cubes))
    return middle._replace(gain_db=10 * np.log10(means), at_floor=at_floor)


def note_fading(readings: Readings, side: float) -> None:
    """Fast fading scatters the samples of a local mean far downwards, and little upwards."""
    cubes = cubes_of(readings.positions, readings.series, side)
    scatter = readings.gain_db - means_of(readings.gain_db, cubes)[cubes]
    scatter = scatter[np.bincount(cubes)[cubes] >= _FEWEST_TO_SHOW_FADING]
    if len(scatter) > max(len(cubes) / 4, 100) and scatter.std() > 3 and skew(scatter) < -0.5:
        note(
            "the samples show fast fading, so their mean in dB, which is what is predicted, lies up to 2.5 dB under "
            f"their mean power: to fit that, give an average of about {side:.2g} m"
        )


def _checked_gains(gain_db: Any, transmitters: int, points: int) -> np.ndarray:
    try:
        gains = np.atleast_2d(np.asarray(gain_db, float))
    except (TypeError, ValueError) as error:
        raise InputError(f"gain_db must be an array of numbers: {error}") from None
    if gains.shape != (transmitters, points):
        raise InputError(f"gain_db must have the shape (tx, rx), here {(transmitters, points)}, not {gains.shape}")
    gains = np.where(np.isneginf(gains), np.nan, gains)
    known = gains[~np.isnan(gains)]
    if len(known) < FEWEST_POINTS:
        raise InputError(f"there are {len(known)} measurements, and a fit needs {FEWEST_POINTS}")
    if np.median(known) > 0 or np.abs(known).max() > 400:
        span = f"these run from {known.min():g} to {known.max():g}"
        raise InputError(f"measured gains should lie between -400 and about 0 dB, but {span}: are they losses?")
    return gains
