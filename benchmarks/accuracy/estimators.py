"""The estimators over many trials, against their targets: python -m benchmarks.accuracy.estimators [PART...]"""

import argparse
import sys
import time
import warnings
from collections.abc import Iterator

import numpy as np

import raytrace as rt
from tests.estimation import cases
from tests.support.synthetic_channels import C

_MOST_OVER_BOUND = {"music": 3, "esprit": 3, "sage": 1.3, "rimax": 1.3}

Findings = Iterator[tuple[str, bool]]


def bound(trials: int) -> Findings:
    ring = rt.Array.circular(16, 0.005)
    runs = [(method, "grid", cases.GRID) for method in _MOST_OVER_BOUND] + [("music", "ring", ring)]
    for method, shape, array in runs:
        ratios = cases.error_over_bound(method, trials, array)
        shown = ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items())
        yield f"{method} on a {shape}, error over bound: {shown}", max(ratios.values()) <= _MOST_OVER_BOUND[method]


def resolution(trials: int) -> Findings:
    for method in _MOST_OVER_BOUND:
        share = cases.share_resolved(method, trials)
        yield f"{method} resolves two close paths in {share:.1%} of trials", share >= 0.95


def noise(trials: int) -> Findings:
    for method in ("beamforming", *_MOST_OVER_BOUND):
        share = cases.share_silent(method, trials)
        yield f"{method} finds no path in noise in {share:.1%} of trials", share >= 0.95


def dense(trials: int) -> Findings:
    for share in (0.1, 0.3, 0.7):
        runs = [cases.dense_trial(seed, share) for seed in range(max(1, trials // 20))]
        worst = max(
            abs(10 * np.log10(found.dense.power / true[0])) if found.dense else np.inf for found, _, true in runs
        )
        yield (
            f"dense multipath with {share:.0%} of the power: at worst {worst:.2f} dB off in {len(runs)} trials",
            worst <= 1,
        )


def sweeps(trials: int) -> Findings:
    def estimates(method: str, amplitude: float) -> list[rt.Estimate]:
        measured = (cases.rolled_off_sweep(seed, amplitude) for seed in range(trials))
        return [rt.estimate(sweep, cases.SWEEP_TONES, method=method) for sweep in measured]

    for method in ("sage", "rimax"):
        runs = estimates(method, amplitude=1)
        right, alone = sum(map(cases.finds_the_rolled_off_path, runs)), sum(len(found) == 1 for found in runs)
        yield f"{method} finds the path in {right} of {trials} rolled-off sweeps; in {alone}, no other", right == trials
        silent = sum(not len(found) for found in estimates(method, amplitude=0)) / trials
        yield f"{method} finds no path in their noise alone in {silent:.1%} of trials", silent >= 0.95


def reflectors(_: int) -> Findings:
    scene, tones = rt.load_scene("office"), np.linspace(59e9, 61e9, 128)
    rx, cell = scene.receivers[0].position, C / np.ptp(tones)
    from_truth, from_estimates, due = [], [], 0
    for position in range(1, 20, 5):
        tx = scene.transmitters[position].position
        paths = rt.trace(scene, tx, rx, tones.mean(), scattering=False)
        single = paths[paths.kind == "R"]
        bounces = np.array([line[1] for line in single.polylines()])
        from_truth += list(np.linalg.norm(rt.locate_reflectors(single, tx, rx) - bounces, axis=1))
        clean = rt.frequency_response(paths, tones, rx_antenna=cases.GRID)[0, :, 0, 0]
        found = rt.estimate(rt.sounder.add_noise(clean, 20, seed=position), tones, cases.GRID, "sage", 20)
        strong = single.gain_db > paths.gain_db.max() - 20
        true, estimated = rt.score(found, single[strong], tones, cases.GRID).pairs.T
        points = rt.locate_reflectors(found, tx, rx)[estimated]
        from_estimates += list(np.linalg.norm(points - bounces[strong][true], axis=1))
        due += strong.sum()
    worst = np.max(from_truth)
    yield f"{len(from_truth)} single reflections, from the true paths: at worst {worst:.1g} m off", worst < 1e-3
    within, median, worst = np.sum(np.less(from_estimates, cell)), np.median(from_estimates), np.max(from_estimates)
    errors = f"median {median:.3f} m, at worst {worst:.3f} m"
    yield f"from sage: {within} of the {due} strong ones within a cell of {cell:.2f} m; {errors}", within == due


def office(_: int) -> Findings:
    for name, antenna in (("isotropic", None), ("28° omni", rt.Antenna("omni", beamwidth_deg=28))):
        counts, seconds = [], []
        for position in range(20):
            paths, array, response = cases.office_link(position, antenna)
            start = time.process_time()
            found = rt.estimate(response, cases.OFFICE_TONES, array, "rimax")
            seconds.append(time.process_time() - start)
            due = cases.due_paths(paths, antenna)
            counts.append((len(rt.score(found, due, cases.OFFICE_TONES, array, gate=0.5).pairs), len(due)))
        (paired, total), worst = np.sum(counts, axis=0), min(counts, key=lambda count: count[0] / count[1])
        text = f"office, {name}: {paired} of {total} specular paths found; on the worst link {worst[0]} of {worst[1]}"
        yield text, paired >= 0.9 * total
        yield f"office, {name}: {np.median(seconds):.1f} s of CPU a link, at most {max(seconds):.1f}", max(seconds) < 20


def main() -> int:
    parts = {part.__name__: part for part in (bound, resolution, noise, dense, sweeps, reflectors, office)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)}. Default: all.")
    parser.add_argument("--trials", type=int, default=200)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()!r}")
    warnings.filterwarnings("ignore", ".* ambiguous", rt.InputWarning)
    failed = False
    for name in options.parts or parts:
        for text, met in parts[name](options.trials):
            print("ok    " if met else "MISSED", text, flush=True)
            failed |= not met
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
