"""Colours, and the mechanisms that they stand for. The viewer shares them, so this file loads no plotting library."""

import numpy as np

INK = "#2b2f36"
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
