"""Pieces: the convex polygons, each of one surface, that make up the facets. Rays and beams meet only these."""

import numpy as np

from geometry.jit.decorators import Record, inlined
from geometry.mesh.convex_cover import MOST_CORNERS, convex_cover
from geometry.mesh.facets import CONTACT
from geometry.primitives.vectors import Vector, height

PIECE = np.dtype(
    [
        ("plane", "f8", 4),  # the facet's
        ("facet", "i4"),
        ("surface", "i4"),
        ("count", "i2"),  # of its corners
        ("outward", "i2"),  # on a solid: 1 if the plane's normal leads out of it, or -1. Else 0
        ("penetrable", "?"),
        ("flipped", "?"),  # whether the surface's front looks against the plane's normal
        ("rimless", "?"),  # whether its sides are no real edges
        ("overlapped", "?"),  # whether its facet has other surfaces, which may win over it
        ("blur", "f8"),  # radians: a sliver of it, or a gap beside it, that looks thinner is a flaw of the mesh
        ("steepest", "i1", MOST_CORNERS),  # its sides, upright ones first: cutting by those first leaves fewer cells
        ("sides", "f8", (MOST_CORNERS, 4)),  # planes that look inward; side i runs from corner i to the next
        ("corners", "f8", (MOST_CORNERS, 3)),  # counter-clockwise about the normal
        # Without it the rows would be of 512 bytes, and all compete for the same few cache lines.
        ("overhang", "f8"),  # how far sealing has moved each of its sides
    ]
)
# More than rounding, so that no ray slips between two pieces that share a side.
_OVERLAP = 1e-11
LEAST_BLUR, MOST_BLUR = 1e-11, 2e-7
_BLUR_DISTANCE = 100.0  # a mesh's usual crack is blurred from this far on


@inlined
def contains(piece: Record, point: Vector) -> bool:
    """Whether a point of the piece's plane lies on the piece."""
    for i in range(piece.count):  # noqa: SIM110  (numba has no generators)
        if height(piece.sides[i], point) < 0:
            return False
    return True


def plane_axes(normals: np.ndarray) -> np.ndarray:
    """(N, 2, 3): a level direction in each plane, and the one at right angles that completes a right-handed set."""
    level = np.cross([0.0, 0.0, 1.0], normals)
    flat = np.linalg.norm(level, axis=1) < 1e-6
    level[flat] = np.cross([0.0, 1.0, 0.0], normals[flat])
    level /= np.linalg.norm(level, axis=1, keepdims=True)
    return np.stack([level, np.cross(normals, level)], axis=1)


def cut_pieces(triangles: np.ndarray, surface: np.ndarray, facet: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """The pieces, by facet, and in each facet with the winning surface first."""
    order = np.lexsort((-surface, facet))
    order = order[facet[order] >= 0]
    if not len(order):
        return np.zeros(0, PIECE)
    surface, facet, axes = surface[order], facet[order], plane_axes(planes[:, :3])
    flat = (triangles[order][:, :, None] * axes[facet][:, None]).sum(axis=3)
    b, c = flat[:, 1] - flat[:, 0], flat[:, 2] - flat[:, 0]
    areas = b[:, 0] * c[:, 1] - b[:, 1] * c[:, 0]
    flat[areas < 0] = flat[areas < 0, ::-1]
    opens_group = np.r_[True, (np.diff(facet) != 0) | (np.diff(surface) != 0)]
    group = np.cumsum(opens_group) - 1
    corners, counts, owner = convex_cover(flat, group)
    kept = np.argsort(owner, kind="stable")
    corners, counts, owner = corners[kept], counts[kept], owner[kept]

    pieces = np.zeros(len(owner), PIECE)
    pieces["facet"], pieces["surface"] = facet[opens_group][owner], surface[opens_group][owner]
    pieces["plane"], pieces["count"], pieces["blur"] = planes[pieces["facet"]], counts, LEAST_BLUR
    pieces["flipped"] = (np.bincount(group, areas) < 0)[owner]
    pieces["outward"] = np.trunc(np.bincount(group, np.sign(areas)) / np.bincount(group))[owner]  # 0 unless all agree
    pieces["overlapped"] = (np.bincount(facet[opens_group]) > 1)[pieces["facet"]]
    pieces["corners"] = corners @ axes[pieces["facet"]] + (pieces["plane"][:, :3] * pieces["plane"][:, 3:])[:, None]
    _set_sides(pieces)
    return pieces


def _set_sides(pieces: np.ndarray) -> None:
    corners = pieces["corners"]
    following = (np.arange(1, MOST_CORNERS + 1) % pieces["count"][:, None])[..., None]
    inward = np.cross(pieces["plane"][:, None, :3], np.take_along_axis(corners, following, axis=1) - corners)
    inward /= np.linalg.norm(inward, axis=2, keepdims=True).clip(min=1e-300)
    pieces["sides"][..., :3] = inward
    pieces["sides"][..., 3] = np.einsum("pij,pij->pi", inward, corners) - _OVERLAP
    tilts = np.abs(inward[..., 2]) + 2 * (np.arange(MOST_CORNERS) >= pieces["count"][:, None])
    pieces["steepest"] = np.argsort(tilts, axis=1, kind="stable")


def seal(pieces: np.ndarray, gaps: np.ndarray) -> None:
    """Move a piece's sides out past the widest crack, as `gaps` gives them, between one and what it rests on.

    All move alike, so that a shadow ray from an edge can tell where each of them was.
    """
    leaky = np.flatnonzero(gaps.max(axis=1, initial=0) > _OVERLAP / 2)
    grown = pieces[leaky]
    grown["overhang"] = 2 * gaps[leaky].max(axis=1)
    growth = np.repeat(grown["overhang"][:, None], MOST_CORNERS, axis=1)
    slot = np.minimum(np.arange(MOST_CORNERS), grown["count"][:, None] - 1)
    rows, earlier = np.arange(len(leaky))[:, None], (slot - 1) % grown["count"][:, None]
    a, b = grown["sides"][rows, earlier, :3], grown["sides"][rows, slot, :3]
    out_a, out_b = growth[rows, earlier, None], growth[rows, slot, None]
    cosine = (a * b).sum(axis=2, keepdims=True)
    mitre = -((out_a - cosine * out_b) * a + (out_b - cosine * out_a) * b) / (1 - cosine**2).clip(min=1e-12)
    # Where two sides are almost in line, or meet in a needle, their mitre would lie far away.
    plain = -np.maximum(out_a, out_b) * (a + b) / (1 + cosine).clip(min=0.02)
    grown["corners"] += np.where(np.abs(cosine) < 0.98, mitre, plain)
    _set_sides(grown)
    if len(leaky):
        usual = np.minimum(np.median(growth.max(axis=1)), 1e3 * growth.max(axis=1))
        grown["blur"] = np.clip(usual / _BLUR_DISTANCE, LEAST_BLUR, MOST_BLUR)
    pieces[leaky] = grown


def piece_boxes(pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The low and the high corners of a box round each piece."""
    padding = CONTACT / 1000
    return pieces["corners"].min(axis=1) - padding, pieces["corners"].max(axis=1) + padding
