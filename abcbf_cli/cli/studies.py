"""What the commands of a study share: their options, and the course of a computing stage."""

import dataclasses
import itertools
import re
import shlex
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from abcbf_cli.errors import InputError, WorkError

if TYPE_CHECKING:
    from abcbf_cli.study.methods import Method
    from abcbf_cli.study.plan import Standing
    from abcbf_cli.study.store import Store

Command = TypeVar("Command", bound=Callable[..., Any])

MOST_RUNS_SHOWN = 8


def _shard(_context: click.Context, _option: click.Parameter, text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise click.BadParameter(f"expected I/N with I from 1 to N, such as 2/8, not '{text}'")
    return int(match[1]), int(match[2])


def _combined(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


CONFIG = click.Path(exists=True, dir_okay=False, path_type=Path)

variant_options = _combined(
    click.option(
        "--set",
        "overrides",
        multiple=True,
        metavar="KEY=VALUE",
        help="Override a key of the config, as in --set abc.draws=200.",
    ),
    click.option("--quick", is_flag=True, help="Use the config's reduced size, in its own folder."),
)
config_options = _combined(
    click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, type=CONFIG),
    variant_options,
)
jobs_option = click.option(
    "--jobs", "-j", type=click.IntRange(min=1), help="Local cores to use.  [default: all]"
)
consent_options = _combined(
    click.option("--replace", is_flag=True, help="Replace stored scores even by fewer or none."),
    click.option(
        "--forget", multiple=True, metavar="LABEL", help="Drop this method's stored scores."
    ),
)
compute_options = _combined(
    config_options,
    jobs_option,
    click.option(
        "--method",
        "only",
        multiple=True,
        metavar="LABEL",
        help="Compute only the methods with this label or name.",
    ),
    click.option("--dry-run", is_flag=True, help="List the work and estimate its time; do none."),
    click.option(
        "--time-limit",
        type=click.FloatRange(0, 1e9, min_open=True),
        metavar="SECONDS",
        help="Fail a task that takes longer.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
    click.option(
        "--shard", default="1/1", metavar="I/N", callback=_shard, help="Do part I of N of the work."
    ),
)


def open_stores(
    configs: Sequence[Path], overrides: Sequence[str], quick: bool, **execution: Any
) -> list["Store"]:
    """Validate all the configs before any work. Flags in `execution` override their `run` keys."""
    from abcbf_cli.study.config import load_study
    from abcbf_cli.study.store import Store

    flags = {name: value for name, value in execution.items() if value is not None}
    stores, owners = [], dict[Path, Path]()
    for path in dict.fromkeys(configs):
        study = load_study(path, overrides, quick)
        if (other := owners.setdefault(study.results.resolve(), path)) != path:
            raise InputError(f"{other} and {path} would share {study.results}; give each a name")
        updated = study.execution.model_copy(update=flags)
        stores.append(Store(dataclasses.replace(study, execution=updated)))
    for path, store in zip(dict.fromkeys(configs), stores, strict=True):
        _check_own_modules(path, store, configs)
    return stores


def _check_own_modules(path: Path, store: "Store", configs: Sequence[Path]) -> None:
    """Refuse configs whose modules have the same name, since Python would load only one."""
    own = path.resolve().parent
    others = {each.resolve().parent for each in configs} - {own}
    files = [file for method in store.study.methods for file in method.modules]
    files += [
        f for each in store.study.problems if ":" in each.source.setup for f in each.source.files()
    ]
    for file in files:
        if file.suffix == ".py" and file.parent in others and (own / file.name).is_file():
            raise InputError(
                f"{file} and {own / file.name} are modules of one name; rename one, or give "
                "their configs to separate commands"
            )


def compute(
    wanted: Callable[["Method"], bool],
    *,
    dry_run: bool,
    shard: tuple[int, int],
    with_report: bool = False,
    only: Sequence[str] = (),
    replace: bool = False,
    forget: Sequence[str] = (),
    **options: Any,
) -> None:
    """Compute the wanted methods of each study, and end with status 1 if any task failed."""
    from abcbf_cli.progress import duration, say
    from abcbf_cli.study import overview, stages
    from abcbf_cli.study.methods import named_methods
    from abcbf_cli.study.plan import Shard
    from abcbf_cli.study.scoring.merge import WouldLoseError
    from abcbf_cli.study.tally import Tally

    stores, part = open_stores(**options), Shard(*shard)
    named = named_methods([each for store in stores for each in store.study.methods], only)
    chosen = {s: [m for m in s.study.methods if wanted(m) and m in named] for s in stores}
    left = [overview.work_left(store, methods, part, dry_run) for store, methods in chosen.items()]
    texts, seconds = [text for text, _ in left], sum(seconds for _, seconds in left)
    if len(stores) > 1:
        texts.append(f"In all, about {duration(seconds)}.")
    if dry_run:
        click.echo("\n\n".join(texts))
        return
    if seconds > overview.LONG_SECONDS:
        say("\n\n".join(texts) + "\nYou can stop at any time: the same command goes on from there.")
    tally, concludes = Tally(), with_report and part.parts == 1
    for store, methods in chosen.items():
        started, before = time.monotonic(), tally.computed
        stages.compute(store, methods, part, tally)
        done = overview.counted(tally.computed - before, "task")
        spent = duration(time.monotonic() - started)
        news = f"computed {done} in {spent}" if tally.computed > before else "nothing new computed"
        say(f"{store.study.name}: {news}; results are in {store.tasks}")
        if not with_report and part.parts == 1:
            _show_selections(store, methods)
    if concludes:
        try:
            conclude(stores, summary=len(stores) == 1, page=True, replace=replace, forget=forget)
        except WouldLoseError as error:
            if not tally.failed:
                raise
            say(f"No report: {error}")
    if tally.failed:
        raise WorkError(
            f"{overview.counted(tally.failed, 'task')} failed, and the same command tries again\n"
            f"  to see where: {command_line('status', **options)} --traceback\n"
            f"  to repeat one in the foreground: {command_line('run', **options)} --debug"
        )
    if not concludes:
        step = "When all shards have ended" if part.parts > 1 else "Next"
        command = "run" if part.parts == 1 and _more_to_do(chosen) else "report"
        say(f"{step}: {command_line(command, **options)}")


def _show_selections(store: "Store", methods: list["Method"]) -> None:
    """Print what each run selected, where there are few enough runs to read."""
    from abcbf_cli.evaluation.outcome import Outcome
    from abcbf_cli.study.plan import survey
    from abcbf_cli.study.results import outcomes

    standings = survey(store, methods)
    for standing in standings if len(standings) <= MOST_RUNS_SHOWN else ():
        for outcome in outcomes([standing]):
            if not isinstance(outcome, Outcome):
                continue
            for verdict in outcome.verdicts:
                if verdict.selected is not None:
                    names = ", ".join(itertools.compress(outcome.data.names, verdict.selected))
                    click.echo(f"{standing.run} ({verdict.rule}) selects {names or 'nothing'}")


def _more_to_do(chosen: dict["Store", list["Method"]]) -> bool:
    from abcbf_cli.study.plan import survey

    others = ((store, set(store.study.methods) - set(done)) for store, done in chosen.items())
    return any(each.tasks for store, rest in others for each in survey(store, list(rest)))


def command_line(
    command: str, configs: Sequence[Path], overrides: Sequence[str], quick: bool, **_: Any
) -> str:
    """Return another command on the same studies, as it should be typed."""
    sets = [word for override in overrides for word in ("--set", override)]
    return shlex.join(["abcbf", command, *map(str, configs), *sets, *["--quick"] * quick])


def conclude(
    stores: Sequence["Store"],
    *,
    summary: bool,
    page: bool,
    replace: bool = False,
    forget: Sequence[str] = (),
) -> None:
    """Evaluate each study; print its `summary`, and write its `page`, as asked."""
    from abcbf_cli.report.text import summary_text
    from abcbf_cli.study import stages
    from abcbf_cli.study.scoring.merge import Consent

    evaluated, consent = {}, Consent(replace, tuple(forget))
    for store in stores:
        folder = store.study.results
        if page:
            path, evaluated[store] = stages.report(store, consent)
            news = f"Wrote {path}"
        else:
            evaluated[store] = stages.evaluate(store, consent)
            fresh = not all(each.kept for each in evaluated[store])
            news = f"Wrote the tables in {folder}" if fresh else f"Kept the tables in {folder}"
        _tell_of_gaps(store, evaluated[store])
        if summary:
            click.echo(summary_text(folder))
        click.echo(news)
    if page and len(stores) > 1:
        click.echo(f"Wrote {stages.index([store.study for store in stores])}")
    for store, standings in evaluated.items():
        stages.check_acceptance(store, standings)


def _tell_of_gaps(store: "Store", standings: Sequence["Standing"]) -> None:
    from abcbf_cli.progress import say
    from abcbf_cli.report.tables.table import listing

    methods = [each.run.method for each in standings]
    earlier = dict.fromkeys(method.label for method in methods if method.earlier_revision)
    for label in earlier:
        say(
            f"{store.study.name}: the scores of {label} are from an earlier revision of that "
            "method. They stay until `abcbf run` has computed as many runs again on every "
            f"problem, or until --forget {shlex.quote(label)}"
        )
    labels = (each.run.method.label for each in standings if each.kept)
    if kept := dict.fromkeys(label for label in labels if label not in earlier):
        say(
            f"{store.study.name}: task files are missing for {listing([*kept], 6)}; the stored "
            "scores are kept, and `abcbf run` computes them again"
        )
    statuses = ["done" if each.kept else each.status for each in standings]
    gaps = [f"{statuses.count(kind)} {kind}" for kind in dict.fromkeys(statuses) if kind != "done"]
    if gaps:
        done = f"{statuses.count('done')} of {len(statuses)} runs are done"
        say(f"{store.study.name}: {done} ({', '.join(gaps)}); see `abcbf status`")
