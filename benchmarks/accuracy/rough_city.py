"""A map of a city whose every surface is rough, beside `trace` at some of its cells.

    python -m benchmarks.accuracy.rough_city buildings.geojson

The mast is 8 m high, at 28 GHz. The map also holds what is scattered twice or more, so it may be the stronger. The exit
status is 1 if fewer than 90% of the cells above −150 dB are within 2 dB.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

import raytrace as rt
from benchmarks.cities import REACH, open_spot
from raytrace.paths.local_mean import link_gains

FREQUENCY, MAST_HEIGHT, ROUGHNESS = 28e9, 8.0, rt.Scattering(0.4)
LEAST_GAIN_DB, WITHIN_DB, LEAST_SHARE = -150, 2, 0.9


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("footprints", type=Path)
    parser.add_argument("--cells", type=int, default=100, help="how many are traced")
    arguments = parser.parse_args()
    city, (x, y) = rt.load_scene(arguments.footprints), open_spot(arguments.footprints)
    city = city.with_materials(
        {each.name: rt.Material(each.name, like=each, scattering=ROUGHNESS) for each in city.materials}
    )
    mast, bounds = (x, y, MAST_HEIGHT), (x - REACH, y - REACH, x + REACH, y + REACH)
    rt.coverage(city, mast, FREQUENCY, bounds=(x, y, x + 100, y + 100))  # compiles
    rt.trace(city, mast, (x + 5, y, 1.5), FREQUENCY, dynamic_range_db=30)

    seconds = []
    for scattering in (False, True):
        start = time.process_time()
        found = rt.coverage(city, mast, FREQUENCY, bounds=bounds, scattering=scattering)
        seconds.append(time.process_time() - start)
    chosen = np.random.default_rng(0).choice(np.flatnonzero(found.gain_db > LEAST_GAIN_DB), arguments.cells, False)
    rows, columns = np.unravel_index(chosen, found.z.shape)
    centres = np.column_stack([found.x[columns], found.y[rows], found.z[rows, columns]])
    start = time.process_time()
    paths = rt.trace(city, mast, centres, FREQUENCY, dynamic_range_db=30)
    link_seconds = (time.process_time() - start) / len(centres)

    errors = found.gain_db[0, rows, columns] - 10 * np.log10(link_gains(paths)[0])
    powers = abs(paths.matrix[:, 0, 0]) ** 2
    is_diffuse = np.strings.find(paths.kind, "S") >= 0
    is_mostly_diffuse = np.bincount(paths.rx, powers * is_diffuse) > np.bincount(paths.rx, powers) / 2
    print(f"Processor time of the map: {seconds[1]:.1f} s, and {seconds[0]:.1f} s with no scattering")
    print(f"A link: {link_seconds:.2f} s and {len(paths) / len(centres):,.0f} paths")
    for name, some in (("All cells", errors), ("Mostly diffuse", errors[is_mostly_diffuse])):
        if len(some):
            share = np.mean(abs(some) <= WITHIN_DB)
            print(f"{name}: {share:.0%} of {len(some)} within {WITHIN_DB} dB; the median is {np.median(some):+.1f} dB")
    return int(np.mean(abs(errors) <= WITHIN_DB) < LEAST_SHARE)


if __name__ == "__main__":
    sys.exit(main())
