"""What a calibration found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.analysis.path_loss import LossFit
from raytrace.base.checks import vectors
from raytrace.base.constants import FilePath
from raytrace.calibration.judge import errors_db
from raytrace.calibration.model import CalibratedModel
from raytrace.calibration.npz import read_calibration_file, write_calibration_file
from raytrace.files.csv_writer import write_csv
from raytrace.files.extensions import PICTURES, format_of
from raytrace.results.coverage import Coverage, Floors
from raytrace.scene.scene import Scene
from raytrace.solvers.coverage import coverage

FORMATS = (".npz", ".toml", ".csv", *PICTURES)
_HALF_BAND = 1.645  # deviations either side, which hold 90% of a normal distribution


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Calibration:
    """A fitted scene, a calibrated prediction, and how well each does. The arrays have a row for each measurement.

    Attributes:
        scene: with what was fitted, the frequency and the limits, and `offset_db` in the transmitters' powers.
        offset_db: the mean of measured minus traced.
        offsets_db: that mean for each transmitter's name and group.
        constants: by owner and constant, the value given, the value fitted, and the two ends of the fitted one's 95%
            interval. The owner is a material, a transmitter, a map's buildings or "foliage". A conductivity is in S/m,
            an angle in degrees and a height in metres.
        law: the log-distance law of the measured loss.
        tx: (N,), the index of the transmitter.
        group: (N,), the label of the group, as text.
        positions: (N, 3) in metres.
        held_out: (N,), whether the measurement is among the random ones that the scene and `predicted_db` never saw.
        measured_db: (N,), the measured gains.
        at_floor: (N,), whether the measurement is only an upper bound.
        predicted_db: (N,) gains by model. "before" is traced as given, and is −inf where no path arrives; "offset" and
            "offsets" add one offset or each group's. "after" and "after+offsets" are the same for the fitted scene.
            "log-distance", "law" and "law+spatial" use no geometry. "law+traced" lacks only the spatial correction,
            and "calibrated" has all three parts.
        square: the side of the squares that are left out whole, in metres.
        predicted_on_squares_db: as `predicted_db`, but each by a fit without the measurement's square. It is NaN if
            that left too few to fit.
    """

    scene: Scene
    offset_db: float
    offsets_db: dict[tuple[str, str], float]
    constants: dict[tuple[str, str], tuple[float, float, float, float]]
    law: LossFit
    tx: np.ndarray
    group: np.ndarray
    positions: np.ndarray
    held_out: np.ndarray
    measured_db: np.ndarray
    at_floor: np.ndarray
    predicted_db: dict[str, np.ndarray]
    square: float
    predicted_on_squares_db: dict[str, np.ndarray]
    _deviations_db: np.ndarray  # (2, N): of the two calibrated predictions
    _model: CalibratedModel

    def __repr__(self) -> str:
        errors = ", ".join(f"{model} {error:.1f} dB" for model, error in self.error_db().items())
        return f"<Calibration: RMS error on the points left out: {errors}>"

    @property
    def reached(self) -> np.ndarray:
        """Whether any path arrives. The other measurements count in no error, and not in the fit of the scene."""
        return np.isfinite(self.predicted_db["before"]) & np.isfinite(self.predicted_db["after"])

    @property
    def trust(self) -> float:
        """The share of the traced shadows and reflections that `predict` takes: 1 is all of them, and 0 none."""
        return self._model.predictor.trust

    def error_db(self, *, held_out: bool = True, squares: bool = False) -> dict[str, float]:
        """How far each model is from the measurements.

        Args:
            held_out: whether to judge by the random points left out of the fit, or else by those fitted.
            squares: whether to judge instead by whole squares left out, as for a street that was not driven.

        Returns:
            The RMS error in dB, by the models' names in `predicted_db`. It is NaN if there is nothing to judge by.
        """
        rows, predicted = self._judging(held_out, squares)
        errors = {model: errors_db(gain, self.measured_db, self.at_floor)[rows] for model, gain in predicted.items()}
        return {model: math.sqrt(np.mean(each**2)) if rows.any() else math.nan for model, each in errors.items()}

    def share_in_band(self, *, squares: bool = False) -> float:
        """How true the deviation is.

        Args:
            squares: whether to judge by whole squares left out, or else by the random points.

        Returns:
            The share of the measurements left out that lie in the calibrated prediction's 90% band.
        """
        rows, predicted = self._judging(True, squares)
        errors = errors_db(predicted["calibrated"], self.measured_db, self.at_floor)[rows]
        inside = np.abs(errors) <= _HALF_BAND * self._deviations_db[int(squares), rows]
        return float(inside.mean()) if rows.any() else math.nan

    def predict(
        self, points: ArrayLike, *, group: Any = None, progress: bool = False, client: Any = None
    ) -> np.ndarray:
        """What would be measured, by all three parts and from every measurement, those left out for judging too.

        Args:
            points: (N, 3) in metres.
            group: one label, or one for each point. None takes the mean of the groups' offsets.
            progress: whether long work shows a bar on standard error.
            client: a Dask client whose workers trace. None traces on this machine's threads.

        Returns:
            (tx, N) gains in dB, comparable with the measured ones.
        """
        return self._model.at(vectors(points, "points").reshape(-1, 3), group, progress, client).gain_db

    def deviation_db(
        self, points: ArrayLike, *, group: Any = None, progress: bool = False, client: Any = None
    ) -> np.ndarray:
        """How sure `predict` is. The 90% band reaches 1.645 deviations either side.

        Args:
            points: (N, 3) in metres.
            group: one label, or one for each point. None takes the mean of the groups' offsets.
            progress: whether long work shows a bar on standard error.
            client: a Dask client whose workers trace. None traces on this machine's threads.

        Returns:
            (tx, N) in dB: the standard deviation of a new measurement, by a receiver whose offset is known.
        """
        return self._model.at(vectors(points, "points").reshape(-1, 3), group, progress, client).deviation_db

    def coverage(
        self,
        *,
        bounds: ArrayLike | None = None,
        cell: float = 2.0,
        height: float | Sequence[float] | None = None,
        group: Any = None,
        progress: bool = False,
        client: Any = None,
    ) -> Coverage | Floors:
        """Map the calibrated prediction. The offsets are in the gains, so the powers are those that were given.

        Args:
            bounds: (x0, y0, x1, y1) in metres. None is the whole scene.
            cell: the side of a square cell, in metres.
            height: above the ground in metres, or a list of heights. None is the measurements' median.
            group: one label, as in `predict`. None takes the mean of the groups' offsets.
            progress: whether long work shows a bar on standard error.
            client: a Dask client whose workers trace. None traces on this machine's threads.

        Returns:
            What `rt.coverage` gives, with the layer "deviation".
        """
        model, work = self._model, {"progress": progress, "client": client}
        number = model.group_number(group)
        if height is None:
            x, y, z = self.positions.T
            height = round(float(np.median(z - self.scene.ground_height(x, y))), 2)
        traced = coverage(model.scene, bounds=bounds, cell=cell, height=height, **work)
        if isinstance(traced, Floors):
            return Floors(model.calibrated(floor, number, progress, client) for floor in traced)
        return model.calibrated(traced, number, progress, client)

    def save(self, path: FilePath) -> None:
        """Write the calibration in the format of the file's extension.

        Args:
            path: .npz for all of it, .toml for the fitted scene, .csv for the measurements beside their predictions,
                or a picture of the errors.
        """
        extension = format_of(path, FORMATS)
        if extension == ".npz":
            write_calibration_file(path, vars(self))
        elif extension == ".toml":
            self.scene.save(path)
        elif extension == ".csv":
            write_csv(path, self._columns())
        else:
            self._draw(path)

    def _judging(self, held_out: bool, squares: bool) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        if squares:
            return self.reached & np.isfinite(self.predicted_on_squares_db["after"]), self.predicted_on_squares_db
        return self.reached & (self.held_out == held_out), self.predicted_db

    def _columns(self) -> dict[str, Any]:
        columns = {"tx": self.tx, **dict(zip("xyz", self.positions.T, strict=True))}
        columns |= {"held_out": self.held_out, "gain_db": self.measured_db}
        for model in dict.fromkeys(("before", "offset", "after", "log-distance", *self.predicted_db)):
            columns[f"{model.replace('-', '_').replace('+', '_')}_db"] = self.predicted_db[model]
        columns["deviation_db"] = self._deviations_db[0]
        columns["calibrated_on_squares_db"] = self.predicted_on_squares_db["calibrated"]
        return columns | {"group": self.group, "at_floor": self.at_floor}

    def _draw(self, path: FilePath) -> None:
        from raytrace.plots.calibration import Judged, draw_calibration

        def judged(squares: bool) -> Judged:
            rows, predicted = self._judging(True, squares)
            errors = {
                model: errors_db(each, self.measured_db, self.at_floor)[rows] for model, each in predicted.items()
            }
            gains = {model: each[rows] for model, each in predicted.items()}
            return Judged(self.positions[rows], self.measured_db[rows], gains, errors)

        draw_calibration(path, self.scene, judged(False), judged(True), self.square)


def load_calibration(path: FilePath) -> Calibration:
    """Read a stored calibration. Like a scene file, it refers to the scene's meshes, footprints and terrain.

    Args:
        path: an .npz file that `Calibration.save` or `raytrace calibrate` wrote.

    Returns:
        The calibration as it was saved.
    """
    return Calibration(**read_calibration_file(path))
