"""The wave method: the field behind any line of knife edges, tops and round tops, with every order of diffraction.

Vogler's multiple Fresnel integral (Radio Science 17(6), 1982) splits exactly into one term for each polyline that runs
from corner to corner unblocked. In each term the integrals die away from the corners, whether these stand above or
below the line of sight. So the field is summed link by link, from the source on, and each link carries the whole wave
across its ray: edges may stand in each other's transition zones. Measuring heights from each link's own ray, and using
the wedge's and the cylinder's own coefficients, makes it hold at wide angles too.

A wedge has four terms: the arriving ray or its image in one face, into the leaving ray or its image in the other. So a
lossy wedge has the weights 1, R₀, Rₙ and R₀·Rₙ. Waves that run back towards the source are left out.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from diffraction.wave.corner_sources import bend_at_round_top, bend_at_wedge, round_reflection
from diffraction.wave.fock import fock_table
from diffraction.wave.grid import NODES, RATES, TO_NODES, transverse_tables
from diffraction.wave.links import FAN, LINK, MOST_BOUNCES, list_links
from diffraction.wave.profile import CORNER, PERFECT, WALL, list_corners, pull_taut
from diffraction.wave.propagation import (
    POLARISATION,
    RESERVED,
    WAVE,
    clear,
    inverse,
    mirror,
    set_decay,
    to_end,
    to_middle,
)
from diffraction.wave.simplify import smooth, thin_out
from geometry.jit.decorators import Record, inlined, kernel, routine
from materials.layer_stack import reflection

_SOURCES, _IMAGE_SOURCES, _ARRIVED = RESERVED, RESERVED + WAVE, RESERVED + 2 * WAVE
_UNKNOWN = complex(math.nan, 0.0), complex(math.nan, 0.0)
_LEAST_SINE = 1e-9


class Workspace(NamedTuple):
    tables: np.ndarray
    fock: np.ndarray
    corners: np.ndarray
    fans: np.ndarray
    links: np.ndarray
    waves: np.ndarray  # each link keeps two: the one that arrives, and its image in the face before the corner


@inlined
def _most_links(corners: int) -> int:
    return 1000 + 24 * corners


def workspace(most_obstacles: int) -> Workspace:
    """The memory for one thread's calls of `profile_field`."""
    corners = 2 * most_obstacles + 2
    links = _most_links(corners)
    waves = np.empty(_ARRIVED + 2 * WAVE * links + 8)
    start = -waves.ctypes.data % 64 // 8  # vectors that straddle cache lines are slow
    fans = np.zeros((MOST_BOUNCES + 1) * corners + 2, FAN)
    return Workspace(
        transverse_tables(), fock_table(), np.zeros(corners, CORNER), fans, np.zeros(links, LINK), waves[start:]
    )


@routine
def _reflections(media: np.ndarray, medium: int, sine: float, k: float) -> tuple[complex, complex]:
    return (-1 + 0j, 1 + 0j) if medium == PERFECT else reflection(media[medium], True, sine, k)


@inlined
def _damped(value: complex) -> complex:
    """Keeps an impedance within 45°, as a half-space has it. Past that, a slab would carry a lasting surface wave."""
    most = abs(value.real)
    return complex(value.real, min(max(value.imag, -most), most))


@routine
def _mirror_in(
    work: Workspace,
    wave: int,
    modes: int,
    media: np.ndarray,
    medium: int,
    slope: float,
    elevation: float,
    k: float,
    scale: complex,
) -> None:
    """Mirror a wave in a face of this slope, which its ray meets or leaves at `elevation`."""
    reflections, depths = (-1 + 0j, 1 + 0j), (0j, 0j)
    if medium != PERFECT:
        sine = max(abs(math.sin(elevation - slope)), _LEAST_SINE)
        reflections = _reflections(media, medium, sine, k)
        if abs(slope) != WALL:
            tilt = math.cos(elevation - slope) * 0.5 / sine * inverse(scale)
            depths = tilt * _damped(1 + reflections[0]), tilt * _damped(1 + reflections[1])
    mirror(work.tables, work.waves, wave, modes, reflections, depths)


@routine
def _round_top(
    work: Workspace, wave: int, before: Record, link: Record, media: np.ndarray, k: float, scale: complex, narrow: float
) -> None:
    corner, turn = work.corners[link["start"]], before["arrives"] - link["leaves"]
    kr = k * corner["radius"]
    bounce = round_reflection(kr, -turn, k * before["length"], k * link["length"])
    sine = max(bounce[0], 1e-3)
    reflections = _reflections(media, corner["medium_in"], sine, k)
    for hard in range(2):
        impedance = _damped(sine * (1 - reflections[hard]) * inverse(1 + reflections[hard] + 1e-12))
        wave_at, sources_at = wave + hard * POLARISATION, _SOURCES + hard * POLARISATION
        bend_at_round_top(
            work.tables, work.fock, work.waves, wave_at, sources_at, turn, kr, bounce, impedance, scale, narrow
        )


