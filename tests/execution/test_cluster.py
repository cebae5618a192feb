"""Runs on a real cluster of two worker processes."""

import os
import signal

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import raytrace as rt
from tests.support.commands import run

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def scene():
    street = rt.load_scene("street")
    return street.with_materials({"brick": rt.Material("brick", scattering=rt.Scattering(0.3))})


@pytest.fixture(scope="module")
def client(scene):
    cover_by_power(scene)
    trace(scene)  # compiles here, so that the workers find the code in the cache
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def trace(scene, **options):
    return rt.trace(scene, rx=[[x, -33, 1.5] for x in range(-90, 91, 30)], **options)


def cover(scene, **options):
    sectors = [rt.Antenna("tr38901", azimuth_deg=-40, tilt_deg=8), None]
    return rt.coverage(scene, cell=40, antenna=sectors, reflections=2, **options)


def trace_by_power(scene, **options):
    return trace(scene, dynamic_range_db=20, **options)


def cover_by_power(scene, **options):
    """Two sheets of cells for each transmitter."""
    return rt.coverage(scene, bounds=(-65, -36, 65, -32), cell=0.5, scattering=False, **options)


def assert_same_files(one, other):
    with np.load(one) as first, np.load(other) as second:
        assert list(first) == list(second)
        for name in first:
            assert_array_equal(first[name], second[name], name, strict=True)


def searches_done(client):
    """By each worker."""
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


class Saboteur:
    """A client that, with several tasks under way, kills the worker that holds the first result."""

    def __init__(self, client):
        self._client, self._futures, self.killed = client, [], None

    def __getattr__(self, name):
        return getattr(self._client, name)

    def submit(self, *arguments, **options):
        self._futures.append(self._client.submit(*arguments, **options))
        if len(self._futures) == 6:
            first = self._futures[1]
            first.result()
            (self.killed, *_) = self._client.who_has([first])[first.key]
            os.kill(
                self._client.run(os.getpid, workers=[self.killed])[self.killed],
                getattr(signal, "SIGKILL", signal.SIGTERM),
            )
        return self._futures[-1]


@pytest.mark.parametrize("work", [trace, cover])
def test_two_workers_give_the_same_bits(scene, client, work, tmp_path):
    before = searches_done(client)
    work(scene, client=client).save(tmp_path / "there.npz")
    work(scene).save(tmp_path / "here.npz")
    assert_same_files(tmp_path / "here.npz", tmp_path / "there.npz")
    assert len(before) == 2 and all(count > before[worker] for worker, count in searches_done(client).items())


@pytest.mark.parametrize("work", [trace_by_power, cover_by_power])
def test_by_power_workers_give_the_same_bits(scene, client, work, tmp_path):
    before = sum(searches_done(client).values())
    work(scene, client=client).save(tmp_path / "there.npz")
    work(scene).save(tmp_path / "here.npz")
    assert_same_files(tmp_path / "here.npz", tmp_path / "there.npz")
    assert sum(searches_done(client).values()) > before + 2


@pytest.mark.parametrize("command", [("trace", "street"), ("coverage", "street", "--cell", 50)])
def test_the_commands_take_a_scheduler(client, command, tmp_path):
    before = sum(searches_done(client).values())
    assert run(*command, "--out", tmp_path / "there.npz", "--scheduler", client.scheduler.address).status == 0
    assert run(*command, "--out", tmp_path / "here.npz").status == 0
    assert_same_files(tmp_path / "here.npz", tmp_path / "there.npz")
    assert sum(searches_done(client).values()) > before


def test_what_is_no_client_is_refused(scene):
    with pytest.raises(rt.InputError, match="Client"):
        trace(scene, client="a name")


def test_a_worker_killed_on_the_way_changes_no_bit(scene, client, tmp_path):
    saboteur = Saboteur(client)
    cover(scene, client=saboteur).save(tmp_path / "there.npz")
    cover(scene).save(tmp_path / "here.npz")
    assert_same_files(tmp_path / "here.npz", tmp_path / "there.npz")
    assert saboteur.killed and saboteur.killed not in client.nthreads()
