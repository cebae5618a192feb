"""Checks the stochastic models: fits to their own draws, a fit to a traced hall, and the time that drawing takes.

.venv/bin/python -m benchmarks.accuracy.channel_models [gscm] [saleh-valenzuela] [hall] [speed]
"""

import sys
import time

import numpy as np

import raytrace as rt
from raytrace.results.channel_model import BUNDLED
from raytrace.stochastic.data import states_of
from raytrace.stochastic.gscm.large_scale import possible_correlation
from tests.support.channel_models import (
    MAST,
    hall_links,
    large_scale_errors,
    link_figures,
    mean_profile_moments,
    saleh_valenzuela,
    scattered_receivers,
)

# Λ and λ per ns, and Γ and γ in ns: IEEE 802.15.3a's CM1 and CM3, and Saleh and Valenzuela's own.
KNOWN_RATES = ((0.0233, 2.5, 7.1, 4.3), (0.0667, 2.1, 14.0, 7.9), (1 / 300, 0.2, 60.0, 20.0))
SMALL_SCALE = ("delay_scaling", "clusters", "cluster_shadowing_db", "cluster_a", "cluster_e", "xpr", "loss_exponent")


def print_ratios(known: dict[str, float], found: dict[str, float], names: list[str]) -> None:
    print("  fitted over known:", ", ".join(f"{name} {found[name] / known[name]:.2f}" for name in names))


def gscm() -> None:
    for name in BUNDLED:
        model = rt.load_channel_model(name)
        ((column, known),) = model.parameters.items()
        given = states_of(model)[column].correlation
        print(f"{name}: its correlations must change by {np.abs(possible_correlation(given) - given).max():.2f}")
        found = rt.fit_channel_model(model.draw(MAST, scattered_receivers(1000, 500)))
        errors = large_scale_errors(model, found, 1000)
        worst = sorted(errors, key=lambda each: -abs(errors[each]))[:3]
        print("  1,000 links far apart; worst, in standard errors:", *(f"{each} {errors[each]:.1f}" for each in worst))
        print_ratios(known, found.parameters[column], [each for each in known if each.startswith(SMALL_SCALE)])
        near = rt.fit_channel_model(model.draw(MAST, scattered_receivers(2000, 15 * known["ds_distance"])))
        print_ratios(known, near.parameters[column], [each for each in known if each.endswith("distance")])


def saleh() -> None:
    for rates in KNOWN_RATES:
        model = saleh_valenzuela(*rates)
        drawn = model.draw(MAST, scattered_receivers(1000, 500))
        known = model.parameters["all"]
        print(f"Saleh-Valenzuela {np.round(rates, 4)}")
        print_ratios(known, rt.fit_channel_model(drawn, "saleh-valenzuela").parameters["all"], list(known)[:9])
    model = saleh_valenzuela(*KNOWN_RATES[0], sf_deviation=0)
    energy, mean, spread = mean_profile_moments(model, model.draw(MAST, scattered_receivers(5000, 500)))
    print(f"5,000 links: energy {energy:.3f} of 1, mean delay {mean:.3f} ns of 4.94, spread {spread:.3f} ns of 5.63")


def hall() -> None:
    for is_divided in (False, True):
        traced = hall_links(300, reflections=3, is_divided=is_divided)
        sighted = np.bincount(traced.rx, traced.kind == "L", 300) > 0
        print(f"A hall with {sighted.sum()} of 300 links in sight: loss in dB; DS, ASD, ASA, ESD and ESA in percent")
        for kind in ("gscm", "saleh-valenzuela"):
            model = rt.fit_channel_model(traced, kind)
            draws = [model.draw(traced.tx_positions, traced.rx_positions, seed) for seed in range(8)]
            for threshold_db in (30, None):
                given = link_figures(traced, threshold_db)
                drawn = [link_figures(each, threshold_db) for each in draws]
                misses = np.array([_misses(given, each) for each in drawn])
                print(
                    f"  {kind}, cut {threshold_db}: 8 seeds pooled", _misses(given, np.vstack(drawn)).round(1), end=""
                )
                print(", the worst seed", np.abs(misses).max(axis=0).round(1))


def _misses(given: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    ratios = np.median(drawn[:, 1:], axis=0) / np.median(given[:, 1:], axis=0)
    return np.r_[drawn[:, 0].mean() - given[:, 0].mean(), 100 * (ratios - 1)]


def speed() -> None:
    models = {name: rt.load_channel_model(name) for name in BUNDLED[:2]} | {"CM1": saleh_valenzuela(*KNOWN_RATES[0])}
    for name, model in models.items():
        start = time.process_time()
        count = len(model.draw(MAST, scattered_receivers(10_000, 50)))
        print(f"{name}: 10,000 links, {count:,} paths, {time.process_time() - start:.2f} s of CPU time")


if __name__ == "__main__":
    PARTS = {"gscm": gscm, "saleh-valenzuela": saleh, "hall": hall, "speed": speed}
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
