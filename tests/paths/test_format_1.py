"""Paths that were stored in format 1, whose bends the migration must put on their interactions."""

from pathlib import Path

import numpy as np
import pytest

import raytrace as rt

FROZEN = Path(__file__).parents[1] / "frozen"
SAMPLE = FROZEN / "paths-format-1.npz"
PUBLIC = ("tx", "rx", "kind", "delay", "departure", "arrival", "matrix", "tx_positions", "rx_positions")


def arrays_in(file, prefix=""):
    with np.load(file) as stored:
        return {name.removeprefix(prefix): stored[name] for name in stored if name.startswith(prefix)}


def assert_whole(paths, old):
    for name in PUBLIC:
        assert np.array_equal(getattr(paths, name), old[name]), name
    assert np.array_equal(np.concatenate([line[1:-1] for line in paths.polylines()]), old["hop_point"])
    # The field is found again from the migrated records, so each bend's data must be in its place.
    errors = abs(paths.matrix_at([paths.frequency])[:, 0] - old["matrix"]).max(axis=(1, 2))
    assert (errors < 1e-9 * abs(old["matrix"]).max(axis=(1, 2)))[paths.kind != "M"].all()


def test_every_kind_of_path_opens_whole_and_survives_format_2(tmp_path):
    old, paths = arrays_in(SAMPLE), rt.load_paths(SAMPLE)
    assert set("".join(paths.kind)) == set("LRTDSM")
    assert not old["face_normal"].any(axis=1).all()  # a cylinder is among the faces
    assert_whole(paths, old)
    paths.save(tmp_path / "again.npz")
    again = rt.load_paths(tmp_path / "again.npz")
    assert arrays_in(tmp_path / "again.npz")["format_version"] == 2
    assert_whole(again, old)
    assert np.array_equal(again.matrix_at([2 * paths.frequency]), paths.matrix_at([2 * paths.frequency]))


def test_each_bend_lies_as_far_along_its_path_as_the_vertices_say(tmp_path):
    paths = rt.load_paths(SAMPLE)
    paths.save(tmp_path / "again.npz")
    new = arrays_in(tmp_path / "again.npz")
    along = np.concatenate([np.linalg.norm(np.diff(line[:-1], axis=0), axis=1).cumsum() for line in paths.polylines()])
    at_bend = np.isin(new["interaction_kind"], [ord(letter) for letter in "DSM"]) | (new["interaction_divergence"] > 0)
    assert (new["interaction_divergence"] > 0).any()
    assert new["interaction_travelled"] == pytest.approx(along * at_bend, abs=1e-9)


def test_the_paths_within_a_campaign_open_whole(tmp_path):
    old, campaign = arrays_in(FROZEN / "campaign_v1.npz", "paths_"), rt.load_campaign(FROZEN / "campaign_v1.npz")
    assert_whole(campaign.paths, old)
    campaign.save(tmp_path / "again.npz")
    assert arrays_in(tmp_path / "again.npz")["format_version"] == 2
    assert_whole(rt.load_campaign(tmp_path / "again.npz").paths, old)


@pytest.mark.parametrize(
    ("name", "value"), [("hop_count", -1), ("hop_count", 2**31 - 1), ("hop_point", np.inf), ("bend", None)]
)
def test_a_damaged_file_is_refused(name, value, tmp_path):
    arrays = arrays_in(SAMPLE)
    if value is None:
        del arrays[name]
    else:
        arrays[name][-1] = value
    np.savez(tmp_path / "damaged.npz", **arrays)
    with pytest.raises(rt.InputError, match=r"damaged\.npz: is (damaged|incomplete)"):
        rt.load_paths(tmp_path / "damaged.npz")
