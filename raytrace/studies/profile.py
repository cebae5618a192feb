"""The loss behind any line of obstacles."""

import math
import threading
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from diffraction.knife_edges import CONSTRUCTIONS
from diffraction.wave.profile import PERFECT
from diffraction.wave.solver import Workspace, profile_field, workspace
from raytrace.base.checks import choice, finite_array, tones
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.earth import checked_earth_factor, curvature_of
from raytrace.base.errors import InputError
from raytrace.base.units import parse_frequency
from raytrace.media.material import Material, find_material
from raytrace.media.table import material_table, warn_outside_bands
from raytrace.studies.bulge import bent
from raytrace.studies.obstacles import MOST_POINTS, Obstacle, dimensions_of, metres
from raytrace.studies.skyline import edges_between, faceted, height_at, pieces_of, skyline

METHODS = ("wave", *CONSTRUCTIONS)
POLARIZATIONS = {"soft": False, "hard": True, "horizontal": False, "vertical": True}
MOST_LOSSES = 10_000_000
_KEPT_ROOM = 64
_here = threading.local()


def _workspace(obstacles: int) -> Workspace:
    """A small one is kept for each thread: making it takes longer than a short profile does."""
    if obstacles > _KEPT_ROOM:
        return workspace(obstacles)
    if not hasattr(_here, "work"):
        _here.work = workspace(_KEPT_ROOM)
    return _here.work


@lru_cache(1024)
def _media(materials: tuple[Material, ...], frequency: float) -> np.ndarray:
    return material_table(materials, frequency)[0]


class Solver:
    """One method for one set of materials, on an Earth of one curvature."""

    def __init__(
        self, method: str, materials: Iterable[str | Material], frequencies: np.ndarray, curvature: float = 0.0
    ) -> None:
        self.method, self._curvature = method, curvature
        found = {material: find_material(material) for material in dict.fromkeys(materials)}
        self._indices = dict.fromkeys(found, PERFECT)
        lossy = {given: material for given, material in found.items() if material.like != "pec"}
        self._indices.update({given: index for index, given in enumerate(lossy)})
        self._materials = tuple(lossy.values())
        if lossy and method not in CONSTRUCTIONS:
            warn_outside_bands(self._materials, frequencies.ravel())

    def media(self, frequency: float) -> np.ndarray:
        return _media(self._materials, frequency)

    def medium(self, material: str | Material) -> int:
        return self._indices[material]

    def loss(self, pieces: np.ndarray, source: np.ndarray, receiver: np.ndarray, frequency: float, hard: bool) -> float:
        if receiver[0] < source[0]:
            source, receiver = receiver, source  # every method is reciprocal
        wavelength = SPEED_OF_LIGHT / frequency
        if self.method not in CONSTRUCTIONS:
            pieces = faceted(pieces, source[0], receiver[0])
        if self._curvature:
            pieces = bent(pieces, source[0], receiver[0], self._curvature, wavelength)
        if self.method in CONSTRUCTIONS:
            points = edges_between(pieces, source, receiver, crests_only=self.method != "bullington")
            return CONSTRUCTIONS[self.method](points, wavelength)
        (x0, z0), (x1, z1), k = source, receiver, 2 * math.pi / wavelength
        return decibels(profile_field(pieces, self.media(frequency), x0, z0, x1, z1, k, _workspace(len(pieces)))[hard])


def decibels(field: complex) -> float:
    return 0.0 - 20 * math.log10(abs(field)) if field else math.inf


def hertz_of(frequency: Any) -> np.ndarray:
    if isinstance(frequency, str | float | int):
        return np.array(parse_frequency(frequency))
    if isinstance(frequency, list | tuple) and any(isinstance(each, str) for each in frequency):
        return tones(frequency, "frequency")
    array = finite_array(frequency, "frequency")
    return tones(array.ravel(), "frequency").reshape(array.shape)


def is_hard(polarization: Any) -> np.ndarray:
    words = np.asarray(polarization, object)
    hard = [POLARIZATIONS[choice(word, "polarization", POLARIZATIONS)] for word in words.flat]
    return np.array(hard, bool).reshape(words.shape)


def common_shape(shapes: Mapping[str, tuple[int, ...]]) -> tuple[int, ...]:
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise InputError(f"the shapes do not broadcast together: {listed}") from None
    if math.prod(shape) > MOST_LOSSES:
        raise InputError(f"{math.prod(shape):,} losses are more than the limit of {MOST_LOSSES:,}: split the call")
    return shape


