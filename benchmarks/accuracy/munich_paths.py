"""Check the paths in Munich against the reference list: `python -m benchmarks.accuracy.munich_paths PEER_PYTHON`.

Every listed path must be found. Any further one is solved again here, by images on the mesh's raw triangles.
"""

import itertools
import sys

import numpy as np
from scipy.optimize import linear_sum_assignment
from trimesh.triangles import closest_point, points_to_barycentric

import raytrace as rt
from benchmarks.cities import REFERENCE, TRANSMITTERS, city_file, munich_receivers, raw_triangles
from benchmarks.speed.workloads import SPECULAR

SAME_LENGTH = 5e-3
SAME_GAIN_DB, SAME_PHASE_DEG, LEAST_SHARE = 0.1, 2.0, 0.99
NEAR = 0.05  # a reported bounce only suggests triangles: those within this many metres are tried
CLEARANCE = 1e-4  # a leg's own ends do not block it; float32 vertices are no better than this


def pair_off(reference: np.ndarray, paths: rt.Paths) -> np.ndarray:
    """For each reference row, the one traced path with its receiver, its reflections and its length, or -1."""
    lengths, bounces = paths.delay * 299_792_458, np.strings.count(paths.kind, "R")
    found = np.full(len(reference), -1)
    for rx, count in set(zip(reference["rx"], reference["reflections"], strict=True)):
        (rows,) = np.nonzero((reference["rx"] == rx) & (reference["reflections"] == count))
        (ours,) = np.nonzero((paths.rx == rx) & (bounces == count))
        gaps = np.abs(reference["length_m"][rows, None] - lengths[ours])
        i, j = linear_sum_assignment(np.where(gaps <= SAME_LENGTH, gaps**2, 1))
        close = gaps[i, j] <= SAME_LENGTH
        found[rows[i[close]]] = ours[j[close]]
    return found


def by_images(tx: np.ndarray, rx: np.ndarray, mirrors: np.ndarray) -> np.ndarray | None:
    """The vertices of the path that bounces off these triangles in turn, if it meets each of them."""
    normals = np.cross(mirrors[:, 1] - mirrors[:, 0], mirrors[:, 2] - mirrors[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    images = [tx]
    for mirror, normal in zip(mirrors, normals, strict=True):
        images.append(images[-1] - 2 * (images[-1] - mirror[0]) @ normal * normal)
    points = [rx]
    for mirror, normal, image in zip(mirrors[::-1], normals[::-1], images[:0:-1], strict=True):
        before, beyond = (points[-1] - mirror[0]) @ normal, (image - mirror[0]) @ normal
        if before * beyond >= 0:
            return None
        points.append(points[-1] + before / (before - beyond) * (image - points[-1]))
        if points_to_barycentric([mirror], [points[-1]]).min() < -1e-9:
            return None
    return np.array([tx, *points[::-1]])


def is_blocked(start: np.ndarray, end: np.ndarray, triangles: np.ndarray) -> bool:
    """Whether the leg pierces a triangle: it then passes all three edges on the same side."""
    corners, length = triangles - start, np.linalg.norm(end - start)
    direction = (end - start) / length
    sides = np.cross(corners, np.roll(corners, -1, axis=1)) @ direction
    met = ((sides >= 0).all(axis=1) | (sides <= 0).all(axis=1)) & sides.any(axis=1)
    distances = (np.cross(corners[met, 0], corners[met, 1]) * corners[met, 2]).sum(axis=1) / sides[met].sum(axis=1)
    return bool(((distances > CLEARANCE) & (distances < length - CLEARANCE)).any())


def is_real(vertices: np.ndarray, triangles: np.ndarray) -> bool:
    def length(points: np.ndarray) -> float:
        return np.linalg.norm(np.diff(points, axis=0), axis=1).sum()

    def near(point: np.ndarray) -> np.ndarray:
        boxed = triangles[((triangles.min(axis=1) - NEAR < point) & (point < triangles.max(axis=1) + NEAR)).all(axis=1)]
        return boxed[np.linalg.norm(closest_point(boxed, np.tile(point, (len(boxed), 1))) - point, axis=1) < NEAR]

    for mirrors in itertools.product(*map(near, vertices[1:-1])):
        solved = by_images(vertices[0], vertices[-1], np.reshape(mirrors, (-1, 3, 3)))
        if solved is None or abs(length(solved) - length(vertices)) > SAME_LENGTH:
            continue
        if not any(is_blocked(start, end, triangles) for start, end in itertools.pairwise(solved)):
            return True
    return False


def main(peer_python: str) -> bool:
    city = city_file(peer_python, "munich")
    reference = np.genfromtxt(REFERENCE / "munich_paths.csv", delimiter=",", names=True)
    paths = rt.trace(rt.load_scene(city), TRANSMITTERS["munich"], munich_receivers(), 3.5e9, **SPECULAR)
    found = pair_off(reference, paths)
    print(f"Found {np.sum(found >= 0):,} of the {len(reference):,} reference paths")
    for row in reference[found < 0]:
        print(f"  missing: receiver {row['rx']:.0f}, {row['reflections']:.0f} reflections, {row['length_m']:.4f} m")

    further, triangles = np.setdiff1d(np.arange(len(paths)), found), raw_triangles(city)
    false = [index for index in further if not is_real(paths.vertices(index), triangles)]
    print(f"Confirmed {len(further) - len(false)} of {len(further)} further paths on the raw triangles")
    for index in false:
        print(f"  not confirmed: receiver {paths.rx[index]}, through {paths.vertices(index).round(4).tolist()}")

    known = np.isfinite(reference["peer_gain_db"])
    theirs = 10 ** (reference["peer_gain_db"] / 20) * np.exp(1j * np.radians(reference["peer_phase_deg"]))
    both = known & (found >= 0)
    ratio = paths.matrix[found[both], 0, 0] / theirs[both]
    same = (np.abs(20 * np.log10(np.abs(ratio))) <= SAME_GAIN_DB) & (
        np.abs(np.angle(ratio, deg=True)) <= SAME_PHASE_DEG
    )
    share = same.sum() / known.sum()
    print(f"Matched {same.sum():,} of the peer's {known.sum():,} amplitudes within 0.1 dB and 2°: {share:.2%}")
    return bool((found >= 0).all() and not false and share >= LEAST_SHARE)


if __name__ == "__main__":
    sys.exit(__doc__ if len(sys.argv) != 2 else int(not main(sys.argv[1])))