@routine
def _gather(work: Workspace, link: Record, media: np.ndarray, k: float, scale: complex) -> None:
    """The sources at the start of `link`, from every link that arrives there."""
    corner, tables, waves, size = work.corners[link["start"]], work.tables, work.waves, abs(scale)
    n = 1 + (corner["slope_in"] - corner["slope_out"]) * (1 / math.pi)
    index = corner["last_link"]
    while index >= 0:
        before, wave = work.links[index], _ARRIVED + 2 * WAVE * index
        index = before["previous"]
        reach = k * link["length"] * before["length"] / (link["length"] + before["length"])
        if corner["radius"] > 0:
            _round_top(work, wave, before, link, media, k, scale, 0.5 * size * size / reach)
            continue
        for image_in in range(1 if _runs_along_top(work.corners, before) else 2):
            arrives = 2 * corner["slope_in"] - before["arrives"] if image_in else before["arrives"]
            for image_out in range(2):
                turn = arrives - (2 * corner["slope_out"] - link["leaves"] if image_out else link["leaves"])
                sources = _SOURCES + image_out * WAVE
                bend_at_wedge(tables, waves, wave + image_in * WAVE, sources, turn, n, size, reach / (reach + 1))


@inlined
def _runs_along_top(corners: np.ndarray, link: Record) -> bool:
    """Such a link has its image in the top from its start on, and must not get it again at its end."""
    return link["end"] == link["start"] + 1 and corners[link["start"]]["top_follows"]


@routine
def _carry(work: Workspace, index: int, last: int, media: np.ndarray, k: float, scale: complex, taut: float) -> None:
    """Find the wave at the end of a link. `last` is the receiver's corner."""
    link, tables, waves = work.links[index], work.tables, work.waves
    start, end = work.corners[link["start"]], work.corners[link["end"]]
    clear(waves, _SOURCES, 2 * WAVE)
    if link["start"] == 0:
        waves[_SOURCES] = waves[_SOURCES + POLARISATION] = 1.0
    _gather(work, link, media, k, scale)

    modes, elevation = set_decay(tables, waves, link["length"] / (4 * taut)), link["leaves"]
    to_middle(tables, waves, _SOURCES, modes)
    if link["start"] > 0 and start["radius"] == 0:
        to_middle(tables, waves, _IMAGE_SOURCES, modes)
        _mirror_in(work, _IMAGE_SOURCES, modes, media, start["medium_out"], start["slope_out"], elevation, k, scale)
        for at in range(_SOURCES, _IMAGE_SOURCES):
            waves[at] += waves[at + WAVE]
    for bounce in range(link["bounces"]):
        top = work.corners[link["tops"][bounce]]
        _mirror_in(work, _SOURCES, modes, media, top["medium_out"], top["slope_out"], elevation, k, scale)
        elevation = 2 * top["slope_out"] - elevation

    # Arcs round the tops are counted from their crests. The real exponent is a point source's spreading sideways.
    length = link["length"] + end["radius"] * link["arrives"] - start["radius"] * link["leaves"]
    factor, arrived = cmath.rect(math.exp(-0.5 * length / taut), -k * length), _ARRIVED + 2 * WAVE * index
    to_end(tables, waves, _SOURCES, modes, factor, arrived)
    if link["end"] < last and end["radius"] == 0 and not _runs_along_top(work.corners, link):
        _mirror_in(work, _SOURCES, modes, media, end["medium_in"], end["slope_in"], elevation, k, scale)
        to_end(tables, waves, _SOURCES, modes, factor, arrived + WAVE)


@kernel
def profile_field(
    obstacles: np.ndarray,
    media: np.ndarray,
    source_x: float,
    source_z: float,
    receiver_x: float,
    receiver_z: float,
    k: float,
    work: Workspace,
) -> tuple[complex, complex]:
    """A point source's whole field, soft and hard, over exp(−jkd)/d at the straight distance d.

    `obstacles` are OBSTACLE records in the order of x, whose `medium` indexes `media`; source_x < receiver_x.
    The result is NaN if they are more than `work` was made for.
    """
    corners, waves = work.corners, work.waves
    if 2 * len(obstacles) + 2 > len(corners):
        return _UNKNOWN
    count = list_corners(obstacles, source_x, source_z, receiver_x, receiver_z, 2 * math.pi / k, corners)
    most = _most_links(count)
    if count == 2:
        return 1 + 0j, 1 + 0j
    while True:
        count = smooth(corners, count, media, k)
        taut = pull_taut(corners, count)
        found = list_links(corners, count, work.fans, work.links[:most])
        fewer = count if found >= 0 else thin_out(corners, count, k)
        if fewer == count:
            break
        count = fewer
    if found < 0:
        return _UNKNOWN
    scale = complex(1.0, 1.0) * math.sqrt(2 * k * taut)
    soft = hard = 0j
    for index in range(found):
        _carry(work, index, count - 1, media, k, scale, taut)
        if work.links[index]["end"] == count - 1:
            at = _ARRIVED + 2 * WAVE * index
            soft += complex(waves[at], waves[at + NODES])
            hard += complex(waves[at + POLARISATION], waves[at + POLARISATION + NODES])

    direct, free = math.hypot(receiver_x - source_x, receiver_z - source_z), 0.0
    for mode in range(NODES):
        on_ray = work.tables[TO_NODES + mode * NODES]
        free += 0.5 * on_ray * on_ray * math.exp(-work.tables[RATES + mode] * direct / (8 * taut))
    factor = cmath.rect(math.sqrt(math.e * direct / taut) / free, k * direct)
    return soft * factor, hard * factor
