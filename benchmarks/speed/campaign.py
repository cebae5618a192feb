"""Time the office campaign: 20 positions, 36 × 5 elements, 4,096 tones over 57–66 GHz, and every mechanism.

    .venv/bin/python -m benchmarks.speed.campaign

It checks a few tones against evaluating every path at them, and sets the metrics beside those measured in the room that
the bundled office resembles. The exit status is 1 if a target is missed.
"""

import sys
import time

import numpy as np

import raytrace as rt
from benchmarks.speed.targets import Target
from benchmarks.speed.timing import elsewhere, peak_megabytes

TARGETS = (Target("seconds", most=60), Target("megabytes", most=2000))
TONES = np.linspace(57e9, 66e9, 4096)
CHECKED = [0, 1111, 2500, 4095]
MOST_ERROR_DB = -60


def main() -> int:
    office = rt.load_scene("office")
    omni = office.receivers[0].antenna
    grid, line = rt.Array.planar(6, 6, 0.002, plane="xy", element=omni), rt.Array.linear(5, 0.002, element=omni)
    tx, rx = [radio.position for radio in office.transmitters], office.receivers[0].position
    rt.frequency_response(rt.trace(office, elsewhere(tx[0]), rx, tile_size=1.0), TONES[:64])  # compiles

    start, busy = time.perf_counter(), time.process_time()
    paths = rt.trace(office, tx, rx, TONES.mean())
    traced = time.perf_counter()
    response = rt.frequency_response(paths, TONES, grid, line)
    figures = {"seconds": time.perf_counter() - start, "megabytes": peak_megabytes()}
    busy = time.process_time() - busy

    exact = rt.frequency_response(paths, TONES[CHECKED], grid, line)
    error_db = 20 * np.log10(np.linalg.norm(response[..., CHECKED] - exact) / np.linalg.norm(exact))
    table = rt.Campaign(response, TONES, grid, line, paths=paths).metrics()
    exponent = rt.metrics.fit_floating_intercept(table["distance"], table["path_loss_db"]).exponent
    print(f"{len(paths):,} paths, traced in {traced - start:.1f} s; response of shape {response.shape}")
    print("; ".join(target.verdict(figures) for target in TARGETS) + f"; {busy:.0f} s of processor time")
    print(f"error {error_db:.0f} dB (≤ {MOST_ERROR_DB})")
    print(f"mean RMS delay spread within 30 dB: {table['delay_spread'].mean() * 1e9:.1f} ns (measured: 4.1)")
    print(f"floating-intercept exponent: {exponent:.2f} (measured: 1.52)")
    return int(error_db > MOST_ERROR_DB or any(target.is_missed(figures) for target in TARGETS))


if __name__ == "__main__":
    sys.exit(main())
