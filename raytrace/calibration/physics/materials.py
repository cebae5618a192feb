"""The constants of materials that a fit may change. A parameter's step of 0 leaves the material as it was given."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from materials.itu_p2040 import complex_permittivity
from raytrace.media.material import Material, electrical_constants, layers_of

# How far a handbook's value is typically off, on the scale on which each is fitted: the logarithms of ε′ − 1 and of
# σ, and the logit of S. They hold a constant in place where the measurements say nothing about it.
PRIOR_DEVIATIONS = {"permittivity": 1.0, "conductivity": 1.5, "scattering": 1.5}
_LARGEST_STEP = 3.0

# What real materials keep to. Stone and wet concrete stay under the first permittivity, and soils under the second.
_MOST_PERMITTIVITY, _MOST_OF_SOIL = 12.0, 40.0
_MOST_FACTOR = 4.0  # on ε′ − 1, up or down
_MOST_LOSS_TANGENT = 1.0

_LEAST_LOSS_TANGENT = 1e-3  # a factor could not move a conductivity of 0
_CONDUCTOR_LOSS_TANGENT = 1e3
_MOST_CONDUCTANCE = 100.0  # in siemens; keeps a wall that rays were traced through from turning opaque


class FitParameter(NamedTuple):
    material: int
    constant: str


def fit_parameters(materials: Sequence[Material], chosen: Sequence[int], frequency: float) -> list[FitParameter]:
    """A conductor reflects all whatever its constants, and a smooth wall has no diffuse paths to strengthen."""
    parameters = []
    for index in chosen:
        material = materials[index]
        if any(_is_dielectric(layer, frequency) for layer, _ in layers_of(material)):
            parameters += [FitParameter(index, "permittivity"), FitParameter(index, "conductivity")]
        if material.scattering and 0 < material.scattering.coefficient < 1:
            parameters.append(FitParameter(index, "scattering"))
    return parameters


def step_bounds(material: Material, constant: str, frequency: float) -> tuple[float, float]:
    """The least and the greatest step that leave a physical material. One given as unusual may stay about so."""
    if constant == "scattering":
        return -_LARGEST_STEP, _LARGEST_STEP
    rises = []
    for layer in (layer for layer, _ in layers_of(material) if _is_dielectric(layer, frequency)):
        permittivity, conductivity = _constants(layer, frequency)
        if constant == "permittivity":
            most = max(_MOST_PERMITTIVITY, min(2 * permittivity, _MOST_OF_SOIL), 1.1 * permittivity)
            rises.append(min((most - 1) / (permittivity - 1), _MOST_FACTOR))
        else:
            tangent = max(_loss_tangent(permittivity, conductivity, frequency), _LEAST_LOSS_TANGENT)
            rises.append(max(_MOST_LOSS_TANGENT / tangent, _MOST_FACTOR))
    least = -math.log(_MOST_FACTOR) / PRIOR_DEVIATIONS[constant] if constant == "permittivity" else -_LARGEST_STEP
    return least, min(math.log(min(rises)) / PRIOR_DEVIATIONS[constant], _LARGEST_STEP)


def adjusted(
    materials: Sequence[Material], parameters: Sequence[FitParameter], steps: np.ndarray, frequency: float
) -> list[Material]:
    """The materials with each parameter moved by its step, which counts in prior deviations."""
    changes: dict[int, dict[str, float]] = {}
    for (index, constant), step in zip(parameters, steps.tolist(), strict=True):
        changes.setdefault(index, {})[constant] = step * PRIOR_DEVIATIONS[constant]
    return [_adjusted(each, changes[n], frequency) if n in changes else each for n, each in enumerate(materials)]


def value_of(material: Material, constant: str, frequency: float) -> float:
    """What a report shows for a parameter. A stack's layers change together, and the first stands for them."""
    if constant == "scattering":
        return material.scattering.coefficient if material.scattering else 0.0
    layers = [layer for layer, _ in layers_of(material)]
    shown = next((layer for layer in layers if _is_dielectric(layer, frequency)), layers[0])
    return _constants(shown, frequency)[constant == "conductivity"]


def _constants(layer: Material, frequency: float) -> tuple[float, float]:
    permittivity, conductivity = electrical_constants(layer, np.array([frequency]))
    return permittivity.item(), conductivity.item()


def _loss_tangent(permittivity: float, conductivity: float, frequency: float) -> float:
    relative = complex_permittivity(*(np.array([each]) for each in (permittivity, conductivity, frequency))).item()
    return abs(relative.imag) / relative.real


def _is_dielectric(layer: Material, frequency: float) -> bool:
    permittivity, conductivity = _constants(layer, frequency)
    return permittivity > 1 and _loss_tangent(permittivity, conductivity, frequency) < _CONDUCTOR_LOSS_TANGENT


def _adjusted(material: Material, changes: dict[str, float], frequency: float) -> Material:
    rough = material.scattering
    if rough and "scattering" in changes:
        coefficient = float(expit(logit(rough.coefficient) + changes["scattering"]))
        rough = replace(rough, coefficient=coefficient)

    def layer_of(layer: Material, thickness: float) -> Material:
        if set(changes) == {"scattering"} or not _is_dielectric(layer, frequency):
            return layer
        permittivity, conductivity = _constants(layer, frequency)
        conductivity = max(conductivity, _LEAST_LOSS_TANGENT / _loss_tangent(permittivity, 1, frequency))
        factor = math.exp(changes.get("conductivity", 0))
        if thickness < math.inf:
            near_opaque = conductivity * thickness >= _MOST_CONDUCTANCE
            factor = 1.0 if near_opaque else min(factor, _MOST_CONDUCTANCE / (conductivity * thickness))
        return Material(
            layer.name,
            permittivity=1 + (permittivity - 1) * math.exp(changes.get("permittivity", 0)),
            conductivity=conductivity * factor,
            thickness=layer.thickness,
        )

    stack = [(layer_of(layer, thickness), thickness) for layer, thickness in layers_of(material)]
    if material.layers:
        return Material(material.name, layers=stack, scattering=rough)
    return Material(material.name, like=stack[0][0], scattering=rough)
