"""The measured links, searched once, and their gains with any materials."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from raytrace.media.material import Material
from raytrace.paths.data import with_materials
from raytrace.paths.local_mean import link_gains, path_amplitudes
from raytrace.results.paths import Paths
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene
from raytrace.solvers.trace import trace

_NEGLIGIBLE_SHARE = 1e-3  # of a link's power, for all the paths that a fit leaves out together


class Links(NamedTuple):
    """Each transmitter's paths to the points at which it was measured. Links are numbered in that order."""

    radios: Sequence[Radio]
    paths: Sequence[Paths]

    def gain_db(self, materials: Sequence[Material] | None = None) -> np.ndarray:
        gains = [
            link_gains(paths if materials is None else with_materials(paths, materials), [radio.antenna])[0]
            for radio, paths in zip(self.radios, self.paths, strict=True)
        ]
        with np.errstate(divide="ignore"):
            return 10 * np.log10(np.concatenate(gains))

    def thinned(self, materials: Sequence[Material], wanted: np.ndarray) -> "Links":
        """Only the wanted links' paths, and of those only what matters with these materials."""
        ends = np.cumsum([len(paths.rx_positions) for paths in self.paths])
        kept = [
            paths[own[paths.rx] & _matter(with_materials(paths, materials), radio)]
            for radio, paths, own in zip(self.radios, self.paths, np.split(wanted, ends[:-1]), strict=True)
        ]
        return Links(self.radios, kept)


def search(
    scene: Scene, radios: Sequence[Radio], points: np.ndarray, measured: np.ndarray, frequency: float, **options: Any
) -> Links:
    """`measured` says, as (tx, point), which links are wanted."""
    heard = [(radio, points[row]) for radio, row in zip(radios, measured, strict=True) if row.any()]
    found = [trace(scene, radio.position, own, frequency, **options) for radio, own in heard]
    return Links([radio for radio, _ in heard], found)


def _matter(paths: Paths, radio: Radio) -> np.ndarray:
    power = np.abs(path_amplitudes(paths, [radio.antenna])) ** 2
    share = power / np.maximum(np.bincount(paths.rx, power)[paths.rx], np.finfo(float).tiny)
    order = np.lexsort((share, paths.rx))
    so_far = np.cumsum(share[order])
    before_link = (so_far - share[order])[np.searchsorted(paths.rx[order], paths.rx[order])]
    matter = np.empty(len(paths), bool)
    matter[order] = so_far - before_link > _NEGLIGIBLE_SHARE
    return matter
