"""Patterns tabulated over the sphere in a CSV file."""

from pathlib import Path

import numpy as np

from raytrace.antennas.directions import angles
from raytrace.antennas.patterns.analytic import Jones, Pattern
from raytrace.base.errors import InputError
from raytrace.base.units import DEGREES
from raytrace.base.warn import warn
from raytrace.files.csv_reader import Column, Table, read_columns

_DECIBELS = {"db": 1.0, "dbi": 1.0}


def _optional(units: dict[str, float], *aliases: str, unless: tuple[str, ...] = ()) -> Column:
    groups = [(name,) for name in unless]
    return Column(aliases, units, required=False, unless=groups, doubtful_unit=units is _DECIBELS)


_GAINS = ("total gain", "gain total", "realized gain", "directivity")
_COLUMNS = {
    "azimuth": Column(("phi", "az", "φ"), units=DEGREES),
    "zenith": _optional(DEGREES, "theta", "θ"),
    "elevation": _optional(DEGREES, "el", unless=("zenith",)),
    "gain": _optional(_DECIBELS, *_GAINS, "dB(RealizedGainTotal)", "dB(GainTotal)", unless=("gain_theta", "gain_phi")),
    "phase": _optional(DEGREES, unless=("gain_theta", "gain_phi")),
    **{f"gain_{part}": _optional(_DECIBELS, f"{part} gain", f"dB(Gain{part})") for part in ("theta", "phi")},
    **{f"phase_{part}": _optional(DEGREES, f"{part} phase") for part in ("theta", "phi")},
}


class Tabulated(Pattern):
    """Values on a grid of zenith and azimuth in degrees, with one component or two. Off the grid the field is 0."""

    def __init__(self, zeniths: np.ndarray, azimuths: np.ndarray, values: np.ndarray) -> None:
        self.zeniths, self.azimuths, self.values = zeniths, azimuths, values
        self.polarised = values.shape[-1] == 2
        self._contents = (zeniths.tobytes(), azimuths.tobytes(), values.tobytes())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tabulated) and self._contents == other._contents

    def __hash__(self) -> int:
        return hash(self._contents)

    def field(self, directions: np.ndarray, jones: Jones) -> np.ndarray:
        zenith, azimuth = np.degrees(angles(directions))
        azimuth = (azimuth - self.azimuths[0] + 1e-9) % 360 + self.azimuths[0] - 1e-9
        corners = [
            (row_weight * column_weight)[..., None] * self.values[row, column]
            for row, row_weight in _neighbours(self.zeniths, zenith)
            for column, column_weight in _neighbours(self.azimuths, azimuth)
        ]
        # The size is interpolated on its own, or a phase that turns between samples would make a dip.
        blend, size = np.sum(corners, axis=0), np.abs(corners).sum(axis=0)
        field = size * np.exp(1j * np.angle(blend))
        return field if self.polarised else field * np.array(jones)


