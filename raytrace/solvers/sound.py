"""From a scene to a campaign."""

import math
from collections.abc import Sequence
from typing import Any, overload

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
from raytrace.base.progress import Progress
from raytrace.base.units import format_frequency, parse_frequency, parse_hertz
from raytrace.base.warn import warn
from raytrace.channel.coupling import checked_times, path_power
from raytrace.channel.response import frequency_response
from raytrace.execution.job import checked_scene
from raytrace.media.table import no_band_warning
from raytrace.paths.data import PathData
from raytrace.results.campaign import Campaign
from raytrace.results.campaign_over_time import CampaignOverTime
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene
from raytrace.solvers.stretches import traced_stretches
from raytrace.sounding.noise import disturb, thermal_variance, variance_at_snr
from raytrace.sounding.over_time import Stretch, elapsed_in

_USUAL_BANDWIDTH = 0.03  # of the carrier
_FEWEST_TONES, _MOST_TONES = 256, 1 << 24
_RETRACE_WAVELENGTHS = 2
_SEEN_DB = 40  # later paths that hold less than this much of a link's power may wrap round unremarked


@overload
def sound(scene: Scene, frequencies: ArrayLike | None = ..., *, times: None = ..., **options: Any) -> Campaign: ...
@overload
def sound(
    scene: Scene, frequencies: ArrayLike | None = ..., *, times: ArrayLike, **options: Any
) -> CampaignOverTime: ...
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
    times: ArrayLike | None = None,
    retrace_distance: float | None = None,
    progress: bool = False,
    **tracing: Any,
) -> Campaign | CampaignOverTime:
    """Trace between the scene's radios, and take the responses of their antennas.

    Args:
        scene: a site with at least one transmitter and one receiver.
        frequencies: the tones in hertz. Without them, `tones` even ones span `bandwidth` round the scene's frequency.
        bandwidth: in hertz, or text such as "100MHz". None is 3% of the scene's frequency.
        tones: how many. None takes enough that no delay wraps round.
        snr_db: adds noise at this ratio to each link's mean power, over all the times if there are several.
        noise_figure_db: adds the thermal noise of such a receiver instead. Each transmitter's power fills the band.
        noise_seed: the same seed gives the same noise, call after call. For fresh noise in a loop, pass another each
            time: `[rt.sound(scene, snr_db=20, noise_seed=trial) for trial in range(10)]`.
        spherical: whether each port has its own distance and direction along a path, in place of a plane wave.
        times: ascending seconds at which to take snapshots, each with fresh noise, while the scene's radios, parts and
            blockers move. None is time 0 alone.
        retrace_distance: how far a radio or a part may move, in metres, before the scene is traced again. Until then
            the paths are kept, and their delays drift. None is two wavelengths.
        progress: whether long work shows a bar on standard error.
        **tracing: the limits and other keywords of `trace`.

    Returns:
        The responses of every link, with the radios and the true paths: a Campaign, or with `times` a
        CampaignOverTime.
    """
    checked_scene(scene)
    if not scene.transmitters or not scene.receivers:
        raise InputError("the scene needs a transmitter and a receiver to be sounded")
    listed, carrier, width = _band(scene, frequencies, bandwidth, tones)
    instants, distance = _instants(times, retrace_distance, carrier)
    tx, rx = scene.transmitters, scene.receivers
    tx_antennas, rx_antennas = (
        per_position(_each(tx, "antenna"), len(tx), ""),
        per_position(_each(rx, "antenna"), len(rx), ""),
    )
    antennas = tuple(tx_antennas), tuple(rx_antennas)
    ports = (len(rx), port_count(rx_antennas, "receiver"), len(tx), port_count(tx_antennas, "transmitter"))
    # Everything that can be refused is, before the tracing.
    allocate((len(instants), *ports, _FEWEST_TONES if listed is None else len(listed)), "a response")
    whole_number(noise_seed, "noise_seed", 0, 2**63)
    if snr_db is not None and noise_figure_db is not None:
        raise InputError("give either an SNR or a noise figure, not both")
    noise = np.zeros((len(rx), len(tx)))
    if noise_figure_db is not None:
        noise += thermal_variance(noise_figure_db, width, np.array(_each(tx, "power_dbm")))
    snr_db = None if snr_db is None else number(snr_db, "snr_db", -300, 300)

    with no_band_warning():
        stretches = traced_stretches(scene, instants, carrier, distance, progress, **tracing)
    longest = max(_longest_excess_delay(each.paths, path_power(each.paths, *antennas)) for each in stretches)
    if listed is None:
        count = 2 ** math.ceil(math.log2(max(1.25 * longest * width, _FEWEST_TONES)))
        listed = np.linspace(carrier - width / 2, carrier + width / 2, min(count, _MOST_TONES))
    elif (spacing := spacing_of(listed)) and longest * spacing > 1:
        message = f"paths arrive over {longest * 1e9:,.0f} ns, but these tones tell only {1e9 / spacing:,.0f} ns apart"
        warn(f"{message}: take {math.ceil(longest * width) + 16:,} tones or more")
    response = _responses(stretches, instants, listed, antennas, spherical, progress)
    if snr_db is not None:
        noise += np.mean([variance_at_snr(snapshot, snr_db) for snapshot in response], axis=0)
    for index, snapshot in enumerate(response if noise.any() else ()):
        disturb(snapshot, noise, noise_seed, index)
    names = tuple(_each(tx, "name")), tuple(_each(rx, "name"))
    campaign = CampaignOverTime(instants, response, listed, *antennas, *names, noise, tuple(stretches))
    return campaign.snapshot(0) if times is None else campaign


