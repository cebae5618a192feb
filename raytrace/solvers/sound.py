"""From a scene to a campaign."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.analysis.delay_domain import spacing_of
from raytrace.analysis.path_metrics import link_slices
from raytrace.antennas.array import per_position, port_count
from raytrace.base.checks import number, whole_number
from raytrace.base.checks import tones as checked_tones
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError
from raytrace.base.memory import allocate
from raytrace.base.units import format_frequency, parse_frequency, parse_hertz
from raytrace.base.warn import warn
from raytrace.channel.coupling import path_power
from raytrace.channel.response import frequency_response
from raytrace.execution.job import checked_scene
from raytrace.media.table import no_band_warning
from raytrace.results.campaign import Campaign
from raytrace.results.paths import Paths
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene
from raytrace.solvers.trace import trace
from raytrace.sounding.noise import disturb, thermal_variance, variance_at_snr

_USUAL_BANDWIDTH = 0.03  # of the carrier
_FEWEST_TONES, _MOST_TONES = 256, 1 << 24
_SEEN_DB = 40  # later paths that hold less than this much of a link's power may wrap round unremarked


def sound(
    scene: Scene,
    frequencies: ArrayLike | None = None,
    *,
    bandwidth: float | str | None = None,
    tones: int | None = None,
    snr_db: float | None = None,
    noise_figure_db: float | None = None,
    noise_seed: int = 0,
    spherical: bool = False,
    progress: bool = False,
    **tracing: Any,
) -> Campaign:
    """Trace between the scene's radios, and take the responses of their antennas.

    Args:
        scene: a site with at least one transmitter and one receiver.
        frequencies: the tones in hertz. Without them, `tones` even ones span `bandwidth` round the scene's frequency.
        bandwidth: in hertz, or text such as "100MHz". None is 3% of the scene's frequency.
        tones: how many. None takes enough that no delay wraps round.
        snr_db: adds noise at this ratio to each link's mean power.
        noise_figure_db: adds the thermal noise of such a receiver instead. Each transmitter's power fills the band.
        noise_seed: the same seed gives the same noise, call after call. For fresh noise in a loop, pass another each
            time: `[rt.sound(scene, snr_db=20, noise_seed=trial) for trial in range(10)]`.
        spherical: whether each port has its own distance and direction along a path, in place of a plane wave.
        progress: whether long work shows a bar on standard error.
        **tracing: the limits and other keywords of `trace`.

    Returns:
        The responses of every link, with the radios and the true paths.
    """
    checked_scene(scene)
    if not scene.transmitters or not scene.receivers:
        raise InputError("the scene needs a transmitter and a receiver to be sounded")
    listed, carrier, width = _band(scene, frequencies, bandwidth, tones)
    tx, rx = scene.transmitters, scene.receivers
    tx_antennas, rx_antennas = (
        per_position(_each(tx, "antenna"), len(tx), ""),
        per_position(_each(rx, "antenna"), len(rx), ""),
    )
    ports = (len(rx), port_count(rx_antennas, "receiver"), len(tx), port_count(tx_antennas, "transmitter"))
    # Everything that can be refused is, before the tracing.
    allocate((*ports, _FEWEST_TONES if listed is None else len(listed)), "a response")
    whole_number(noise_seed, "noise_seed", 0, 2**63)
    if snr_db is not None and noise_figure_db is not None:
        raise InputError("give either an SNR or a noise figure, not both")
    noise = np.zeros((len(rx), len(tx)))
    if noise_figure_db is not None:
        noise += thermal_variance(noise_figure_db, width, np.array(_each(tx, "power_dbm")))
    snr_db = None if snr_db is None else number(snr_db, "snr_db", -300, 300)

    ends = np.array(_each(tx, "position")), np.array(_each(rx, "position"))
    with no_band_warning():
        paths = trace(scene, *ends, carrier, progress=progress, **tracing)
    longest = _longest_excess_delay(paths, path_power(paths, tx_antennas, rx_antennas))
    if listed is None:
        count = 2 ** math.ceil(math.log2(max(1.25 * longest * width, _FEWEST_TONES)))
        listed = np.linspace(carrier - width / 2, carrier + width / 2, min(count, _MOST_TONES))
    elif (spacing := spacing_of(listed)) and longest * spacing > 1:
        message = f"paths arrive over {longest * 1e9:,.0f} ns, but these tones tell only {1e9 / spacing:,.0f} ns apart"
        warn(f"{message}: take {math.ceil(longest * width) + 16:,} tones or more")
    response = frequency_response(paths, listed, tx_antennas, rx_antennas, spherical=spherical, progress=progress)
    if snr_db is not None:
        noise += variance_at_snr(response, snr_db)
    if noise.any():
        disturb(response, noise, noise_seed)
    radios = {"tx_names": _each(tx, "name"), "tx_velocity": _each(tx, "velocity")}
    radios |= {"rx_names": _each(rx, "name"), "rx_velocity": _each(rx, "velocity")}
    return Campaign(response, listed, tx_antennas, rx_antennas, paths=paths, noise_power=noise, **radios)


def _each(radios: Sequence[Radio], field: str) -> Any:
    return [getattr(radio, field) for radio in radios]


def _band(scene: Scene, frequencies: Any, bandwidth: Any, count: Any) -> tuple[np.ndarray | None, float, float]:
    """The tones if they are settled yet, the carrier and the bandwidth."""
    if frequencies is not None:
        if bandwidth is not None or count is not None:
            raise InputError("give either frequencies, or bandwidth and tones")
        listed = checked_tones(frequencies)
        if not len(listed):
            raise InputError("frequencies is empty")
        return listed, float(listed.min() + listed.max()) / 2, float(np.ptp(listed))
    if scene.frequency is None:
        raise InputError("the scene gives no frequency: list the frequencies")
    carrier = scene.frequency
    width = _USUAL_BANDWIDTH * carrier if bandwidth is None else parse_hertz(bandwidth, "bandwidth")
    if width < 1e3:
        raise InputError(f"bandwidth {width:g} Hz is under 1 kHz: did you mean {width:g}MHz or {width:g}GHz?")
    if width >= 2 * carrier:
        raise InputError(f"bandwidth {format_frequency(width)} round {format_frequency(carrier)} reaches below 0 Hz")
    ends = parse_frequency(carrier - width / 2, "the band's start"), carrier + width / 2
    return None if count is None else np.linspace(*ends, whole_number(count, "tones", 2, _MOST_TONES)), carrier, width


def _longest_excess_delay(paths: Paths, power: np.ndarray) -> float:
    """After the straight line, of the paths that a profile would show."""
    straight = np.linalg.norm(paths.tx_positions[paths.tx] - paths.rx_positions[paths.rx], axis=1) / SPEED_OF_LIGHT
    excess, longest = paths.delay - straight, 0.0
    for link in link_slices(paths):
        later = np.cumsum(power[link][::-1])[::-1]
        longest = excess[link][later > later[:1].sum() * 10 ** (-_SEEN_DB / 10)].max(initial=longest)
    return longest
