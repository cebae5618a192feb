"""Make a town of benchmarks/reference/towns from its seed, in a few minutes and 6 GB.

python -m benchmarks.fullwave.towns 1 > town_1.json
"""

import argparse
import json
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.constants import epsilon_0

from benchmarks.fullwave.plan_solver import mean_gain_db

FREQUENCY = 500e6
PERMITTIVITY = 10 - 4j
RADIUS = 1.2  # of the discs that the power is averaged over
_SQUARE = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) / 2


class Town(NamedTuple):
    """Points are x + jy, in metres."""

    blocks: list[np.ndarray]
    tx: np.ndarray
    rx: np.ndarray


def pairs(points: np.ndarray) -> list[list[float]]:
    return np.column_stack([points.real, points.imag]).tolist()


def random_town(seed: int) -> Town:
    """Staggered rows of blocks, each turned a little, so that most links turn several corners."""
    random, blocks = np.random.default_rng(seed), []
    for row in range(4):
        x = random.uniform(-9, 0)
        for _ in range(3):
            width, depth = random.uniform(13, 22), random.uniform(5.5, 7.5)
            block = (_SQUARE.real * width + 1j * _SQUARE.imag * depth) * np.exp(1j * random.uniform(-0.1, 0.1))
            blocks.append(np.round(block + x + width / 2 + 13.5j * row, 2))
            x += width + random.uniform(4.5, 6.5)
    built = shapely.union_all([shapely.Polygon(pairs(block)) for block in blocks])
    points = np.round(random.uniform(-10, 75, 4000) + 1j * random.uniform(-8, 49, 4000), 2)
    clearance = shapely.distance(built, shapely.points(pairs(points)))
    in_streets = points[(clearance > RADIUS + 1) & (clearance < 5)]
    tx, others = in_streets[:3], in_streets[3:]
    far_enough = abs(others[:, None] - tx).min(axis=1) > 8
    return Town(blocks, tx, others[far_enough][:100])


def solved(town: Town) -> dict[str, Any]:
    return {
        "frequency": FREQUENCY,
        "permittivity": PERMITTIVITY.real,
        "conductivity": -PERMITTIVITY.imag * 2 * np.pi * FREQUENCY * epsilon_0,
        "radius": RADIUS,
        "blocks": [pairs(block) for block in town.blocks],
        "tx": pairs(town.tx),
        "rx": pairs(town.rx),
        "gain_db": mean_gain_db(town.blocks, PERMITTIVITY, FREQUENCY, town.tx, town.rx, RADIUS).round(2).tolist(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("seed", type=int, help="the reference towns have 1, 2 and 3")
    print(json.dumps(solved(random_town(parser.parse_args().seed))))


if __name__ == "__main__":
    main()
