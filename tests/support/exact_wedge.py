"""Exact solutions for a wedge whose open side spans the azimuths 0 to nπ."""

import numpy as np
from scipy.special import hankel2, jv


def line_source(n, source, receiver, hard):
    """The eigenfunction series for a conductor, with H₀⁽²⁾(kd) in free space. Each end is (k·radius, azimuth).

    Harrington, Time-Harmonic Electromagnetic Fields, section 5-10. The radii must differ, or it hardly converges.
    """
    near, far = sorted((source[0], receiver[0]))
    order = np.arange(int(n * (near + 12 * near ** (1 / 3) + 10))) / n
    shape = np.cos if hard else np.sin
    weights = np.where(order == 0, 2, 4) / n * jv(order, near) * hankel2(order, far) * shape(order * source[1])
    return shape(np.multiply.outer(receiver[1], order)) @ weights


def impedance_corner(phi_in, phi_out, impedance):
    """Maliuzhinets's far field of a right-angled wedge, in units where a conductor's is a sum of four cotangents.

    Each face reflects with (sin χ − impedance)/(sin χ + impedance) at the grazing angle χ.
    """
    n, brewster = 1.5, np.arcsin(impedance + 0j)
    half = n * np.pi / 2

    def product(angle):
        shifted = (angle + face + sign * (np.pi / 2 - brewster) for face in (half, -half) for sign in (1, -1))
        return np.prod([np.cos((z - np.pi) / 6) * np.cos((z + np.pi) / 6) / np.cos(z / 6) for z in shifted], axis=0)

    def spectrum(angle):
        source = half - phi_in
        return product(angle) / product(source) * np.cos(source / n) / (np.sin(angle / n) - np.sin(source / n))

    return 2 * (spectrum(half - phi_out + np.pi) - spectrum(half - phi_out - np.pi))
