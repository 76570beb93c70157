"""A Dask scheduler of our own, whose workers run in SLURM jobs and join it over TLS."""

import contextlib
import itertools
import math
import operator
import os
import re
import shlex
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from abcbf_cli.errors import UnavailableError, WorkError
from abcbf_cli.progress import say
from abcbf_cli.rbridge.availability import pip_command
from abcbf_cli.study import slurm as commands
from abcbf_cli.study.config import Slurm

FIRST_PAUSE, LONGEST_PAUSE = 1.0, 30.0
"""Seconds between questions to SLURM. They grow, since its controller serves everyone."""

SHUTDOWN_SECONDS = 300
"""Workers hand back their tasks this long before the wall time, or a tenth of it if less."""

_LOOPBACK = "127.0.0.1:0"
_CERTIFICATE, _KEY = "certificate.pem", "key.pem"


@dataclass(frozen=True)
class Batch:
    """A Dask cluster, and the jobs that its workers run in."""

    cluster: Any
    jobs: commands.Jobs
    signalled: Future[SystemExit]
    slurm: Slurm | None = None
    script: Callable[[int], str] | None = None
    """Gives the script of the job with a number. Without it, no job is replaced."""

    @contextlib.contextmanager
    def watched(
        self, give_up: Callable[[BaseException], None], finished: Callable[[], int] = lambda: 0
    ) -> Iterator[None]:
        """Replace jobs that run out of time, and say how the jobs stand while there is no worker.

        If all have ended, `give_up`. A job is replaced only if the count of `finished` tasks has
        risen since it was submitted, so a task that outlasts the wall time is not tried for ever.
        """
        stop = threading.Event()
        self.signalled.add_done_callback(lambda signalled: give_up(signalled.result()))
        jobs, cores = (self.slurm.jobs, self.slurm.cores) if self.slurm else (1, 1)
        finished_before, numbers = dict.fromkeys(range(jobs), 0), itertools.count(jobs)

        def replace(spent: Sequence[int]) -> bool:
            due = [job for job in spent if finished() > finished_before.get(job, math.inf)]
            if not due or self.script is None or stop.is_set():
                return False
            say(f"SLURM jobs that ran out of time: {len(due)}; submitting as many again")
            for job in due:
                del finished_before[job]
                finished_before[number := next(numbers)] = finished()
                self.jobs.submit(self.script(number))
            return True

        def watch() -> None:
            pause, said = FIRST_PAUSE, ""
            while not stop.wait(pause):
                if (workers := len(self.cluster.scheduler.workers)) >= jobs * cores:
                    pause = FIRST_PAUSE
                    continue
                pause, standing = min(1.5 * pause, LONGEST_PAUSE), self.jobs.standing()
                try:
                    if replace(self.jobs.out_of_time) or workers:
                        continue
                except (WorkError, RuntimeError) as error:  # the latter, if the run just ended
                    give_up(ConnectionError(f"{error}. Run the same command again to go on."))
                    return
                if standing.ended:
                    message = (
                        f"the SLURM jobs ended before the work was done: {standing.words}. "
                        f"Run the same command again to go on.\n{self.jobs.last_words()}"
                    )
                    give_up(ConnectionError(message.strip()))
                    return
                if standing.words != said and not stop.is_set():
                    say(f"Waiting for SLURM's jobs: {(said := standing.words)}")

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            stop.set()


@contextlib.contextmanager
def start(slurm: Slurm) -> Iterator[Batch]:
    """Start a scheduler and submit the jobs. However the block ends, they are cancelled."""
    if shutil.which("sbatch") is None:
        raise UnavailableError("run.slurm needs the command sbatch, which is not on the path")
    _jobqueue()
    with contextlib.ExitStack() as stack:
        signalled = stack.enter_context(commands.exit_on_signals())
        folder = stack.enter_context(_credentials()) if slurm.tls else None
        cluster = stack.enter_context(_scheduler(slurm, folder))

        def script(number: int) -> str:
            return job_script(slurm, cluster.scheduler_address, f"abcbf-{number}", folder)

        jobs = stack.enter_context(commands.submitted([*map(script, range(slurm.jobs))]))
        yield Batch(cluster, jobs, signalled, slurm, script)


