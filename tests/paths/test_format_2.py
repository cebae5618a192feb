"""The frozen sample of format 2: paths by power, past a wood and a moving wall, in rain."""

from pathlib import Path

import numpy as np

import raytrace as rt

SAMPLE = Path(__file__).parents[1] / "frozen" / "paths-format-2.npz"


def test_the_sample_opens_whole_and_is_stored_again_unchanged(tmp_path):
    paths = rt.load_paths(SAMPLE)
    assert {"L", "T", "DD", "DRD", "MR", "RSR", "SD"} <= set(paths.kind)
    paths.save(tmp_path / "again.npz")
    with np.load(SAMPLE) as old, np.load(tmp_path / "again.npz") as new:
        assert old["format_version"] == 2 and old["foliage_depths"].any() and old["surface_velocities"].any()
        for name in set(old) - {"format_version"}:
            np.testing.assert_array_equal(new[name], old[name], name)
        stored = old["matrix"]
    # The field is found again from the records, so each of them must be in its place.
    errors = abs(paths.matrix_at([paths.frequency])[:, 0] - stored).max(axis=(1, 2))
    assert (errors < 1e-6 * abs(stored).max(axis=(1, 2))).all()
