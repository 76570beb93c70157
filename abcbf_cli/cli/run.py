"""`abcbf run`."""

import bdb
import traceback
from typing import Any

import click

from abcbf_cli.cli import studies
from abcbf_cli.errors import UnavailableError, WorkError


@click.command("run")
@studies.compute_options
@studies.consent_options
@click.option(
    "--debug",
    is_flag=True,
    help="Do one run in the foreground, with its output and traceback, and store nothing.",
)
@click.option("--problem", metavar="TEXT", help="With --debug: the problem, as in friedman,p=100.")
@click.option("--replicate", type=click.IntRange(min=1), help="With --debug: the replicate.")
def command(
    debug: bool = False, problem: str | None = None, replicate: int | None = None, **options: Any
) -> None:
    """Run all five stages: simulate, run-abc, run-baselines, evaluate and report.

    Only what is not stored yet is computed, so the same command resumes a run that was stopped.
    With --shard, it stops before evaluate. --debug takes the first run that failed, unless
    --method, --problem or --replicate choose another.
    """
    if debug:
        _debug(problem, replicate, **options)
    elif problem or replicate:
        raise click.UsageError("--problem and --replicate choose the run for --debug")
    else:
        studies.compute(lambda method: True, with_report=True, **options)


def _debug(problem: str | None, replicate: int | None, **options: Any) -> None:
    from abcbf_cli.progress import say
    from abcbf_cli.study.interface import debug

    store, *others = studies.open_stores(options["configs"], options["overrides"], options["quick"])
    if others:
        raise click.UsageError("--debug takes one CONFIG")
    run = debug.choose(store, options["only"], problem, replicate)
    say(f"Running {run} (seed {run.seed}) in the foreground; nothing is stored.")
    try:
        for line in debug.perform(store, run):
            click.echo(line)
    except (UnavailableError, BrokenPipeError):
        raise
    except Exception as error:
        if isinstance(error.__cause__ or error, bdb.BdbQuit):
            return
        notes = getattr(error, "__notes__", None)
        click.echo(notes[0] if notes else "".join(traceback.format_exception(error)), err=True)
        raise WorkError(f"{run}: {error}") from None
