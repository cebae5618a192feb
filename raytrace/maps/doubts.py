"""What a map is warned of before it is made."""

import math
from collections.abc import Sequence

import numpy as np

from raytrace.antennas.antenna import Radiator
from raytrace.base.warn import warn
from raytrace.maps.grid import Grid
from raytrace.scene.grave import of_arrays, of_burial
from raytrace.scene.scene import Scene, model_of

_SAMPLES_A_SIDE = 16


def warn_of_doubtful_map(scene: Scene, grid: Grid, antennas: Sequence[Radiator]) -> None:
    rows, columns = (slice(None, None, math.ceil(side / _SAMPLES_A_SIDE)) for side in grid.z.shape)
    places = np.dstack([*np.meshgrid(grid.x[columns], grid.y[rows]), grid.z[rows, columns]]).reshape(-1, 3)
    for message in (*of_arrays(antennas, "a map"), *of_burial(scene, places, "the map's cells")):
        warn(message)
    terrain = model_of(scene).site.terrain
    if model_of(scene).below_ground(places).any():
        warn("the map lies under the ground: its height counts from there, and must not be negative")
    elif terrain is not None and (share := 1 - terrain.covers(places[:, 0], places[:, 1]).mean()) > 0.25:
        warn(f"{share:.0%} of the map lies beyond the terrain, where there is no ground")
