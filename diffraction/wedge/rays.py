"""The three kinds of ray from a point source near one endless wedge, whose faces are alike."""

import cmath
import math

import numpy as np

from diffraction.wedge.coefficient import ON_BOUNDARY, RIM, face_reflection, face_transmission, wedge_matrix
from geometry.jit.decorators import kernel, routine
from materials.record import Medium

# Cylindrical coordinates about the edge, with the receiver `along` it from the source.
LINK = np.dtype([(name, "f8") for name in ("n", "rho_in", "phi_in", "rho_out", "phi_out", "along", "k")])


@routine
def _straight(rho_in: float, phi_in: float, rho_out: float, phi_out: float, along: float) -> tuple[float, float, float]:
    """The length of the straight ray, the azimuth that it comes from, and sin β₀."""
    back = cmath.rect(rho_in, phi_in) - cmath.rect(rho_out, phi_out)
    length = math.hypot(abs(back), along)
    return length, math.atan2(back.imag, back.real), abs(back) / (length + 1e-300)


@routine
def _through(n: float, azimuth: float, sin_beta: float, cos_beta: float, k: float, face: Medium, hard: bool) -> complex:
    """The co-polar T of the sheet, or of both faces."""
    b_0, x_0, p_0 = face_transmission(face, True, abs(math.sin(azimuth)), _cosine(azimuth), sin_beta, cos_beta, k)
    b_n, x_n, p_n = 1 + 0j, 0j, 1 + 0j
    if n <= RIM:
        azimuth -= n * math.pi
        b_n, x_n, p_n = face_transmission(face, True, abs(math.sin(azimuth)), _cosine(azimuth), sin_beta, cos_beta, k)
    return (p_0 * p_n if hard else b_0 * b_n) + x_0 * x_n


@routine
def _cosine(azimuth: float) -> float:
    """cos of the azimuth, between 0 and π, of the same line."""
    return math.cos(azimuth % math.pi)


@kernel
def wedge_rays(links: np.ndarray, faces: np.ndarray, hard: bool, luebbers: bool, rays: np.ndarray) -> None:
    """Fill `rays` (link, 3) with the direct, reflected and diffracted co-polar fields over that of free space."""
    for index in range(len(links)):
        link, face = links[index], faces[index]
        n, along, k = link["n"], link["along"], link["k"]
        rho_in, phi_in, rho_out, phi_out = link["rho_in"], link["phi_in"], link["rho_out"], link["phi_out"]
        direct, azimuth, sin_beta = _straight(rho_in, phi_in, rho_out, phi_out, along)
        rays[index, 0] = 1
        if math.pi - abs(phi_out - phi_in) <= ON_BOUNDARY:
            rays[index, 0] = _through(n, azimuth, sin_beta, along / direct, k, face, hard)

        rays[index, 1] = 0
        for side in range(2):
            from_in, from_out = (n * math.pi - phi_in, n * math.pi - phi_out) if side else (phi_in, phi_out)
            if math.pi - (from_in + from_out) >= -ON_BOUNDARY:
                length, azimuth, sin_beta = _straight(rho_in, -from_in, rho_out, from_out, along)
                sine, front = abs(math.sin(azimuth)), side == 0 or n <= RIM
                bb, _, pp = face_reflection(face, front, sine, 1.0, sin_beta, along / (length + 1e-300), k)
                spreading = direct / length if length else 1.0
                rays[index, 1] += (pp if hard else bb) * cmath.rect(spreading, k * (direct - length))

        length = math.hypot(rho_in + rho_out, along)
        sin_beta = (rho_in + rho_out) / length
        distance = rho_in * rho_out / length
        bb, _, _, pp = wedge_matrix(
            n, phi_in, phi_out, sin_beta, along / length, distance, k, face, True, face, n <= RIM, 2, luebbers
        )
        spreading = direct * sin_beta / math.sqrt(rho_in * rho_out * length)
        rays[index, 2] = (pp if hard else bb) * cmath.rect(spreading, k * (direct - length))
