"""A quasi-deterministic (Q-D) scenario, as ns-3's `qd-channel` reads it. Nodes count from 0, transmitters first."""

from pathlib import Path

import numpy as np

from raytrace.antennas.directions import angles
from raytrace.base.errors import InputError
from raytrace.channel.coupling import link_of
from raytrace.files.folders import Layout
from raytrace.paths.data import PathData

_SETTINGS, _POSITIONS = "Input/paraCfgCurrent.txt", "Output/Ns3/NodesPosition/NodesPosition.csv"
_TRACES = "Output/Ns3/QdFiles"
LAYOUT = Layout(rf"{_SETTINGS}|{_POSITIONS}|{_TRACES}/Tx\d+Rx\d+\.txt", _SETTINGS, "environmentFileName\traytrace\n")
_STATIC_SECONDS = 1.0
_MOST_FILES = 1_000_000
_REVERSED = [0, 1, 2, 5, 6, 3, 4]  # the lines of a step, with departure and arrival exchanged


def write_qd(folder: Path, paths: PathData, interval: float | None) -> None:
    """`paths` come link by link. With an interval, the receivers are the time steps of one node."""
    transmitters = len(paths.tx_positions)
    receivers, steps = (len(paths.rx_positions), 1) if interval is None else (1, len(paths.rx_positions))
    if 2 * transmitters * receivers > _MOST_FILES:
        raise InputError(f"Q-D has two files a link, and the limit is {_MOST_FILES:,}: for a track, give an interval")
    settings = {
        "ParameterName": "ParameterValue",
        "environmentFileName": "raytrace",
        "numberOfNodes": transmitters + receivers,
        "numberOfTimeDivisions": steps,
        "totalTimeDuration": f"{steps * (interval or _STATIC_SECONDS):.15g}",
        "carrierFrequency": f"{paths.frequency:.15g}",
    }
    _write(folder / _SETTINGS, [f"{name}\t{value}" for name, value in settings.items()])
    _write(folder / _POSITIONS, _lines(np.vstack([paths.tx_positions, paths.rx_positions[:receivers]])))

    table, links = _table(paths), transmitters * receivers * steps
    starts = np.searchsorted(link_of(paths), np.arange(links + 1))
    for first in range(0, links, steps):
        tx, rx = divmod(first // steps, receivers)
        blocks = [table[:, starts[link] : starts[link + 1]] for link in range(first, first + steps)]
        forward, backward = list[str](), list[str]()
        for block in blocks:
            forward.append(str(block.shape[1]))
            backward.append(str(block.shape[1]))
            if block.size:
                lines = _lines(block)
                forward += lines
                backward += [lines[index] for index in _REVERSED]
        _write(folder / _TRACES / f"Tx{tx}Rx{transmitters + rx}.txt", forward)
        _write(folder / _TRACES / f"Tx{transmitters + rx}Rx{tx}.txt", backward)


def _table(paths: PathData) -> np.ndarray:
    """(7, paths). The reader adds the delay's phase itself, so a delay keeps all its digits."""
    lines = [paths.delay, paths.gain_db, np.angle(paths.matrix[:, 0, 0])]
    for directions in (paths.departure, paths.arrival):
        zenith, azimuth = np.degrees(angles(directions))
        lines += [zenith, azimuth.round(9) % 360]
    return np.array(lines)


def _lines(table: np.ndarray) -> list[str]:
    return [",".join(map(repr, row)) for row in table.tolist()]


def _write(path: Path, lines: list[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")
