"""Directions: their angles, their polarisation bases, and the rotations that aim an antenna."""

import math

import numpy as np


def angles(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Zenith θ and azimuth φ of unit vectors. Straight up has φ = 0, and straight down φ = π."""
    x, y, z = np.moveaxis(directions, -1, 0)
    level = np.hypot(x, y)
    return np.arctan2(level, z), np.where(level > 0, np.arctan2(y, x), np.where(z > 0, 0.0, np.pi))


def direction(zenith: np.ndarray | float, azimuth: np.ndarray | float) -> np.ndarray:
    """The inverse of `angles`."""
    level = np.sin(zenith)
    return np.stack(np.broadcast_arrays(level * np.cos(azimuth), level * np.sin(azimuth), np.cos(zenith)), axis=-1)


def basis(directions: np.ndarray) -> np.ndarray:
    """The rows θ̂ and φ̂ of each unit vector, as (..., 2, 3)."""
    x, y, z = np.moveaxis(directions, -1, 0)
    level = np.hypot(x, y)
    divisor = np.where(level > 0, level, 1.0)
    cos, sin = np.where(level > 0, x / divisor, np.sign(z)), y / divisor
    rows = np.stack([z * cos, z * sin, -level, -sin, cos, np.zeros_like(z)], axis=-1)
    return rows.reshape(*z.shape, 2, 3)


def rotation(azimuth_deg: float, tilt_deg: float, roll_deg: float) -> np.ndarray:
    """Roll about x, then tilt x downwards, then turn about z: the order of 3GPP TR 38.901, section 7.1."""
    (ca, sa), (ct, st), (cr, sr) = (_cos_sin(angle) for angle in (azimuth_deg, tilt_deg, roll_deg))
    turn = np.array([[ca, -sa, 0], [sa, ca, 0], [0, 0, 1]])
    tilt = np.array([[ct, 0, st], [0, 1, 0], [-st, 0, ct]])
    roll = np.array([[1, 0, 0], [0, cr, -sr], [0, sr, cr]])
    return turn @ tilt @ roll


def rotation_angles(matrix: np.ndarray) -> tuple[float, float, float]:
    """The inverse of `rotation`."""
    level = math.hypot(matrix[0, 0], matrix[1, 0])
    azimuth = math.degrees(math.atan2(matrix[1, 0], matrix[0, 0])) if level > 1e-12 else 0.0
    tilt = math.degrees(math.atan2(-matrix[2, 0], level))
    roll = rotation(azimuth, tilt, 0).T @ matrix
    return azimuth, tilt, math.degrees(math.atan2(roll[2, 1], roll[1, 1]))


def _cos_sin(degrees: float) -> tuple[float, float]:
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return (round(cos), round(sin)) if degrees % 90 == 0 else (cos, sin)
