"""What `raytrace estimate` prints."""

import math

import numpy as np

from raytrace.base.units import format_frequency
from raytrace.cli.common.link_files import Link
from raytrace.cli.common.printing import print_table
from raytrace.estimation.data import EstimateData, columns_of
from raytrace.estimation.phase_centres import rays_of, sounder_model
from raytrace.estimation.scoring import UNITS, scored

_MOST_ROWS = 20
_SCORED_DB = 20


def summarise(method: str, link: Link, found: EstimateData, surfaces: np.ndarray | None) -> None:
    receivers, senders, tones = link.response.shape
    band = " to ".join(map(format_frequency, (link.frequencies.min(), link.frequencies.max())))
    print(f"{receivers} x {senders} ports, {tones:,} tones from {band}")
    if not len(found):
        print(f"{method} found no path above the noise")
        return
    print(f"{method} found {len(found)} path{'s' * (len(found) > 1)}, leaving {found.residual_db:.1f} dB of the power")
    if found.dense:
        share = found.dense.power / np.mean(np.abs(link.response) ** 2)
        onset, decay = found.dense.onset * 1e9, found.dense.decay * 1e9
        print(f"Dense multipath: {share:.1%} of the power, from {onset:.1f} ns, falling by e in {decay:.3g} ns")
    if found.band_shape is not None:
        levels = 20 * np.log10(np.abs(found.band_shape.gain))
        print(
            f"The band is not flat: all paths share a gain of {levels.min():z.1f} to {levels.max():z.1f} dB about its "
            "centre's, with a phase of its own"
        )
    shown = columns_of(found[:_MOST_ROWS])
    columns = {"delay (ns)": shown["delay"] * 1e9, "power (dB)": shown["power_db"]}
    columns |= {f"{name[:-4].replace('_', ' ')} (°)": shown[name] for name in shown if name.endswith("_deg")}
    forms = [".3f", *["z.1f"] * (len(columns) - 1)]
    if surfaces is not None and any(surfaces):
        columns["matches"], forms = np.array([name or "-" for name in surfaces[:_MOST_ROWS]]), [*forms, ""]
    print_table(columns, forms)
    if len(found) > _MOST_ROWS:
        print(f"and {len(found) - _MOST_ROWS} weaker: --out paths.csv lists all")
    if link.truth is not None and len(link.truth):
        _print_score(link, link.truth, found)


def _print_score(link: Link, truth: EstimateData, found: EstimateData) -> None:
    model = sounder_model(link.frequencies, link.rx, link.tx)
    true = rays_of(model, truth)
    strong = true[true.power >= true.power.max() / 10 ** (_SCORED_DB / 10)]
    score = scored(model, rays_of(model, found), strong, 1.0)
    print(
        f"\nFound {len(score.pairs)} of the {len(strong)} true paths within {_SCORED_DB} dB of the strongest, "
        f"with {score.power_captured:.1%} of their power"
    )
    errors = [
        f"{UNITS[name][0].lower()} {value * UNITS[name][2]:.2g}{UNITS[name][1]}"
        for name, value in score.rms.items()
        if name != "phase" and math.isfinite(value)
    ]
    if errors:
        print(f"RMS errors: {', '.join(errors)}")