def _instants(times: ArrayLike | None, retrace_distance: float | None, carrier: float) -> tuple[np.ndarray, float]:
    """The times, and how far anything may move between two traces."""
    instants = checked_times(times).copy()
    if not len(instants) or (np.diff(instants) <= 0).any():
        raise InputError("times must be one or more, each later than the one before")
    if retrace_distance is None:
        return instants, _RETRACE_WAVELENGTHS * SPEED_OF_LIGHT / carrier
    if times is None:
        raise InputError("retrace_distance is for a campaign over time: give times as well")
    return instants, number(retrace_distance, "retrace_distance", 0)


def _responses(
    stretches: list[Stretch], times: np.ndarray, tones: np.ndarray, antennas: Any, spherical: bool, progress: bool
) -> np.ndarray:
    def of_stretch(stretch: Stretch, shows_bar: bool) -> np.ndarray:
        moves: Any = {"tx_velocity": stretch.tx_velocities, "rx_velocity": stretch.rx_velocities}
        elapsed = elapsed_in(stretch, times)
        return frequency_response(
            stretch.paths, tones, *antennas, spherical=spherical, times=elapsed, progress=shows_bar, **moves
        )

    first = of_stretch(stretches[0], progress and len(stretches) == 1)
    if len(stretches) == 1:
        return first
    response = allocate((len(times), *first.shape[1:]), "a response")
    response[: len(first)] = first
    with Progress(progress) as bar, no_band_warning():
        for stretch in stretches[1:]:
            response[stretch.snapshots] = of_stretch(stretch, False)
            bar.report("snapshots", stretch.snapshots.stop, len(times))
    return response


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


def _longest_excess_delay(paths: PathData, power: np.ndarray) -> float:
    """After the straight line, of the paths that a profile would show."""
    straight = np.linalg.norm(paths.tx_positions[paths.tx] - paths.rx_positions[paths.rx], axis=1) / SPEED_OF_LIGHT
    excess, longest = paths.delay - straight, 0.0
    for link in link_slices(paths):
        later = np.cumsum(power[link][::-1])[::-1]
        longest = excess[link][later > later[:1].sum() * 10 ** (-_SEEN_DB / 10)].max(initial=longest)
    return longest
