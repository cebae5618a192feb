"""What a calibration found."""

from dataclasses import dataclass

import numpy as np

from raytrace.analysis.path_loss import LossFit
from raytrace.base.constants import FilePath
from raytrace.files.csv_writer import write_csv
from raytrace.files.extensions import PICTURES, format_of
from raytrace.scene.scene import Scene

FORMATS = (".toml", ".csv", *PICTURES)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Calibration:
    """A fitted scene, and how well it predicts. The arrays have a row for each measurement.

    Attributes:
        scene: with the fitted materials, the frequency and the limits, and the offset in the transmitters' powers.
        offset_db: the mean of measured minus traced.
        constants: by material and constant, the value given, the value fitted, and the two ends of the fitted one's 95%
            interval. A conductivity is in S/m.
        law: the log-distance law of the measured loss.
        tx: (N,), the index of the transmitter.
        positions: (N, 3) in metres.
        held_out: (N,), whether the measurement was left out of every fit.
        measured_db: (N,), the measured gains.
        predicted_db: (N,) gains by model, which are −inf where no path arrives. The models are "before", "offset"
            (before, plus its own best offset), "after" and "log-distance".
    """

    scene: Scene
    offset_db: float
    constants: dict[tuple[str, str], tuple[float, float, float, float]]
    law: LossFit
    tx: np.ndarray
    positions: np.ndarray
    held_out: np.ndarray
    measured_db: np.ndarray
    predicted_db: dict[str, np.ndarray]

    def __repr__(self) -> str:
        errors = ", ".join(f"{model} {error:.1f} dB" for model, error in self.error_db().items())
        return f"<Calibration: RMS error on the points left out: {errors}>"

    @property
    def reached(self) -> np.ndarray:
        """Whether any path arrives. The other measurements count in no fit and no error."""
        return np.isfinite(self.predicted_db["before"]) & np.isfinite(self.predicted_db["after"])

    def error_db(self, *, held_out: bool = True) -> dict[str, float]:
        """How far each model is from the measurements.

        Args:
            held_out: whether to judge by the points left out of the fit, or else by those fitted.

        Returns:
            The RMS error in dB, by the models' names in `predicted_db`.
        """
        rows = self.reached & (self.held_out == held_out)
        errors = {model: (gain - self.measured_db)[rows] for model, gain in self.predicted_db.items()}
        return {model: float(np.sqrt(np.mean(error**2))) for model, error in errors.items()}

    def save(self, path: FilePath) -> None:
        """Write the calibration in the format of the file's extension.

        Args:
            path: .toml for the fitted scene, .csv for the measurements beside their predictions, or a picture of those.
        """
        extension = format_of(path, FORMATS)
        if extension == ".toml":
            self.scene.save(path)
        elif extension == ".csv":
            predicted = {f"{model.replace('-', '_')}_db": gain for model, gain in self.predicted_db.items()}
            places = dict(zip("xyz", self.positions.T, strict=True))
            write_csv(
                path, {"tx": self.tx, **places, "held_out": self.held_out, "gain_db": self.measured_db, **predicted}
            )
        else:
            from raytrace.plots.calibration import draw_calibration

            rows = self.held_out & self.reached
            predictions = {model: gain[rows] for model, gain in self.predicted_db.items()}
            draw_calibration(path, self.measured_db[rows], predictions, self.error_db())
