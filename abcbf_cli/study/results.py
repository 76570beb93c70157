"""Reads stored results back, and applies the selection rules to them."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from abcbf_cli import storage
from abcbf_cli.baselines._estimates import Estimate
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import InputError
from abcbf_cli.evaluation.outcome import Case, Forecast, Note, Outcome, Verdict
from abcbf_cli.evaluation.tally import MOST_SETS
from abcbf_cli.selection.contract import Evidence
from abcbf_cli.selection.findings import Finding
from abcbf_cli.study.datafile import read_data
from abcbf_cli.study.methods import Predictor, Rule
from abcbf_cli.study.plan import Run, Standing
from abcbf_cli.study.store import RESULT

FREQUENT_SETS = MOST_SETS


class StoredDraws:
    """The stored evidence of a selector's finished run."""

    def __init__(self, standing: Standing, names: tuple[str, ...]) -> None:
        self._standing, selector = standing, standing.run.method.selector
        assert selector is not None
        parts = []
        for piece in standing.pieces:
            table, details = storage.read_table(piece.record.path, RESULT)
            parts.append(table.slice(piece.rows.start, len(piece.rows)) if piece.rows else table)
        self.evidence = selector.restore(pa.concat_tables(parts), details, names)
        self.table = self.evidence.draws

    def verdict(self, rule: Rule) -> Verdict:
        """Apply a rule. It is an `InputError` if the rule accepts no draw."""
        forecast, refit = self._forecast(rule, "abc1"), self._forecast(rule, "abc2")
        return replace(verdict_of(self.evidence, rule), forecast=forecast, refit=refit)

    def _forecast(self, rule: Rule, predictor: Predictor) -> Forecast | None:
        if record := self._standing.predictions.get((rule.label, predictor)):
            table, _ = storage.read_table(record.path, RESULT)
            return Forecast(*(column.to_numpy() for column in table.columns))
        return None


def verdict_of(evidence: Evidence, rule: Rule) -> Verdict:
    answer = evidence.answer(rule.cut)
    return Verdict(
        rule.label,
        answer.inclusion,
        answer.selected,
        answer.se,
        rule.settings,
        sets=answer.sets,
        diagnostics=answer.diagnostics,
        findings=answer.findings,
        is_inclusion=True,
    )


def outcomes(standings: Iterable[Standing], covariates: bool = False) -> Iterator[Outcome | Note]:
    """Yield each run's result, or the reason that it has none, reading one run at a time."""
    answers = functools.lru_cache(maxsize=1)(functools.partial(read_data, covariates=covariates))
    for standing in standings:
        run, setback, case = standing.run, standing.setback, case_of(standing.run)
        if run.data and standing.has_result:
            yield from _finished(standing, case, answers(run.data.path))
        elif setback:
            yield Note(case, setback.status, setback.message, setback.seed)
        else:
            yield Note(case, "missing", "not computed yet" if run.data else "no data yet", run.seed)


def case_of(run: Run) -> Case:
    problem, method = run.replicate.problem, run.method
    number = run.replicate.number
    return Case(problem.settings, number, method.label, method.kind, method.values, problem.title)


def _finished(standing: Standing, case: Case, data: Dataset) -> Iterator[Outcome | Note]:
    run = standing.run
    cautions = [caution for record in standing.records for caution in record.warnings]
    if standing.tasks:
        cause = standing.setback.message if standing.setback else "not computed yet"
        cautions.append(f"predictions are missing: {cause}")
    if run.method.predict and data.demands:
        cautions.append(f"ABC1 and ABC2 do not predict with {' or '.join(data.demands.values())}")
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
        verdicts = fit_verdicts(table, settings)
        yield Outcome(case, data, verdicts, seconds, settings["diagnostics"])
        named, known = list(verdicts[0].estimates), list(data.true_values or ())
        if named and not {*named} & {*known}:
            cautions.append(
                f"its estimates, such as '{named[0]}', are not scored: "
                + (
                    f"the true values are of {', '.join(known)}"
                    if known
                    else "the data have no true_values"
                )
            )
    for caution in dict.fromkeys(cautions):
        yield Note(case, "warning", caution, run.seed)


def fit_verdicts(table: pa.Table, details: Mapping[str, Any]) -> list[Verdict]:
    def array(values: list[Any] | None) -> Any:
        return None if values is None else np.array(values)

    verdicts = []
    for row in table.to_pylist():
        numbers = [array(row[name]) for name in ("prediction", "lower", "upper")]
        forecast = None if numbers[0] is None else Forecast(*numbers)
        importance, selected = array(row["importance"]), array(row["selected"])
        findings = row.get("findings")
        if findings is not None:
            findings = tuple(Finding(tuple(each["members"]), each["chance"]) for each in findings)
        verdicts.append(
            Verdict(row["rule"], importance, selected, forecast=forecast, findings=findings)
        )
    sets = [(tuple(members), share) for members, share in details.get("sets", ())]
    estimates = {name: Estimate(**each) for name, each in details.get("estimates", {}).items()}
    return [replace(each, sets=sets, all_sets=bool(sets), estimates=estimates) for each in verdicts]
