"""Shards, and a real Dask scheduler with worker processes on the loopback interface."""

import os
import signal
import socket
import subprocess
import sys

import pandas as pd
import pytest

from tests.study.folder import wait_for

NO_FIGURES = "report.figures=[]"


def test_shards_that_run_at_once_do_each_task_once(fresh, unbroken):
    shards = [fresh.start("run", "--shard", f"{part}/2", "--jobs", "1") for part in (1, 2)]
    for process in shards:
        assert "When all shards have ended" in process.communicate()[1]
        assert process.returncode == 0
    assert sum(len(pd.read_parquet(path)) for path in fresh.stored("abc-*/*")) == 240
    assert fresh.scores() == unbroken.expected


def test_shards_divide_the_draws_of_one_run(fresh):
    study = ["replicates=1", "abc.draws=5500", "--dry-run"]
    outputs = [fresh.run("run-abc", *study, "--shard", f"{part}/3") for part in (1, 2, 3)]
    assert [output.splitlines()[2].split()[2] for output in outputs] == ["2,000", "2,000", "1,500"]


@pytest.fixture
def cluster(tmp_path):
    """Yield a scheduler and its two workers, which cannot import the user's code."""
    distributed = pytest.importorskip("distributed")
    quiet = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, scheduler_port=0, **quiet) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
        workers = [subprocess.Popen(command, cwd=tmp_path) for _ in range(2)]
        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            yield cluster, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_losing_a_dask_worker_loses_no_result(fresh, unbroken, cluster):
    cluster, workers = cluster
    study = [fresh.troubled("hang"), NO_FIGURES]
    with fresh.start("run", *study, "--scheduler", cluster.scheduler_address) as process:
        started = wait_for(lambda: next(fresh.path.glob("started-*"), None))
        busy = int(started.name.rpartition("-")[2])
        assert busy in [worker.pid for worker in workers]
        os.kill(busy, signal.SIGKILL)
        (fresh.path / "trouble").unlink()
        assert process.wait(120) == 0, process.stderr.read()
    assert set(fresh.table("runs")["status"]) == {"done"}
    assert fresh.scores() == unbroken.expected
    keys = {str(transition[0]) for transition in cluster.scheduler.transition_log}
    assert sum(key.startswith(("hold", "_hold")) for key in keys) == 2


def test_a_killed_client_leaves_no_process_and_a_lost_last_worker_is_named(fresh, cluster):
    psutil, (cluster, workers) = pytest.importorskip("psutil"), cluster
    study = [fresh.troubled("hang"), "replicates=1", "--method", "troubled"]
    study += ["--scheduler", cluster.scheduler_address]

    def next_child():
        started = wait_for(lambda: next(fresh.path.glob("started-*"), None))
        started.unlink()
        return int(started.name.split("-")[1])

    with fresh.start("run-baselines", *study) as process:
        child = next_child()
        process.kill()
    wait_for(lambda: not psutil.pid_exists(child))
    with fresh.start("run-baselines", *study) as process:
        try:
            next_child()
            for worker in workers:
                worker.kill()
            assert any("The last Dask worker is gone" in line for line in process.stderr)
        finally:
            process.kill()


def test_a_scheduler_that_does_not_answer_is_named(fresh, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("abcbf_cli.study.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        output = fresh.run("run-abc", "replicates=1", "--scheduler", address, status=2)
    assert f"cannot reach a Dask scheduler at {address}" in output
