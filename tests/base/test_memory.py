import os

import psutil
import pytest

from raytrace.base import memory
from tests.support.scene_files import written

JOB = "slurm/job_7"


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        (f"0::/{JOB}/step_0/task_0\n", {f"{JOB}/memory.max": "4096\n", f"{JOB}/step_0/memory.max": "max\n"}),
        (f"5:cpu:/other\n4:memory:/{JOB}/step_0\n0::/\n", {f"memory/{JOB}/memory.limit_in_bytes": "4096\n"}),
        (
            "4:memory:/docker/3f9a\n",
            {"memory/memory.limit_in_bytes": "4096\n"},
        ),  # a container sees its group as the root
        ("0::/\n", {"memory.max": "4096\n"}),
    ],
)
def test_the_limit_of_any_group_above_the_process_counts(tmp_path, membership, limits):
    for name, text in {"slurm/job_8/memory.max": "1\n", **limits}.items():
        written(tmp_path / "mount" / name, text)
    assert memory.control_group_limits(written(tmp_path / "cgroup", membership), tmp_path / "mount") == [4096]


def test_a_system_with_no_sysconf_and_no_groups_has_its_real_memory(monkeypatch, tmp_path):
    assert memory.control_group_limits(tmp_path / "cgroup", tmp_path) == []
    installed = psutil.virtual_memory().total
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr(memory, "control_group_limits", lambda *_: [])
    assert memory.machine_memory.__wrapped__() == installed
