"""Giving a gain to a pattern whose file has only its shape, and changing the gain of one that has its own."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from raytrace.antennas.directions import direction
from raytrace.antennas.patterns.tabulated import Tabulated
from raytrace.antennas.patterns.two_cuts import TwoCuts
from raytrace.base.errors import InputError

FilePattern = TwoCuts | Tabulated


def peak_db(pattern: FilePattern) -> float:
    if isinstance(pattern, TwoCuts):
        return pattern.gain_db
    return float(10 * np.log10(max(_powers(pattern.values).max(), 1e-300)))


def with_peak(pattern: FilePattern, gain_db: float) -> FilePattern:
    if isinstance(pattern, TwoCuts):
        return replace(pattern, gain_db=gain_db)
    return Tabulated(pattern.zeniths, pattern.azimuths, pattern.values * 10 ** ((gain_db - peak_db(pattern)) / 20))


def directivity_db(pattern: FilePattern, path: Path) -> float:
    """The peak over the mean of the whole sphere, which is the gain of a lossless antenna of this shape."""
    if isinstance(pattern, TwoCuts):
        zeniths, azimuths = np.radians(np.arange(0, 180.1, 0.5)), np.radians(np.arange(0, 361, 2))
        powers = pattern.amplitude(direction(zeniths[:, None], azimuths)) ** 2
    else:
        zeniths, azimuths, powers = np.radians(pattern.zeniths), np.radians(pattern.azimuths), _powers(pattern.values)
    # Each sample stands for the band of the sphere that lies nearest to it.
    borders = np.concatenate([zeniths[:1], (zeniths[1:] + zeniths[:-1]) / 2, zeniths[-1:]])
    mean = -np.diff(np.cos(borders)) @ np.trapezoid(powers, azimuths) / (4 * np.pi)
    if not mean > 1e-200:
        raise InputError(f"{path}: the field is zero in every direction")
    return peak_db(pattern) - float(10 * np.log10(mean))


def _powers(values: np.ndarray) -> np.ndarray:
    return np.sum(np.abs(values) ** 2, axis=-1)
