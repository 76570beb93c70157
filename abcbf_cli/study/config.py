"""A study, as its YAML file describes it. Everything is validated here, before any work."""

import dataclasses
import importlib
import math
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from abcbf_cli import user_files
from abcbf_cli.evaluation.layout import RESERVED
from abcbf_cli.evaluation.own import OwnMetric
from abcbf_cli.report.spec import ReportSpec
from abcbf_cli.settings import Settings, defining_files
from abcbf_cli.study import document as documents
from abcbf_cli.study import grid, identity
from abcbf_cli.study.document import Document, Key
from abcbf_cli.study.methods import Method, read_methods
from abcbf_cli.study.problems import Problem, Replicate, read_problems

SPAN = 1_000
"""No task crosses a multiple of this many draws, and shards divide a run at these points."""

MAX_RUNS = 500_000


class Slurm(Settings):
    """The batch jobs in which Dask workers run."""

    jobs: int = Field(1, ge=1)
    cores: int = Field(ge=1)
    memory: str
    walltime: str = "01:00:00"
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    host: str | None = None
    prologue: tuple[str, ...] = ()
    directives: tuple[str, ...] = ()
    tls: bool = True
    """Whether connections are encrypted, and need this run's temporary credentials."""

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if (self.interface is None) == (self.host is None):
            raise ValueError(
                "give either 'interface' (such as ib0) or 'host': the scheduler listens only "
                "where you say, and the jobs must be able to reach it"
            )
        return self


class Execution(Settings):
    """Where and how tasks run. None of it changes a result."""

    jobs: int | None = Field(None, ge=1)
    time_limit: float | None = Field(None, gt=0, le=1e9)
    scheduler: str | None = None
    slurm: Slurm | None = None


class Folders(Settings):
    simulations: Path = Path("simulations")
    results: Path = Path("results")


class _File(Settings):
    name: str
    seed: int = Field(1, ge=0)
    replicates: int = Field(1, ge=1)
    data: Any
    abc: Any = None
    baselines: Any = None
    metrics: Any = None
    report: ReportSpec = Field(default_factory=ReportSpec)
    run: Execution = Field(default_factory=Execution)
    folders: Folders = Field(default_factory=Folders)
    quick: dict[str, Any] = Field(default_factory=dict)

    @field_validator("name")
    @classmethod
    def _names_a_folder(cls, name: str) -> str:
        if not re.fullmatch(r"\w[\w .,+()-]{0,99}", name):
            raise ValueError(f"'{name}' cannot name a folder; use letters, digits, - and _")
        return name


@dataclass(frozen=True, eq=False)
class Study:
    name: str
    seed: int
    problems: Sequence[Problem]
    methods: Sequence[Method]
    report: ReportSpec
    execution: Execution
    simulations: Path
    """The folder of data sets, which studies share."""
    results: Path
    """The folder of this study alone."""
    quick: bool = False
    import_folders: tuple[str, ...] = ()
    """Where the user's own modules are looked for."""
    metrics: Sequence[OwnMetric] = ()
    metrics_code: tuple[Any, ...] = ()
    """What the values of those metrics depend on."""
    metrics_files: tuple[tuple[Path, str], ...] = ()
    """The files of those metrics, with their fingerprints."""

    def replicates(self) -> Iterator[Replicate]:
        """Yield the first replicate of every problem, then the second, and so on."""
        problems, number = list(self.problems), 1
        while problems := [each for each in problems if each.replicates >= number]:
            for problem in problems:
                seed = identity.data_seed(self.seed, problem.seeding, number)
                yield Replicate(problem, number, seed)
            number += 1


def load_study(path: Path, overrides: Sequence[str] = (), quick: bool = False) -> Study:
    """Read a config. Its folder and the current one become importable, for the user's code."""
    folders = make_importable(path.resolve().parent, Path.cwd())
    with user_files.looking_in(path.resolve().parent):
        study = read_study(documents.read(path), path.stem, overrides, quick)
    return dataclasses.replace(study, import_folders=folders)


def make_importable(*folders: Path) -> tuple[str, ...]:
    """Put folders last on the import path, where they cannot hide an installed package."""
    names = tuple(dict.fromkeys(map(str, folders)))
    sys.path.extend([name for name in names if name not in sys.path])
    importlib.invalidate_caches()
    return names


def read_study(
    document: Document, name: str, overrides: Sequence[str] = (), quick: bool = False
) -> Study:
    if not isinstance(document.values, dict):
        raise document.error((), "a config is keys with values, such as 'data: {setup: friedman}'")
    if quick and isinstance(document.values.get("quick"), dict):
        document.apply("quick")
    for assignment in overrides:
        document.assign(assignment)
    given = {key: value for key, value in document.values.items() if value is not None}
    document.values = {"name": name, "abc": {}, "baselines": []} | given
    metrics = _read_metrics(document)
    file = grid.validate(document, (), _File, document.values, context=[m.name for m in metrics])
    results = file.folders.results.expanduser() / (f"{file.name}-quick" if quick else file.name)
    problems = read_problems(document, file.replicates, results / "tasks")
    methods = read_methods(document, problems)
    _check_size(document, problems, methods)
    files = {metric.name: _metric_files(metric) for metric in metrics}
    return Study(
        file.name,
        file.seed,
        problems,
        methods,
        file.report,
        file.run,
        file.folders.simulations.expanduser(),
        results,
        quick,
        metrics=metrics,
        metrics_code=tuple((m.name, m.function, *files[m.name].values()) for m in metrics),
        metrics_files=tuple(pair for each in files.values() for pair in each.items()),
    )


def _metric_files(metric: OwnMetric) -> dict[Path, str]:
    own = defining_files(metric.function)
    return {path: identity.file_digest(path) for path in (*own, *user_files.followed(own, None))}


def _read_metrics(document: Document) -> list[OwnMetric]:
    """Read the section `metrics`. A bare `module:function` is a metric named after it."""
    content = document.values.get("metrics", [])
    metrics: dict[str, OwnMetric] = {}
    for position, entry in enumerate(grid.listed(content)):
        key: Key = ("metrics", position) if isinstance(content, list) else ("metrics",)
        values = {"function": entry} if isinstance(entry, str) else entry
        if isinstance(values, dict):
            values = {"name": str(values.get("function")).rpartition(":")[2]} | values
        metric = grid.validate(document, key, OwnMetric, values)
        if metric.name in metrics or metric.name in RESERVED:
            raise document.error(key, f"the name '{metric.name}' is taken; give it another `name`")
        metrics[metric.name] = metric
    return list(metrics.values())


def _check_size(document: Document, problems: Sequence[Problem], methods: Sequence[Method]) -> None:
    runs = 0
    for method in methods:
        spans = math.ceil(method.divisible_draws / SPAN) or 1
        cap = method.replicates or MAX_RUNS + 1
        runs += spans * sum(min(problem.replicates, cap) for problem in method.problems)
        if runs > MAX_RUNS:
            break
    if max(runs, sum(problem.replicates for problem in problems)) > MAX_RUNS:
        raise document.error(
            (),
            f"the study passes the limit of {MAX_RUNS:,} runs (a run is one method on one "
            f"replicate, and each {SPAN:,} draws count as one); split it into several",
        )
