"""What the exports share: their arguments, the choice of paths, and a folder that is written whole."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raytrace.base.checks import choice, positive_number, whole_number
from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.base.warn import warn
from raytrace.channel.coupling import link_of
from raytrace.exports import deepmimo, qd
from raytrace.files.folders import Layout, checked_folder, replacing_folder
from raytrace.paths.data import PathData


class _Format(NamedTuple):
    layout: Layout
    write: Callable[[Path, PathData, float | None], None]


_FORMATS = {"deepmimo": _Format(deepmimo.LAYOUT, deepmimo.write_deepmimo), "qd": _Format(qd.LAYOUT, qd.write_qd)}


class Export:
    """One export. Its arguments are checked at once, so that a command can refuse them before it traces."""

    def __init__(self, folder: FilePath, format: str, interval: float | None, max_paths: int | None) -> None:
        self._format = _FORMATS[choice("qd" if str(format).lower() == "q-d" else format, "format", _FORMATS)]
        self._interval = None if interval is None else positive_number(interval, "interval")
        self._max_paths = None if max_paths is None else whole_number(max_paths, "max_paths", 1)
        self._folder, name = folder, checked_folder(folder, self._format.layout).name
        if self._format.layout is deepmimo.LAYOUT and name != name.lower():
            warn(f"{folder}: DeepMIMO looks for a scenario under its name in lower case, {name.lower()}")

    def write(self, paths: PathData) -> None:
        if not len(paths.tx_positions) or not len(paths.rx_positions):
            raise InputError("an export needs a transmitter and a receiver")
        with replacing_folder(self._folder, self._format.layout) as draft:
            self._format.write(draft, _strongest_first(paths, self._max_paths), self._interval)


def _strongest_first(paths: PathData, most: int | None) -> PathData:
    """Link by link. A path that vertical antennas cannot hear has no level in decibels, and is left out."""
    link, size = link_of(paths), np.abs(paths.matrix[:, 0, 0])
    order = np.lexsort((-size, link))
    rank = np.arange(len(order)) - np.searchsorted(link[order], link[order])
    return paths[order[(size[order] > 0) & (rank < (most or len(order)))]]
