"""Estimators' errors against SNR, over many draws of the noise."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.antennas.antenna import Radiator
from raytrace.base.checks import choice, finite_array, number, positive_number, whole_number
from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError, InputWarning
from raytrace.estimation.data import as_estimate
from raytrace.estimation.phase_centres import rays_of, sounder_model
from raytrace.estimation.scoring import Score, bound_of, root_mean_square, scored
from raytrace.solvers.estimate import METHODS, checked_response, estimate
from raytrace.sounding.noise import add_noise, variance_at_snr

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Estimator = str | Callable[..., Any]


@dataclass(frozen=True, eq=False)
class Trials:
    """What `monte_carlo` gives. Every array has one value for each SNR.

    Attributes:
        snr_db: the signal-to-noise ratios that were tried.
        rms: the RMS error by estimator and then by parameter, named and in units as in `Score.errors`. It is over all
            pairs of all trials, and NaN where there was none.
        bound: by parameter, the RMS over the true paths of their Cramér–Rao bounds.
        detected: by estimator, the share of the true paths that were paired.
        false: by estimator, the mean number of false paths in a trial.
    """

    snr_db: np.ndarray
    rms: dict[str, dict[str, np.ndarray]]
    bound: dict[str, np.ndarray]
    detected: dict[str, np.ndarray]
    false: dict[str, np.ndarray]

    def plot(self, path: FilePath | None = None) -> "Figure":
        """Draw the errors beside their bounds, and the paths detected and false, against the SNR.

        Args:
            path: a .png, .pdf, .svg or .jpg file to write, or None to write none.

        Returns:
            The Matplotlib figure.
        """
        from raytrace.plots.trials import draw_trials

        return draw_trials(path, self.snr_db, rms=self.rms, bounds=self.bound, detected=self.detected, false=self.false)


def monte_carlo(
    estimators: Estimator | Sequence[Estimator] | Mapping[str, Estimator],
    truth: Any,
    frequencies: ArrayLike,
    array: Radiator | None = None,
    *,
    snr_db: ArrayLike = (-10, 0, 10, 20, 30),
    trials: int = 20,
    response: ArrayLike | None = None,
    tx_array: Radiator | None = None,
    gate: float = 1.0,
    seed: int = 0,
) -> Trials:
    """Score each estimator on the same noisy copies of a response.

    Args:
        estimators: methods' names and functions, in a list or under names of your own. A function is called as
            `function(response, frequencies, array)`, with `tx_array=` if there is one, and gives what `score` takes.
        truth: the true paths, in any form that `score` takes.
        frequencies: (F,), the tones in hertz.
        array: the receiving antenna or array. None is one antenna, which tells no direction.
        snr_db: the signal-to-noise ratios to try, each per element and tone.
        trials: how many draws of the noise there are at each ratio.
        response: the channel without noise, shaped as for `estimate`, where it holds more than the paths in `truth`.
        tx_array: the transmitting array, if directions of departure are measured too.
        gate: how near an estimate must be to a true path to pair with it, in resolution cells.
        seed: of the noise.

    Returns:
        Each estimator's errors and detections at each ratio, and the Cramér–Rao bounds.
    """
    functions, model = _named(estimators), sounder_model(frequencies, array, tx_array)
    paths, gate = as_estimate(truth, "truth"), positive_number(gate, "gate")
    if not len(paths):
        raise InputError("truth holds no path")
    levels = np.array([number(level, "snr_db", -300, 300) for level in finite_array(snr_db, "snr_db").ravel()])
    if not len(levels):
        raise InputError("snr_db lists no level")
    seeds = np.random.default_rng(whole_number(seed, "seed", 0, 2**63)).integers(
        2**62, size=(len(levels), whole_number(trials, "trials", 1, 10**6))
    )
    clean = checked_response(paths.response(frequencies, array, tx_array) if response is None else response, model)
    clean = clean if tx_array is None else clean.reshape(model.rx.ports, model.tx.ports, -1)
    true, extra = rays_of(model, paths), {} if tx_array is None else {"tx_array": tx_array}
    at_0_db = bound_of(model, true, float(variance_at_snr(clean, 0)))

    def trial(name: str, level: float, draw: int) -> Score:
        found = functions[name](add_noise(clean, level, seed=draw), np.array(frequencies, float), array, **extra)
        return scored(model, rays_of(model, as_estimate(found, f"the result of {name}")), true, gate)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* ambiguous", InputWarning)  # the scores allow for it
        scores = {
            name: [[trial(name, level, draw) for draw in draws] for level, draws in zip(levels, seeds, strict=True)]
            for name in functions
        }

    def rms(rows: list[list[Score]], parameter: str) -> np.ndarray:
        return np.array([root_mean_square(np.concatenate([each.errors[parameter] for each in row])) for row in rows])

    def mean_count(rows: list[list[Score]], what: str) -> np.ndarray:
        return np.mean([[len(getattr(each, what)) for each in row] for row in rows], axis=1)

    return Trials(
        levels,
        {name: {parameter: rms(rows, parameter) for parameter in at_0_db} for name, rows in scores.items()},
        {parameter: root_mean_square(values) / 10 ** (levels / 20) for parameter, values in at_0_db.items()},
        {name: mean_count(rows, "pairs") / len(true) for name, rows in scores.items()},
        {name: mean_count(rows, "false") for name, rows in scores.items()},
    )


def _named(estimators: Any) -> dict[str, Callable[..., Any]]:
    if not isinstance(estimators, Mapping):
        listed, estimators = estimators if isinstance(estimators, list | tuple) else [estimators], {}
        for place, each in enumerate(listed, start=1):
            name = each if isinstance(each, str) else getattr(each, "__name__", "<")
            estimators[f"estimator {place}" if name.startswith("<") or name in estimators else name] = each
    if not estimators:
        raise InputError("estimators lists none")
    return {
        str(name): each if callable(each) else partial(estimate, method=choice(each, "method", METHODS))
        for name, each in estimators.items()
    }
