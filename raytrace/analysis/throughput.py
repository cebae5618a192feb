"""The data rate of IEEE 802.15.3c's OFDM mode over a channel.

No decoder is run. The bit-interleaved mutual information, averaged over the tones, gives the chance that a codeword is
lost, by the normal approximation of Polyanskiy, Poor and Verdú. That is an ideal code of the standard's length.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import boolean, choice, finite_array, whole_number
from raytrace.base.errors import InputError
from raytrace.base.warn import warn

_SYMBOLS_A_SECOND = 336 * 2640e6 / (512 + 64)  # the data tones of a transform, and its prefix
_CODEWORD_BITS, _PACKET_BITS = 672, 1000
_BLOCK_CODE_RATES = {"siso": 1.0, "orthogonal": 0.5, "quasi-orthogonal": 1.0}
_TABULATED_DB = np.arange(-40, 40, 0.1)


class _Scheme(NamedTuple):
    bits: int  # of a QAM symbol
    code_rate: float


_SCHEMES = {
    1: _Scheme(2, 1 / 2),
    2: _Scheme(2, 3 / 4),
    3: _Scheme(2, 7 / 8),
    4: _Scheme(4, 1 / 2),
    5: _Scheme(4, 3 / 4),
    6: _Scheme(4, 7 / 8),
    7: _Scheme(6, 5 / 8),
}


def throughput(
    h: ArrayLike, snr_db: ArrayLike, mcs: int | None = None, code: str = "siso", *, normalize: bool = True
) -> np.ndarray:
    """The rate of IEEE 802.15.3c's OFDM mode, times the share of 1,000-bit packets that arrive.

    Args:
        h: one link's response as (rx port, tx port, tone). Every tone given carries data, so they should span the
            1.8 GHz that the mode fills. All the receiving ports are combined.
        snr_db: the mean SNR of one pair of elements with all the power on it. One value, or an array of them.
        mcs: the modulation and coding scheme, from 1 (1.54 Gbit/s) to 7 (5.775 Gbit/s). None takes the best.
        code: "siso" sends from one element. "orthogonal", of rate 1/2, and "quasi-orthogonal", Jafarkhani's of rate 1
            with MMSE detection, are space-time block codes that share the power among four.
        normalize: if False the path loss stays in, and `snr_db` is the whole transmitted power over the noise.

    Returns:
        Bits a second, in the shape of `snr_db`.
    """
    code = choice(str(code).replace("_", "-"), "code", _BLOCK_CODE_RATES)
    schemes = _SCHEMES.values() if mcs is None else [_SCHEMES[whole_number(mcs, "mcs", 1, len(_SCHEMES))]]
    channel, levels = _checked_channel(h, code), finite_array(snr_db, "snr_db")
    if np.abs(levels).max(initial=0) > 300:
        raise InputError("snr_db must be from -300 to 300: is it in decibels?")
    if boolean(normalize, "normalize") and channel.any():
        channel = channel / np.sqrt(np.mean(np.abs(channel) ** 2))
    sinr = detected_sinr(channel, 10 ** (levels[..., None] / 10), code)
    sinr_db = 10 * np.log10(np.maximum(sinr, 1e-30))
    return _BLOCK_CODE_RATES[code] * np.max([_delivered_rate(scheme, sinr_db) for scheme in schemes], axis=0)


def _checked_channel(h: ArrayLike, code: str) -> np.ndarray:
    channel = finite_array(h, "h", complex)
    if channel.ndim != 3 or not channel.size:
        raise InputError(f"h must be one link's (rx port, tx port, tone), as h[0, :, 0] is, not {channel.shape}")
    senders = channel.shape[1]
    if code != "siso" and senders != 4:
        raise InputError(f"the {code} code needs 4 transmitting ports, not {senders}, as in h[:, [0, 5, 30, 35]]")
    if code == "siso" and senders > 1:
        warn(f"code='siso' sends from the first of the {senders} transmitting ports alone: pick one, as in h[:, :1]")
        return channel[:, :1]
    return channel


def detected_sinr(channel: np.ndarray, snr: np.ndarray, code: str) -> np.ndarray:
    """A symbol's power over noise and interference at each tone, once the receiver has undone the block code."""
    share = snr / channel.shape[1]
    wanted = share * np.sum(np.abs(channel) ** 2, axis=(0, 1))
    if code == "siso":
        return wanted
    if code == "orthogonal":
        return 2 * wanted  # each element sends each symbol twice
    # Symbols interfere in pairs: the first with the fourth, and the second with the third.
    first, second, third, fourth = channel.swapaxes(0, 1)
    coupling = 2 * share * np.sum(first * fourth.conj() - second * third.conj(), axis=0).real
    apart = np.maximum(wanted - np.abs(coupling), 0) * (wanted + np.abs(coupling))
    return (wanted + apart) / (1 + wanted)


def _delivered_rate(scheme: _Scheme, sinr_db: np.ndarray) -> np.ndarray:
    from scipy.special import ndtr

    mean, variance = (np.interp(sinr_db, _TABULATED_DB, each).mean(axis=-1) for each in _tabulated(scheme.bits))
    symbols, data_bits = _CODEWORD_BITS / scheme.bits, _CODEWORD_BITS * scheme.code_rate
    spare_bits = symbols * mean - data_bits + math.log2(_CODEWORD_BITS) / 2
    codeword_arrives = ndtr(spare_bits / np.sqrt(np.maximum(symbols * variance, 1e-12)))
    packet_arrives = codeword_arrives ** math.ceil(_PACKET_BITS / data_bits)
    return _SYMBOLS_A_SECOND * scheme.bits * scheme.code_rate * packet_arrives


@cache
def _tabulated(bits: int) -> tuple[np.ndarray, np.ndarray]:
    return bit_information(bits, _TABULATED_DB)


def bit_information(bits: int, snr_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the variance of the information, in bits, that a Gray-coded QAM symbol's bits carry one by one."""
    # I and Q are alike and independent, so one of them is worked out.
    order = np.arange(2 ** (bits // 2))
    levels = (order - order.mean()) / order.std()
    labels = (order ^ (order >> 1))[:, None] >> np.arange(bits // 2) & 1
    noise, chances = np.polynomial.hermite_e.hermegauss(48)
    chances = chances / chances.sum() / len(levels)
    gaps = 10 ** (snr_db[:, None, None, None] / 20) * (levels[:, None] - levels)  # (snr, 1, sent, supposed)
    likelihoods = np.exp(-((gaps + noise[:, None, None]) ** 2) / 2)
    agreeing = np.einsum("qnsk,skb->qnsb", likelihoods, labels[:, None] == labels)
    information = np.log2(2 * agreeing / likelihoods.sum(axis=-1, keepdims=True)).sum(axis=-1)
    mean = information.sum(axis=-1) @ chances
    variance = np.sum((information - mean[:, None, None]) ** 2, axis=-1) @ chances
    return 2 * mean, 2 * variance
