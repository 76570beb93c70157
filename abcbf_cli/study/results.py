"""Reads stored results back, and applies the selection rules to them."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from abcbf_cli import storage
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import InputError
from abcbf_cli.evaluation.outcome import Case, Forecast, Note, Outcome, Verdict
from abcbf_cli.selection import rules
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.study.datafile import read_data
from abcbf_cli.study.methods import Predictor, Rule
from abcbf_cli.study.plan import Standing
from abcbf_cli.study.store import RESULT

FREQUENT_SETS = 10


class StoredDraws:
    """The stored draws of a finished ABC run."""

    def __init__(self, standing: Standing, names: tuple[str, ...]) -> None:
        self._standing = standing
        parts = []
        for piece in standing.pieces:
            table, self._settings = storage.read_table(piece.record.path, RESULT)
            rows = table.slice(piece.rows.start, len(piece.rows)) if piece.rows else table
            parts.append(ReferenceTable.from_arrow(rows, names))
        self.table = ReferenceTable.concatenate(parts)

    def verdict(self, rule: Rule) -> Verdict:
        """Apply a rule. It is an `InputError` if the rule accepts no draw."""
        if rule.acceptance is None:
            scores = {name: np.array(each) for name, each in self._settings["scores"].items()}
            inclusion, se = scores["inclusion"], scores["se"]
            sets, diagnostics = [], {}
        else:
            estimate = rules.estimate(self.table, rule.acceptance)
            inclusion, se = estimate.inclusion, estimate.se
            accepted = rule.acceptance.accept(self.table)
            sets = rules.frequent_sets(accepted, FREQUENT_SETS)
            diagnostics = {"accepted": len(accepted), "tolerance": estimate.tolerance}
        fdr, cutoff = rule.threshold.fdr, rule.threshold.cutoff
        selected = inclusion >= cutoff if fdr is None else scores["q_value"] <= fdr
        forecast, refit = self._forecast(rule, "abc1"), self._forecast(rule, "abc2")
        return Verdict(
            rule.label, inclusion, selected, se, rule.settings, forecast, refit, sets, diagnostics
        )

    def _forecast(self, rule: Rule, predictor: Predictor) -> Forecast | None:
        if record := self._standing.predictions.get((rule.label, predictor)):
            table, _ = storage.read_table(record.path, RESULT)
            return Forecast(*(column.to_numpy() for column in table.columns))
        return None


def outcomes(standings: Iterable[Standing]) -> Iterator[Outcome | Note]:
    """Yield what evaluation should know of each run, with one run in memory at a time."""
    answers = functools.lru_cache(maxsize=1)(functools.partial(read_data, covariates=False))
    for standing in standings:
        run, setback = standing.run, standing.setback
        replicate, method = run.replicate, run.method
        case = Case(
            replicate.problem.settings, replicate.number, method.label, method.kind, method.values
        )
        if run.data and standing.has_result:
            yield from _finished(standing, case, answers(run.data.path))
        elif setback:
            yield Note(case, setback.status, setback.message, setback.seed)
        else:
            yield Note(case, "missing", "not computed yet" if run.data else "no data yet", run.seed)


def _finished(standing: Standing, case: Case, data: Dataset) -> Iterator[Outcome | Note]:
    run = standing.run
    cautions = [caution for record in standing.records for caution in record.warnings]
    if standing.tasks:
        cause = standing.setback.message if standing.setback else "not computed yet"
        cautions.append(f"predictions are missing: {cause}")
    seconds = sum(piece.seconds for piece in standing.pieces)
    if run.method.rules:
        draws, verdicts = StoredDraws(standing, data.names), []
        for rule in run.method.rules:
            try:
                verdicts.append(draws.verdict(rule))
            except InputError as error:
                cautions.append(str(error))
        if not verdicts:
            yield Note(case, "failed", cautions[-1], run.seed)
            return
        yield Outcome(case, data, verdicts, seconds, reference=draws.table)
    else:
        table, settings = storage.read_table(standing.pieces[0].record.path, RESULT)
        yield Outcome(case, data, _fit_verdicts(table), seconds, settings["diagnostics"])
    for caution in dict.fromkeys(cautions):
        yield Note(case, "warning", caution, run.seed)


def _fit_verdicts(table: pa.Table) -> list[Verdict]:
    def array(values: list[Any] | None) -> Any:
        return None if values is None else np.array(values)

    verdicts = []
    for row in table.to_pylist():
        numbers = [array(row[name]) for name in ("prediction", "lower", "upper")]
        forecast = None if numbers[0] is None else Forecast(*numbers)
        importance, selected = array(row["importance"]), array(row["selected"])
        verdicts.append(Verdict(row["rule"], importance, selected, forecast=forecast))
    return verdicts
