"""The cases on which the estimators are judged: briefly by the tests, and at length by benchmarks/estimators.py."""

import numpy as np

import raytrace as rt
from tests.support.synthetic_channels import (
    CELL,
    TONES,
    C,
    box,
    degrees_between,
    dense_multipath,
    gaussian,
    noisy,
    plane_waves,
    towards,
)

GRID = box(4, 4, 3)
OFFICE_TONES = np.linspace(57e9, 66e9, 4096)


def error_over_bound(method, trials, array=GRID):
    """One path at 20 dB: the RMS of each error over its bound, for a new delay, direction and phase in each trial."""
    random, ratios = np.random.default_rng(1), []
    for _ in range(trials):
        direction = towards(random.uniform(-180, 180), random.uniform(20, 60))
        truth = ([random.uniform(2, 60) * CELL], [direction], [np.exp(2j * np.pi * random.random())])
        found = rt.estimate(noisy(plane_waves(array, *truth), 20, random), TONES, array, method)
        errors = rt.score(found[:1], truth, TONES, array).errors
        bound = rt.cramer_rao_bound(truth, TONES, array, snr_db=20)
        ratios.append([errors[name].item() / bound[name].item() for name in bound])
    return dict(zip(bound, np.sqrt(np.mean(np.square(ratios), axis=0)), strict=True))


def share_resolved(method, trials):
    """Two like paths, half a cell and 20° apart, at 20 dB: just two must be found, each within 0.05 cells and 2°."""
    random, resolved = np.random.default_rng(2), 0
    for _ in range(trials):
        delay = (random.uniform(2, 60) + np.array([0, 0.5])) * CELL
        arrival = towards(random.uniform(-180, 180) + np.array([0, 20]), 0)
        response = plane_waves(GRID, delay, arrival, np.exp(2j * np.pi * random.random(2)))
        found = rt.estimate(noisy(response, 20, random), TONES, GRID, method)
        found = found[np.argsort(found.delay)]
        if len(found) == 2:
            resolved += max(abs(found.delay - delay)) < 0.05 * CELL and max(degrees_between(found.arrival, arrival)) < 2
    return resolved / trials


def share_silent(method, trials, array=GRID):
    """Of trials on noise alone, those that give no path."""
    random = np.random.default_rng(3)
    counts = [len(rt.estimate(gaussian(random, len(array), len(TONES)), TONES, array, method)) for _ in range(trials)]
    return counts.count(0) / trials


def dense_trial(seed, share=0.3):
    """Three paths within dense multipath that has `share` of the power, at 20 dB. Gives the estimate and the truth."""
    random, tones = np.random.default_rng(seed), np.linspace(57e9, 66e9, 256)
    paths = (np.array([3, 5, 9]) * 1e-9, towards([20, -70, 150], [0, 15, -25]), [1, 0.5j, -0.3])
    dense = (1.34 * share / (1 - share), 3e-9, 2.5e-9)
    response = plane_waves(GRID, *paths, tones) + dense_multipath(random, len(GRID), tones, *dense)
    return rt.estimate(noisy(response, 20, random), tones, GRID, "rimax"), paths, dense


def office_link(position, antenna=None):
    """The traced paths from one transmitter, and a 6 × 6 array's response to them at 20 dB."""
    scene = rt.load_scene("office")
    paths = rt.trace(scene, scene.transmitters[position].position, scene.receivers[0].position, OFFICE_TONES.mean())
    array = rt.Array.planar(6, 6, 0.002, plane="xz", element=antenna)
    response = rt.frequency_response(paths, OFFICE_TONES, antenna, array)[0, :, 0, 0]
    return paths, array, noisy(response, 20, np.random.default_rng(position))


def due_paths(paths, antenna=None):
    """The specular paths within 20 dB of the strongest, and a cell in delay or in angle from every stronger one."""
    specular = paths[np.array([set(kind) <= set("LRT") for kind in paths.kind])]
    gains = [(antenna or rt.Antenna()).gain_db(each)[:, 0] for each in (specular.arrival, specular.departure)]
    power = abs(specular.matrix[:, 0, 0]) ** 2 * 10 ** (sum(gains) / 10)
    place = np.column_stack([specular.delay * 9e9, specular.arrival[:, [0, 2]] * 6 * 0.002 * 61.5e9 / C])
    apart = place[:, None] - place
    near = (abs(apart[..., 0]) < 1) & (np.linalg.norm(apart[..., 1:], axis=-1) < 1)
    return specular[(power >= power.max() / 100) & ~(near & (power > power[:, None])).any(axis=1)]


SWEEP_TONES = np.linspace(1e9, 9e9, 801)
ROLL_OFF = np.exp(-((np.linspace(-1, 1, 801) / 0.7) ** 2))


def rolled_off_sweep(seed, amplitude=1.0):
    """One path at 30 ns, through an instrument that is 18 dB down at the band's ends, in noise of 0.5 in I and in Q."""
    noise = gaussian(np.random.default_rng(seed), len(SWEEP_TONES)) * 0.5 * 2**0.5
    return amplitude * ROLL_OFF * np.exp(-2j * np.pi * SWEEP_TONES * 30e-9) + noise


def finds_the_rolled_off_path(found):
    """The strongest path is within a quarter of a cell of the true one."""
    return len(found) > 0 and abs(found.delay[0] - 30e-9) < 0.25 / 8e9
