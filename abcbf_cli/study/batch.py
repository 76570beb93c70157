"""A Dask scheduler of our own, whose workers run in SLURM jobs and join it over TLS."""

import contextlib
import os
import shlex
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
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

_LOOPBACK = "127.0.0.1:0"
_CERTIFICATE, _KEY = "certificate.pem", "key.pem"


@dataclass(frozen=True)
class Batch:
    """A Dask cluster, and the jobs that its workers run in."""

    cluster: Any
    jobs: commands.Jobs
    signalled: Future[SystemExit]

    @contextlib.contextmanager
    def watched(self, give_up: Callable[[BaseException], None]) -> Iterator[None]:
        """While there is no worker, say how the jobs stand; if all have ended, `give_up`."""
        stop = threading.Event()
        self.signalled.add_done_callback(lambda signalled: give_up(signalled.result()))

        def watch() -> None:
            pause, said = FIRST_PAUSE, ""
            while not stop.wait(pause):
                if self.cluster.scheduler.workers:
                    pause = FIRST_PAUSE
                    continue
                ended, words = self.jobs.standing()
                if ended:
                    message = (
                        f"the SLURM jobs ended before the work was done: {words}. "
                        f"Run the same command again to go on.\n{self.jobs.last_words()}"
                    )
                    give_up(ConnectionError(message.strip()))
                    return
                if words != said and not stop.is_set():
                    say(f"Waiting for SLURM's jobs: {(said := words)}")
                pause = min(1.5 * pause, LONGEST_PAUSE)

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
        address = cluster.scheduler_address
        scripts = [job_script(slurm, address, f"abcbf-{n}", folder) for n in range(slurm.jobs)]
        yield Batch(cluster, stack.enter_context(commands.submitted(scripts)), signalled)


def job_script(slurm: Slurm, address: str, name: str, credentials: Path | None) -> str:
    """Return the script of a job whose workers join the scheduler at an address."""
    arguments = ["--no-dashboard", "--dashboard-address", _LOOPBACK]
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
