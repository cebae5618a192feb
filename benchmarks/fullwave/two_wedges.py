"""Remakes the full-wave losses behind two parallel wedges: `python -m benchmarks.fullwave.two_wedges`.

The edges are the rims of two conducting screens, or the corners of one flat roof. Sources and receivers stand below,
level with and above the line through the edges, so that each edge is at times in the other's transition zone.
"""

import json
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.fullwave.profile_solver import Knife, Obstacle, Surface, plateau, relative_field

TABLE = Path(__file__).parents[2] / "tests" / "propagation" / "two_wedges.json"
FREQUENCY, WIDTH = 1e9, 4.0
SOURCES = [(-10, z) for z in (-3, -1, -0.1, 0.5)]
RECEIVERS = [(12, z) for z in (-3, -2, -1, -0.4, -0.05, 0.05, 0.4, 1)]
SHAPES: dict[str, list[Obstacle]] = {"screens": [Knife(0, 0), Knife(WIDTH, 0)], "roof": [plateau(0, 0, WIDTH)]}
BODIES = [("screens", None), ("roof", None), ("roof", 5 - 0.6j), ("roof", 15 - 8j)]


def main() -> None:
    cases = []
    for (shape, permittivity), hard in product(BODIES, (False, True)):
        field = relative_field(SHAPES[shape], SOURCES, RECEIVERS, FREQUENCY, Surface(hard, permittivity))
        constants = None if permittivity is None else [permittivity.real, -permittivity.imag]
        loss_db = (-20 * np.log10(abs(field.T))).round(2).tolist()
        cases.append({"shape": shape, "permittivity": constants, "hard": hard, "loss_db": loss_db})
    origin = "benchmarks/fullwave/two_wedges.py: the method of moments, line sources, as [source][receiver]"
    table = {"origin": origin, "frequency": FREQUENCY, "width": WIDTH, "sources": SOURCES, "receivers": RECEIVERS}
    TABLE.write_text(json.dumps(table | {"cases": cases}).replace('{"shape"', '\n{"shape"') + "\n")


if __name__ == "__main__":
    main()
