"""Each indoor cell takes the best, over its building's façades, of the gain just outside less the entry loss."""

from collections.abc import Iterator, Sequence

import numpy as np

from materials.building_entry import EntryLaw
from raytrace.maps.entry.facades import Facades
from raytrace.maps.grid import Grid
from raytrace.maps.solver.best_beams import BestValues

_PAIRS_AT_ONCE = 1 << 18


def fill_indoors(
    maps: Sequence[BestValues],
    grid: Grid,
    facades: Facades,
    outside: Sequence[BestValues],
    sites: np.ndarray,
    law: EntryLaw,
    frequency: float,
) -> None:
    """Raise cells of each transmitter's map in place. `outside` has each transmitter's values at `facades.outside`.

    A cell keeps its own paths' gain if that is greater, as it is by a window that the scene has.
    """
    entering = [
        values.gain_db - law.facade_loss_db(frequency, _elevations_deg(facades.outside, site))
        for values, site in zip(outside, sites, strict=True)
    ]
    is_unreached = [np.isneginf(values.gain_db) for values in maps]
    for building in facades.buildings:
        for cells in _lots(building.cells, _PAIRS_AT_ONCE // len(building.pieces) + 1):
            depth_loss = law.loss_db_per_m * _distances(grid.plan_of(cells), facades.ends[building.pieces])
            for site, inside in enumerate(maps):
                gains = entering[site][building.pieces] - depth_loss
                gain_db, piece = gains.max(axis=1), building.pieces[gains.argmax(axis=1)]
                better = gain_db > inside.gain_db[cells]
                if building.is_borrowed:  # under a canopy beside a house, the traced paths are the truth
                    better &= is_unreached[site][cells]
                raised, piece = cells[better], piece[better]
                inside.gain_db[raised] = gain_db[better]
                inside.delay_spread[raised] = outside[site].delay_spread[piece]
                inside.beam[raised] = outside[site].beam[piece]


def _lots(cells: np.ndarray, size: int) -> Iterator[np.ndarray]:
    return (cells[start : start + size] for start in range(0, len(cells), size))


def _elevations_deg(points: np.ndarray, site: np.ndarray) -> np.ndarray:
    x, y, z = (site - points).T
    return np.degrees(np.arctan2(z, np.hypot(x, y)))


def _distances(points: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """(point, piece), in plan."""
    along, offsets = ends[:, 1] - ends[:, 0], points[:, None] - ends[:, 0]
    shares = np.clip(np.sum(offsets * along, axis=-1) / np.sum(along**2, axis=-1), 0, 1)
    return np.linalg.norm(offsets - shares[..., None] * along, axis=-1)
