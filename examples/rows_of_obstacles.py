"""UTD-PO against the full wave, behind rows of plateaus and of cylinders at 60 GHz.

    python examples/rows_of_obstacles.py [PICTURE]

The script prints each method's errors, and draws the loss against the number of obstacles. The full wave's losses are
read from a table in the repository, so run it from a clone.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import raytrace as rt

FULL_WAVE = Path(__file__).resolve().parents[1] / "tests" / "studies" / "reference" / "fullwave_rows.csv"
FREQUENCY = 60e9
DISTANCE, PERIOD, SOURCE_HEIGHT = 0.1, 0.232, 0.01  # in metres
SIZES = {"plateau": 0.04, "cylinder": 0.02}  # a width and a radius, so both are 4 cm across
POLARIZATIONS = {"vertical": "hard", "horizontal": "soft"}  # and the table's word for each
COUNTS = np.arange(1, 7)
METHODS = {"utd-po": "UTD-PO", "wave": "wave method"}


def loss_db(shape: str, polarization: str, method: str) -> np.ndarray:
    """The loss over free space, for each of the counts."""
    return rt.row_loss(shape, COUNTS, DISTANCE, PERIOD, SIZES[shape], SOURCE_HEIGHT, FREQUENCY, polarization, method)


def full_wave_db(shape: str, polarization: str) -> np.ndarray:
    table = np.genfromtxt(FULL_WAVE, delimiter=",", names=True, dtype=None, encoding="utf-8")
    wanted = {
        "shape": shape,
        "size_m": SIZES[shape],
        "period_m": PERIOD,
        "distance_m": DISTANCE,
        "source_height_m": SOURCE_HEIGHT,
        "polarization": POLARIZATIONS[polarization],
    }
    rows = table[np.all([table[column] == value for column, value in wanted.items()], axis=0)]
    by_count = dict(zip(rows["count"], rows["loss_db"], strict=True))
    if FREQUENCY != 60e9 or not set(COUNTS) <= set(by_count):
        sys.exit(f"{FULL_WAVE.name} has no such row of {shape}s: it lists those that were solved, all at 60 GHz")
    return np.array([by_count[count] for count in COUNTS])


def compare(axes: Axes, shape: str, polarization: str) -> list[Line2D]:
    """Print the worst errors of one case, and draw it."""
    truth = full_wave_db(shape, polarization)
    lines = axes.plot(COUNTS, truth, "o", color="k", fillstyle="none", ms=9, label="full wave")
    report = f"{shape:9} {polarization:11}"
    for method, name in METHODS.items():
        losses = loss_db(shape, polarization, method)
        lines += axes.plot(COUNTS, losses, ".-", label=name)
        report += f"  {name} {abs(losses - truth).max():.2f}"
    print(report)
    axes.set_title(f"{shape}s, {polarization} ({POLARIZATIONS[polarization]})")
    axes.grid(alpha=0.3)
    return lines


def main(picture: str = "rows_of_obstacles.png") -> None:
    print("The worst error against the full wave, in dB")
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    panels = figure.subplots(len(SIZES), len(POLARIZATIONS), sharex=True, sharey=True, squeeze=False)
    for row, shape in zip(panels, SIZES, strict=True):
        for axes, polarization in zip(row, POLARIZATIONS, strict=True):
            lines = compare(axes, shape, polarization)
    figure.legend(handles=lines, loc="outside right center", frameon=False)
    figure.suptitle(f"{FREQUENCY / 1e9:g} GHz, with the source {100 * SOURCE_HEIGHT:g} cm above the tops")
    figure.supxlabel("number of obstacles", fontsize="medium")
    figure.supylabel("loss over free space (dB)", fontsize="medium")
    figure.savefig(picture, dpi=110)
    print(f"wrote {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:])
