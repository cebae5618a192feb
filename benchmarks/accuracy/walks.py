"""Steps of the local mean along short walks, out of sight of a mast among footprints.

python -m benchmarks.accuracy.walks buildings.geojson

The local mean is smooth in truth. The target is at most 10 steps over 3 dB in 50 walks, and none over 10 dB.
"""

import argparse
from pathlib import Path

import numpy as np

import raytrace as rt
from benchmarks.cities import REACH, STREET_HEIGHT, open_spot
from geometry.visibility.shadow_rays import under_the_sky, unobstructed
from raytrace.paths.local_mean import link_gains
from raytrace.scene.scene import model_of

FREQUENCY = 3.5e9
MAST_HEIGHT = 27.0
LENGTH, SPACING = 10.0, 0.1
MOST_STEPS = {3: 10, 10: 0}  # in 50 walks, over so many decibels


def hidden_walks(scene: rt.Scene, mast: np.ndarray, count: int, seed: int) -> np.ndarray:
    """(count, points, 3): straight walks in the open that pass through no wall and never see the mast."""
    prepared, random = model_of(scene).prepared, np.random.default_rng(seed)
    distances = np.arange(round(LENGTH / SPACING) + 1) * SPACING
    walks: list[np.ndarray] = []
    while len(walks) < count:
        start, heading = mast[:2] + random.uniform(-REACH, REACH, 2), random.uniform(0, 2 * np.pi)
        walk = np.array([*start, STREET_HEIGHT]) + np.outer(distances, [np.cos(heading), np.sin(heading), 0])
        local = walk - prepared.origin
        is_free = under_the_sky(prepared.world, local).all() and unobstructed(prepared.world, local[:1], local[-1:])[0]
        if is_free and not unobstructed(prepared.world, mast - prepared.origin, local).any():
            walks.append(walk)
    return np.array(walks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("footprints", type=Path)
    parser.add_argument("--walks", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--by-counts", action="store_true", help="search with the default counts, and not by power")
    arguments = parser.parse_args()

    scene = rt.load_scene(arguments.footprints)
    mast = np.array([*open_spot(arguments.footprints), MAST_HEIGHT])
    walks = hidden_walks(scene, mast, arguments.walks, arguments.seed)
    limits: dict = {} if arguments.by_counts else {"dynamic_range_db": 30}
    gains = link_gains(rt.trace(scene, mast, walks.reshape(-1, 3), FREQUENCY, **limits))
    gains_db = 10 * np.log10(gains.clip(min=1e-300)).reshape(len(walks), -1)
    steps = abs(np.diff(gains_db))

    for walk, point in np.argwhere(steps > min(MOST_STEPS)):
        (x, y, _), (before, after) = walks[walk, point], gains_db[walk, point : point + 2]
        print(f"walk {walk}, at ({x:.2f}, {y:.2f}): from {before:.1f} to {after:.1f} dB")
    for size, most in MOST_STEPS.items():
        print(f"{(steps > size).sum()} of {steps.size} steps are over {size} dB; the target for 50 walks is {most}")


if __name__ == "__main__":
    main()
