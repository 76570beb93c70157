"""A fitted predictor, with the encoding that its input needs."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from abcbf_cli.analysis._competing import weigh_competing, with_incidence
from abcbf_cli.analysis._new_rows import encode_for
from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.tables.encoding import Encoding
from abcbf_cli.data.tables.frame import Frame, warn
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.prepare import PreparedTable
from abcbf_cli.errors import AbcbfWarning, InputError
from abcbf_cli.selection.contract import Evidence
from abcbf_cli.selection.forecast._averaged import Averaged
from abcbf_cli.selection.forecast.all_rows import fit_to_all
from abcbf_cli.selection.forecast.forecaster import Forecaster, Rows
from abcbf_cli.selection.forecast.held_out import HeldOut, cross_validate
from abcbf_cli.selection.outcomes.contract import Question
from abcbf_cli.selection.outcomes.registry import OUTCOMES
from abcbf_cli.selection.outcomes.survival import MOST_BASELINES
from abcbf_cli.selection.posterior import Posterior
from abcbf_cli.selection.prediction import Prediction, Predictor, narrowed

if TYPE_CHECKING:
    import pyarrow as pa

__all__ = ["HeldOut", "Model", "held_out"]

_COMPETING = "competing."


@dataclass(frozen=True, eq=False)
class Model:
    """Predicts the rows of a table that is written like the one it was fitted to."""

    encoding: Encoding
    selected: tuple[int, ...]
    """The positions, among the encoding's variables, of those that it uses."""
    predictor: Predictor
    competing: "Model | None" = None
    """The model of the competing events' hazard, if the data had any."""

    @classmethod
    def fit(
        cls, table: PreparedTable, selected: Bools, seed: int, evidence: Evidence | None = None
    ) -> "Model":
        """Take the posterior of the `evidence`, if it has one; new rows then need only the selected
        and adjusted variables. Otherwise fit a model to those."""
        if table.data.competing is not None:
            own = replace(table, data=replace(table.data, competing=None))
            swapped, about = weigh_competing(table.data, seed)
            other = cls.fit(replace(table, data=swapped), selected, seed, about)
            return replace(cls.fit(own, selected, seed, evidence), competing=other)
        used = _used(table, selected)
        if evidence is not None and (posterior := evidence.fitted_posterior) is not None:
            averaged = posterior.averaged(used)
            variables = averaged.variables
            return cls(table.encoding, tuple(variables.tolist()), Predictor(variables, averaged))
        fitted = fit_to_all(narrowed(table.data, used), seed)
        return cls(table.encoding, used, Predictor(np.array(used, int), fitted))

    @property
    def column_names(self) -> list[str]:
        """The names by which to know the header of a new table."""
        own = self.encoding
        roles = filter(None, (own.exposure, own.group, *own.other_groups, own.strata))
        return [*(variable.column for variable in self.encoding.variables), *roles]

    @property
    def scale(self) -> str:
        """What `values` are, for an axis."""
        encoding = self.encoding
        last = encoding.classes[-1] if encoding.classes else ""
        scale = OUTCOMES[encoding.outcome_name].scale.format(target=encoding.target, last=last)
        return f"{scale} per unit of {encoding.exposure}" if encoding.exposure else scale

    def values(self, x: Floats, most: int | None = None) -> Floats:
        """Return rows by at most so many draws (by classes), given the used columns alone."""
        fitted = self.predictor.posterior
        if most and isinstance(fitted, Forecaster):
            return fitted.thinned(most).values(x)
        return fitted.values(x)[:, :most]

    def predict(self, frame: Frame, options: ReadOptions, level: float) -> Prediction:
        """Return means and intervals, for a numeric, binary or count outcome."""
        return Prediction.of(self.columns(frame, options, level))

    def point(self, frame: Frame, options: ReadOptions) -> Floats:
        """Return means, or probabilities, without the cost of intervals."""
        rows, fitted = self.rows(frame, options), self.predictor.posterior
        if not isinstance(fitted, Posterior):
            return fitted.point(rows)
        return np.asarray(fitted.values(rows.x).mean(axis=1))

    def columns(
        self, frame: Frame, options: ReadOptions, level: float = 0.95, times: Sequence[float] = ()
    ) -> dict[str, Floats]:
        """Return what `predict` prints."""
        outcome = OUTCOMES[self.encoding.outcome_name]
        if times and not outcome.takes_times:
            raise InputError(
                f"--at is for survival times, and this model's outcome is "
                f"'{self.encoding.outcome_name}'; `select --event COLUMN` fits one"
            )
        rows, fitted = self.rows(frame, options), self.predictor.posterior
        if isinstance(fitted, Posterior):
            return fitted.predict(rows.x, level).columns()
        question = Question(level, tuple(times), self.encoding.classes)
        if self.competing is None:
            columns = fitted.columns(rows, question)
        else:
            other = self.competing.predictor.posterior
            assert not isinstance(other, Posterior)
            with warnings.catch_warnings(action="ignore", category=AbcbfWarning):  # given above
                other_rows = self.competing.rows(frame, options)
            columns = with_incidence((fitted, rows), (other, other_rows), question)
            warn(
                "prediction and survival_TIME are as if no competing event could occur; for the "
                "chance of the event by a time, "
                + ("read" if times else "--at gives")
                + " incidence_TIME"
            )
        if caveat := outcome.caveat(columns["prediction"], question, fitted.parameters):
            warn(caveat)
        return columns

    def rows(self, frame: Frame, options: ReadOptions) -> Rows:
        """Encode new rows. One without a known group is of a new one."""
        used = tuple(self.encoding.variables[position] for position in self.selected)
        own = self.encoding.model_copy(update={"variables": used})
        fitted, exposure = self.predictor.posterior, own.exposures(frame, options)
        if isinstance(fitted, Averaged):
            x = encode_for(fitted, own, frame, options)
        else:
            x = own.encode(frame, options, range(len(used)))
        if own.exposure and exposure is None:
            warn(f"{frame.source} has no column '{own.exposure}'; each row has an exposure of 1")
        elif exposure is not None and (gaps := np.isnan(exposure)).any():
            place = frame.place(frame.find(own.exposure or ""), int(gaps.argmax()))
            warn(f"{place}: a missing exposure ({gaps.sum():,} in all) is taken to be 1")
            exposure = np.where(gaps, 1, exposure)
        names, levels = (own.group, *own.other_groups), (own.group_levels, *own.other_group_levels)
        codes = [own.coded(frame, options, *each) for each in zip(names, levels, strict=True)]
        clusters, *others = (np.full(len(x), -1) if each is None else each for each in codes)
        strata = self._strata(frame, options) if own.kind == "survival" else None
        return Rows(x, exposure, clusters, strata, np.column_stack(others) if others else None)

    def _strata(self, frame: Frame, options: ReadOptions) -> Ints | None:
        own = self.encoding
        if own.strata is None or len(own.strata_levels) > MOST_BASELINES:
            return None
        strata = own.coded(frame, options, own.strata, own.strata_levels)
        if unknown := len(frame.lines) if strata is None else int(np.sum(strata < 0)):
            warn(
                f"{frame.source}: {unknown:,} of the rows have no value of '{own.strata}' that "
                "occurred in the training data, and get the baseline hazard of all strata together"
            )
        return strata

    def stored(self) -> tuple["pa.Table", dict[str, Any]]:
        settings = {"encoding": self.encoding.model_dump(mode="json"), "selected": self.selected}
        table = self.predictor.to_arrow()
        if self.competing is not None:
            other = self.competing.predictor.to_arrow()
            for name in other.column_names:
                table = table.append_column(_COMPETING + name, other[name])
        return table, settings

    @classmethod
    def restore(cls, table: "pa.Table", settings: Mapping[str, Any]) -> "Model":
        encoding = Encoding.model_validate(settings["encoding"])
        names, competing = (
            [each for each in table.column_names if each.startswith(_COMPETING)],
            None,
        )
        if names:
            own_names = [name.removeprefix(_COMPETING) for name in names]
            other = Predictor.from_arrow(table.select(names).rename_columns(own_names))
            competing = cls(encoding, tuple(other.variables.tolist()), other)
        predictor = Predictor.from_arrow(table.drop_columns(names))
        return cls(encoding, tuple(settings["selected"]), predictor, competing)


def held_out(table: PreparedTable, selected: Bools, seed: int) -> HeldOut | None:
    """Cross-validate `Model.fit`. The columns were chosen on all rows, which flatters a little."""
    return cross_validate(narrowed(table.data, _used(table, selected)), seed)


def _used(table: PreparedTable, selected: Bools) -> tuple[int, ...]:
    return tuple(sorted({*np.flatnonzero(selected).tolist(), *table.data.adjust}))
