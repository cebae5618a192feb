"""Which paths a link keeps: those within the dynamic range of its total, by their true fields."""

import numpy as np

from raytrace.propagation.records import Kind, Routes

_CROWDED_SHARE, _FEW_PATHS = 0.4, 100


def strengths(matrices: np.ndarray) -> np.ndarray:
    """Each path's gain in its stronger polarisation: the square of its (2, 2) matrix's greater singular value."""
    scale = np.abs(matrices).max(axis=(1, 2), initial=1e-300)
    a, b, c, d = (matrices / scale[:, None, None]).reshape(-1, 4).T
    half_sum = 0.5 * sum(each.real**2 + each.imag**2 for each in (a, b, c, d))
    return scale**2 * (half_sum + np.sqrt((half_sum**2 - np.abs(a * d - b * c) ** 2).clip(min=0)))


def is_in_range(routes: Routes, matrices: np.ndarray, dynamic_range_db: float) -> np.ndarray:
    """For each of the routes of a run of targets. A link's diffuse paths count together.

    A link takes its paths, the strongest first, for as long as each is in range of the sum so far. So its best path
    always stays, and the total is that of the paths that it keeps.
    """
    targets, strength = routes.rows["rx"], strengths(matrices)
    tiles_before = np.r_[0, np.cumsum(routes.interactions["kind"] == Kind.DIFFUSE)]
    firsts = routes.rows["first_interaction"]
    is_single = tiles_before[firsts + routes.rows["interaction_count"]] == tiles_before[firsts]
    diffuse = np.bincount(targets[~is_single], strength[~is_single], targets.max(initial=-1) + 1)
    owners, strength = np.r_[targets[is_single], np.arange(len(diffuse))], np.r_[strength[is_single], diffuse]
    is_kept = _strongest_in_range(owners, strength, 10 ** (-dynamic_range_db / 10))
    single_count = len(owners) - len(diffuse)
    kept = is_kept[single_count:][targets]
    kept[is_single] = is_kept[:single_count]
    return kept


def _strongest_in_range(owners: np.ndarray, strength: np.ndarray, least_share: float) -> np.ndarray:
    is_kept, order = np.empty(len(owners), bool), np.lexsort((-strength, owners))
    for own in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
        is_kept[own] = strength[own] >= least_share * np.cumsum(strength[own])
    return is_kept


def are_crowded(path_counts: np.ndarray, dynamic_range_db: float) -> np.ndarray:
    """Whether links keep so many paths that even their mean one is barely in range. Many more then lie just beyond."""
    return path_counts > max(_CROWDED_SHARE * 10 ** (dynamic_range_db / 10), _FEW_PATHS)
