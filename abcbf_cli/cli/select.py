"""`abcbf select`: variable selection on one table, without a config."""

import contextlib
import json
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from abcbf_cli.cli.lean import start_arrow_without_pandas
from abcbf_cli.cli.table_flags import TABLE, reading_flags
from abcbf_cli.errors import AbcbfWarning, InputError

if TYPE_CHECKING:
    from abcbf_cli.analysis.selection import Selection

_COLUMNS: dict[str, Any] = {"multiple": True, "metavar": "COLUMNS"}
_COLUMN: dict[str, Any] = {"multiple": True, "metavar": "COLUMN"}
_ONE_COLUMN = (
    *("target", "event", "exposure", "strata", "entry"),
    *("follow_up", "trials", "weights", "survey_weights"),
)


class _Method(click.Choice[str]):
    """The registry's names. Loading it takes half a second, which `--help` need not wait for."""

    def __init__(self) -> None:
        self.case_sensitive = True

    @property
    def choices(self) -> tuple[str, ...]:  # type: ignore[override]
        from abcbf_cli.selection.registry import SELECTORS

        return tuple(SELECTORS)


@click.command("select")
@click.argument("table", type=TABLE)
@click.option("--target", required=True, **_COLUMN, help="The response.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="Save the result, an HTML report and a model for `abcbf predict`.",
)
@click.option(
    "--format",
    "style",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    help="What to print.  [default: table]",
)
@click.option("--findings", is_flag=True, help="Print the findings alone, as CSV or JSON.")
@click.option(
    "--effects", is_flag=True, help="Print the sizes of effects with 95% intervals, as CSV or JSON."
)
@click.option(
    "--outcome",
    type=click.Choice(
        ["numeric", "binary", "classes", "count", "survival", "ordinal", "binomial", "matched"]
    ),
    help="What the target is.  [default: by its values]",
)
@click.option(
    "--event",
    **_COLUMN,
    help="For survival times: 1 for an event, 0 if censored; or COLUMN=VALUE.",
)
@click.option(
    "--censored",
    multiple=True,
    metavar="VALUES",
    help="The values of --event that mark a censored time; any others compete.",
)
@click.option("--entry", **_COLUMN, help="For survival times: when each row came to be at risk.")
@click.option(
    "--follow-up", **_COLUMN, help="For survival times: the time of the rows whose target is empty."
)
@click.option("--strata", **_COLUMN, help="Matched sets, or centres with a baseline hazard each.")
@click.option(
    "--order",
    multiple=True,
    metavar="A,B,C",
    help="Levels from lowest to highest; COLUMN=A,B,C for one column.",
)
@click.option("--trials", **_COLUMN, help="For successes: out of how many.")
@click.option("--weights", **_COLUMN, help="How many identical rows each row stands for.")
@click.option("--survey-weights", **_COLUMN, help="A survey's sampling weights.")
@click.option("--exposure", **_COLUMN, help="For counts: what each was counted over.")
@click.option("--group", **_COLUMNS, help="Rows that belong together: patient, school, batch.")
@click.option("--adjust", **_COLUMNS, help="Keep these in the model, and do not judge them.")
@click.option(
    "--method",
    type=_Method(),
    metavar="NAME",
    help="calibrated gives findings with an error rate, adaptive gives a score, and abc is the "
    "published algorithm.  [default: calibrated]",
)
@click.option(
    "--cutoff",
    type=float,
    help="Select from this inclusion up.  [default for adaptive and abc: 0.5]",
)
@click.option(
    "--fdr",
    type=float,
    metavar="Q",
    help="Bound the expected share of false findings.  [default for calibrated: 0.1]",
)
@click.option("--draws", type=int, help="ABC draws; more give smaller standard errors.")
@click.option("--trees", type=int, help="Trees in each forest.")
@click.option("--burn-in", type=int, help="Sweeps before a forest is drawn.")
@click.option("--keep", type=float, help="The share of draws that is accepted.")
@click.option("--engine", type=click.Choice(["native", "r-bart"]), help="[default: native]")
@click.option("--seed", type=int, help="[default: 1]")
@click.option("--jobs", type=click.IntRange(min=1), help="Cores to use.  [default: all]")
@click.option("--include", **_COLUMNS, help="Use only these predictors.")
@click.option("--exclude", **_COLUMNS, help="Leave these out.")
@click.option("--numeric", **_COLUMNS, help="Read these as numbers.")
@click.option("--categorical", **_COLUMNS, help="Read these as categories.")
@click.option("--drop-missing", is_flag=True, help="Drop rows with a missing predictor.")
@click.option("--keep-copies", is_flag=True, help="Count every copy of a row.")
@reading_flags
def command(
    table: Path,
    out: Path | None,
    style: str,
    jobs: int | None,
    findings: bool = False,
    keep_copies: bool = False,
    effects: bool = False,
    **flags: Any,
) -> None:
    """Find the columns of TABLE that the target depends on.

    TABLE is CSV, Excel, Parquet, Feather, JSON, or a file of R, Stata, SPSS or SAS; - is standard
    input. How it is written is detected. COLUMNS are parted by commas, or given by repeating the
    flag.
    """
    from abcbf_cli.analysis.plan import Plan
    from abcbf_cli.analysis.selection import select
    from abcbf_cli.data.tables.options import TableOptions
    from abcbf_cli.data.tables.prepare import load_table
    from abcbf_cli.progress import progress_bar, say
    from abcbf_cli.workers import local_cores

    about_table = {name: flags.pop(name) for name in TableOptions.model_fields if name in flags}
    repeats = _keep_last(about_table)
    options = TableOptions(**about_table)
    plan = Plan.checked(flags, spell=lambda name: "--" + name.replace("_", "-"))
    if effects and findings:
        raise InputError("--effects and --findings print different tables; give one, or use --out")
    if effects and not plan.sampler().gives_sizes:
        raise InputError(f"the method '{plan.method}' gives no --effects; use 'calibrated'")
    if out is not None:
        from abcbf_cli.analysis import folder

        folder.check_replaceable(out)
    prepared = load_table(table, options)
    with _warnings_last() as raised:
        with progress_bar("ABC", plan.total_draws) as advance:
            selection = select(prepared, plan, jobs or local_cores(), advance, keep_copies)
        ours = (str(each.message) for each in raised if issubclass(each.category, AbcbfWarning))
        selection = replace(selection, warnings=(*repeats, *ours))
        try:
            if out is not None:
                start_arrow_without_pandas()
                folder.save(selection, out)
        except Exception:  # a failed save must not cost the answer too
            _show(selection, style, findings, effects)
            raise
        _show(selection, style, findings, effects)
    if out is not None:
        say(f"Saved in {out}; the report is {out / folder.REPORT}")


