"""Which paths a link keeps: those within the dynamic range of its total, by their true fields."""

import numpy as np

from raytrace.propagation.records import Kind, Routes


def strengths(matrices: np.ndarray) -> np.ndarray:
    """Each path's gain in its stronger polarisation: the square of its (2, 2) matrix's greater singular value."""
    scale = np.abs(matrices).max(axis=(1, 2), initial=1e-300)
    a, b, c, d = (matrices / scale[:, None, None]).reshape(-1, 4).T
    half_sum = 0.5 * sum(each.real**2 + each.imag**2 for each in (a, b, c, d))
    return scale**2 * (half_sum + np.sqrt((half_sum**2 - np.abs(a * d - b * c) ** 2).clip(min=0)))


def is_in_range(routes: Routes, matrices: np.ndarray, dynamic_range_db: float) -> np.ndarray:
    """For each of the routes of a run of targets. A link's diffuse paths count together, and its best path stays."""
    targets, strength = routes.rows["rx"], strengths(matrices)
    totals, best = np.bincount(targets, strength), np.zeros(targets.max(initial=-1) + 1)
    tiles_before = np.r_[0, np.cumsum(routes.interactions["kind"] == Kind.DIFFUSE)]
    firsts = routes.rows["first_interaction"]
    is_diffuse = tiles_before[firsts + routes.rows["interaction_count"]] > tiles_before[firsts]
    strength = np.where(is_diffuse, np.bincount(targets, strength * is_diffuse)[targets], strength)
    np.maximum.at(best, targets, strength)
    return strength >= np.minimum(totals * 10 ** (-dynamic_range_db / 10), best)[targets]