def job_script(slurm: Slurm, address: str, name: str, credentials: Path | None) -> str:
    """Return the script of a job whose workers join the scheduler at an address."""
    arguments = ["--no-dashboard", "--dashboard-address", _LOOPBACK]
    if seconds := _seconds(slurm.walltime):
        arguments += ["--lifetime", f"{seconds - min(seconds // 10, SHUTDOWN_SECONDS)}s"]
    if credentials:
        files = {"ca-file": _CERTIFICATE, "cert": _CERTIFICATE, "key": _KEY}
        arguments += ["--protocol", "tls"]
        for option, file in files.items():
            arguments += [f"--tls-{option}", shlex.quote(str(credentials / file))]
    try:
        job = _jobqueue().slurm.SLURMJob(
            address,
            name=name,
            cores=slurm.cores,
            processes=slurm.cores,
            memory=slurm.memory,
            walltime=slurm.walltime,
            queue=slurm.queue,
            account=slurm.account,
            interface=slurm.interface,
            job_name="abcbf",
            job_script_prologue=list(slurm.prologue),
            job_extra_directives=list(slurm.directives),
            worker_extra_args=arguments,
        )
    except ValueError as error:
        raise WorkError(f"cannot start the SLURM jobs: {error}") from None
    return str(job.job_script())


def _seconds(walltime: str) -> int:
    """Read a time limit in any of SLURM's forms; 0 stands for none."""
    if not (match := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", walltime.strip())):
        return 0
    days, parts = match[1], [int(part) for part in match[2].split(":")]
    units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
    return 86_400 * int(days or 0) + sum(map(operator.mul, parts, units))


def _scheduler(slurm: Slurm, credentials: Path | None) -> Any:
    import distributed

    options: dict[str, Any] = {"dashboard": False, "dashboard_address": _LOOPBACK, "port": 0}
    options |= {"host": slurm.host} if slurm.host else {"interface": slurm.interface}
    security = None
    if credentials:
        files = {"cert": str(credentials / _CERTIFICATE), "key": str(credentials / _KEY)}
        security = distributed.Security(
            require_encryption=True,
            tls_ca_file=files["cert"],
            **{
                f"tls_{role}_{part}": path
                for role in ("client", "scheduler", "worker")
                for part, path in files.items()
            },
        )
        options |= {"protocol": "tls", "security": security}
    try:
        return distributed.SpecCluster(
            scheduler={"cls": distributed.Scheduler, "options": options},
            security=security,
            silence_logs="critical",
        )
    except (RuntimeError, ValueError) as error:
        place = slurm.host or slurm.interface
        raise WorkError(
            f"cannot start a scheduler on {place}: {error.__cause__ or error}"
        ) from None


@contextlib.contextmanager
def _credentials() -> Iterator[Path]:
    """Yield a folder with a new key and its certificate, which only the user can read."""
    import dask
    import distributed

    try:
        made = distributed.Security.temporary()
    except ImportError:
        raise UnavailableError(
            f"run.slurm encrypts its connections; run: {pip_command('cryptography')}"
        ) from None
    shared = dask.config.get("jobqueue.slurm.shared-temp-directory", None) or "."
    parent = Path(shared).expanduser().absolute()
    with tempfile.TemporaryDirectory(prefix=".abcbf-tls-", dir=parent) as folder:
        for name, text in ((_CERTIFICATE, made.tls_worker_cert), (_KEY, made.tls_worker_key)):
            private = os.open(Path(folder, name), os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
            with os.fdopen(private, "w") as file:
                file.write(text)
        yield Path(folder)


def _jobqueue() -> Any:
    try:
        import dask_jobqueue
    except ImportError:
        raise UnavailableError(
            f"SLURM needs dask-jobqueue; run: {pip_command('dask-jobqueue')}"
        ) from None
    return dask_jobqueue
