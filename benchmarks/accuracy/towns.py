"""Sets the search by power beside the full wave in towns of 12 blocks.

python -m benchmarks.accuracy.towns [TOWN.json ...]

With no file it takes the three of benchmarks/reference/towns. `benchmarks.fullwave.towns` makes others.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

import raytrace as rt
from benchmarks.cities import REFERENCE
from benchmarks.fullwave.plan_solver import disc
from raytrace.paths.local_mean import link_gains

HALF_HEIGHT = 2000.0  # the blocks stand for endless prisms
POINTS_A_DISC = 4


def scene_of(town: dict[str, Any]) -> rt.Scene:
    material = rt.Material("block", permittivity=town["permittivity"], conductivity=town["conductivity"])
    parts: list[Any] = []
    for block in town["blocks"]:
        parts.append(rt.Wall([*block, block[0]], bottom=-HALF_HEIGHT, height=2 * HALF_HEIGHT, material=material))
        parts += [rt.Polygon([(x, y, z) for x, y in block], material) for z in (-HALF_HEIGHT, HALF_HEIGHT)]
    return rt.Scene(parts, frequency=town["frequency"])


def errors_db(town: dict[str, Any]) -> np.ndarray:
    """(tx, rx): the local mean, averaged in power over a disc at each end, less the full wave's."""
    discs = (disc(np.array(town[end]) @ (1, 1j), town["radius"], POINTS_A_DISC) for end in ("tx", "rx"))
    tx, rx = (np.column_stack([points.real, points.imag, np.zeros(len(points))]) for points in discs)
    gains = link_gains(rt.trace(scene_of(town), tx, rx, dynamic_range_db=30))
    means = gains.reshape(len(town["tx"]), POINTS_A_DISC, -1, POINTS_A_DISC).mean(axis=(1, 3))
    return 10 * np.log10(means) - town["gain_db"]


def main() -> None:
    print("| Town | Median error | 90% within | Most too low | Most too high |\n|---|---|---|---|---|")
    for file in map(Path, sys.argv[1:]) if sys.argv[1:] else sorted((REFERENCE / "towns").glob("*.json")):
        errors = errors_db(json.loads(file.read_text(encoding="utf-8")))
        figures = *np.percentile(np.abs(errors), [50, 90]), -errors.min(), errors.max()
        print(f"| {file.stem} | " + " | ".join(f"{figure:.1f} dB" for figure in figures) + " |", flush=True)


if __name__ == "__main__":
    main()
