"""Colours, and the mechanisms that they stand for. The viewer shares them, so this file loads no plotting library."""

import colorsys

import numpy as np

INK = "#2b2f36"
TRANSMITTER = "#e6002e"
FOLIAGE = "#1d6b2f"
# Okabe and Ito's colours, which readers with a colour deficiency can tell apart.
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#f0e442")

MECHANISMS = ("direct", "reflected", "transmitted", "diffracted", "scattered", "over obstacles")
MECHANISM_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


def mechanism_of(kind: np.ndarray) -> np.ndarray:
    """Each path's index into MECHANISMS. A path with several letters counts under the last of R, T, D, S and M."""
    mechanism = np.zeros(len(kind), np.int8)
    for index, letter in enumerate("RTDSM", start=1):
        mechanism[np.strings.find(kind, letter) >= 0] = index
    return mechanism


def line_colours(count: int) -> list[str]:
    """As many different colours as asked for, each dark enough for a thin line, and none black."""
    if count <= 6:
        return list(SERIES[:count])
    return [_hex(index / count, 0.9, (0.85, 0.5)[index % 2]) for index in range(count)]


def _hex(hue: float, saturation: float, value: float) -> str:
    return "#" + "".join(f"{round(255 * part):02x}" for part in colorsys.hsv_to_rgb(hue, saturation, value))


def class_colours(count: int) -> list[str]:
    """As many colours as asked for, with neighbours in the list far apart."""
    spread = [_hex(index * 0.618034 % 1, 0.55, 0.95 - 0.15 * (index % 3)) for index in range(count)]
    return [SERIES[index] for index in (0, 4, 2, 3, 1, 5)][:count] if count <= 6 else spread


def colour_range(values: np.ndarray, unit: str) -> tuple[float, float]:
    """Round ends for a colour bar, which a few extreme values do not stretch."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 0.0, 1.0
    if not unit.startswith("dB"):
        return 0.0, float(f"{np.percentile(finite, 99):.2g}") or 1.0
    low, high = np.percentile(finite, (2, 99.8))
    top = 5 * float(np.ceil(high / 5))
    return float(np.clip(5 * np.floor(low / 5), top - 100, top - 5)), top