def _keep_last(flags: dict[str, Any]) -> list[str]:
    """Reduce each flag that takes one column to its last value, and warn of any other."""
    messages, groups = [], flags["group"]
    flags["group"] = groups[0] if len(groups) == 1 else groups or None
    for key in _ONE_COLUMN:
        given, name = flags.get(key, ()), key.replace("_", "-")
        flags[key] = given[-1] if given else None
        if ignored := [f"'{each}'" for each in dict.fromkeys(given) if each != given[-1]]:
            messages.append(
                f"--{name} takes one column, so the last, '{given[-1]}', is used, and "
                f"{', '.join(ignored)} is treated like any other column; give --{name} once"
                + (", in a run for each target" if name == "target" else "")
            )
            warnings.warn(messages[-1], AbcbfWarning, stacklevel=2)
    return messages


@contextlib.contextmanager
def _warnings_last() -> Iterator[list[warnings.WarningMessage]]:
    """Hold warnings back until the block ends, so that a long answer cannot scroll them away."""
    raised: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as raised:
            yield raised
    finally:
        for each in raised:
            warnings.showwarning(each.message, each.category, each.filename, each.lineno)


def _show(selection: "Selection", style: str, findings: bool, effects: bool) -> None:
    from abcbf_cli.analysis import _sizes, text
    from abcbf_cli.analysis._remarks import misfit
    from abcbf_cli.analysis.findings import PRINTED, finding_records
    from abcbf_cli.report.sheets import csv_text

    if style == "table" and not findings and not effects:
        click.echo(text.terminal_text(selection))
        return
    table = selection.table
    notes = (*misfit(selection), *text.cautions(selection))
    for line in (*text.response(table), *text.omissions(table), *notes):
        click.echo(line, err=True)
    header: Sequence[str]
    if effects:
        header, records = _sizes.COLUMNS, _sizes.size_records(selection)
    elif findings:
        header, records = PRINTED, finding_records(selection, effects=False)
    else:
        records = selection.records()
        header = list(records[0])
    if style == "json":
        click.echo(json.dumps(records, indent=2))
    else:
        click.echo(csv_text(header, (list(row.values()) for row in records)), nl=False)
