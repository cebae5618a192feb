"""What blockers leave of each path's field."""

import math
from collections.abc import Sequence

import numpy as np

from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.propagation.attenuation.screens import WORK_ROWS, Polylines, Screens, Waves, fill_shadows
from raytrace.propagation.records import Kind, Routes, spans
from raytrace.scene.blockers import Blocker
from raytrace.scene.course import states_at


def polylines_of(routes: Routes, tx_positions: np.ndarray, rx_positions: np.ndarray) -> Polylines:
    """At rest. A path runs straight through a wall, so that is no corner."""
    rows = routes.rows
    met = spans(rows["first_interaction"], rows["interaction_count"])
    is_corner = routes.interactions["kind"][met] != Kind.TRANSMISSION
    owners = np.repeat(np.arange(len(rows)), rows["interaction_count"])[is_corner]
    firsts = np.append(0, np.cumsum(np.bincount(owners, minlength=len(rows)) + 2))
    corners = np.empty((firsts[-1], 3))
    corners[np.arange(len(owners)) + 2 * owners + 1] = routes.interactions["point"][met[is_corner]]
    corners[firsts[:-1]], corners[firsts[1:] - 1] = tx_positions[rows["tx"]], rx_positions[rows["rx"]]
    return Polylines(corners, firsts, np.zeros((len(rows), 2, 3)), np.zeros(len(rows)))


def picked(lines: Polylines, index: np.ndarray) -> Polylines:
    counts = np.diff(lines.firsts)[index]
    corners, firsts = lines.corners[spans(lines.firsts[index], counts)], np.append(0, np.cumsum(counts))
    return Polylines(corners, firsts, lines.end_velocities[index], lines.closing_rates[index])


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
    per_metre = frequencies / SPEED_OF_LIGHT
    waves = Waves(per_metre, 2 * np.sqrt(per_metre), float(reach))
    fill_shadows(lines, screens, waves, np.empty((WORK_ROWS, len(frequencies))), out)
    return out


def shade(
    matrices: np.ndarray,
    frequencies: np.ndarray,
    routes: Routes,
    tx_positions: np.ndarray,
    rx_positions: np.ndarray,
    blockers: Sequence[Blocker],
) -> None:
    """Put the shadows of time 0 on (path, frequency, 2, 2) matrices, in place."""
    factors = shadows(polylines_of(routes, tx_positions, rx_positions), screens_of(blockers, np.zeros(1)), frequencies)
    matrices *= factors[..., 0].T[..., None, None]
