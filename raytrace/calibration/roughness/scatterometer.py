"""What a scatterometer receives: two antennas aimed at one spot of a flat sample, in a level plane.

The sample lies in x = 0 with the spot at the origin. The transmitter is at the angle θᵢ from the normal, towards −y,
and the receiver at θₛ, towards +y, so the specular peak is at θₛ = θᵢ. Each antenna's whole pattern weights both the
mirror ray and every point of the sample, and the two add in power.
"""

from dataclasses import dataclass

import numpy as np

from geometry.jit.decorators import kernel
from materials.layer_stack import reflection
from materials.scattering_lobes import lobe
from raytrace.antennas.antenna import Antenna
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.media.material import Material
from raytrace.media.scattering import Scattering
from raytrace.media.table import material_table

_NODES = (40, 28)  # across the sample and up it
_ENDLESS = 40  # an endless sample is cut this many antenna distances wide


@dataclass(frozen=True)
class Rig:
    material: Material
    frequency: float
    distances: tuple[float, float]
    antenna: Antenna
    horizontal: bool
    size: tuple[float, float] | None


@kernel
def _reflectances(media: np.ndarray, cosines: np.ndarray, k: float, horizontal: bool, out: np.ndarray) -> None:
    for index in range(len(cosines)):
        te, tm = reflection(media[0], True, cosines[index], k)
        out[index] = abs(tm if horizontal else te) ** 2


@kernel
def _sum_lobes(media: np.ndarray, cosines: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        total = 0.0
        for node in range(weights.shape[1]):
            cos_in, cos_out = cosines[0, row, node], cosines[1, row, node]
            total += weights[row, node] * lobe(media[0], cos_in, cos_out, cosines[2, row, node], cosines[3, row, node])
        out[row] = total


class Sweep:
    """The gain at each pair of angles is that of the mirror ray and that of the sample's points.

    Attributes:
        specular: the mirror ray's gain from the smooth sample.
    """

    def __init__(self, rig: Rig, incidence: np.ndarray, angle: np.ndarray, reciprocal: bool, of_incident: bool) -> None:
        self._rig = rig
        self._wavelength = SPEED_OF_LIGHT / rig.frequency
        self._ends = [
            distance * np.stack([np.cos(azimuth), np.sin(azimuth), np.zeros_like(azimuth)], axis=-1)[:, None]
            for distance, azimuth in zip(rig.distances, (-incidence, angle), strict=True)
        ]
        self.specular = self._mirror_gain()
        points, areas = self._nodes()
        (to_tx, r_in), (to_rx, r_out) = (_direction(end - points) for end in self._ends)
        cos_in, cos_out, cos_back = to_tx[..., 0], to_rx[..., 0], np.sum(to_tx * to_rx, axis=-1)
        self._cosines = np.array([cos_in, cos_out, 2 * cos_in * cos_out - cos_back, cos_back])
        self._weights = self._gains(points) * cos_in * areas / (r_in * r_out) ** 2
        self._reflectances = self._reflectance(cos_in, rig.horizontal)
        if reciprocal and of_incident:  # TE reflects the more, and so sets the cap
            self._reflectances = np.maximum(self._reflectance(cos_in, False), self._reflectance(cos_out, False))
        elif reciprocal:
            self._reflectances = np.sqrt(self._reflectances * self._reflectance(cos_out, rig.horizontal))

    def diffuse(self, scattering: Scattering) -> np.ndarray:
        """The gain by the sample's points, at each pair of angles."""
        if scattering.reference == "incident":
            shares = np.clip(1 - self._reflectances, 0, scattering.coefficient**2)
        else:
            shares = scattering.coefficient**2 * self._reflectances
        gains = np.empty(len(self.specular))
        media = material_table([Material("pec", scattering=scattering)], self._rig.frequency)[0]
        _sum_lobes(media, self._cosines, self._weights * shares, gains)
        return gains

    def _mirror_gain(self) -> np.ndarray:
        tx, rx = self._ends
        point = (tx * rx[..., :1] + rx * tx[..., :1]) / (tx + rx)[..., :1] * [0, 1, 0]
        ray, length = _direction(rx - tx * [-1, 1, 1])
        on_sample = abs(point[..., 1]) <= (self._rig.size[0] / 2 if self._rig.size else np.inf)
        reflectance = self._reflectance(ray[..., 0], self._rig.horizontal)
        return (on_sample * self._gains(point) * reflectance / length**2)[:, 0]

    def _nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Points of the sample and their areas. They crowd round the spot as closely as the beam needs."""
        off_axis = np.geomspace(1e-3, 0.4, 60)
        gains_db = self._rig.antenna.gain_db(np.stack([np.cos(off_axis), np.sin(off_axis), 0 * off_axis], axis=-1))
        footprint = min(self._rig.distances) * off_axis[gains_db[:, 0] >= gains_db[0, 0] - 3].max()
        axes = []
        for count, extent in zip(_NODES, self._rig.size or (_ENDLESS * max(self._rig.distances),) * 2, strict=True):
            nodes, weights = np.polynomial.legendre.leggauss(count)
            reach = np.arcsinh(extent / 2 / footprint)
            # Gauss's nodes crowd towards the ends; the cubic term draws them back to the middle.
            stretched, slope = reach * (nodes + nodes**3) / 2, reach * (1 + 3 * nodes**2) / 2
            axes.append((footprint * np.sinh(stretched), footprint * np.cosh(stretched) * slope * weights))
        (y, dy), (z, dz) = axes
        return np.stack(np.broadcast_arrays(0.0, y[:, None], z), axis=-1).reshape(-1, 3), np.outer(dy, dz).ravel()

    def _gains(self, points: np.ndarray) -> np.ndarray:
        """(λ/4π)² times the gains of both antennas towards points of the sample."""
        product = np.array((self._wavelength / (4 * np.pi)) ** 2)
        for end in self._ends:
            ahead, offset = _direction(-end)[0], points - end
            left = np.cross([0, 0, 1], ahead)
            own = np.stack([np.sum(offset * ahead, axis=-1), np.sum(offset * left, axis=-1), offset[..., 2]], axis=-1)
            product = product * 10 ** (self._rig.antenna.gain_db(own)[..., 0] / 10)
        return product

    def _reflectance(self, cosines: np.ndarray, horizontal: bool) -> np.ndarray:
        media, out = material_table([self._rig.material], self._rig.frequency)[0], np.empty(cosines.size)
        _reflectances(media, cosines.flatten(), 2 * np.pi / self._wavelength, horizontal, out)
        return out.reshape(cosines.shape)


def _direction(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    lengths = np.linalg.norm(vectors, axis=-1)
    return vectors / lengths[..., None], lengths