def _neighbours(grid: np.ndarray, at: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    below = np.clip(np.searchsorted(grid, at) - 1, 0, len(grid) - 2)
    share = np.clip((at - grid[below]) / (grid[below + 1] - grid[below]), 0, 1)
    inside = (at > grid[0] - 1e-6) & (at < grid[-1] + 1e-6)
    return [(below, (1 - share) * inside), (below + 1, share * inside)]


def read_tabulated(path: Path) -> Tabulated:
    table = read_columns(path, _COLUMNS)
    if "zenith" not in table and "elevation" not in table:
        raise InputError(f"{path}: needs a column named elevation_deg or zenith_deg")
    zenith = table["zenith"] if "zenith" in table else 90 - table["elevation"]
    if (wild := (np.abs(zenith) > 360) | (np.abs(table["azimuth"]) > 720)).any():
        raise InputError(f"{path}, line {table.lines[wild][0]}: the angles go round more than once")
    return on_a_grid(zenith, table["azimuth"], _values(table, path), path)


def on_a_grid(zenith: np.ndarray, azimuth: np.ndarray, values: np.ndarray, path: Path) -> Tabulated:
    """From directions in degrees, in any order, and their (N, 1 or 2) complex values."""
    if len(np.unique(zenith + 1j * azimuth)) < len(zenith):
        raise InputError(f"{path}: lists a direction more than once: keep one frequency and one port a file")
    # Solvers often sweep θ through a whole turn and φ through half of one. Beyond a pole, θ̂ and φ̂ both change sign.
    zenith = np.round(zenith, 3) % 360
    beyond, sign = zenith > 180, -1 if values.shape[1] == 2 else 1
    zenith, azimuth = np.where(beyond, 360 - zenith, zenith), azimuth + 180 * beyond
    values = np.where(beyond[:, None], sign * values, values)
    pole = (zenith % 180 == 0) & beyond.any()
    zenith, azimuth = np.append(zenith, zenith[pole]), np.append(azimuth, azimuth[pole] + 180)
    values = np.concatenate([values, sign * values[pole]])

    zeniths, azimuths, grid = _grid(np.round(zenith, 3), np.round(np.round(azimuth, 3) % 360, 3), values, path)
    return _closed(zeniths, azimuths, grid, path)


def _values(table: Table, path: Path) -> np.ndarray:
    polarised = "gain_theta" in table or "gain_phi" in table
    if not polarised and "gain" not in table:
        raise InputError(f"{path}: needs a column named gain_db, or the columns gain_theta_db and gain_phi_db")
    if "gain_theta" in table and "gain_phi" in table and ("phase_theta" in table) != ("phase_phi" in table):
        raise InputError(f"{path}: has the phase of one component alone: give phase_theta_deg and phase_phi_deg")
    if "gain_theta" in table and "gain_phi" in table and "phase_theta" not in table:
        warn(f"{path}: has no phases, so its two components are taken to be in phase: the polarisation is linear")
    components = []
    for part in ("_theta", "_phi") if polarised else ("",):
        gain_db = table.get(f"gain{part}", np.full(len(table.lines), -np.inf))
        if gain_db.max() > 100:
            raise InputError(f"{path}, line {table.lines[gain_db.argmax()]}: {gain_db.max():g} is not a gain in dBi")
        components.append(10 ** (gain_db / 20) * np.exp(1j * np.radians(table.get(f"phase{part}", 0.0))))
    return np.stack(components, axis=1)


def _grid(zenith: np.ndarray, azimuth: np.ndarray, values: np.ndarray, path: Path) -> tuple[np.ndarray, ...]:
    zeniths, row = np.unique(zenith, return_inverse=True)
    azimuths, column = np.unique(azimuth, return_inverse=True)
    if len(zeniths) < 2 or len(azimuths) < 2:
        raise InputError(f"{path}: is a single cut: a pattern needs a grid of azimuths and elevations")
    cells, first = np.unique(row * len(azimuths) + column, return_index=True)
    if len(cells) < len(zeniths) * len(azimuths):
        gap = np.flatnonzero(np.append(cells, -1) != np.arange(len(cells) + 1))[0]
        at = f"azimuth {azimuths[gap % len(azimuths)]:g}°, zenith {zeniths[gap // len(azimuths)]:g}°"
        raise InputError(f"{path}: is cut off, or is not a full grid: there is no row for {at}")
    return zeniths, azimuths, values[first].reshape(len(zeniths), len(azimuths), -1)


def _closed(zeniths: np.ndarray, azimuths: np.ndarray, values: np.ndarray, path: Path) -> Tabulated:
    """Join the grid across its seam and carry it to the poles, where the gap is no wider than its steps."""
    gaps = np.diff(azimuths, append=azimuths[0] + 360)
    order = np.roll(np.arange(len(azimuths)), -1 - int(gaps.argmax()))
    azimuths, values = azimuths[order[0]] + (azimuths[order] - azimuths[order[0]]) % 360, values[:, order]
    if gaps.max() <= 1.5 * np.diff(azimuths).max():
        azimuths, values = np.append(azimuths, azimuths[0] + 360), np.concatenate([values, values[:, :1]], axis=1)
    step = np.diff(zeniths).max()
    if 0 < zeniths[0] <= step:
        zeniths, values = np.append(0.0, zeniths), np.concatenate([values[:1], values])
    if 0 < 180 - zeniths[-1] <= step:
        zeniths, values = np.append(zeniths, 180.0), np.concatenate([values, values[-1:]])
    if np.ptp(zeniths) < 180 or np.ptp(azimuths) < 360 - 1e-6:
        covered = f"zenith {zeniths[0]:g}° to {zeniths[-1]:g}° and {np.ptp(azimuths):g}° of azimuth"
        warn(f"{path}: covers only {covered}; elsewhere the antenna is deaf")
    return Tabulated(zeniths, azimuths, values)
