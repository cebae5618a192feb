"""The picture of a calibration: predictions against measurements, and each model's errors."""

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.plots.common.figure import picture
from raytrace.plots.common.palette import INK, SERIES

_MODELS = {
    "before": ("as given", SERIES[1]),
    "offset": ("with an offset alone", SERIES[4]),
    "log-distance": ("log-distance law", SERIES[3]),
    "after": ("calibrated", SERIES[0]),
}


def draw_calibration(
    path: FilePath, measured: np.ndarray, predictions: dict[str, np.ndarray], errors: dict[str, float]
) -> None:
    """The gains in dB that were left out of the fit, and by model their predictions and the RMS error of those."""
    with picture(path, (10.5, 4.6)) as figure:
        cloud, spread = figure.subplots(1, 2)
        for model, (label, colour) in _MODELS.items():
            predicted = predictions[model]
            if model in ("before", "after"):
                cloud.scatter(measured, predicted, s=12, color=colour, alpha=0.7, linewidths=0, label=label)
            spread.ecdf(np.abs(predicted - measured), color=colour, label=f"{label}: {errors[model]:.1f} dB RMS")
        cloud.axline((measured.mean(), measured.mean()), slope=1, color=INK, linewidth=0.8)
        cloud.set(xlabel="measured gain (dB)", ylabel="predicted gain (dB)")
        cloud.set_title(f"The {len(measured):,} measurements left out of the fit")
        cloud.legend(loc="upper left")
        spread.set(xlabel="absolute error (dB)", ylabel="share of measurements", title="Their errors", xlim=(0, None))
        spread.legend(loc="lower right")
