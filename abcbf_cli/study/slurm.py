"""SLURM's own commands: submitting jobs, watching them, and cancelling them however a run ends."""

import contextlib
import re
import signal
import subprocess
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, NoReturn

from abcbf_cli.errors import WorkError
from abcbf_cli.progress import say

COMMAND_SECONDS = 120
"""How long one of SLURM's commands may take. They try a silent controller for about a minute."""

LOG_LINES = 8

_ENDED = {"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL"}
_ENDED |= {"OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"}
_OUT_OF_TIME = {"COMPLETED", "PREEMPTED", "TIMEOUT"}
"""The ends after which another job would do. A worker that reaches its lifetime completes."""


class Standing(NamedTuple):
    """What SLURM says of a run's jobs."""

    ended: bool
    words: str


class Jobs:
    """The batch jobs of one run."""

    def __init__(self) -> None:
        self._numbers: list[str] = []
        self.out_of_time: list[int] = []
        """The jobs that had used up their time at the last `standing`, by order of submission."""
        # Signals interrupt the main thread alone, so no job is submitted without being noted.
        self._submitter = ThreadPoolExecutor(1)

    def submit(self, script: str) -> None:
        """Submit a job, or raise `WorkError` with what `sbatch` says."""
        self._submitter.submit(self._submit, script).result()

    def standing(self) -> Standing:
        """Ask SLURM about the jobs. If it does not answer, they are not taken to have ended."""
        jobs = "--jobs=" + ",".join(self._numbers)
        try:
            listing = _run("squeue", "--noheader", "--states=all", "--format=%i %T %r", jobs)
        except WorkError as error:
            if "Invalid job id" not in str(error):  # its answer about a job that it has forgotten
                return Standing(False, str(error))
            listing = ""
        rows = [row for line in listing.splitlines() if len(row := line.split(maxsplit=2)) > 1]
        states = Counter(
            state.lower() + "".join(f" ({reason})" for reason in reasons if reason != "None")
            for _, state, *reasons in rows
        )
        words = ", ".join(f"{count} {state}" for state, count in sorted(states.items()))
        spent = {row[0] for row in rows if row[1] in _OUT_OF_TIME}
        self.out_of_time = [place for place, each in enumerate(self._numbers) if each in spent]
        return Standing(all(row[1] in _ENDED for row in rows), words or "none is in the queue")

    def last_words(self) -> str:
        """Return the end of the first log that has any text, with its path."""
        for number in self._numbers:
            path = Path(f"slurm-{number}.out")
            with contextlib.suppress(WorkError):
                named = re.search(r"StdErr=(.+)", _run("scontrol", "show", "job", number))
                path = Path(named[1].strip()) if named else path
            with contextlib.suppress(OSError):
                if lines := path.read_text(errors="replace").strip().splitlines()[-LOG_LINES:]:
                    return "\n  ".join([f"{path} ends with:", *lines])
        return ""

    def close(self) -> None:
        """Cancel the jobs, or say how to."""
        self._submitter.shutdown()
        if not self._numbers:
            return
        try:
            _run("scancel", *self._numbers)
        except WorkError as error:
            if not self.standing().ended:
                with contextlib.suppress(OSError):
                    say(f"Warning: {error}\nTo end the jobs: scancel {' '.join(self._numbers)}")
        self._numbers = []

    def _submit(self, script: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "abcbf.sh")).write_text(script)
            answer = _run("sbatch", str(path))
        number = re.search(r"(?:batch job |^)(\d+)", answer, re.MULTILINE)
        if number is None:
            raise WorkError(f"sbatch named no job: {answer.strip() or 'it printed nothing'}")
        self._numbers.append(number[1])


@contextlib.contextmanager
def submitted(scripts: Sequence[str]) -> Iterator[Jobs]:
    """Submit a job for each script, and cancel them all when the block ends."""
    with contextlib.closing(Jobs()) as jobs:
        for script in scripts:
            jobs.submit(script)
        yield jobs


@contextlib.contextmanager
def exit_on_signals() -> Iterator[Future[SystemExit]]:
    """Make SIGTERM and SIGHUP leave the block as an exception does, so that it is cleaned up.

    Some libraries swallow whatever is raised within them, so the exception is also the result of
    the future that this yields. A signal that is ignored, as under `nohup`, stays so; and so is a
    second one from then on.
    """
    in_main = threading.current_thread() is threading.main_thread()
    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    fatal = [number for number in known if in_main and signal.getsignal(number) == signal.SIG_DFL]

    signalled: Future[SystemExit] = Future()

    def leave(received: int, _: object) -> NoReturn:
        for number in fatal:
            signal.signal(number, signal.SIG_IGN)
        signalled.set_result(SystemExit(128 + received))
        raise signalled.result()

    for number in fatal:
        signal.signal(number, leave)
    try:
        yield signalled
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


def _run(*command: str) -> str:
    """Return what a command prints. It is kept from the signals that the terminal sends."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=COMMAND_SECONDS,
            start_new_session=True,
        )
    except subprocess.TimeoutExpired:
        raise WorkError(f"{command[0]} did not answer in {COMMAND_SECONDS} s") from None
    except OSError as error:
        raise WorkError(f"{command[0]} cannot be run: {error.strerror}") from None
    if done.returncode:
        said = (done.stderr or done.stdout).strip() or f"exit status {done.returncode}"
        raise WorkError(f"{command[0]} failed: {said}")
    return done.stdout
