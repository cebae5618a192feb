"""Path loss against distance: fitted laws, and the baselines of 3GPP TR 38.901, table 7.4.1-1."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import choice, finite_array, number, tones
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError
from raytrace.base.units import parse_frequency

# The base station's and the terminal's usual heights.
SCENARIOS = {"inh": (3.0, 1.0), "umi": (10.0, 1.5), "uma": (25.0, 1.5), "rma": (35.0, 1.5)}
_BUILDING_HEIGHT, _STREET_WIDTH = 5.0, 20.0  # rural


class LossFit(NamedTuple):
    """The law loss = `intercept_db` + 10·`exponent`·log₁₀(distance / 1 m). Call it with distances in metres.

    Attributes:
        exponent: the path-loss exponent, which is 2 in free space.
        intercept_db: the loss at 1 m.
        shadowing_db: the RMS of what the law leaves unexplained.
    """

    exponent: float
    intercept_db: float
    shadowing_db: float

    def __call__(self, distance: ArrayLike) -> np.ndarray:
        return self.intercept_db + 10 * self.exponent * np.log10(_distances(distance))


class AlphaBetaGammaFit(NamedTuple):
    """loss = 10·`alpha`·log₁₀(distance / 1 m) + `beta_db` + 10·`gamma`·log₁₀(frequency / 1 GHz).

    Call it with distances in metres and frequencies in hertz.

    Attributes:
        alpha: the exponent of the distance.
        beta_db: the loss at 1 m and 1 GHz.
        gamma: the exponent of the frequency.
        shadowing_db: the RMS of what the law leaves unexplained.
    """

    alpha: float
    beta_db: float
    gamma: float
    shadowing_db: float

    def __call__(self, distance: ArrayLike, frequency: ArrayLike) -> np.ndarray:
        by_distance = 10 * self.alpha * np.log10(_distances(distance))
        return by_distance + self.beta_db + 10 * self.gamma * np.log10(_gigahertz(frequency))


def _gigahertz(frequency: Any) -> np.ndarray:
    given = np.asarray(frequency, object)
    return tones(given.ravel().tolist(), "frequency").reshape(given.shape) / 1e9


def _distances(distance: ArrayLike) -> np.ndarray:
    metres = finite_array(distance, "distance")
    if (metres <= 0).any():
        raise InputError("distance must be above 0")
    return metres


def _samples(distance: ArrayLike, loss_db: Any) -> tuple[np.ndarray, np.ndarray]:
    """10·log₁₀ of the distances, and the losses, without the links that nothing reaches."""
    metres = finite_array(distance, "distance")
    if metres.shape != np.shape(loss_db):
        raise InputError(f"the shapes of distance and loss_db do not match: {metres.shape} and {np.shape(loss_db)}")
    reached = np.asarray(loss_db) != np.inf
    return 10 * np.log10(_distances(metres[reached])), finite_array(np.asarray(loss_db)[reached], "loss_db")


def _fit(exponent: float, intercept: float, logs: np.ndarray, losses: np.ndarray) -> LossFit:
    return LossFit(float(exponent), float(intercept), math.sqrt(np.mean((losses - intercept - exponent * logs) ** 2)))


def fit_close_in(distance: ArrayLike, loss_db: ArrayLike, frequency: float | str) -> LossFit:
    """Fit the least-squares law through the loss of free space at 1 m.

    Args:
        distance: each link's length in metres.
        loss_db: each link's path loss. Infinite ones are left out.
        frequency: in hertz, or text such as "3.5GHz".

    Returns:
        The law, with its exponent and its shadowing.
    """
    logs, losses = _samples(distance, loss_db)
    if not np.any(np.abs(logs) > 1e-6):
        raise InputError("a close-in fit needs a finite loss at a distance other than 1 m")
    intercept = 20 * math.log10(4 * math.pi * parse_frequency(frequency) / SPEED_OF_LIGHT)
    return _fit(logs @ (losses - intercept) / (logs @ logs), intercept, logs, losses)


def fit_floating_intercept(distance: ArrayLike, loss_db: ArrayLike) -> LossFit:
    """Fit the least-squares law with both the exponent and the intercept free.

    Args:
        distance: each link's length in metres.
        loss_db: each link's path loss. Infinite ones are left out.

    Returns:
        The law, with its exponent, its intercept and its shadowing.
    """
    logs, losses = _samples(distance, loss_db)
    if len(logs) < 2 or np.ptp(logs) < 1e-6:
        raise InputError("a floating-intercept fit needs finite losses at two distances or more")
    exponent, intercept = np.polyfit(logs, losses, 1)
    return _fit(exponent, intercept, logs, losses)


def fit_alpha_beta_gamma(distance: ArrayLike, loss_db: ArrayLike, frequency: ArrayLike) -> AlphaBetaGammaFit:
    """The least-squares law in distance and frequency, for losses at several frequencies.

    Args:
        distance: in metres.
        loss_db: infinite losses are left out.
        frequency: in hertz. It and `distance` have the shape of `loss_db`, or broadcast to it.

    Returns:
        The law's `alpha`, `beta_db`, `gamma` and `shadowing_db`.
    """
    metres, gigahertz, shape = finite_array(distance, "distance"), _gigahertz(frequency), np.shape(loss_db)
    try:
        metres, gigahertz = np.broadcast_to(metres, shape), np.broadcast_to(gigahertz, shape)
    except ValueError:
        shapes = f"{metres.shape} and {gigahertz.shape}"
        raise InputError(f"distance and frequency must broadcast to the {shape} of loss_db, but are {shapes}") from None
    distance_logs, losses = _samples(metres, loss_db)
    frequency_logs, _ = _samples(gigahertz, loss_db)
    terms = np.column_stack([distance_logs, np.ones(len(losses)), frequency_logs])
    law, _, rank, _ = np.linalg.lstsq(terms, losses, rcond=1e-9)
    if rank < 3:
        raise InputError(
            "an alpha-beta-gamma fit needs finite losses at two frequencies or more, and at distances that vary apart "
            "from them: for one frequency, use fit_floating_intercept"
        )
    alpha, beta_db, gamma = law.tolist()
    return AlphaBetaGammaFit(alpha, beta_db, gamma, math.sqrt(np.mean((losses - terms @ law) ** 2)))


def fits(distance: np.ndarray, loss_db: np.ndarray, frequency: float) -> dict[str, LossFit]:
    """Those of the two laws that these links are enough for, by name."""
    found = {}
    with contextlib.suppress(InputError):
        if len(distance) > 1:
            found["close-in"] = fit_close_in(distance, loss_db, frequency)
        if len(distance) > 2:
            found["floating intercept"] = fit_floating_intercept(distance, loss_db)
    return found


def tr38901_loss_db(
    scenario: str,
    distance: ArrayLike,
    frequency: float | str,
    *,
    line_of_sight: ArrayLike = True,
    base_height: float | None = None,
    terminal_height: float | None = None,
) -> np.ndarray:
    """The mean path loss of 3GPP TR 38.901, table 7.4.1-1.

    Args:
        scenario: an office ("inh"), a street canyon ("umi"), or an urban or a rural macrocell ("uma", "rma").
        distance: between the antennas in three dimensions, in metres.
        frequency: in hertz, or text such as "3.5GHz".
        line_of_sight: one truth value, or one for each distance.
        base_height: of the base station in metres. None is 3, 10, 25 or 35, in the scenarios' order above.
        terminal_height: in metres. None is 1 in an office, and else 1.5.

    Returns:
        The loss in dB without shadowing, in the shape of `distance`.
    """
    name = choice(scenario, "scenario", SCENARIOS)
    metres, hertz = _distances(distance), parse_frequency(frequency)
    in_sight = np.asarray(line_of_sight)
    if in_sight.dtype.kind not in "biu" or in_sight.shape not in ((), metres.shape):
        raise InputError("line_of_sight must be true or false, once or for each distance")
    lowest = 1.01 if name in ("umi", "uma") else 0.1  # the urban laws count heights from 1 m
    base, terminal = (
        usual if given is None else number(given, label, lowest, 1e4)
        for usual, given, label in zip(
            SCENARIOS[name], (base_height, terminal_height), ("base_height", "terminal_height"), strict=True
        )
    )
    d, f = np.log10(metres), math.log10(hertz / 1e9)
    if name == "inh":
        clear, hidden = 32.4 + 17.3 * d + 20 * f, 17.3 + 38.3 * d + 24.9 * f
    elif name == "rma":
        clear, hidden = _rural(metres, hertz, base, terminal)
    else:
        knee = math.log10(math.hypot(4 * (base - 1) * (terminal - 1) * hertz / SPEED_OF_LIGHT, base - terminal))
        intercept, slope = (32.4, 21) if name == "umi" else (28.0, 22)
        clear = intercept + 20 * f + slope * d + (40 - slope) * np.maximum(d - knee, 0)
        if name == "umi":
            hidden = 22.4 + 35.3 * d + 21.3 * f - 0.3 * (terminal - 1.5)
        else:
            hidden = 13.54 + 39.08 * d + 20 * f - 0.6 * (terminal - 1.5)
    return np.where(in_sight, clear, np.maximum(clear, hidden))[()]


def _rural(metres: np.ndarray, hertz: float, base: float, terminal: float) -> tuple[np.ndarray, np.ndarray]:
    log, h = np.log10, _BUILDING_HEIGHT
    near = np.minimum(metres, 2 * math.pi * base * terminal * hertz / SPEED_OF_LIGHT)
    clear = 20 * log(40 * math.pi * near * hertz / 3e9) + h**1.72 * (0.03 * log(near) - 0.044) + 0.002 * log(h) * near
    hidden = 161.04 - 7.1 * log(_STREET_WIDTH) + 7.5 * log(h) - (24.37 - 3.7 * (h / base) ** 2) * log(base)
    hidden += 20 * log(hertz / 1e9) - (3.2 * log(11.75 * terminal) ** 2 - 4.97)
    return clear + 40 * log(metres / near), hidden + (43.42 - 3.1 * log(base)) * (log(metres) - 3)
