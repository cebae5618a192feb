"""What `raytrace calibrate` prints."""

from raytrace.calibration.judge import MODELS
from raytrace.calibration.result import Calibration
from raytrace.cli.common.printing import print_table

_TITLES = {
    "conductivity": "conductivity (S/m)",
    "scattering": "scattering S",
    "bearing": "bearing (°)",
    "tilt": "tilt (°)",
    "beamwidth": "beamwidth (°)",
    "default_height": "default height (m)",
    "loss_db_per_m": "loss (dB/m)",
}
_MOST_OFFSETS_LISTED = 40


def summarise(fit: Calibration) -> None:
    _print_errors(fit)
    if fit.constants:
        _print_constants(fit)
    if 1 < len(fit.offsets_db) <= _MOST_OFFSETS_LISTED:
        names, groups = zip(*fit.offsets_db, strict=True)
        texts = {"transmitter": names} | ({"group": groups} if any(groups) else {})
        print_table({**texts, "offset (dB)": fit.offsets_db.values()}, [""] * len(texts) + ["+.1f"])
    print(f"\nOffset: {fit.offset_db:+.2f} dB. The fitted scene adds it to each transmitter's power.")


def _print_errors(fit: Calibration) -> None:
    titles = MODELS | {"log-distance": f"{MODELS['log-distance']}, exponent {fit.law.exponent:.2f}"}
    errors = {
        f"{fit.square:g} m squares left out": fit.error_db(squares=True),
        "points left out": fit.error_db(),
        "fitted": fit.error_db(held_out=False),
    }
    columns = {title: [by_model[model] for model in titles] for title, by_model in errors.items()}
    print_table({"RMS error (dB)": titles.values(), **columns}, ["", ".2f", ".2f", ".2f"])
    shares = {"squares": fit.share_in_band(squares=True), "points": fit.share_in_band()}
    held = " and ".join(f"{share:.0%} on {kind}" for kind, share in shares.items() if share >= 0)
    print(f"\nTrust in the traced gain: {fit.trust:.2f}. Of the measurements left out, the 90% band holds {held}.")


def _print_constants(fit: Calibration) -> None:
    names, constants = zip(*fit.constants, strict=True)
    given, fitted, low, high = zip(*fit.constants.values(), strict=True)
    columns = {
        "of": names,
        "constant": [_TITLES.get(constant, constant) for constant in constants],
        "given": given,
        "fitted": fitted,
        "95% interval": [f"{least:.3g} to {most:.3g}" for least, most in zip(low, high, strict=True)],
    }
    print_table(columns, ["", "", ".3g", ".3g", ""])
