"""Times a calibration on a made-up log of 100,000 samples in the bundled street, and gives its peak memory."""

import resource
import time

import numpy as np

import raytrace as rt

COUNT, MAST, NOISE_DB = 100_000, (-31, 26, 29), 4.0


def main() -> None:
    scene, random = rt.load_scene("street"), np.random.default_rng(0)
    truth = rt.coverage(scene, MAST, cell=2)
    row, column = np.nonzero(truth.outdoor & np.isfinite(truth.gain_db[0]))
    cells = random.integers(len(row), size=COUNT)
    row, column = row[cells], column[cells]
    x, y = random.uniform(-1, 1, (2, COUNT)) + np.array([truth.x[column], truth.y[row]])
    shadows = 4 * np.sin(x / 17) * np.cos(y / 23)
    gains = truth.gain_db[0, row, column] + shadows + random.normal(0, NOISE_DB, COUNT)

    start = time.process_time()
    fit = rt.calibrate(scene, MAST, np.column_stack([x, y, np.full(COUNT, 1.5)]), gains, position_error=1)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"{time.process_time() - start:.0f} CPU-seconds, {megabytes:.0f} MB; the noise is {NOISE_DB} dB")
    print(f"{fit}\ntrust {fit.trust:.2f}; {fit.share_in_band():.1%} in the 90% band")


if __name__ == "__main__":
    main()
