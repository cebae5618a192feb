"""What blockers leave of each path's field."""

import math
from collections.abc import Sequence

import numpy as np

from geometry.jit.simd import WIDTH
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.propagation.attenuation.screens import WORK_ROWS, Polylines, Screens, Waves, fill_shadows
from raytrace.propagation.records import Kind, Routes, spans
from raytrace.scene.blockers import Blocker
from raytrace.scene.course import states_at


def at_corners(
    routes: Routes, at_tx: np.ndarray, at_interactions: np.ndarray, at_rx: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Vectors in the order of the paths' corners, and where each path's start. To pass through a wall is no corner."""
    rows = routes.rows
    met = spans(rows["first_interaction"], rows["interaction_count"])
    is_corner = routes.interactions["kind"][met] != Kind.TRANSMISSION
    owners = np.repeat(np.arange(len(rows)), rows["interaction_count"])[is_corner]
    firsts = np.append(0, np.cumsum(np.bincount(owners, minlength=len(rows)) + 2))
    values = np.empty((firsts[-1], 3))
    values[np.arange(len(owners)) + 2 * owners + 1] = at_interactions[met[is_corner]]
    values[firsts[:-1]], values[firsts[1:] - 1] = at_tx[rows["tx"]], at_rx[rows["rx"]]
    return values, firsts


def polylines_of(
    routes: Routes, tx_positions: np.ndarray, rx_positions: np.ndarray, point_drift: np.ndarray | None = None
) -> Polylines:
    """At rest."""
    points = routes.interactions["point"] if point_drift is None else routes.interactions["point"] + point_drift
    corners, firsts = at_corners(routes, tx_positions, points, rx_positions)
    return Polylines(corners, firsts, np.zeros_like(corners), np.zeros(len(routes.rows)))


def picked(lines: Polylines, index: np.ndarray) -> Polylines:
    counts = lines.firsts[index + 1] - lines.firsts[index]
    own, firsts = spans(lines.firsts[index], counts), np.append(0, np.cumsum(counts))
    return Polylines(lines.corners[own], firsts, lines.velocities[own], lines.closing_rates[index])


def screens_of(blockers: Sequence[Blocker], times: np.ndarray) -> Screens:
    feet = np.empty((len(times), len(blockers), 3))
    for index, blocker in enumerate(blockers):
        feet[:, index] = states_at(blocker, times).positions
    widths, heights = np.array([each.width for each in blockers]), np.array([each.height for each in blockers])
    return Screens(times.copy(), feet, widths, heights, np.array([each.model == "metis" for each in blockers], bool))


def shadows(
    lines: Polylines, screens: Screens, frequencies: np.ndarray, reach: float = math.inf, out: np.ndarray | None = None
) -> np.ndarray:
    """(frequency, path, time) factors on the field. Edges whose detour is over `reach` metres send no wave."""
    if out is None:
        out = np.empty((len(frequencies), len(lines.closing_rates), len(screens.times)), complex)
    per_metre = np.append(frequencies, np.ones(-len(frequencies) % WIDTH)) / SPEED_OF_LIGHT
    waves = Waves(per_metre, 2 * np.sqrt(per_metre), float(reach))
    fill_shadows(lines, screens, waves, np.empty((WORK_ROWS, len(per_metre))), out)
    return out


def shade(matrices: np.ndarray, frequencies: np.ndarray, lines: Polylines, blockers: Sequence[Blocker]) -> None:
    """Put the shadows of time 0 on (path, frequency, 2, 2) matrices, in place."""
    matrices *= shadows(lines, screens_of(blockers, np.zeros(1)), frequencies)[..., 0].T[..., None, None]
