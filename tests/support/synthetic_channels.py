"""Channels written straight from their formula, for the estimators to find."""

import numpy as np

import raytrace as rt

C = 299_792_458.0
TONES = np.linspace(57e9, 66e9, 64)
CELL = 1 / (len(TONES) * (TONES[1] - TONES[0]))
HALF_WAVE = C / 66e9 / 2


def towards(azimuth_deg, elevation_deg):
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    return np.stack([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)], -1)


def box(*counts, spacing=HALF_WAVE):
    return rt.Array((np.indices(counts).reshape(3, -1).T - (np.array(counts) - 1) / 2) * spacing)


def plane_waves(array, delay, arrival, amplitude, tones=TONES):
    lags = np.asarray(delay)[:, None] - np.asarray(arrival) @ array.positions.T / C
    return np.einsum("n,nmf->mf", np.asarray(amplitude, complex), np.exp(-2j * np.pi * lags[..., None] * tones))


def gaussian(random, *shape):
    return (random.standard_normal(shape) + 1j * random.standard_normal(shape)) / np.sqrt(2)


def noisy(response, snr_db, random):
    return response + gaussian(random, *response.shape) * np.sqrt(np.mean(abs(response) ** 2) / 10 ** (snr_db / 10))


def dense_multipath(random, ports, tones, power, onset, decay):
    """Many taps, independent at each port, whose power falls exponentially."""
    delays = onset + decay * (np.arange(1200) + 0.5) / 100
    shares = np.exp(-(delays - onset) / decay)
    taps = gaussian(random, ports, len(delays)) * np.sqrt(power * shares / shares.sum())
    return taps @ np.exp(-2j * np.pi * np.outer(delays, tones))


def degrees_between(these, those):
    return np.degrees(2 * np.arcsin(np.linalg.norm(np.subtract(these, those), axis=-1) / 2))
