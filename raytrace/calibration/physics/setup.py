"""Everything that a fit may change with no new search, as one vector of steps. A step counts in prior deviations."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from materials.foliage import FoliageLaw
from raytrace.antennas.antenna import Radiator
from raytrace.base.errors import InputError
from raytrace.base.warn import warn
from raytrace.calibration.physics import aiming, materials
from raytrace.media.material import Material
from raytrace.scene.build.foliage import laws_of
from raytrace.scene.part import Part, with_fields
from raytrace.scene.parts.buildings import Buildings
from raytrace.scene.parts.foliage import Foliage
from raytrace.scene.scene import Scene, model_of, with_parts, with_settings

_FOLIAGE_DEVIATION, _LARGEST_FOLIAGE_STEP = 1.0, 3.0  # of the logarithm of the loss per metre
_NEEDS = {
    "bearing": "an antenna with a front, such as tr38901",
    "tilt": "an antenna with a front, such as tr38901",
    "beamwidth": "the pattern tr38901, horn or omni",
}


class Setup(NamedTuple):
    materials: tuple[Material, ...]
    antennas: tuple[Radiator | None, ...]  # by transmitter
    foliage_factor: float = 1.0  # on every stand's loss per metre

    @classmethod
    def of(cls, scene: Scene) -> Self:
        return cls(scene.materials, tuple(radio.antenna for radio in scene.transmitters))


class Parameter(NamedTuple):
    owner: str  # "antenna", "foliage" or "material"
    number: int  # of the transmitter or the material
    constant: str
    bounds: tuple[float, float]  # of its step


class Unknowns(NamedTuple):
    """The scene has the transmitters and the frequency. Antennas come first, since they change no path's matrix."""

    scene: Scene
    frequency: float
    parameters: Sequence[Parameter]

    def setup(self, steps: np.ndarray) -> Setup:
        given, pairs = Setup.of(self.scene), list(zip(self.parameters, steps.tolist(), strict=True))
        turns: dict[int, dict[str, float]] = {}
        for parameter, step in pairs:
            if parameter.owner == "antenna":
                turns.setdefault(parameter.number, {})[parameter.constant] = step
        antennas = [aiming.adjusted(each, turns[n]) if each and n in turns else each for n, each in enumerate(given[1])]
        of_materials = [materials.FitParameter(*each[1:3]) for each, _ in pairs if each.owner == "material"]
        moves = np.array([step for each, step in pairs if each.owner == "material"])
        changed = materials.adjusted(given.materials, of_materials, moves, self.frequency)
        factor = math.exp(_FOLIAGE_DEVIATION * sum(step for each, step in pairs if each.owner == "foliage"))
        return Setup(tuple(changed), tuple(antennas), factor)

    def name_of(self, parameter: Parameter) -> tuple[str, str]:
        if parameter.owner == "foliage":
            return "foliage", parameter.constant
        owners = self.scene.materials if parameter.owner == "material" else self.scene.transmitters
        return owners[parameter.number].name, parameter.constant

    def value_of(self, parameter: Parameter, step: float) -> float:
        if parameter.owner == "antenna":
            return aiming.value_of(self.scene.transmitters[parameter.number].antenna, parameter.constant, step)
        setup = self._replace(parameters=[parameter]).setup(np.array([step]))
        if parameter.owner == "material":
            return materials.value_of(setup.materials[parameter.number], parameter.constant, self.frequency)
        return scaled_loss(laws_of(model_of(self.scene).stands)[0], setup.foliage_factor, self.frequency)


def unknowns_of(
    scene: Scene,
    frequency: float,
    chosen: Sequence[int],
    rough: Sequence[int],
    asked: Collection[str],
    heard: np.ndarray,
) -> Unknowns:
    """`chosen` and `rough` number the materials to fit wholly and in their roughness, `heard` the transmitters."""
    parameters = []
    for constant, largest in aiming.LARGEST_STEPS.items():
        if constant in asked:
            parameters += [
                Parameter("antenna", tx, constant, (-largest, largest)) for tx in _able(scene, constant, heard)
            ]
    if "foliage" in asked:
        if not model_of(scene).stands:
            raise InputError("the loss of foliage cannot be fitted, since the scene has none")
        parameters.append(Parameter("foliage", 0, "loss_db_per_m", (-_LARGEST_FOLIAGE_STEP, _LARGEST_FOLIAGE_STEP)))
    for index, constant in materials.fit_parameters(scene.materials, sorted({*chosen, *rough}), frequency):
        if index in chosen or constant == "scattering":
            bounds = materials.step_bounds(scene.materials[index], constant, frequency)
            parameters.append(Parameter("material", index, constant, bounds))
    return Unknowns(scene, frequency, parameters)


def _able(scene: Scene, constant: str, heard: np.ndarray) -> list[int]:
    able = [tx for tx in heard.tolist() if aiming.can_fit(scene.transmitters[tx].antenna, constant)]
    if not able:
        raise InputError(f"no transmitter's {constant} can be fitted: that needs {_NEEDS[constant]}")
    if others := [scene.transmitters[tx].name for tx in heard if tx not in able]:
        warn(f"the {constant} of {', '.join(others)} is not fitted: that needs {_NEEDS[constant]}")
    return able


def scaled_loss(law: FoliageLaw, factor: float, frequency: float) -> float:
    """In dB per metre."""
    return factor * law.at(np.array([frequency]))[0].item()


def scene_with(scene: Scene, setup: Setup, frequency: float) -> Scene:
    def with_loss(part: Part) -> Part:
        if isinstance(part, Foliage):
            law = FoliageLaw(part.loss_db_per_m)
            return with_fields(part, loss_db_per_m=scaled_loss(law, setup.foliage_factor, frequency))
        if isinstance(part, Buildings):
            law = FoliageLaw(part.tree_loss_db_per_m)
            return with_fields(part, tree_loss_db_per_m=scaled_loss(law, setup.foliage_factor, frequency))
        return part

    if setup.foliage_factor != 1:
        scene = with_parts(scene, list(map(with_loss, scene.parts)))
    radios = [replace(radio, antenna=each) for radio, each in zip(scene.transmitters, setup.antennas, strict=True)]
    return with_settings(scene.with_materials({each.name: each for each in setup.materials}), transmitters=radios)
