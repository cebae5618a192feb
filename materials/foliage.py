"""The loss through woodland: Recommendation ITU-R P.833, section 2.1.

    A = Aₘ·(1 − exp(−γ·d/Aₘ)), for a path's whole depth d in foliage

γ is the loss per metre near the edge. Aₘ is the most that is lost, since past some depth the wave goes over the trees.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

HIGHEST_KNOWN = 30e9  # Hz

# From 105.9 to 2117.5 MHz these are the Recommendation's Table 1, for mixed woodland. The first and the last γ are read
# from its Figure 2. Above the table, Aₘ joins its law for mixed forest, 1.37·f^0.42, which is extrapolated there.
_TABLE_MHZ = (105.9, 466.475, 949.0, 1852.2, 2117.5)
_LOSS_PER_METRE = (30.0, *_TABLE_MHZ, HIGHEST_KNOWN / 1e6), (0.02, 0.04, 0.12, 0.17, 0.30, 0.34, 6.0)
_MAX_LOSS = (*_TABLE_MHZ, 3e3, 30e3), (9.4, 18.0, 26.5, 29.0, 34.1, 1.37 * 3e3**0.42, 1.37 * 30e3**0.42)


class FoliageLaw(NamedTuple):
    """γ and Aₘ. One that is None follows the frequency as the Recommendation's does."""

    loss_db_per_m: float | None = None
    max_loss_db: float | None = None

    def at(self, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """γ in dB/m and Aₘ in dB, at each frequency in Hz."""
        return _value(self.loss_db_per_m, _LOSS_PER_METRE, frequencies), _value(
            self.max_loss_db, _MAX_LOSS, frequencies
        )


def _value(given: float | None, table: tuple[tuple[float, ...], ...], frequencies: np.ndarray) -> np.ndarray:
    """What was given, or else the table's points joined by power laws, of which the outer two go on."""
    if given is not None:
        return np.full(len(frequencies), given)
    known, values = np.log(table)
    wanted = np.log(frequencies / 1e6)
    piece = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
    return np.exp(values[piece] + (np.diff(values) / np.diff(known))[piece] * (wanted - known[piece]))


def foliage_loss_db(laws: Sequence[FoliageLaw], depths: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """(path, frequency), from each path's depth in metres under each law, (path, law).

    Each law takes the loss from where the last left it towards its own Aₘ. They go in rising order of Aₘ, so the result
    is the same in both directions of travel, and more foliage never loses less.
    """
    per_metre, ceilings = np.array([law.at(frequencies) for law in laws]).swapaxes(0, 1)
    loss, tone = np.zeros((len(depths), len(frequencies))), np.arange(len(frequencies))
    for law in np.argsort(ceilings, axis=0):
        ceiling = ceilings[law, tone]
        loss -= (ceiling - loss) * np.expm1(-depths[:, law] * (per_metre[law, tone] / ceiling))
    return loss
