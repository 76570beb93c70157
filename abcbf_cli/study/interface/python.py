"""A study from Python: the code that the commands call, giving DataFrames and figures."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from abcbf_cli.errors import InputError, WorkError
from abcbf_cli.evaluation.layout import COLUMNS
from abcbf_cli.report.results import Results
from abcbf_cli.report.spec import FigureSpec, TableSpec
from abcbf_cli.settings import suggest
from abcbf_cli.study import config, grid, plan, stages
from abcbf_cli.study.document import Document
from abcbf_cli.study.methods import named_methods
from abcbf_cli.study.overview import counted
from abcbf_cli.study.scoring.merge import Consent
from abcbf_cli.study.store import Store
from abcbf_cli.study.tally import Tally

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Study:
    """A simulation study, from a YAML file or from a dict with the same keys.

    In a dict, a function of an importable module may stand for its `module:function`. Every call
    reads the config and the user's files anew, so that an edit is never missed.
    """

    def __init__(
        self,
        source: str | os.PathLike[str] | Mapping[str, Any],
        overrides: Sequence[str] = (),
        quick: bool = False,
    ) -> None:
        self._source = _plain(source) if isinstance(source, Mapping) else Path(source)
        self._overrides, self._quick = grid.listed(overrides), quick
        study = self._read()
        self.name: str = study.name
        self.folder: Path = study.results
        """Where its results are."""

    def __repr__(self) -> str:
        return f"<Study '{self.name}' in {self.folder}>"

    def run(self, method: str | Sequence[str] = (), jobs: int | None = None) -> Self:
        """Compute what is not stored yet, of all methods or of those with these labels.

        If tasks fail, the others go on, and it raises `WorkError` at the end.
        """
        study, tally = self._read(), Tally()
        if jobs is not None:
            flags = study.execution.model_dump() | {"jobs": jobs}
            execution = grid.validate(Document("run"), (), config.Execution, flags)
            study = dataclasses.replace(study, execution=execution)
        methods = named_methods(study.methods, grid.listed(method))
        stages.compute(Store(study), methods, plan.Shard(), tally)
        if tally.failed:
            raise WorkError(f"{counted(tally.failed, 'task')} failed; status() has the tracebacks")
        return self

    def status(self) -> pd.DataFrame:
        """Return a row per run, with the message and the traceback of any that failed."""
        rows = [
            {"problem": each.run.replicate.problem.label, "replicate": each.run.replicate.number}
            | {"method": each.run.method.label, "status": each.status, "seed": each.run.seed}
            | {key: getattr(each.setback, key, None) for key in ("message", "traceback")}
            for each in plan.survey(Store(self._read()))
        ]
        return pd.DataFrame(rows)

    def evaluate(self, replace: bool = False, forget: str | Sequence[str] = ()) -> Self:
        """Score the results. The methods below do that themselves, but never lose stored scores."""
        stages.evaluate(Store(self._read()), Consent(replace, tuple(grid.listed(forget))))
        return self

    def results(self, name: str = "metrics") -> pd.DataFrame:
        """Return an evaluated table: metrics, summary, selections, variables, runs, ..."""
        if name not in (known := [*COLUMNS, "runs"]):
            raise InputError(f"there is no evaluated table '{name}'; {suggest(name, known)}")
        if (table := self._results(self._read()).stored.table(name)) is None:
            raise InputError(f"{self.folder} does not hold the table '{name}'; run() makes it")
        return table.to_pandas()

    def table(self, name: str = "metrics", **keys: Any) -> pd.DataFrame:
        """Return a table of the report, unrounded, by its name in the config or by its kind."""
        from abcbf_cli.report.build import make_table

        study = self._read()
        spec = _exhibit(study, TableSpec, study.report.tables, name, keys)
        results = self._results(study)
        results.chosen(spec)
        return pd.DataFrame(make_table(results, spec).records)

    def figure(self, name: str = "metrics", **keys: Any) -> "Figure":
        """Return a figure of the report, by its name in the config or by its kind."""
        from abcbf_cli.report import build, figures

        study = self._read()
        spec = _exhibit(study, FigureSpec, study.report.figures, name, keys)
        results = self._results(study)
        results.chosen(spec)
        if (drawing := figures.draw(results, spec, build.shown_entries(results, spec))) is None:
            raise InputError(f"no result fits the figure '{name}'")
        return drawing.figure

    def report(self) -> Path:
        """Write the figures, the tables and the page, and return the page's path."""
        return stages.report(Store(self._read()))[0]

    def _read(self) -> config.Study:
        if isinstance(self._source, Path):
            return config.load_study(self._source, self._overrides, self._quick)
        folders = config.make_importable(Path.cwd())
        document = Document("the study", _plain(self._source))
        study = config.read_study(document, "study", self._overrides, self._quick)
        return dataclasses.replace(study, import_folders=folders)

    def _results(self, study: config.Study) -> Results:
        stages.evaluate(Store(study), only_if_stale=True)
        return Results(study.results)


def _exhibit(
    study: config.Study, model: type[grid.Model], own: Sequence[Any], name: str, keys: Any
) -> grid.Model:
    given = next((e.model_dump(exclude_unset=True) for e in own if e.stem == name), {"kind": name})
    metrics = [metric.name for metric in study.metrics]
    return grid.validate(Document(name), (), model, given | _plain(keys), context=metrics)


def _plain(value: Any) -> Any:
    """Return a copy made of what YAML would give."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not callable(value):
        return value
    module, name = getattr(value, "__module__", ""), getattr(value, "__qualname__", repr(value))
    if module == "__main__" or not name.isidentifier():
        raise InputError(
            f"worker processes cannot import '{name}'; define it at the top level of a module "
            "(in a notebook, in a cell that starts with %%writefile mine.py), and import it"
        )
    return f"{module}:{name}"
