"""A call of `trace` or `coverage`, checked and made ready."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from geometry.visibility.shadow_rays import touching
from materials.foliage import HIGHEST_KNOWN
from raytrace.base.checks import bounded_coordinates, finite_array
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError, shown
from raytrace.base.limits import Limits
from raytrace.base.units import parse_frequency
from raytrace.base.warn import warn
from raytrace.media.table import warn_outside_bands
from raytrace.propagation.attenuation.surroundings import Surroundings
from raytrace.propagation.field.make_band import make_band
from raytrace.propagation.search.mechanisms import SearchSettings
from raytrace.propagation.search.tiles import choose_tiling
from raytrace.scene.grave import of_burial, of_units
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene, model_of

_NAMED_IN_A_WARNING = 5
_MOST_SAMPLED = 256


class Job(NamedTuple):
    settings: SearchSettings
    frequency: float


def make_job(scene: Scene, frequency: Any, limits: Limits, from_receiver: bool = False) -> Job:
    if frequency is None and scene.frequency is None:
        raise InputError("the scene has no frequency, so one must be given, such as 3.5GHz")
    hertz = parse_frequency(scene.frequency if frequency is None else frequency)
    warn_outside_bands(scene.materials, hertz)
    band, prepared = make_band(scene.materials, np.array([hertz]), limits.gases), model_of(scene).prepared
    rough = band.media[0]["roughness"][prepared.tables.faces["material"]] > 0
    if prepared.ground is not None and rough[prepared.ground.first_item :].any():
        warn("a terrain gives no diffuse paths: its material's scattering only weakens its reflections")
        rough[prepared.ground.first_item :] = False
    tiling = choose_tiling(SPEED_OF_LIGHT / hertz, limits.tile_size, limits.seed)
    wavelength, surroundings = SPEED_OF_LIGHT / hertz, _surroundings(scene, hertz, limits)
    return Job(SearchSettings(prepared, limits, rough, tiling, from_receiver, wavelength, band, surroundings), hertz)


def _surroundings(scene: Scene, hertz: float, limits: Limits) -> Surroundings:
    canopy, terrain = model_of(scene).canopy, model_of(scene).site.terrain
    if canopy and hertz > HIGHEST_KNOWN and any(law.loss_db_per_m is None for law in canopy.laws):
        warn(
            f"the loss in foliage is extrapolated above {HIGHEST_KNOWN / 1e9:g} GHz: give loss_db_per_m if you know it"
        )
    return Surroundings(canopy, limits.rain_mm_h, 0.0 if terrain is None else terrain.curvature)


def checked_scene(scene: Any) -> Scene:
    if not isinstance(scene, Scene):
        raise InputError(f"scene must be an rt.Scene, such as rt.load_scene gives, not {shown(scene)}")
    return scene


def positions_of(given: Any, of_scene: Sequence[Radio], name: str) -> np.ndarray:
    """(N, 3), from one position or several, from radios, or else from the scene's radios."""
    if given is None and not of_scene:
        raise InputError(f"the scene has no {name}, so a position must be given")
    given = of_scene if given is None else [given] if isinstance(given, Radio) else given
    if isinstance(given, list | tuple) and given and isinstance(given[0], Radio):
        given = [each.position if isinstance(each, Radio) else each for each in given]
    positions = finite_array(given, name)
    if positions.shape != (0,) and (positions.ndim not in (1, 2) or positions.shape[-1] != 3):
        raise InputError(f"{name} must be [x, y, z] or an (N, 3) array of them, but the shape is {positions.shape}")
    return np.array(bounded_coordinates(positions, name), order="C").reshape(-1, 3)


def radios_of(given: Any, of_scene: Sequence[Radio]) -> list[Radio]:
    """A radio for each position that `positions_of` found."""
    given = of_scene if given is None else [given] if isinstance(given, Radio) else given
    if isinstance(given, list | tuple) and isinstance(given[0], Radio):
        return [each if isinstance(each, Radio) else Radio(each) for each in given]
    return [Radio(position) for position in np.reshape(given, (-1, 3))]


def warn_of_misplaced_antennas(scene: Scene, **ends: np.ndarray) -> None:
    for message in (*of_units(scene), *of_burial(scene, _sunken(scene, ends), "the radios below the scene")):
        warn(message)
    _warn_of_antennas_on_walls(scene, ends)
    _warn_of_buried_antennas(scene, ends)
    x, y, _ = np.concatenate(list(ends.values())).T
    terrain = model_of(scene).site.terrain
    if terrain is not None and len(x) and not terrain.covers(x, y).any():
        (x0, y0, _), (x1, y1, _) = scene.bounds
        warn(f"no radio stands over the terrain: the scene spans x = {x0:.0f} to {x1:.0f} and y = {y0:.0f} to {y1:.0f}")


def _sunken(scene: Scene, ends: dict[str, np.ndarray]) -> np.ndarray:
    """Some of the radios that lie below all of a scene whose shape came from a file."""
    places = np.concatenate(list(ends.values()))
    places = places[places[:, 2] < scene.bounds[0, 2] - 1][:_MOST_SAMPLED]
    return places if len(places) and any(getattr(part, "file", None) for part in scene.parts) else places[:0]


def _antenna_at(name: str, index: np.integer, position: np.ndarray) -> str:
    return f"{name} {index} at ({', '.join(f'{each:.9g}' for each in position)})"


def _warn_of_buried_antennas(scene: Scene, ends: dict[str, np.ndarray]) -> None:
    model = model_of(scene)
    buried = [
        (name, index) for name, positions in ends.items() for index in np.flatnonzero(model.below_ground(positions))
    ]
    if buried:
        name, index = buried[0]
        position, others = ends[name][index], f", like {len(buried) - 1:,} more" if len(buried) > 1 else ""
        warn(
            f"{_antenna_at(name, index, position)} is below the ground{others}: "
            f"z is not a height above the ground, which lies at z = {scene.ground_height(*position[:2]):.6g} there"
        )


def _warn_of_antennas_on_walls(scene: Scene, ends: dict[str, np.ndarray]) -> None:
    model = model_of(scene)
    prepared, found = model.prepared, []
    for name, positions in ends.items():
        pieces = touching(prepared.world, positions - prepared.origin)
        found += [(name, index, positions[index], pieces[index]) for index in np.flatnonzero(pieces >= 0)]
    if found:
        names = model.surface_names
        places = [
            f"{_antenna_at(name, index, position)} lies on {names[prepared.tables.faces['surface'][piece]]!r}"
            for name, index, position, piece in found[:_NAMED_IN_A_WARNING]
        ]
        more = f", and {len(found) - len(places)} more lie on a surface" if len(found) > len(places) else ""
        advice = "it counts as just off one side; move it a millimetre to choose which"
        warn(f"{'; '.join(places)}{more}: {advice}")
