"""The field round one wedge, with no scene."""

import math

import numpy as np
from numpy.typing import ArrayLike

from diffraction.wedge.rays import LINK, wedge_rays
from raytrace.base.checks import choice, finite_array
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError
from raytrace.base.units import parse_frequency
from raytrace.base.warn import warn
from raytrace.media.material import Material, find_material
from raytrace.media.table import material_table, warn_outside_bands

PARTS = ("direct", "reflected", "diffracted")
MOST_LINKS = 10_000_000
_LINKS_AT_ONCE = 50_000
_SLACK = 1e-9  # radians by which rounding may put an end behind a face
NEAREST, FARTHEST = 1e-9, 1e9


def wedge_field(
    interior_angle: ArrayLike,
    source_distance: ArrayLike,
    source_angle: ArrayLike,
    receiver_distance: ArrayLike,
    receiver_angle: ArrayLike,
    frequency: ArrayLike | str,
    polarization: str,
    *,
    material: str | Material = "pec",
    along_edge: ArrayLike = 0.0,
    method: str = "utd",
    part: str = "total",
) -> np.ndarray:
    """A point source's field round an endless wedge. Numbers broadcast.

    Args:
        interior_angle: in radians. It is 0 for a thin screen, π/2 for the corner of a building, and at most π.
        source_distance: from the edge, at right angles to it, in metres.
        source_angle: in radians about the edge from one face, through the open side, from 0 to 2π − `interior_angle`.
        receiver_distance: as `source_distance`.
        receiver_angle: as `source_angle`, from the same face.
        frequency: in hertz, or text such as "3.5GHz".
        polarization: at both ends. "soft" has the electric field in the plane of the ray and the edge, and "hard" has
            it across. "horizontal" and "vertical" are the same two, for a level edge.
        material: a name or an rt.Material. One with a thickness makes a hollow corner of two walls, which the direct
            ray passes through.
        along_edge: how far apart the ends are along the edge, in metres, for oblique incidence.
        method: "utd", which `trace` uses, or "luebbers". They are the same for a perfect conductor.
        part: "total", or one of its terms: "direct", "reflected" or "diffracted".

    Returns:
        The complex field over the field in free space, so that the loss in dB is −20·log₁₀|field|.
    """
    hard = choice(polarization, "polarization", ("soft", "hard", "horizontal", "vertical")) in ("hard", "vertical")
    luebbers = choice(method, "method", ("utd", "luebbers")) == "luebbers"
    part = choice(part, "part", ("total", *PARTS))
    substance = find_material(material)
    given = {
        "interior_angle": interior_angle,
        "source_distance": source_distance,
        "source_angle": source_angle,
        "receiver_distance": receiver_distance,
        "receiver_angle": receiver_angle,
        "along_edge": along_edge,
        "frequency": parse_frequency(frequency) if isinstance(frequency, str) else frequency,
    }
    values = _broadcast({name: finite_array(value, name) for name, value in given.items()})
    links, frequencies = _links(values), values["frequency"].ravel()
    warn_outside_bands([substance], np.unique(frequencies))
    rays = np.empty((len(links), len(PARTS)), complex)
    for start in range(0, len(links), _LINKS_AT_ONCE):
        some = slice(start, start + _LINKS_AT_ONCE)
        distinct, which = np.unique(frequencies[some], return_inverse=True)
        wedge_rays(links[some], material_table([substance], distinct)[which, 0], hard, luebbers, rays[some])
    field = rays.sum(axis=1) if part == "total" else rays[:, PARTS.index(part)]
    return field.reshape(values["frequency"].shape)[()]


def _broadcast(values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    try:
        shape = np.broadcast_shapes(*(value.shape for value in values.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {value.shape}" for name, value in values.items() if value.ndim)
        raise InputError(f"the shapes do not broadcast together: {shapes}") from None
    if math.prod(shape) > MOST_LINKS:
        raise InputError(f"{math.prod(shape):,} fields are more than the limit of {MOST_LINKS:,}: split the call")
    return {name: np.broadcast_to(value, shape) for name, value in values.items()}


def _links(values: dict[str, np.ndarray]) -> np.ndarray:
    links = np.empty(values["frequency"].size, LINK)
    if not len(links):
        return links
    for extreme in (values["frequency"].min(), values["frequency"].max()):
        parse_frequency(extreme)
    span = 2 * np.pi - _angle(values, "interior_angle", np.pi)
    links["n"], links["k"] = span / np.pi, 2 * np.pi / SPEED_OF_LIGHT * values["frequency"].ravel()
    links["phi_in"], links["phi_out"] = _angle(values, "source_angle", span), _angle(values, "receiver_angle", span)
    links["along"] = _length(values, "along_edge", -FARTHEST)
    links["rho_in"] = _length(values, "source_distance", NEAREST)
    links["rho_out"] = _length(values, "receiver_distance", NEAREST)
    if (links["k"] * np.minimum(links["rho_in"], links["rho_out"])).min() < 2 * np.pi:
        warn("an end is within a wavelength of the edge, where rays are a rough guide")
    return links


def _angle(values: dict[str, np.ndarray], name: str, most: float | np.ndarray) -> np.ndarray:
    angles, most = np.broadcast_arrays(values[name].ravel(), most)
    for wrong in np.flatnonzero((angles < -_SLACK) | (angles > most + _SLACK))[:1]:
        angle, limit = angles[wrong], most[wrong]
        raise InputError(
            f"{name} must be from 0 to {limit:.4g} radians ({math.degrees(limit):.6g}°), "
            f"not {angle:g} ({math.degrees(angle):.6g}°)"
        )
    return np.clip(angles, 0, most)


def _length(values: dict[str, np.ndarray], name: str, least: float) -> np.ndarray:
    lengths = values[name].ravel()
    for wrong in lengths[(lengths < least) | (lengths > FARTHEST)][:1]:
        raise InputError(f"{name} must be from {least:g} to {FARTHEST:g} m, not {wrong:g}")
    return lengths
