"""A scheduler with no worker, with a wrong one, or that is lost. Each is started here, on the loopback address."""

import logging
import os
import subprocess
import sys
from contextlib import ExitStack

import pytest

import raytrace as rt
from raytrace.execution.cluster import Cluster
from tests.support.commands import refusal
from tests.support.scene_files import written

distributed = pytest.importorskip("distributed")
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster():
    with distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp://", **LOOPBACK) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster, set_as_default=False) as client:
        yield client


def test_with_no_worker_it_says_so_once_and_waits(cluster, client, monkeypatch):
    said = []

    def start_a_worker(message):
        said.append(message)
        cluster.scale(1)

    monkeypatch.setattr("raytrace.execution.cluster.warn", start_a_worker)
    assert len(rt.trace(rt.Scene(), [0, 0, 0], [9, 0, 0], 1e9, client=client)) == 1
    assert (
        len(said) == 1
        and f"no worker yet, so this waits for one: run `dask worker {cluster.scheduler_address}`" in said[0]
    )


def test_a_worker_with_no_raytrace_or_another_is_named_and_lives(cluster, client, tmp_path):
    """The worker finds a stand-in for the package first on its path."""
    stand_ins = {
        "raise ModuleNotFoundError(\"No module named 'raytrace'\")": "cannot import raytrace",
        "__version__ = '0.0.1'": "version 0.0.1, and this is",
        f"__version__ = '{rt.__version__}'": "another version of raytrace",
    }
    command = [sys.executable, "-B", "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    options = ["--no-nanny", "--nthreads", "1", *ON_LOOPBACK]
    written(tmp_path / "raytrace" / "__init__.py", "")
    # Or else an editable install would lend the stand-in its own modules, and so its own digest.
    written(tmp_path / "raytrace" / "execution" / "__init__.py", "")
    written(tmp_path / "raytrace" / "execution" / "fingerprint.py", "source_digest = lambda: 'of other code'")
    with ExitStack() as stack:
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        worker = stack.enter_context(subprocess.Popen([*command, *options], cwd=tmp_path, env=environment))
        stack.callback(worker.kill)
        client.wait_for_workers(1, timeout=120)
        for source, words in stand_ins.items():
            written(tmp_path / "raytrace" / "__init__.py", source)
            client.run(exec, "import sys; sys.modules.pop('raytrace', None)", {})
            with pytest.raises(rt.InputError, match=f"the Dask worker tcp://127.0.0.1.*{words}"):
                rt.trace(rt.Scene(), [0, 0, 0], [9, 0, 0], 1e9, client=client)
        assert worker.poll() is None


def test_a_scheduler_lost_on_the_way_is_one_message(monkeypatch, tmp_path, caplog):
    """It is killed as the run tells that its tasks wait for a worker."""
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", "0", *ON_LOOPBACK]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as scheduler, ExitStack() as stack:
        stack.callback(scheduler.kill)
        address = next(line.split()[-1] for line in scheduler.stderr if "Scheduler at:" in line)
        monkeypatch.setattr(Cluster, "threads", lambda _: 1)
        monkeypatch.setattr("raytrace.execution.cluster.warn", lambda _: scheduler.kill())
        monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [caplog.handler])
        link = ("--tx", "0,0,0", "--rx", "9,0,0", "-f", "1GHz", "--scheduler", address)
        assert f"{address} was lost" in refusal("trace", written(tmp_path / "a.toml", "format = 1"), *link)
    assert not [record for record in caplog.records if record.exc_info]
