"""A scene's geometry, made ready for any search, with what each piece and edge is made of."""

from typing import NamedTuple

import numpy as np

from geometry.mesh.round_posts import with_round_posts
from geometry.mesh.soup import Soup
from geometry.mesh.world import World, local_origin, prepare_world
from geometry.primitives.ground import Ground
from geometry.visibility.edge_ends import set_edge_ends
from raytrace.propagation.records import FACE, WEDGE_ROW, Tables


class Prepared(NamedTuple):
    world: World
    origin: np.ndarray  # of the world's coordinates
    tables: Tables
    ground: Ground | None = None  # the terrain, which is no part of the world. Its faces follow the cylinders'

    @property
    def is_only_terrain(self) -> bool:
        return self.ground is not None and self.ground.first_item == 0


def prepare(soup: Soup, surface_material: np.ndarray, ground: Ground | None = None) -> Prepared:
    """`surface_material` is the number of each surface's material. The `cover` of a ground numbers its surfaces."""
    origin = local_origin(soup)
    world = prepare_world(with_round_posts(soup), origin)
    set_edge_ends(world, on_terrain=ground is not None)
    pieces, edges = world.pieces, world.edges

    faces = np.zeros(len(pieces) + len(world.cylinders), FACE)
    faces["normal"][: len(pieces)] = pieces["plane"][:, :3] * np.where(pieces["flipped"], -1.0, 1.0)[:, None]
    faces["surface"] = np.r_[pieces["surface"], world.cylinders["surface"]]
    faces["facet"] = np.r_[pieces["facet"], len(world.facets) + np.arange(len(world.cylinders))]
    faces["material"] = surface_material[faces["surface"]]

    wedges, sides = np.zeros(len(edges), WEDGE_ROW), faces[edges["pieces"]]
    wedges["direction"], wedges["opening"], wedges["facets"] = edges["direction"], edges["opening"], edges["facets"]
    wedges["materials"], wedges["surface"] = sides["material"], sides["surface"].max(axis=1)
    first, angle = np.cross(edges["direction"], edges["tangent"]), np.pi * edges["opening"][:, None]
    outward = np.stack([first, edges["tangent"] * np.sin(angle) - first * np.cos(angle)], axis=1)
    wedges["fronts"] = (outward * sides["normal"]).sum(axis=2) > 0
    if ground is not None:
        ground = ground._replace(corner=ground.corner - origin[:2], datum=float(origin[2]), first_item=len(faces))
        level = np.zeros(int(ground.cover.max()) + 1, FACE)
        level["normal"], level["facet"] = (0, 0, 1), len(world.facets) + len(world.cylinders)
        level["surface"], level["material"] = np.arange(len(level)), surface_material[: len(level)]
        faces = np.concatenate([faces, level])
    return Prepared(world, origin, Tables(faces, wedges), ground)
