"""The `abcbf` command: finds a subcommand, and turns what goes wrong into one message."""

import atexit
import contextlib
import errno
import gc
import importlib
import io
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any, NoReturn

import click

from abcbf_cli import __version__
from abcbf_cli.errors import AbcbfError, AbcbfWarning, InputError, UnavailableError
from abcbf_cli.workers import ONE_THREAD, kill_workers

COMMANDS = {
    "select": "Select variables from your own table.",
    "predict": "Predict new rows from a saved selection.",
    "simulate": "Stage 1: make a study's data sets.",
    "run-abc": "Stage 2: run ABC Bayesian Forests on them.",
    "run-baselines": "Stage 3: run the comparison methods.",
    "evaluate": "Stage 4: score the methods against the truth.",
    "report": "Stage 5: make the figures, tables and HTML page.",
    "run": "Run all five stages of a study.",
    "status": "Show what is done, failed and missing in a study.",
    "init": "List the example studies, or write one to edit.",
    "completion": "Print the script that makes a shell complete these commands.",
    "doctor": "Show what is installed, and how to get what is not.",
}
"""Each is `command` in the module of its name, which is imported only when it is run."""

FAILED, BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 1, 2, 130, 141


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:  # a shell is completing the word
                return None
            from abcbf_cli.settings import suggest

            ctx.fail(f"no command '{cmd_name}'; {suggest(cmd_name, COMMANDS)}")
        module = importlib.import_module(f"abcbf_cli.cli.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _plain_warnings():
                result = super().invoke(ctx)
                sys.stdout.flush()
                return result
        except (InputError, UnavailableError) as error:
            _fail(str(error), BAD_INPUT)
        except AbcbfError as error:
            _fail(str(error), FAILED)
        except OSError as error:
            if _is_closed_pipe(error):
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                ctx.exit(BROKEN_PIPE)
            wrong_path = FileNotFoundError | FileExistsError | PermissionError
            wrong_kind = IsADirectoryError | NotADirectoryError
            place = f"{error.filename}: " if error.filename else ""
            status = BAD_INPUT if isinstance(error, wrong_path | wrong_kind) else FAILED
            _fail(f"{place}{error.strerror or error}", status)
        except MemoryError:
            _fail("out of memory", FAILED)
        except KeyboardInterrupt:
            kill_workers()
            click.echo("\nInterrupted.", err=True)
            ctx.exit(INTERRUPTED)


def _is_closed_pipe(error: OSError) -> bool:
    """Windows reports one as EINVAL, which for a file would come with the file's name."""
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or on_windows


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"Error: {message}", err=True)
    raise click.exceptions.Exit(status)


@contextlib.contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show each of our warnings once, as a line without a place in the source."""
    seen: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, AbcbfWarning):
            show_other(message, category, *place, **more)
        elif str(message) not in seen:
            from abcbf_cli.progress import say

            seen.add(str(message))
            say(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", AbcbfWarning)
        warnings.showwarning = show
        yield


@click.group("abcbf", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="abcbf")
def cli() -> None:
    """Variable selection with ABC Bayesian Forests, and simulation studies of it.

    \b
    Your own data:  abcbf select TABLE --target COLUMN
    A first study:  abcbf simulate --setup friedman && abcbf run config.yaml
    """


def main() -> None:
    """Run the command line. `--jobs` is the only source of parallelism."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a character that it lacks is shown by its code
            stream.reconfigure(errors="backslashreplace")
    for name, threads in ONE_THREAD.items():
        os.environ.setdefault(name, threads)
    # Importing Numba makes many lasting objects. Searching them for cycles, again and again on
    # the way in and once more on the way out, would be a sixth of a small `select`.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    cli(prog_name="abcbf")
