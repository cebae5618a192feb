"""Options that take one number, a list or a range, and the report of the losses over all their combinations."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from raytrace.base.checks import choice
from raytrace.base.errors import InputError
from raytrace.base.units import LENGTH, parse_frequency
from raytrace.cli.common.printing import print_table
from raytrace.files.csv_writer import write_csv
from raytrace.files.numerals import split_unit
from raytrace.studies.profile import CONSTRUCTIONS, POLARIZATIONS

MOST_POINTS = 1_000_000
MOST_CURVES = 32
_POINTS_IN_A_RANGE = 101
_MOST_ROWS_SHOWN = 26


def _number(text: str, flag: str, unit: str) -> float:
    if unit == "hz":
        return parse_frequency(text, flag)
    numeral, own = split_unit(text) or ("", "")
    try:
        value = float(numeral) * (LENGTH[own] if own and unit == "m" else {"": 1}[own])
    except (ValueError, KeyError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{flag}: {text.strip()!r} is not a number, nor a range FROM:TO or FROM:TO:POINTS")
    return value


def _values(text: str, flag: str, unit: str) -> np.ndarray:
    parts = text.split(":")
    if len(parts) not in (2, 3):
        return np.array([_number(text, flag, unit)])
    first, last = (_number(part, flag, unit) for part in parts[:2])
    count = _POINTS_IN_A_RANGE if unit else abs(last - first) + 1
    if len(parts) == 3:
        count = _number(parts[2], flag, "")
    if count != int(count) or not 1 + (len(parts) == 3) <= count <= MOST_POINTS:
        raise InputError(f"{flag} {text}: a range is FROM:TO:POINTS, with 2 to {MOST_POINTS:,} points and no step")
    values = np.linspace(first, last, int(count))
    # So that a range through 0 holds 0 itself, and the file shows 0.3 for 0.3.
    return values.round(12 - math.ceil(math.log10(abs(values).max() or 1))) + 0.0


class Sweep:
    """Each option with several values gets an axis of its own, so that they broadcast into every combination."""

    def __init__(self) -> None:
        self.axes: dict[str, np.ndarray] = {}

    def take(self, text: str, flag: str, name: str, unit: str = "m") -> np.ndarray:
        values = np.concatenate([_values(part, flag, unit) for part in text.split(",")])
        if len(values) == 1:
            return values[0]
        if len(values) * math.prod(map(len, self.axes.values())) > MOST_POINTS:
            raise InputError(f"with {flag}, the sweep has more than the limit of {MOST_POINTS:,} points: take fewer")
        values = values.reshape(-1, *[1] * len(self.axes))
        self.axes[f"{name}_{unit}" if unit else name] = values
        return values

    def columns(self) -> dict[str, np.ndarray]:
        return dict(zip(self.axes, (axis.ravel() for axis in np.broadcast_arrays(*self.axes.values())), strict=True))


@dataclass
class Study:
    title: str
    sweep: Sweep
    loss: Callable[[str, str], np.ndarray]  # given a method and a polarisation
    drawing: Callable[[], tuple[np.ndarray, ...]]  # the pieces, the sources, the receivers and any ground


def _curves(methods: Sequence[str], known: Sequence[str], polarization: str | None) -> list[tuple[str, str]]:
    """Pairs of a method and a polarisation, which is "" where the method has none."""
    chosen = [choice(word, "--method", known) for text in methods for word in text.split(",")]
    kinds = ["soft", "hard"] if polarization is None else [choice(polarization, "--polarization", POLARIZATIONS)]
    return [(name, kind) for name in dict.fromkeys(chosen) for kind in ([""] if name in CONSTRUCTIONS else kinds)]


def report(
    study: Study, methods: Sequence[str], known: Sequence[str], polarization: str | None, out: Sequence[Path]
) -> None:
    curves, swept = _curves(methods, known, polarization), study.sweep.columns()
    lengths = sorted(map(len, study.sweep.axes.values()))
    if any(path.suffix.lower() != ".csv" for path in out) and len(curves) * math.prod(lengths[:-1]) > MOST_CURVES:
        raise InputError(f"a picture holds at most {MOST_CURVES} curves: sweep fewer values, or write a .csv alone")
    losses = {curve: np.ravel(study.loss(curve[0], curve[1] or "hard")) for curve in curves}
    columns: dict[str, Any] = swept | {
        "_".join(filter(None, (*curve, "loss_db"))).replace("-", "_"): loss for curve, loss in losses.items()
    }
    rows = math.prod(lengths)
    every = math.ceil(rows / _MOST_ROWS_SHOWN)
    print(study.title)
    print_table({name: column[::every] for name, column in columns.items()}, ["g"] * len(swept) + [".2f"] * len(losses))
    if every > 1:
        print(f"(one row in {every} of {rows:,}; a .csv has them all)")
    for path in out:
        if path.suffix.lower() == ".csv":
            write_csv(path, columns)
        else:
            from raytrace.plots.loss import draw_losses

            draw_losses(path, study.title, swept, losses, *study.drawing())
        print(f"wrote {path}")
