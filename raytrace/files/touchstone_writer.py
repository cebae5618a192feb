"""Responses as Touchstone 1 files: the transmitting ports first, reciprocal, and with every other term 0."""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.files.atomic import replacing

_PAIRS_A_LINE = 4


def ports_in_name(path: FilePath) -> int | None:
    match = re.fullmatch(r"\.s([1-9]\d{0,5})p", Path(path).suffix.lower())
    return int(match[1]) if match else None


def check_ports(path: FilePath, rx_ports: int, tx_ports: int) -> None:
    if ports_in_name(path) not in (2, rx_ports + tx_ports):
        pairs = ", or .s2p for a file to each pair of them" if rx_ports + tx_ports > 2 else ""
        raise InputError(f"{path}: a link has {tx_ports} + {rx_ports} ports: write .s{rx_ports + tx_ports}p{pairs}")


def write_touchstone(path: FilePath, response: np.ndarray, frequencies: np.ndarray) -> list[Path]:
    """One file a link, or for .s2p one a pair of ports. Where there are several, their names get the indices."""
    receivers, rx_ports, transmitters, tx_ports, _ = response.shape
    check_ports(path, rx_ports, tx_ports)
    blocks = {f"tx{tx}_rx{rx}": response[rx, :, tx] for tx, rx in np.ndindex(transmitters, receivers)}
    if ports_in_name(path) != rx_ports + tx_ports:
        blocks = {
            f"tx{tx}-{t}_rx{rx}-{r}": response[rx, r : r + 1, tx, t : t + 1]
            for tx, t, rx, r in np.ndindex(transmitters, tx_ports, receivers, rx_ports)
        }
    given = Path(path)
    targets = [given if len(blocks) == 1 else given.with_stem(f"{given.stem}_{name}") for name in blocks]
    ascending, order = np.unique(frequencies, return_index=True)
    with ExitStack() as drafts:  # no file takes its name until all are written
        for target, block in zip(targets, blocks.values(), strict=True):
            _write(drafts.enter_context(replacing(target)), block[..., order], ascending)
    return targets


def _write(path: Path, link: np.ndarray, frequencies: np.ndarray) -> None:
    rx_ports, tx_ports, _ = link.shape
    rows = [["0 0"] * tx_ports + ["%r %r"] * rx_ports] * tx_ports + [
        ["%r %r"] * tx_ports + ["0 0"] * rx_ports
    ] * rx_ports
    if len(rows) == 2:  # a two-port stands on one line
        rows = [rows[0] + rows[1]]
    lines = (" ".join(row[at : at + _PAIRS_A_LINE]) for row in rows for at in range(0, len(row), _PAIRS_A_LINE))
    form = "%r " + "\n  ".join(lines) + "\n"
    with open(path, "w", encoding="ascii", newline="\n") as file:
        file.write(f"! raytrace: {tx_ports} transmitting, then {rx_ports} receiving ports\n# Hz S RI R 50\n")
        for tone, hertz in enumerate(frequencies.tolist()):
            values = np.concatenate([link[..., tone].T.ravel(), link[..., tone].ravel()])
            file.write(form % (hertz, *values.view(float).tolist()))
