"""`run.slurm`, with shell scripts that stand in for SLURM's commands."""

import contextlib
import os
import re
import signal
import stat

import pytest

from abcbf_cli.study.batch import job_script, start
from abcbf_cli.study.config import Slurm
from abcbf_cli.study.slurm import exit_on_signals
from tests.study.folder import wait_for

distributed = pytest.importorskip("distributed")
pytest.importorskip("dask_jobqueue")

SLURM = "run.slurm={cores: 1, memory: 2GB, host: 127.0.0.1}"
STUDY = [SLURM, "replicates=1"]

QUEUED = {
    "sbatch": 'cp "$1" script.new; mv script.new script; echo Submitted batch job 7',
    "squeue": "echo 7 PENDING Resources",
    "scancel": 'echo "$@" > cancelled',
    "scontrol": "exit 1",
}
RUNNING = {
    "sbatch": 'set -m; bash -c "$(cat "$1")" >/dev/null 2>&1 & echo Submitted batch job $!',
    "squeue": "echo 7 RUNNING None",
    "scancel": "touch cancelled; kill -- -$1; true",
}


@pytest.fixture
def slurm(fresh, monkeypatch):
    """Return a function that installs the commands; by default a job stays in the queue."""
    monkeypatch.setenv("PATH", f"{fresh.path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr("abcbf_cli.study.batch.FIRST_PAUSE", 0.05)

    def install(**lines):
        for name, line in (QUEUED | lines).items():
            (fresh.path / name).write_text(f"#!/usr/bin/env bash\n{line}\n")
            (fresh.path / name).chmod(0o755)

    return install


def test_a_dry_run_shows_the_slurm_script(fresh):
    slurm = (
        "{jobs: 3, cores: 4, memory: 8GB, queue: long, interface: ib0, prologue: [module load R]}"
    )
    output = fresh.run("run", f"run.slurm={slurm}", "--dry-run")
    expected = ["on 12 cores", "-p long", "--cpus-per-task=4", "module load R", "--interface ib0"]
    assert [text for text in expected if text not in output] == []


def test_the_script_starts_workers_that_do_the_work(fresh, unbroken, slurm):
    slurm(**RUNNING)
    output = fresh.run("run", SLURM, "report.figures=[]")
    assert "Waiting for Dask workers to join tls://127.0.0.1" in output
    assert (fresh.path / "cancelled").exists()
    assert not list(fresh.path.glob(".abcbf-tls-*"))
    assert fresh.scores() == unbroken.expected


@pytest.mark.parametrize(
    ("walltime", "seconds"),
    [("10", 540), ("10:30", 567), ("2:00:00", 6900), ("1-2", 93_300), ("1-0:30", 87_900)],
)
def test_workers_retire_before_the_wall_time(walltime, seconds):
    jobs = Slurm(cores=1, memory="2GB", host="127.0.0.1", walltime=walltime)
    assert f"--lifetime {seconds}s\n" in job_script(jobs, "tcp://127.0.0.1:1", "abcbf", None)


def test_jobs_out_of_time_are_replaced_while_tasks_get_done(fresh, slurm, monkeypatch):
    monkeypatch.chdir(fresh.path)
    slurm(
        sbatch="echo >> jobs; echo Submitted batch job $(wc -l < jobs)",
        squeue="seq $(wc -l < jobs) | sed 's/$/ TIMEOUT TimeLimit/'",
    )
    faults = []

    def finished():
        """Tasks get done during the first two jobs, and none during the third."""
        return min(len((fresh.path / "jobs").read_text()), 2)

    jobs = Slurm(cores=1, memory="2GB", host="127.0.0.1", tls=False)
    with start(jobs) as batch, batch.watched(faults.append, finished):
        wait_for(lambda: faults)
    assert (fresh.path / "cancelled").read_text() == "1 2 3\n"
    assert "3 timeout" in str(faults[0])


def test_a_refused_job_ends_the_run_and_the_jobs_before_it(fresh, slurm):
    refusal = "echo 'sbatch: error: invalid partition' >&2; exit 1"
    slurm(sbatch=f"[ -e script ] && {{ {refusal}; }}; {QUEUED['sbatch']}")
    assert "invalid partition" in fresh.run("run-abc", *STUDY, "run.slurm.jobs=2", status=1)
    assert (fresh.path / "cancelled").read_text() == "7\n"


@pytest.mark.parametrize(
    ("squeue", "words"),
    [
        ("echo 7 OUT_OF_MEMORY OutOfMemory", "1 out_of_memory"),
        ("echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1", "none is in"),
    ],
)
def test_jobs_that_die_end_the_run_with_their_log(fresh, slurm, squeue, words):
    slurm(squeue=squeue)
    (fresh.path / "slurm-7.out").write_text("module: command not found\n")
    output = fresh.run("run-abc", *STUDY, status=1)
    assert words in output
    assert "module: command not found" in output
    assert not fresh.stored()


def test_a_silent_controller_is_not_taken_for_dead_jobs(fresh, slurm):
    silence = "touch asked; echo Unable to contact slurm controller >&2; exit 1"
    slurm(squeue=f"[ -e asked ] || {{ {silence}; }}; echo 7 TIMEOUT TimeLimit")
    output = fresh.run("run-abc", *STUDY, status=1)
    assert re.search("Waiting for .* Unable to contact.*1 timeout", output, re.DOTALL)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_waiting_run_says_so_and_a_signal_cancels_its_jobs(fresh, slurm, number):
    if signal.getsignal(number) == signal.SIG_IGN:
        pytest.skip("the tests run with this signal ignored, as under nohup")
    slurm()
    with fresh.start("run-abc", *STUDY) as process:
        try:
            assert any("1 pending (Resources)" in line for line in process.stderr)
            process.send_signal(number)
            assert "Traceback" not in process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 128 + number
    assert (fresh.path / "cancelled").read_text() == "7\n"
    assert not list(fresh.path.glob(".abcbf-tls-*"))


def test_a_signal_whose_exception_is_swallowed_is_not_lost():
    with exit_on_signals() as signalled, contextlib.suppress(SystemExit):
        signal.raise_signal(signal.SIGTERM)
    assert signalled.result(0).code == 128 + signal.SIGTERM
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_only_a_client_with_the_private_credentials_gets_in(fresh, slurm):
    slurm()
    with fresh.start("run-abc", *STUDY) as process:
        try:
            wait_for((fresh.path / "script").exists)
            [address] = re.findall(r"tls://127\.0\.0\.1:\d+", (fresh.path / "script").read_text())
            [folder] = fresh.path.glob(".abcbf-tls-*")
            modes = {stat.S_IMODE(path.stat().st_mode) for path in (folder, *folder.iterdir())}
            assert modes == {0o700, 0o600}

            def join(address, patience, **credentials):
                security = distributed.Security(**credentials)
                with distributed.Client(address, timeout=patience, security=security) as client:
                    return client.nthreads()

            certificate, key = str(folder / "certificate.pem"), str(folder / "key.pem")
            stranger = distributed.Security.temporary()
            ours = {"tls_client_cert": certificate, "tls_client_key": key}
            assert join(address, 60, tls_ca_file=certificate, **ours) == {}
            with pytest.raises(OSError, match=r"(?i)connect|closed"):
                join(address.replace("tls", "tcp"), 1)
            theirs = {name: getattr(stranger, name) for name in ours}
            with pytest.raises(OSError, match=r"(?i)connect|closed"):
                join(address, 1, tls_ca_file=certificate, **theirs)
        finally:
            process.terminate()
