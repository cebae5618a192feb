"""Set a map of hills beside `profile_loss` along the same lines, and time it.

    .venv/bin/python -m benchmarks.accuracy.terrain N44W072.hgt

The raster is that SRTM tile, with a height every 3″. The exit status is 1 unless shadows of 10 to 45 dB are within a
median of 3 dB.
"""

import argparse
import math
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import raytrace as rt
from benchmarks.cities import HILLS

MOST_MEDIAN_DB = 3.0
BANDS = ((-math.inf, 10), (10, 45), (45, math.inf))
STEP = 25.0  # metres between the points of a reference profile


def profile_loss(scene: rt.Scene, tx: np.ndarray, cell: np.ndarray) -> float:
    span = math.dist(tx[:2], cell[:2])
    shares = np.linspace(0, 1, int(span / STEP) + 2)
    heights = scene.ground_height(*(tx[:2] + np.outer(shares, (cell - tx)[:2])).T)
    ground = rt.Outline(np.c_[shares * span, heights], "medium_dry_ground")
    return float(rt.profile_loss([ground], (0, tx[2]), (span, cell[2]), HILLS["frequency"], earth_factor=4 / 3))


def timed_losses(scene: rt.Scene, tx: np.ndarray, method: str) -> tuple[np.ndarray, np.ndarray]:
    """The cells, and their losses over free space."""
    options = {"frequency": HILLS["frequency"], "bounds": HILLS["bounds"], "terrain_method": method}
    rt.coverage(scene, tx + np.array([0, 0, 100]), cell=2000, **options)
    start = time.process_time()
    result = rt.coverage(scene, tx, cell=HILLS["cell"], **options)
    print(f"{method}: {result.z.size:,} cells in {time.process_time() - start:.1f} s of the processor")
    cells = np.dstack([*np.meshgrid(result.x, result.y), result.z]).reshape(-1, 3)
    free_space = 20 * np.log10(4 * np.pi * np.linalg.norm(cells - tx, axis=1) * HILLS["frequency"] / 299_792_458)
    return cells, -result.gain_db.ravel() - free_space


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("raster", type=Path)
    parser.add_argument("--cells", type=int, default=80, help="how many to draw from each band of loss")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rt.InputWarning)  # 900 MHz is just below the band of the ground's constants
    scene = rt.Scene([rt.Terrain(arguments.raster)], origin=HILLS["origin"])
    tx = scene.from_lonlat(*HILLS["origin"], HILLS["mast"])
    (cells, wave), (_, bullington) = (timed_losses(scene, tx, method) for method in ("wave", "delta-bullington"))

    rng = np.random.default_rng(0)
    bands = [np.flatnonzero((low <= wave) & (wave < high)) for low, high in BANDS]
    drawn = np.concatenate([rng.permutation(band)[: arguments.cells] for band in bands])
    expected = np.array([profile_loss(scene, tx, cell) for cell in cells[drawn]])
    print(
        "\n| Loss (dB) | Cells | Median error | 90% | Worst | Delta-Bullington less `profile_loss` |\n"
        + "|---" * 6
        + "|"
    )
    medians = []
    for low, high in BANDS:
        own = (low <= expected) & (expected < high)
        errors = np.percentile(abs(wave[drawn] - expected)[own], (50, 90, 100))
        figures = " | ".join(f"{each:.1f}" for each in (*errors, np.median((bullington[drawn] - expected)[own])))
        print(f"| {low:g} to {high:g} | {own.sum()} | {figures} |")
        medians.append(errors[0])
    return int(medians[1] > MOST_MEDIAN_DB)


if __name__ == "__main__":
    sys.exit(main())
