"""Spherical wavefronts: each port has its own distance and direction along a path."""

import numpy as np

from raytrace.antennas.ports import Ports
from raytrace.channel.coupling import PATHS_AT_ONCE
from raytrace.channel.synthesis.batches import add_paths, links_of
from raytrace.channel.synthesis.ports import Bends, CurvedEnd, OnePort
from raytrace.paths.data import PathData, records_of, with_routes
from raytrace.paths.images import mirror_products, seen_edges
from raytrace.propagation.records import Routes

_NO_LENGTH = 1e-9


def add_spherical(
    response: np.ndarray,
    paths: PathData,
    tones: np.ndarray,
    tx: Ports,
    rx: Ports,
    tx_shifts: np.ndarray,
    rx_shifts: np.ndarray,
) -> None:
    """The shifts move each position away from where it was traced."""
    routes, tables = records_of(paths).routes, records_of(paths).tables
    length = routes.rows["length"]
    specular = (np.strings.strip(paths.kind, "LRT") == "") & (routes.distances_to_bends()[:, 0] >= length)
    if specular.any():
        _add_specular(response, paths[specular], tones, tx, rx, tx_shifts, rx_shifts)
    if len(bent := paths[~specular]):
        bent_routes = records_of(bent).routes
        radii = bent_routes.distances_to_bends()
        from_tx, from_rx = seen_edges(bent_routes, tables, False), seen_edges(bent_routes, tables, True)
        receiving = CurvedEnd(rx, rx_shifts[bent.rx], Bends(bent.arrival, radii[:, 1], *from_rx))
        sending = CurvedEnd(tx, tx_shifts[bent.tx], Bends(bent.departure, radii[:, 0], *from_tx))
        add_paths(*links_of(response, bent), bent, tones, receiving, sending)


def _add_specular(
    response: np.ndarray,
    paths: PathData,
    tones: np.ndarray,
    tx: Ports,
    rx: Ports,
    tx_shifts: np.ndarray,
    rx_shifts: np.ndarray,
) -> None:
    """Each pair of ports becomes a link of its own, whose rays run straight to the images of its transmitting port."""
    targets, link = links_of(response, paths)
    records = records_of(paths)
    mirrors = mirror_products(records.routes, records.tables)
    to_image = records.routes.rows["length"][:, None] * paths.arrival - rx_shifts[paths.rx]
    to_image += np.einsum("nij,nj->ni", mirrors, tx_shifts[paths.tx])
    pairs, step = len(rx.positions) * len(tx.positions), max(PATHS_AT_ONCE // len(paths), 1)
    for start in range(0, pairs, step):
        r, t = np.divmod(np.arange(start, min(start + step, pairs)), len(tx.positions))
        rays = to_image[:, None] + np.einsum("nij,pj->npi", mirrors, tx.positions[t]) - rx.positions[r]
        lengths = np.linalg.norm(rays, axis=-1)
        apart = lengths > _NO_LENGTH  # two ports at one point have no direct ray
        lengths[~apart] = 1
        arrivals = np.where(apart[..., None], rays / lengths[..., None], paths.arrival[:, None])
        departures = -arrivals @ mirrors
        moved = paths[np.tile(np.arange(len(paths)), len(r))]
        routes = records_of(moved).routes
        rows = routes.rows.copy()
        rows["length"] = _by_pair(lengths)
        rows["arrival"], rows["departure"] = _by_pair(arrivals), _by_pair(departures)
        add_paths(
            [target[i : i + 1, j : j + 1] for i, j in zip(r, t, strict=True) for target in targets],
            np.add.outer(np.arange(len(r)) * len(targets), link).ravel(),
            with_routes(moved, Routes(rows, routes.interactions)),
            tones,
            OnePort(_by_pair(rx.own_fields(r, arrivals) * apart[..., None])),
            OnePort(_by_pair(tx.own_fields(t, departures))),
        )


def _by_pair(values: np.ndarray) -> np.ndarray:
    """From (path, pair, ...) to one axis, on which each pair's paths follow each other."""
    return values.swapaxes(0, 1).reshape(-1, *values.shape[2:])
