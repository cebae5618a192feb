"""Links that are searched once for each mast, and their gains with any materials, foliage and antennas."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from raytrace.antennas.antenna import Antenna, Radiator
from raytrace.base.limits import widened_range
from raytrace.calibration.physics.setup import Setup, scaled_loss
from raytrace.calibration.statistics.samples import numbered
from raytrace.paths.data import records_of, with_foliage, with_materials
from raytrace.paths.local_mean import link_gains, path_amplitudes
from raytrace.results.paths import Paths
from raytrace.scene.scene import Scene, with_settings
from raytrace.solvers.trace import trace

_NEGLIGIBLE_SHARE = 1e-3  # of a link's power, for all the paths that a fit leaves out together
_POINTS_AT_ONCE, _ROUGH_POINTS_AT_ONCE = 4000, 700
_EXTRA_RANGE_DB = 6.0  # other materials and antennas may raise a path that was too weak to keep


class _Mast:
    """The paths from one position, and the links that they serve. It remembers the last surroundings' results."""

    def __init__(self, paths: Paths, rows: np.ndarray, tx: np.ndarray, rx: np.ndarray) -> None:
        self.paths, self.rows, self.tx, self.rx = paths, rows, tx, rx
        self._surroundings, self._changed = (records_of(paths).materials, 1.0), paths
        self._gains: dict[Radiator | None, np.ndarray] = {}

    def under(self, setup: Setup) -> Paths:
        if (surroundings := (setup.materials, setup.foliage_factor)) != self._surroundings:
            self._surroundings, self._gains = surroundings, {}
            self._changed = with_materials(self.paths, setup.materials)
            if setup.foliage_factor != 1 and (exposure := records_of(self.paths).exposure):
                laws = [
                    law._replace(loss_db_per_m=scaled_loss(law, setup.foliage_factor, self.paths.frequency))
                    for law in exposure.foliage_laws
                ]
                self._changed = with_foliage(self._changed, laws)
        return self._changed

    def gains(self, setup: Setup) -> np.ndarray:
        paths, gains = self.under(setup), np.empty(len(self.rows))
        for tx in np.unique(self.tx):
            if (antenna := setup.antennas[tx]) not in self._gains:
                self._gains[antenna] = link_gains(paths, [antenna])[0]
            gains[self.tx == tx] = self._gains[antenna][self.rx[self.tx == tx]]
        return gains

    def thinned(self, setup: Setup, wanted: np.ndarray) -> Self:
        paths, matter = self.under(setup), np.zeros(len(self.paths), bool)
        for antenna in {setup.antennas[tx] or Antenna() for tx in self.tx}:
            matter |= _matter(paths, antenna)
        matter &= np.isin(paths.rx, self.rx[wanted[self.rows]])
        return type(self)(self.paths[matter], self.rows, self.tx, self.rx)


class Links(NamedTuple):
    masts: Sequence[_Mast]
    size: int

    def gain_db(self, setup: Setup) -> np.ndarray:
        gains = np.zeros(self.size)
        for mast in self.masts:
            gains[mast.rows] = mast.gains(setup)
        return decibels(gains)

    def thinned(self, setup: Setup, wanted: np.ndarray) -> "Links":
        """Only the wanted links' paths, and of those only what matters with this setup."""
        return Links([mast.thinned(setup, wanted) for mast in self.masts], self.size)


class Tracer(NamedTuple):
    """The scene has the transmitters, the frequency and the limits. A link is a transmitter's index and a point."""

    scene: Scene
    progress: bool = False
    client: Any = None

    @property
    def is_rough(self) -> bool:
        """Whether links have diffuse paths, of which there are very many."""
        return self.scene.limits.get("scattering", True) and any(each.scattering for each in self.scene.materials)

    def links(self, tx: np.ndarray, points: np.ndarray) -> Links:
        return Links(list(self._masts(tx, points)), len(tx))

    def gains_db(self, tx: np.ndarray, points: np.ndarray, setups: Sequence[Setup]) -> np.ndarray:
        """(setups, links). Only a few thousand links' paths are held at a time."""
        gains = np.zeros((len(setups), len(tx)))
        for mast in self._masts(tx, points):
            gains[:, mast.rows] = [mast.gains(setup) for setup in setups]
        return decibels(gains)

    def _masts(self, tx: np.ndarray, points: np.ndarray) -> Iterator[_Mast]:
        scene, most = self.scene, _ROUGH_POINTS_AT_ONCE if self.is_rough else _POINTS_AT_ONCE
        if (range_db := scene.limits.get("dynamic_range_db")) is not None:
            scene = with_settings(scene, limits={"dynamic_range_db": widened_range(range_db, _EXTRA_RANGE_DB)})
        mast = masts_of(scene)[tx]
        for number in np.unique(mast):
            rows = np.flatnonzero(mast == number)
            position = scene.transmitters[tx[rows[0]]].position
            distinct, rx = np.unique(points[rows], axis=0, return_inverse=True)
            for run in np.array_split(np.arange(len(distinct)), -(-len(distinct) // most)):
                paths = trace(scene, position, distinct[run], progress=self.progress, client=self.client)
                own = (run[0] <= rx) & (rx <= run[-1])
                yield _Mast(paths, rows[own], tx[rows[own]], rx[own] - run[0])


def masts_of(scene: Scene) -> np.ndarray:
    """For each transmitter, a number that those at its position share."""
    return numbered(*np.array([radio.position for radio in scene.transmitters]).T)


def decibels(gains: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(gains)


def _matter(paths: Paths, antenna: Radiator) -> np.ndarray:
    power = np.abs(path_amplitudes(paths, [antenna])) ** 2
    share = power / np.maximum(np.bincount(paths.rx, power)[paths.rx], np.finfo(float).tiny)
    order = np.lexsort((share, paths.rx))
    so_far = np.cumsum(share[order])
    before_link = (so_far - share[order])[np.searchsorted(paths.rx[order], paths.rx[order])]
    matter = np.empty(len(paths), bool)
    matter[order] = so_far - before_link > _NEGLIGIBLE_SHARE
    return matter
