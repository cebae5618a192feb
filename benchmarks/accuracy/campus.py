"""Calibrates on a real drive test, and judges by squares that the fit never sees.

    python -m benchmarks.accuracy.campus FOLDER [--fold 0] [--pictures FOLDER]

The folder holds buildings.geojson, sites.csv and drive.csv of Duke University's campus (Geo2SigMap, arXiv 2312.14303).
The cells that share an antenna are fitted together. Squares are 100 m wide, and those where (i + 2j) mod 3 is the fold
are left out.
"""

import argparse
import time
from pathlib import Path

import numpy as np

import raytrace as rt
from raytrace.calibration.judge import MODELS
from raytrace.paths.local_mean import link_gains
from raytrace.scene.load.measurements import read_measurements
from raytrace.scene.load.radios import read_sites
from raytrace.scene.load.site import equipped

ORIGIN, FREQUENCY, SQUARE = (-78.938, 36.001), 3.64e9, 100


def rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def judge(
    scene: rt.Scene, radios: list[rt.Radio], points: np.ndarray, gains: np.ndarray, phones: np.ndarray, fold: int
) -> rt.Calibration:
    column, row = np.floor(points[:, :2] / SQUARE).T
    out, start = (column + 2 * row) % 3 == fold, time.process_time()
    fit = rt.calibrate(scene, radios, points[~out], gains[:, ~out], FREQUENCY, group=phones[~out])
    print(f"\nCells {' and '.join(radio.name for radio in radios)}: {(~out).sum():,} fitted, {out.sum():,} left out")
    print(f"The fit took {time.process_time() - start:.0f} CPU-seconds, and its trust is {fit.trust:.2f}.")

    tx, measured = np.isnan(gains[:, out]).argmin(axis=0), np.nanmax(gains[:, out], axis=0)
    own = tx, np.arange(len(tx))
    errors = fit.predict(points[out], group=phones[out])[own] - measured
    inside = np.abs(errors) <= 1.645 * fit.deviation_db(points[out])[own]
    print(f"{rms(errors):5.2f} dB  {MODELS['calibrated']}; {inside.mean():.1%} lie in the 90% band")

    paths = rt.trace(scene, radios[0].position, points[out], FREQUENCY, dynamic_range_db=30)
    traced = link_gains(paths, [radios[0].antenna])[0]
    surplus = fit.measured_db - fit.predicted_db["before"]
    offsets = [
        surplus[fit.reached & (fit.tx == cell) & (fit.group == phone)].mean()
        for cell, phone in zip(tx, phones[out], strict=True)
    ]
    print(f"{rms(10 * np.log10(traced[traced > 0]) + (offsets - measured)[traced > 0]):5.2f} dB  {MODELS['offsets']}")

    # In an empty scene the traced gain is that of free space and the antenna.
    bare = rt.calibrate(rt.Scene(), radios, points[~out], gains[:, ~out], FREQUENCY, group=phones[~out])
    errors = bare.predict(points[out], group=phones[out])[own] - measured
    print(f"{rms(errors):5.2f} dB  the same fit with no geometry")
    return fit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fold", type=int, choices=range(3), default=0)
    parser.add_argument("--pictures", type=Path)
    options = parser.parse_args()
    scene = rt.load_scene(options.folder / "buildings.geojson", origin=ORIGIN)
    radios = equipped(read_sites(options.folder / "sites.csv", scene, transmitting=True))
    drive = read_measurements(options.folder / "drive.csv", scene, radios, None, labels=["group"])
    for place in dict.fromkeys((radio.position, radio.antenna) for radio in radios):
        cells = [index for index, radio in enumerate(radios) if (radio.position, radio.antenna) == place]
        rows = ~np.isnan(drive.gains_db[cells]).all(axis=0)
        own = drive.points[rows], drive.gains_db[cells][:, rows], drive.labels["group"][rows]
        fit = judge(scene, [radios[cell] for cell in cells], *own, options.fold)
        if options.pictures:
            fit.save(options.pictures / f"campus_{radios[cells[0]].name}.png")


if __name__ == "__main__":
    main()
