"""Plane waves at walls as textbooks give them, by another route than the product's: Airy's sum of the inner bounces."""

from itertools import pairwise

import numpy as np

C = 299_792_458.0


def coefficients(layers, cosine, k):
    """((Γ_te, Γ_tm), (T_te, T_tm)) of layers (ε, thickness) in air, the first being hit. TM is the magnetic field's."""
    permittivities = [1, *(permittivity for permittivity, _ in layers), 1]
    indices = [np.sqrt(complex(permittivity - 1 + cosine**2)) for permittivity in permittivities]
    result = []
    for admittances in (indices, np.divide(indices, permittivities)):
        fresnel = [(a - b) / (a + b) for a, b in pairwise(admittances)]
        reflected, passed = fresnel[-1], 1 + fresnel[-1]
        for index, (_, thickness) in reversed(list(enumerate(layers))):
            one_way = 0 if thickness == np.inf else np.exp(-1j * k * thickness * indices[index + 1])
            air = 1 if thickness == np.inf else np.exp(-1j * k * thickness * cosine)
            echo = 1 + fresnel[index] * reflected * one_way**2
            passed *= (1 + fresnel[index]) * one_way / echo / air
            reflected = (fresnel[index] + reflected * one_way**2) / echo
        result.append((reflected, passed))
    return tuple(zip(*result, strict=True))


def unit(vector):
    return vector / np.linalg.norm(vector)


def dyads(layers, front, direction, k):
    """The 3×3 matrices that reflect and transmit a ray's electric field. `front` is the normal of the wall's front."""
    along = direction @ front
    mirrored = direction - 2 * along * front
    te = np.cross(direction, front)
    te = unit(te if np.linalg.norm(te) > 1e-9 else np.cross(direction, [0.3, 0.5, 0.7]))
    tm = np.cross(te, direction)
    reflected, passed = coefficients(layers if along < 0 else layers[::-1], abs(along), k)
    return (
        reflected[0] * np.outer(te, te) + reflected[1] * np.outer(np.cross(te, mirrored), tm),
        passed[0] * np.outer(te, te) + passed[1] * np.outer(tm, tm),
    )


def layers_of(material, frequency):
    """The layers (ε, thickness) of an rt.Material that is made from constants, or is "pec"."""
    return [
        (
            1e40 if layer.like == "pec" else layer.permittivity - 1j * layer.conductivity * 2e-7 * C**2 / frequency,
            thickness,
        )
        for layer, thickness in material.layers or [(material, material.thickness or np.inf)]
    ]
