"""The frequency response of traced paths between antennas and arrays."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from raytrace.antennas.antenna import Radiator, ports_of
from raytrace.antennas.array import Antennas, port_count
from raytrace.antennas.beam import elements_of
from raytrace.base.blas import single_threaded_blas
from raytrace.base.checks import tones
from raytrace.base.errors import InputError
from raytrace.base.memory import allocate
from raytrace.base.progress import Progress
from raytrace.base.threads import in_parallel
from raytrace.channel.beams import add_through_beams
from raytrace.channel.coupling import PATHS_AT_ONCE, checked_times, whole_links, wideband_radiators_of
from raytrace.channel.later import moved_on
from raytrace.channel.motion import closing_rates, velocities_of
from raytrace.channel.synthesis.batches import add_paths, links_of
from raytrace.channel.synthesis.ports import PlaneEnd
from raytrace.channel.synthesis.shadowed import add_shadowed
from raytrace.channel.synthesis.spherical_wave import add_spherical
from raytrace.media.table import warn_outside_bands
from raytrace.paths.data import PathData, records_of, with_records
from raytrace.scene.blockers import Blocker, checked_blockers

_PLAIN_PATHS_AT_ONCE = 6 * PATHS_AT_ONCE  # with one mode at each end, a path takes a quarter of the memory
_BRIEF_LINK = 1 << 21  # pairs of ports times tones. A thread takes whole links up to this, since Ctrl-C waits for it


@single_threaded_blas()
def frequency_response(
    paths: PathData,
    frequencies: ArrayLike,
    tx_antenna: Antennas = None,
    rx_antenna: Antennas = None,
    *,
    spherical: bool = False,
    times: ArrayLike | None = None,
    tx_velocity: ArrayLike | None = None,
    rx_velocity: ArrayLike | None = None,
    blockers: Iterable[Blocker] | None = None,
    progress: bool = False,
) -> np.ndarray:
    """Add the paths up between antennas, with materials and delays true at every tone.

    Args:
        paths: what `trace` or `load_paths` gives.
        frequencies: absolute, in hertz, in any order and at any spacing.
        tx_antenna: an antenna, an array or a beam, or a list with one a transmitter. None is isotropic and vertical.
        rx_antenna: the same for the receivers.
        spherical: whether each port has its own distance and direction along a path, in place of a plane wave.
        times: seconds after the traced instant. Radios, parts and blockers move on, and the paths are kept.
        tx_velocity: in m/s, (3,) or one for each transmitter. None is at rest. It needs `times`.
        rx_velocity: the same for the receivers.
        blockers: rt.Blocker, in place of those of the traced scene. None keeps the scene's, and [] removes them.
        progress: whether long work shows a bar on standard error.

    Returns:
        The linear complex gain as (rx, rx port, tx, tx port, frequency). With `times`, an axis of them comes first.
    """
    tx, rx = wideband_radiators_of(paths, tx_antenna, rx_antenna)
    if blockers is not None:
        paths = with_records(paths, blockers=checked_blockers(blockers))
    if records_of(paths).blockers and records_of(paths).is_drawn:
        raise InputError("blockers need traced paths: those drawn from a model run through no real places")
    is_shadowed = bool(records_of(paths).blockers) and not spherical
    asked, instants = tones(frequencies), checked_times(times)
    if times is None and (tx_velocity is not None or rx_velocity is not None):
        raise InputError("a velocity changes the response only over time: give times as well")
    tx_moves = velocities_of(tx_velocity, len(tx), "tx_velocity")
    rx_moves = velocities_of(rx_velocity, len(rx), "rx_velocity")
    rx_ports, tx_ports = port_count(rx, "rx_antenna"), port_count(tx, "tx_antenna")
    # Each instant counts as one more set of receiving ports.
    response = allocate((len(rx), len(instants) * rx_ports, len(tx), tx_ports, len(asked)), "a response")
    distinct, place = np.unique(asked, return_inverse=True)
    warn_outside_bands(records_of(paths).materials, distinct)

    def add(target: np.ndarray, some: PathData, hertz: np.ndarray, sender: Radiator, receiver: Radiator) -> None:
        sending, receiving = ports_of(sender), ports_of(receiver)
        if spherical:
            surface_rates = closing_rates(some, None, None)
            for then, time in zip(np.split(target, len(instants), axis=1), instants, strict=True):
                moved = moved_on(some, time, tx_moves, rx_moves, surface_rates)
                add_spherical(then, moved, hertz, sending, receiving, tx_moves * time, rx_moves * time)
        elif is_shadowed:
            targets, link = links_of(target, some)
            for number, own in enumerate(targets):
                add_shadowed(own, some[link == number], hertz, receiving, sending, instants, tx_moves, rx_moves)
        else:
            moving = closing_rates(some, tx_moves, rx_moves)
            ends = PlaneEnd(receiving, some.arrival, instants, moving), PlaneEnd(sending, some.departure)
            add_paths(*links_of(target, some), some, hertz, *ends)

    def add_links(links: tuple[np.ndarray, Radiator, Radiator]) -> int:
        index, *ends = links
        is_plain = not spherical and all(len(ports_of(elements_of(end)).elements) == 1 for end in ends)
        # Under blockers, a path's treatment depends on its strength among all of its link's.
        most = len(index) if is_shadowed else _PLAIN_PATHS_AT_ONCE if is_plain else PATHS_AT_ONCE
        for part in np.array_split(index, -(-len(index) // most)):
            add_through_beams(add, response, paths[part], distinct, *ends)
        return len(index)

    lots = list(whole_links(paths, tx, rx)) if response.size else []
    pairs = max((len(elements_of(sender)) * len(elements_of(receiver)) for _, sender, receiver in lots), default=0)
    are_brief = pairs * len(instants) * len(distinct) <= _BRIEF_LINK
    with Progress(progress) as bar:
        done = 0
        for count in in_parallel(add_links, lots) if are_brief else map(add_links, lots):
            done += count
            bar.report("paths added", done, len(paths))
    if not np.array_equal(distinct, asked):
        for block in response.reshape(-1, tx_ports, len(asked)):
            block[:] = block[:, place]
    by_time = response.reshape(len(rx), len(instants), rx_ports, *response.shape[2:])
    return response if times is None else np.moveaxis(by_time, 1, 0)
