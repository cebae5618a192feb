"""The response through beams: that of their arrays' ports, added with the beams' weights at each tone."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import as_strided

from raytrace.antennas.antenna import Radiator
from raytrace.antennas.beam import Beam, elements_of, feed_of
from raytrace.channel.coupling import link_of
from raytrace.paths.data import PathData

_VALUES_AT_ONCE = 1 << 22

# Adds paths to a (rx, instant × rx port, tx, tx port, tone) response, given its tones, the sender and the receiver.
AddPaths = Callable[[np.ndarray, PathData, np.ndarray, Radiator, Radiator], None]


def add_through_beams(
    add: AddPaths, response: np.ndarray, paths: PathData, tones: np.ndarray, sender: Radiator, receiver: Radiator
) -> None:
    """What `add` does, where either end may be a beam. The ports' own response is held for one link at a time."""
    if not isinstance(sender, Beam) and not isinstance(receiver, Beam):
        add(response, paths, tones, sender, receiver)
        return
    sending, receiving = elements_of(sender), elements_of(receiver)
    instants = response.shape[1] // len(receiver)
    weights_a_tone = max(len(sender) * len(sending), len(receiver) * len(receiving))
    step = _VALUES_AT_ONCE // max(instants * len(receiving) * len(sending), weights_a_tone) + 1
    starts = np.flatnonzero(np.diff(link_of(paths), prepend=-1)).tolist()
    for first_tone in range(0, len(tones), step):
        band = slice(first_tone, first_tone + step)
        sent, received = _weights(sender, tones[band]), _weights(receiver, tones[band])
        for start, stop in zip(starts, [*starts[1:], len(paths)], strict=True):
            ports = np.zeros((instants * len(receiving), len(sending), len(tones[band])), complex)
            add(_as_every_link(ports, response), paths[start:stop], tones[band], sending, receiving)
            link = response[paths.rx[start], :, paths.tx[start], :, band]
            link += _combined(ports.reshape(instants, -1, *ports.shape[1:]), sent, received).reshape(link.shape)


def _weights(radiator: Radiator, tones: np.ndarray) -> np.ndarray | None:
    return feed_of(radiator).weights_at(tones) if isinstance(radiator, Beam) else None


def _as_every_link(ports: np.ndarray, response: np.ndarray) -> np.ndarray:
    """A view with the response's links, each of which is this one (rx port, tx port, tone) array."""
    shape = (response.shape[0], ports.shape[0], response.shape[2], *ports.shape[1:])
    return as_strided(ports, shape, (0, ports.strides[0], 0, *ports.strides[1:]))


def _combined(ports: np.ndarray, sent: np.ndarray | None, received: np.ndarray | None) -> np.ndarray:
    """From (instant, rx port, tx port, tone) to the same with beams, given each end's (tone, beam, port) weights."""
    by_tone = np.moveaxis(ports, -1, 1)
    if sent is not None:
        by_tone = by_tone @ sent.swapaxes(1, 2)
    if received is not None:
        by_tone = received @ by_tone
    return np.moveaxis(by_tone, 1, -1)
