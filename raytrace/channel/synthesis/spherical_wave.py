"""Spherical wavefronts: each port has its own distance and direction along a path."""

from dataclasses import replace

import numpy as np

from raytrace.antennas.antenna import Radiator
from raytrace.channel.coupling import PATHS_AT_ONCE
from raytrace.channel.synthesis.batches import add_paths, links_of
from raytrace.channel.synthesis.ports import Bends, CurvedEnd, OnePort, port_fields
from raytrace.paths.data import PathData
from raytrace.propagation.records import Kind, Routes

_NO_LENGTH = 1e-9


def add_spherical(
    response: np.ndarray,
    paths: PathData,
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
        focus, (from_tx, from_rx) = bent._focus(), _edges(bent)
        receiving = CurvedEnd(rx, rx_shifts[bent.rx], Bends(bent.arrival, focus[:, 1], from_rx, length[~specular]))
        sending = CurvedEnd(tx, tx_shifts[bent.tx], Bends(bent.departure, focus[:, 0], from_tx, length[~specular]))
        add_paths(*links_of(response, bent), bent, tones, receiving, sending)


def _edges(paths: PathData) -> tuple[np.ndarray, np.ndarray]:
    """The direction of each path's edge, or 0, as the transmitter and as the receiver see it in their mirrors."""
    (rows, interactions, profiles), tables = paths._routes, paths._tables
    from_rx = np.zeros((len(rows), 3))
    if profiles is not None:
        from_rx[rows["profile"] > 0] = profiles.heads["axis"][rows["profile"][rows["profile"] > 0] - 1]
    for step in range(rows["interaction_count"].max()):
        some = np.flatnonzero((rows["interaction_count"] > step) & (rows["profile"] == 0))
        interaction = interactions[rows["first_interaction"][some] + step]
        bends, reflects = interaction["kind"] == Kind.WEDGE, interaction["kind"] == Kind.REFLECTION
        from_rx[some[bends]] = tables.wedges["direction"][interaction["item"][bends]]
        normals, seen = tables.faces["normal"][interaction["item"][reflects]], from_rx[some[reflects]]
        from_rx[some[reflects]] = seen - 2 * normals * np.sum(normals * seen, axis=1, keepdims=True)
    return np.einsum("nji,nj->ni", paths._mirrors(), from_rx), from_rx


def _add_specular(
    response: np.ndarray,
    paths: PathData,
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
        rows["length"] = _by_pair(lengths)
        rows["arrival"], rows["departure"] = _by_pair(arrivals), _by_pair(departures)
        add_paths(
            [target[i : i + 1, j : j + 1] for i, j in zip(r, t, strict=True) for target in targets],
            np.add.outer(np.arange(len(r)) * len(targets), link).ravel(),
            replace(moved, _routes=Routes(rows, moved._routes.interactions)),
            tones,
            OnePort(_by_pair(port_fields(rx, r, arrivals) * apart[..., None])),
            OnePort(_by_pair(port_fields(tx, t, departures))),
        )


def _by_pair(values: np.ndarray) -> np.ndarray:
    """From (path, pair, ...) to one axis, on which each pair's paths follow each other."""
    return values.swapaxes(0, 1).reshape(-1, *values.shape[2:])