def _points(value: Any, name: str) -> np.ndarray:
    array = metres(value, name)
    if array.shape == (0,):
        return array.reshape(0, 2)
    if array.ndim == 0 or array.shape[-1] != 2:
        raise InputError(f"{name} must be (x, z) or an array of such pairs, but the shape is {array.shape}")
    return array


def _listed(obstacles: Any) -> list[Obstacle]:
    found = list(obstacles) if isinstance(obstacles, Iterable) and not isinstance(obstacles, str) else [obstacles]
    for wrong in (each for each in found if not isinstance(each, Obstacle)):
        raise InputError(f"an obstacle must be an rt.KnifeEdge, Plateau, RoundTop or Outline, not {wrong!r}")
    return found


def _check_ends(pieces: np.ndarray, source: np.ndarray, receiver: np.ndarray) -> None:
    if source[0] == receiver[0]:
        raise InputError(f"the source and a receiver are both at x = {source[0]:g}: a profile needs them apart in x")
    for name, (x, z) in (("the source", source), ("the receiver", receiver)):
        if z <= (top := height_at(pieces, x)):
            raise InputError(f"{name} at ({x:g}, {z:g}) is on or inside an obstacle: raise it above {top:g}")


def profile_loss(
    obstacles: Iterable[Obstacle],
    source: ArrayLike,
    receivers: ArrayLike,
    frequency: ArrayLike | str,
    polarization: ArrayLike = "hard",
    method: str = "wave",
    *,
    earth_factor: float | str = math.inf,
) -> np.ndarray:
    """A point source's loss behind a line of obstacles.

    The obstacles' numbers, the frequency, the polarisation and the pairs in `source` and `receivers` all broadcast.

    Args:
        obstacles: `KnifeEdge`, `Plateau`, `RoundTop` and `Outline`, in any order. They may overlap.
        source: (x, z) in metres, or an array of such pairs.
        receivers: in the same way.
        frequency: in hertz, or text such as "3.5GHz".
        polarization: "soft" or "horizontal" has the electric field along the edges; "hard" or "vertical", across them.
        method: "wave"; or "bullington", "deygout" or "epstein-peterson", which see only knife edges of no material.
        earth_factor: the Earth's effective radius over its true one, such as 4 / 3. The default is a flat Earth.

    Returns:
        The loss over that of free space in dB, in the shape to which the numbers broadcast.
    """
    if str(method).strip().lower() == "utd-po":
        raise InputError("UTD-PO is for evenly spaced rows, in row_loss: for a profile use the method 'wave'")
    method, obstacles = choice(method, "method", METHODS), _listed(obstacles)
    sources, receivers = _points(source, "source"), _points(receivers, "receivers")
    hertz, hard = hertz_of(frequency), is_hard(polarization)
    shapes = {
        f"obstacle {index}'s {name}": np.shape(value)
        for index, obstacle in enumerate(obstacles)
        for name, value in dimensions_of(obstacle).items()
        if not isinstance(value, float)
    }
    layouts = common_shape(shapes)
    shapes |= {"source": sources.shape[:-1], "receivers": receivers.shape[:-1]}
    shape = common_shape(shapes | {"frequency": hertz.shape, "polarization": hard.shape})
    curvature = curvature_of(checked_earth_factor(earth_factor))
    solver = Solver(method, [obstacle.material for obstacle in obstacles], hertz, curvature)

    @lru_cache(1024)
    def layout(place: int) -> np.ndarray:
        rows = []
        for obstacle in obstacles:
            numbers = {
                name: value if isinstance(value, float) else np.broadcast_to(value, layouts).flat[place]
                for name, value in dimensions_of(obstacle).items()
            }
            rows += pieces_of(obstacle, numbers, solver.medium(obstacle.material))
        if len(rows) > MOST_POINTS:
            raise InputError(
                f"{len(rows):,} edges and slopes are more than the limit of {MOST_POINTS:,}: thin them out"
            )
        return skyline(rows)

    places = np.arange(math.prod(layouts)).reshape(layouts)
    places, hertz, hard = (np.broadcast_to(array, shape) for array in (places, hertz, hard))
    sources, receivers = np.broadcast_to(sources, (*shape, 2)), np.broadcast_to(receivers, (*shape, 2))
    losses = np.empty(shape)
    for at in np.ndindex(shape):
        pieces = layout(int(places[at]))
        _check_ends(pieces, sources[at], receivers[at])
        losses[at] = solver.loss(pieces, sources[at], receivers[at], float(hertz[at]), bool(hard[at]))
    return losses[()]
