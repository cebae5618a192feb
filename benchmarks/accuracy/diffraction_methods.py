"""Each diffraction method's error against the full wave, and the wave method's speed.

.venv/bin/python -m benchmarks.accuracy.diffraction_methods
"""

import time

import numpy as np

from diffraction.wave.profile import OBSTACLE, PERFECT
from diffraction.wave.solver import profile_field, workspace
from raytrace.media.material import find_material
from raytrace.media.table import material_table
from raytrace.studies.profile import METHODS
from tests.support.loss_tables import FAMILIES, profile_errors, row_errors

FREQUENCY = 3.5e9


def spread(errors: np.ndarray) -> str:
    return " / ".join(f"{value:.2f}" for value in np.quantile(abs(errors), [0.5, 0.9, 1]))


def print_errors() -> None:
    print("| Error in dB: median / 90% / worst | Losses |", " | ".join((*METHODS, "utd-po")), "|")
    for shape in ("knife", "plateau", "cylinder"):
        errors = [row_errors("fullwave_rows.csv", shape, method) for method in (*METHODS, "utd-po")]
        print(f"| Rows: {shape} | {len(errors[0])} |", " | ".join(map(spread, errors)), "|")
    for family in FAMILIES:
        errors = [profile_errors(family, method) for method in METHODS]
        print(f"| Profiles: {family} | {len(errors[0])} |", " | ".join(map(spread, errors)), "| |")


def microseconds(count: int, medium: int) -> float:
    """The mean over random streets of `count` flat roofs, from a mast at 20 m down to 1.5 m."""
    random, work, streets = np.random.default_rng(0), workspace(count), []
    media, k = material_table([find_material("concrete")], FREQUENCY)[0], 2 * np.pi * FREQUENCY / 299_792_458
    for _ in range(10_000 // count):
        street, stops = np.zeros(count, OBSTACLE), np.cumsum(random.uniform(8, 25, 2 * count + 1))
        street["front_x"], street["back_x"], street["medium"] = stops[:-1:2], stops[1::2], medium
        street["front_z"] = street["back_z"] = random.uniform(12, 18, count)
        streets.append((street, media, 0.0, 20.0, stops[-1], 1.5, k, work))
    profile_field(*streets[0])
    start = time.process_time()
    for street in streets:
        profile_field(*street)
    return (time.process_time() - start) / len(streets) * 1e6


if __name__ == "__main__":
    print_errors()
    print("\n| Buildings | Conducting (µs) | Concrete (µs) |")
    for count in (1, 5, 20, 100):
        print(f"| {count} | {microseconds(count, PERFECT):.0f} | {microseconds(count, 0):.0f} |")
