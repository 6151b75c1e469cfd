"""A real Dask cluster, on loopback: a scheduler here, and workers in processes of their own."""

import os
import signal
import socket
from contextlib import contextmanager

import numpy as np
import pytest

import georealize as gr
from georealize.__main__ import main
from georealize.core.runs.execution import cluster as module
from georealize.core.runs.storage.run_file import write_run_file
from support.runs import bits, finished, quick_job, simulate, slow_down, wait_until
from support.units import logs

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")

# Enough data for BLAS to use its threads here, while Dask gives its workers one.
PLACES = np.random.default_rng(1).permutation(gr.Grid(60, 50).centres())[:600]
JOB = quick_job(grid=gr.Grid(60, 50), points=gr.Points(PLACES, np.sin(PLACES[:, 0] / 5)), realizations=40)


@contextmanager
def local_cluster(workers):
    silent = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": silent, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_killed_worker_loses_nothing(tmp_path, monkeypatch):
    expected, killed = bits(simulate(JOB)), []
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    with local_cluster(2) as client:
        scheduler = client.cluster.scheduler

        def kill_a_busy_worker(fraction):
            busy = [address for address, state in list(scheduler.workers.items()) if state.processing]
            if finished(tmp_path / "a") >= 8 and busy and not killed:
                killed.append(fraction)
                os.kill(processes[max(busy, key=lambda address: scheduler.workers[address].nbytes)], signal.SIGKILL)

        # Otherwise one worker may do all the work before the other has begun.
        processes = client.run(slow_down)
        with distributed.get_task_stream(client) as stream:
            ensemble = simulate(JOB, output=tmp_path / "a", executor=client, progress=kill_a_busy_worker)
        assert len({entry["worker"] for entry in stream.data}) > 1
        assert killed[0] < 1
        assert bits(ensemble) == expected
        keys = {transition.key for transition in scheduler.transition_log}
        assert (sum("inputs" in key for key in keys), len(keys)) == (
            1,
            42,
        )  # the forward model is the other shared task
        wait_until(lambda: not scheduler.tasks)

        # Begun here, extended there.
        write_run_file(tmp_path / "b.georun", JOB)
        assert main(["run", str(tmp_path / "b.georun"), "-n", "3"]) == 0
        assert main(["run", str(tmp_path / "b"), "-n", "9", "--scheduler", scheduler.address]) == 0
        assert bits(gr.open_ensemble(tmp_path / "b")) == expected[:9]

        def stop(fraction):
            if fraction > 0:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            simulate(JOB, realizations=5000, executor=client, progress=stop)
        wait_until(lambda: not scheduler.tasks)


def test_a_cluster_that_goes_away_is_told(tmp_path):
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}), local_cluster(0) as client:
        scheduler = client.cluster.scheduler

        def shut(fraction):
            if scheduler.tasks:
                client.sync(scheduler.close)

        with pytest.raises(ConnectionError, match="run again to resume"):
            simulate(quick_job(), executor=client, progress=shut, output=tmp_path)


def test_no_scheduler(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(module, "CONNECT_SECONDS", 0.3)
    write_run_file(tmp_path / "a.georun", quick_job())
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert main(["run", str(tmp_path / "a.georun"), "--scheduler", "tcp://{}:{}".format(*deaf.getsockname())]) == 1
    assert "No Dask scheduler answers" in capsys.readouterr().err
    with pytest.raises(gr.InputError, match=r"must be a distributed\.Client"):
        simulate(JOB, executor=4)


def test_exact_surfaces_come_back_with_the_cells():
    holes = logs({"a": [(5, 5, 9), ("till", 2.5), ("rock", 8)], "b": [(45, 25, 9), ("till", 4.2), ("rock", 8)]})
    given = {"method": gr.Stratigraphy(holes), "grid": gr.Grid(6, 4, 9, (10, 10, 1)), "seed": 1}
    with local_cluster(1) as client:
        assert np.array_equal(gr.simulate(**given, executor=client).surfaces(0), gr.simulate(**given).surfaces(0))
