"""A scene's geometry, made ready for any search, with what each piece and edge is made of."""

from typing import NamedTuple

import numpy as np

from geometry.mesh.soup import Soup
from geometry.mesh.world import World, local_origin, prepare_world
from raytrace.propagation.records import FACE, WEDGE_ROW, Tables


class Prepared(NamedTuple):
    world: World
    origin: np.ndarray  # of the world's coordinates
    tables: Tables


def prepare(soup: Soup, surface_material: np.ndarray) -> Prepared:
    """`surface_material` is the number of each surface's material."""
    origin = local_origin(soup)
    world = prepare_world(soup, origin)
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
    return Prepared(world, origin, Tables(faces, wedges))
