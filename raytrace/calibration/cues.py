"""What a prediction knows of a link: free space, the antenna, and the traced gain, sharp and blurred."""

from functools import lru_cache

import numpy as np

from raytrace.antennas.antenna import Antenna, Radiator
from raytrace.antennas.beam import at_frequency
from raytrace.antennas.peak_gain import peak_gains_db
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.calibration.physics.links import decibels, masts_of
from raytrace.calibration.physics.setup import Setup
from raytrace.calibration.statistics.predictor import Network
from raytrace.calibration.statistics.samples import Cues
from raytrace.paths.local_mean import first_port
from raytrace.scene.scene import Scene

_DEEPEST_NULL_DB = 30.0  # under the peak: reflections fill what is deeper


def network_of(scene: Scene) -> Network:
    antennas = [radio.antenna or Antenna() for radio in scene.transmitters]
    positions = np.array([radio.position for radio in scene.transmitters])
    return Network(positions, masts_of(scene), np.array([antennas.index(each) for each in antennas]))


def offsets_of(scene: Scene, tx: np.ndarray, points: np.ndarray) -> np.ndarray:
    """From each link's transmitter to its point."""
    return points - np.array([radio.position for radio in scene.transmitters])[tx]


def distances_of(scene: Scene, tx: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.maximum(np.linalg.norm(offsets_of(scene, tx, points), axis=1), 1e-3)


def free_space_db(scene: Scene, tx: np.ndarray, points: np.ndarray) -> np.ndarray:
    assert scene.frequency is not None
    return 20 * np.log10(SPEED_OF_LIGHT / scene.frequency / (4 * np.pi * distances_of(scene, tx, points)))


def cues_of(
    scene: Scene, setup: Setup, tx: np.ndarray, points: np.ndarray, traced_db: np.ndarray, blurred_db: np.ndarray
) -> Cues:
    """`traced_db` are gains, and `blurred_db` is what `Stencil.blurred_db` gives."""
    assert scene.frequency is not None
    directions = offsets_of(scene, tx, points) / distances_of(scene, tx, points)[:, None]
    directions[np.linalg.norm(directions, axis=1) < 0.999] = 1, 0, 0  # at the antenna itself
    antenna_db = np.zeros(len(tx))
    for number in np.unique(tx):
        (antenna,) = at_frequency([setup.antennas[number] or Antenna()], scene.frequency)
        gains = np.sum(np.abs(first_port(antenna, directions[tx == number])) ** 2, axis=1)
        antenna_db[tx == number] = np.maximum(decibels(gains), _peak_db(antenna) - _DEEPEST_NULL_DB)
    free = free_space_db(scene, tx, points)
    return Cues(tx, points, free, directions[:, 2], antenna_db, traced_db - free - antenna_db, blurred_db - antenna_db)


@lru_cache(maxsize=256)
def _peak_db(antenna: Radiator) -> float:
    return float(peak_gains_db([antenna])[0])
