"""What a surface is made of, as the user describes it."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from materials.itu_p2040 import LIBRARY, PERFECT_CONDUCTIVITY, constants
from materials.record import MOST_LAYERS
from raytrace.base.checks import number
from raytrace.base.errors import InputError, located, suggestion
from raytrace.media.scattering import Scattering, given_fields, scattering_of

# A sheet of conductance σ·d passes at most 2/(377·σ·d) of the field, at any frequency: here −100 dB.
_OPAQUE_CONDUCTANCE = 530.0
_ALIASES = {"vacuum": "air", "perfect_conductor": "pec", "water": "fresh_water", "seawater": "sea_water"}


@dataclass(frozen=True, init=False, repr=False)
class Material:
    """A named material, made in one of three ways: like another, from constants, or from layers.

    Args:
        name: what scenes call it. Given nothing else, it is the library's material of this name.
        like: a library material's name, or an rt.Material, to take the properties of.
        permittivity: the real part of the relative permittivity, the same at every frequency.
        conductivity: in S/m, beside `permittivity`. None is 0.
        thickness: in metres, which makes a slab that rays may pass through. Without one it is an opaque half-space.
        layers: a stack of (material, thickness in metres), listed from the front.
        scattering: how rough it is, as an rt.Scattering or a table of its arguments. Without one it is smooth.
    """

    name: str
    like: str | None
    permittivity: float | None
    conductivity: float | None
    thickness: float | None
    layers: "tuple[tuple[Material, float], ...] | None"
    scattering: Scattering | None

    def __init__(
        self,
        name: str,
        *,
        like: "str | Material | None" = None,
        permittivity: float | None = None,
        conductivity: float | None = None,
        thickness: float | None = None,
        layers: "Iterable[tuple[str | Material, float]] | None" = None,
        scattering: Scattering | Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a material's name must be some text, not {name!r}")
        has_constants = permittivity is not None or conductivity is not None
        if like is None and layers is None and not has_constants:
            like = find_material(name)
        with located(f"material {name!r}"):
            if (like is not None) + has_constants + (layers is not None) > 1:
                raise InputError("give only one of: like; permittivity and conductivity; layers")
            if like is not None:
                model = find_material(like)
                like, permittivity, conductivity, layers = (
                    model.like,
                    model.permittivity,
                    model.conductivity,
                    model.layers,
                )
                thickness = model.thickness if thickness is None else thickness
                scattering = model.scattering if scattering is None else scattering
            elif has_constants:
                if permittivity is None:
                    raise InputError("conductivity needs a permittivity beside it")
                permittivity = number(permittivity, "permittivity", 1, 1e9)
                conductivity = number(0 if conductivity is None else conductivity, "conductivity", 0, 1e30)
            if layers is not None and thickness is not None:
                raise InputError("layers have their own thicknesses, so leave out thickness")
            vars(self).update(
                name=name,
                like=like,
                permittivity=permittivity,
                conductivity=conductivity,
                thickness=None if thickness is None else _thickness(thickness),
                layers=None if layers is None else _layers(layers),
                scattering=scattering_of(scattering),
            )

    def __repr__(self) -> str:
        given = (f", {key}={value!r}" for key, value in given_fields(self).items() if key != "name")
        return f"Material({self.name!r}{''.join(given)})"

    @property
    def penetrable(self) -> bool:
        """Whether rays pass through. They do not pass a half-space or a metal sheet."""
        return all(
            thickness < math.inf and _steady_conductivity(layer) * thickness < _OPAQUE_CONDUCTANCE
            for layer, thickness in layers_of(self)
        )


class Layer(NamedTuple):
    material: Material  # one that has no layers
    thickness: float  # in metres, and infinite for a half-space


def layers_of(material: Material) -> list[Layer]:
    """Any material as a stack, from the front. A slab or a half-space is its own only layer."""
    if material.layers:
        return [Layer(*pair) for pair in material.layers]
    return [Layer(material, material.thickness or math.inf)]


def electrical_constants(
    material: Material, frequencies: np.ndarray, carrier: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """ε′, and σ in S/m, at each frequency in hertz, for a material that has no layers."""
    if material.like is not None:
        return constants(material.like, frequencies, carrier)
    return np.full(frequencies.shape, material.permittivity), np.full(frequencies.shape, material.conductivity)


def _steady_conductivity(material: Material) -> float:
    if material.like == "pec":
        return PERFECT_CONDUCTIVITY
    return LIBRARY["metal"][0].c if material.like == "metal" else material.conductivity or 0.0


def library_name(name: str) -> str | None:
    """The library's spelling of a name such as "Concrete", "ceiling board" or "mat-itu_glass", if it has one."""
    word = _plain(name)
    return word if word in LIBRARY else None


def find_material(material: "str | Material") -> Material:
    """The material itself, or the library's material of that name."""
    if isinstance(material, Material):
        return material
    if not isinstance(material, str):
        raise InputError(f"a material must be a name or an rt.Material, not {material!r}")
    name = library_name(material)
    if name is None:
        raise InputError(f"unknown material {material!r}: {suggestion(_plain(material), LIBRARY)}")
    found = object.__new__(Material)
    vars(found).update({field.name: None for field in fields(Material)}, name=name, like=name)
    return found


def _plain(name: str) -> str:
    word = re.sub(r"[\s_-]+", "_", name.strip().lower()).removeprefix("mat_").removeprefix("itu_")
    return _ALIASES.get(word, word)


def _thickness(value: Any) -> float:
    return number(value, "thickness in metres", 1e-10, 1000)


def is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2


def _layers(layers: Any) -> tuple[tuple[Material, float], ...]:
    pairs = list(layers) if isinstance(layers, Iterable) else []
    if not pairs or not all(map(is_pair, pairs)):
        raise InputError('layers must be pairs of a material and a thickness, as in [["glass", 0.004], ["air", 0.012]]')
    if len(pairs) > MOST_LAYERS:
        raise InputError(f"{len(pairs)} layers are more than the limit of {MOST_LAYERS}: merge the thinnest ones")
    stack = []
    for entry, thickness in pairs:
        layer = find_material(entry)
        if layer.layers:
            raise InputError(f"the layer {layer.name!r} has layers of its own: list them in its place")
        bare = Material(layer.name, like=layer.like, permittivity=layer.permittivity, conductivity=layer.conductivity)
        stack.append((bare, _thickness(thickness)))
    return tuple(stack)
