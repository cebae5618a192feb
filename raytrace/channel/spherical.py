"""Spherical wavefronts: each port has its own distance and direction along a path."""

from dataclasses import replace

import numpy as np

from raytrace.channel.antennas import Radiator
from raytrace.channel.coupling import PATHS_AT_ONCE
from raytrace.channel.ends import CurvedEnd, OnePort, port_fields
from raytrace.channel.synthesis import add_paths, links_of
from raytrace.paths import Paths
from raytrace.routes import Routes

_NO_LENGTH = 1e-9


def add_spherical(
    response: np.ndarray,
    paths: Paths,
    tones: np.ndarray,
    tx: Radiator,
    rx: Radiator,
    tx_shifts: np.ndarray,
    rx_shifts: np.ndarray,
) -> None:
    """The shifts move each position away from where it was traced."""
    length = paths._routes.rows["length"]
    specular = (np.strings.strip(paths.kind, "LRT") == "") & (paths._focus()[:, 0] >= length)
    if specular.any():
        _add_specular(response, paths[specular], tones, tx, rx, tx_shifts, rx_shifts)
    if len(bent := paths[~specular]):
        focus = bent._focus()
        # The field falls as 1/s from a tile, and as 1/√(s·length) from an edge.
        falls = np.where(np.strings.find(bent.kind, "S")[:, None] >= 0, 1, (1 + focus / length[~specular, None]) / 2)
        receiving = CurvedEnd(rx, rx_shifts[bent.rx], bent.arrival, focus[:, 1], falls[:, 1])
        sending = CurvedEnd(tx, tx_shifts[bent.tx], bent.departure, focus[:, 0], falls[:, 0])
        add_paths(*links_of(response, bent), bent, tones, receiving, sending)


def _add_specular(
    response: np.ndarray,
    paths: Paths,
    tones: np.ndarray,
    tx: Radiator,
    rx: Radiator,
    tx_shifts: np.ndarray,
    rx_shifts: np.ndarray,
) -> None:
    """Each pair of ports becomes a link of its own, whose rays run straight to the images of its transmitting port."""
    targets, link = links_of(response, paths)
    mirrors = paths._mirrors()
    to_image = paths._routes.rows["length"][:, None] * paths.arrival - rx_shifts[paths.rx]
    to_image += np.einsum("nij,nj->ni", mirrors, tx_shifts[paths.tx])
    pairs, step = len(rx) * len(tx), max(PATHS_AT_ONCE // len(paths), 1)
    for start in range(0, pairs, step):
        r, t = np.divmod(np.arange(start, min(start + step, pairs)), len(tx))
        rays = to_image[:, None] + np.einsum("nij,pj->npi", mirrors, tx._positions[t]) - rx._positions[r]
        lengths = np.linalg.norm(rays, axis=-1)
        apart = lengths > _NO_LENGTH  # two ports at one point have no direct ray
        lengths[~apart] = 1
        arrivals = np.where(apart[..., None], rays / lengths[..., None], paths.arrival[:, None])
        departures = -arrivals @ mirrors
        moved = paths[np.tile(np.arange(len(paths)), len(r))]
        rows = moved._routes.rows.copy()
        rows["length"] = rows["bend_at"] = _by_pair(lengths)
        rows["arrival"], rows["departure"] = _by_pair(arrivals), _by_pair(departures)
        add_paths(
            [target[i : i + 1, j : j + 1] for i, j in zip(r, t, strict=True) for target in targets],
            np.add.outer(np.arange(len(r)) * len(targets), link).ravel(),
            replace(moved, _routes=Routes(rows, moved._routes.hops)),
            tones,
            OnePort(_by_pair(port_fields(rx, r, arrivals) * apart[..., None])),
            OnePort(_by_pair(port_fields(tx, t, departures))),
        )


def _by_pair(values: np.ndarray) -> np.ndarray:
    """From (path, pair, ...) to one axis, on which each pair's paths follow each other."""
    return values.swapaxes(0, 1).reshape(-1, *values.shape[2:])
