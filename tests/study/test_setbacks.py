"""A study that fails, or is stopped, ends with the results of an unbroken one."""

import errno
import random
import signal
import time

import psutil
import pyarrow.parquet as pq
import pytest

from tests.study.folder import wait_for

NO_FIGURES = "report.figures=[]"


@pytest.mark.parametrize(
    ("trouble", "message"), [("raise", "no luck"), ("crash", "crashed"), ("hang", "time limit")]
)
def test_a_failure_is_recorded_and_tried_again(finished, trouble, message):
    study = [finished.troubled(trouble), "replicates=1", NO_FIGURES]
    limit = ["--time-limit", "0.5"] if trouble == "hang" else []
    assert message in finished.run("run", *study, *limit, status=1)
    note = finished.table("notes").query("status == 'failed'").iloc[0]
    assert message in note["message"]
    assert f"(seed {note['seed']}): {note['message']}" in finished.run("status", *study)
    assert set(finished.table("metrics")["method"]) == {"abc", "mine"}
    (finished.path / "trouble").unlink()
    assert "computed 1 task" in finished.run("run-baselines", *study)
    assert "Failed" not in finished.run("status", *study)


def test_without_r_its_methods_are_skipped_with_the_reason(finished, monkeypatch):
    monkeypatch.setenv("R_HOME", str(finished.path / "no-r"))
    assert "Skipped lasso: R_HOME" in finished.run("run", "baselines=lasso", NO_FIGURES)
    assert "R_HOME" in (finished.results / "report.html").read_text()


def test_data_that_cannot_be_had_are_skipped(finished, monkeypatch):
    monkeypatch.delenv("FEYNMAN_DATA", raising=False)
    data = "data=[{setup: friedman, n: 60, p: 40, n_test: 10}, feynman]"
    assert "Skipped feynman" in finished.run("run", data, NO_FIGURES)
    assert finished.table("runs")["status"].value_counts().to_dict() == {"done": 4, "skipped": 4}


def test_a_full_disk_stops_the_run_and_keeps_what_was_finished(fresh, unbroken, monkeypatch):
    write = pq.ParquetWriter.write_table

    def fill_up(writer, table):
        if len(fresh.stored()) >= 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(writer, table)

    with monkeypatch.context() as patch:
        patch.setattr(pq.ParquetWriter, "write_table", fill_up)
        assert ".parquet: No space left" in fresh.run("run", "--jobs", "1", status=1)
    kept = fresh.stored("*/*")
    assert len(kept) == 2
    fresh.run("run", NO_FIGURES)
    assert kept.items() <= fresh.stored().items()
    assert fresh.scores() == unbroken.expected


def test_kills_at_random_moments_change_nothing(fresh, unbroken):
    moments = random.Random(1)
    for pattern in ("simulations/*", "results/*/tasks/*/*", "results/*/tasks/*/*"):
        before, kept = set(fresh.path.glob(pattern)), fresh.stored()
        with fresh.start("run-abc", "--jobs", "2") as process:
            wait_for(lambda: set(fresh.path.glob(pattern)) - before or process.poll() is not None)  # noqa: B023
            time.sleep(moments.uniform(0, 0.01))
            process.kill()
        assert kept.items() <= fresh.stored().items()
    fresh.run("run", NO_FIGURES)
    assert fresh.scores() == unbroken.expected


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_no_worker_outlives_its_run(finished, sent, status):
    with finished.start("run-baselines", finished.troubled("hang")) as process:
        wait_for(lambda: list(finished.path.glob("started-*")))
        workers = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(sent)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == status
    assert workers
    wait_for(lambda: not any(map(is_alive, workers)))
    assert not finished.stored("*/setback-*")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_two_runs_at_once_leave_a_whole_folder(fresh, unbroken):
    runs = [fresh.start("run", "--jobs", jobs, NO_FIGURES) for jobs in ("1", "2")]
    for process in runs:
        assert "damaged" not in process.communicate()[1]
        assert process.returncode == 0
    assert fresh.scores() == unbroken.expected
