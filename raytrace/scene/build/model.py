"""A scene as the rest of the package sees it: numbered surfaces, and the ground under them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from geometry.mesh.soup import Soup
from raytrace.media.material import Material
from raytrace.scene.build.foliage import Prisms, canopy_of, prisms_of
from raytrace.scene.build.georeferenced import Site
from raytrace.scene.part import TOUCHING
from raytrace.scene.parts.foliage import Stand

if TYPE_CHECKING:
    from raytrace.propagation.attenuation.surroundings import Canopy
    from raytrace.propagation.prepared import Prepared


@dataclass(frozen=True, eq=False)
class SceneModel:
    """What a scene's parts were built into. It knows no radio and no frequency, so copies of a scene may share it.

    Attributes:
        soup: the triangles and cylinders, each with the number of its surface. A terrain's come first, and have none.
        surface_names: by the number of the surface.
        surface_material: each surface's index among the scene's materials.
        site: the coordinate system, the terrain and the number of buildings.
        ground: the material of the endless plane at z = 0, if there is one.
        stands: the foliage.
        surface_velocities: (surface, 3) in m/s, or None if all stand still.
    """

    soup: Soup
    surface_names: tuple[str, ...]
    surface_material: np.ndarray
    site: Site
    ground: Material | None
    stands: tuple[Stand, ...] = ()
    surface_velocities: np.ndarray | None = None

    @cached_property
    def prepared(self) -> "Prepared":
        """The geometry that a search takes. It is made at its first use, so loading a scene imports no kernel."""
        from geometry.primitives.ground import Ground, block_peaks
        from raytrace.propagation.prepared import prepare

        if (field := self.site.terrain) is None:
            return prepare(self.soup, self.surface_material)
        corner, inverse, z = field.corner.copy(), np.linalg.inv(field.axes), field.z
        ground = Ground(corner, inverse, field.u, field.v, z, block_peaks(z), field.cover, field.curvature)
        return prepare(self.soup, self.surface_material, ground)

    @cached_property
    def prisms(self) -> Prisms | None:
        """The shape of the foliage, if there is any."""
        return prisms_of(self.stands, self.site.terrain and self.site.terrain.height) if self.stands else None

    @cached_property
    def canopy(self) -> "Canopy | None":
        """The foliage that paths are measured against, if there is any."""
        return canopy_of(self.stands, self.prisms) if self.prisms and len(self.prisms.stands) else None

    def ground_height(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The terrain's z, or 0 without one."""
        return np.zeros(x.shape) if self.site.terrain is None else self.site.terrain.height(x, y)

    def below_ground(self, points: np.ndarray) -> np.ndarray:
        """Whether each of (N, 3) points has the terrain or the endless ground above it."""
        x, y, z = points.T
        has_ground = self.ground is not None or (self.site.terrain is not None and self.site.terrain.covers(x, y))
        return (z < self.ground_height(x, y) - TOUCHING) & has_ground

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves out the prepared geometry, which is large and can be made again."""
        return {key: value for key, value in vars(self).items() if key not in ("prepared", "prisms", "canopy")}
