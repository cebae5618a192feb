"""How much foliage and rain each path runs through, and what that costs at any frequency.

Rain weakens the horizontal field more than the vertical. A path's first leg acts on the polarisation that is sent, its
last on the one that is received, and any other half on each. That is exact for paths of up to one interaction, and for
those whose interactions keep vertical and horizontal apart.
"""

from typing import NamedTuple

import numpy as np

from materials.foliage import FoliageLaw, foliage_loss_db
from materials.rain import rain_attenuation

SENDING, RECEIVING = 0, 1


class Exposure(NamedTuple):
    """One row a path. It holds lengths alone, so other laws or another rain rate need no new search.

    Attributes:
        foliage_depths: (N, laws), the metres in foliage under each law.
        rain_lengths: (N, 2), the metres of rain that act on the SENDING and the RECEIVING end's polarisation.
        level_shares: (N, 2), the mean cos²(elevation) over each of those. Both are (N, 0) if it does not rain.
    """

    foliage_laws: tuple[FoliageLaw, ...]
    foliage_depths: np.ndarray
    rain_mm_h: float
    rain_lengths: np.ndarray
    level_shares: np.ndarray

    def take(self, index: np.ndarray | slice) -> "Exposure":
        return self._replace(
            foliage_depths=self.foliage_depths[index],
            rain_lengths=self.rain_lengths[index],
            level_shares=self.level_shares[index],
        )

    def weaken(self, matrices: np.ndarray, frequencies: np.ndarray) -> None:
        """Scale (N, F, 2, 2) matrices in place."""
        if len(wooded := np.flatnonzero(self.foliage_depths.any(axis=1))):
            loss_db = foliage_loss_db(self.foliage_laws, self.foliage_depths[wooded], frequencies)
            matrices[wooded] *= 10 ** (-loss_db[..., None, None] / 20)
        if self.rain_mm_h:
            matrices *= self._through_rain(SENDING, frequencies)[..., None, :]
            matrices *= self._through_rain(RECEIVING, frequencies)[..., :, None]

    def _through_rain(self, end: int, frequencies: np.ndarray) -> np.ndarray:
        """(N, F, 2): the share of the field that is left, along θ̂ and φ̂."""
        per_metre = rain_attenuation(self.rain_mm_h, frequencies, self.level_shares[:, end])
        return 10 ** (-per_metre * self.rain_lengths[:, end, None, None] / 20)
