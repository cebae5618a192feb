"""A profile on a curved Earth, as the methods take it: raised by the bulge between the link's ends."""

import math

import numpy as np

# A slope is cut into chords that lie within this clearance parameter ν of the curve, but into no more than so many.
_CHORD_CLEARANCE = 0.005
_MOST_CHORDS = 200


def bulge(x: np.ndarray, start: float, end: float, curvature: float) -> np.ndarray:
    """How far the Earth rises above the chord between two places, in metres."""
    return 0.5 * curvature * (x - start) * (end - x)


def bent(pieces: np.ndarray, start: float, end: float, curvature: float, wavelength: float) -> np.ndarray:
    """A copy of OBSTACLE rows that stands on the bulge between two x. A long slope becomes several."""
    chord = max((_CHORD_CLEARANCE * math.sqrt(8 * wavelength) / curvature) ** (2 / 3), (end - start) / _MOST_CHORDS)
    stops = np.linspace(start, end, math.ceil((end - start) / chord) + 1)
    rows = []
    for x0, z0, x1, z1, radius, medium in pieces.tolist():
        x = [x0, x1]
        if x1 - x0 > chord:  # no cut comes so near an end that it leaves a sliver
            x[1:1] = stops[(stops > x0 + chord / 4) & (stops < x1 - chord / 4)]
        z = [z0, *np.interp(x[1:-1], (x0, x1), (z0, z1)), z1]
        rows += [(x[i], z[i], x[i + 1], z[i + 1], radius, medium) for i in range(len(x) - 1)]
    raised = np.array(rows, pieces.dtype)
    raised["front_z"] += bulge(raised["front_x"], start, end, curvature)
    raised["back_z"] += bulge(raised["back_x"], start, end, curvature)
    return raised
