"""Materials at given frequencies: the table that compiled code reads."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import ArrayLike

from materials.itu_p2040 import LIBRARY, complex_permittivity, outside_bands
from materials.record import LOBES, MEDIUM
from raytrace.base.warn import warn
from raytrace.media.material import Material, electrical_constants, layers_of
from raytrace.media.scattering import Scattering

_is_band_warning_left_to_caller = ContextVar("is_band_warning_left_to_caller", default=False)


def material_table(materials: Sequence[Material], frequencies: ArrayLike, carrier: float | None = None) -> np.ndarray:
    """MEDIUM records, as (frequency, material). Near a `carrier`, the library's rows are those that serve there."""
    hertz = np.atleast_1d(np.asarray(frequencies, float))
    table = np.zeros((len(hertz), len(materials)), MEDIUM)
    for column, material in zip(table.T, materials, strict=True):
        for index, (layer, thickness) in enumerate(layers_of(material)):
            column["permittivity"][:, index] = complex_permittivity(*electrical_constants(layer, hertz, carrier), hertz)
            column["thickness"][:, index] = thickness
        column["layer_count"] = len(layers_of(material))
        column["penetrable"] = material.penetrable
        rough = material.scattering or Scattering(0)
        column["roughness"] = rough.coefficient
        column["of_incident"] = rough.reference == "incident" and rough.coefficient**2 > 0
        column["specular"] = 1 if rough.reference == "incident" else math.sqrt(1 - rough.coefficient**2)
        column["lobe"] = LOBES.index(rough.lobe)
        for key in ("exponent", "back_exponent", "forward_share", "cross_polar"):
            column[key] = getattr(rough, key) or 0
    return table


def warn_outside_bands(materials: Iterable[Material], frequencies: ArrayLike) -> None:
    """One warning that names every library material whose constants have to be extrapolated."""
    hertz = np.atleast_1d(np.asarray(frequencies, float))
    used = sorted({layer.like for material in materials for layer, _ in layers_of(material) if layer.like})
    outside = {name: mask for name in used if (mask := outside_bands(name, hertz)).any()}
    if not outside or _is_band_warning_left_to_caller.get():
        return
    strays = hertz[np.any(list(outside.values()), axis=0)] / 1e9
    where = f"{strays.min():g}" if strays.min() == strays.max() else f"{strays.min():g} to {strays.max():g}"
    listed = "; ".join(
        f"{name} ({', '.join(f'{band.lowest_ghz:g}-{band.highest_ghz:g}' for band in sorted(LIBRARY[name]))} GHz)"
        for name in outside
    )
    message = f"{where} GHz is outside the ITU-R P.2040 bands of {listed}, so the nearest band is extrapolated"
    if grounds := [name for name in outside if name.endswith("_ground")]:
        message += (
            f"; P.2040 forbids that for {' and '.join(grounds)}, whose law holds only from 1 to 10 GHz: "
            "give the ground's permittivity and conductivity, such as ITU-R P.527 has"
        )
    warn(message)


@contextmanager
def no_band_warning() -> Iterator[None]:
    """For work at a carrier, whose caller goes on to warn of the whole band round it."""
    token = _is_band_warning_left_to_caller.set(True)
    try:
        yield
    finally:
        _is_band_warning_left_to_caller.reset(token)
