"""The curves of a selection's findings, from the posterior that gave their sizes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from abcbf_cli.analysis import _sizes
from abcbf_cli.analysis.curves import Curves
from abcbf_cli.analysis.selection import Selection
from abcbf_cli.arrays import Floats
from abcbf_cli.report.svg import Line, Plot
from abcbf_cli.report.ticks import Axis, number
from abcbf_cli.selection._sizes import Profile, Size
from abcbf_cli.selection.forecast._averaged import Averaged
from abcbf_cli.selection.forecast.forecaster import Rows
from abcbf_cli.selection.outcomes.contract import Draws, Question
from abcbf_cli.selection.outcomes.registry import OUTCOMES

_WIDEST_RATIO = 1000.0
"""An axis of ratios ends here, unless the estimates themselves go further."""


@dataclass(frozen=True, eq=False)
class EffectPlots(Curves):
    """The model gives each row's score, and the posterior how that changes with a column."""

    selection: Selection

    def plots(self, position: int) -> list[tuple[Plot, str]]:
        """Return a variable's plots, each with its caption."""
        outcome = OUTCOMES[self.data.outcome]
        if outcome.observed(self.data) is not None:
            return [self.single(position)]
        plots = [self._ratios(position)]
        if outcome.takes_times and self.data.competing is None:
            plots.append(self._survival(position))
        return plots

    def pair(self, one: int, other: int) -> Plot:
        plot = super().pair(one, other)
        if OUTCOMES[self.data.outcome].observed(self.data) is not None:
            return plot
        title = f"{OUTCOMES[self.data.outcome].ratio}, against the average row"
        return replace(plot, scale=_ratio_axis(plot.lines), scale_title=title, reference=1.0)

    def _ratios(self, position: int) -> tuple[Plot, str]:
        grid, sizes = self._grid(position), self.selection.sizes(position)
        origin = np.array([sizes[0].start if sizes else grid.values[0]])
        if isinstance(grid.along, Axis):
            grid = replace(grid, values=np.union1d(grid.values, origin))
        found = self._profile([position], grid.values[:, np.newaxis], origin)
        ratios = np.exp((found.means[0] + np.outer([0, -1, 1], found.margins()[0])).clip(-300, 300))
        lines = [Line(ratios[0], (ratios[1], ratios[2]))]
        title = OUTCOMES[self.data.outcome].ratio
        title += f", against {_sizes.ends(self.selection, sizes[0])[0]}" if sizes else ""
        plot = self._plot(position, grid, lines, _ratio_axis(lines), title)
        return replace(plot, reference=1.0), " ".join(self._notes(position, grid))

    def _survival(self, position: int) -> tuple[Plot, str]:
        grid, time = self._grid(position), self._time
        found, rest = self._apart([position], grid.values[:, np.newaxis])
        scores = found.means[0] + np.outer([0, 1, -1], found.margins()[0])
        scores = scores.reshape(-1, 1) + rest[0] + self._parameters["shift"].mean()
        parameters = {name: each[:1] for name, each in self._parameters.items()}
        draws = Draws(scores.reshape(1, -1, 1), parameters | {"shift": np.zeros(1)})
        *_, lasting = OUTCOMES[self.data.outcome].columns(draws, Question(times=(time,))).values()
        middle, lower, upper = lasting.reshape(3, len(grid.values), -1).mean(axis=2)
        lines = [Line(middle, (lower, upper))]
        title = f"survival at {self.model.encoding.target} {number(time, time / 10)}"
        plot = self._plot(position, grid, lines, self._scale(lines, np.empty(0), False), title)
        return plot, "A higher hazard means lower survival."

    @cached_property
    def _time(self) -> float:
        """A round time, by which about half of the rows had left the study."""
        middle = float(np.median(self.data.y)) or float(self.data.y.max())
        unit = 10.0 ** (np.floor(np.log10(middle)) - 1)
        return float(np.floor(middle / unit) * unit)

    def _averages(self, positions: list[int], settings: Floats) -> Floats:
        outcome, (found, rest) = OUTCOMES[self.data.outcome], self._apart(positions, settings)
        count = self._averaged_model.coefficients.shape[2]
        normal = np.array([NormalDist().inv_cdf((each + 0.5) / count) for each in range(count)])
        normal /= np.quantile(normal, 0.975)
        normal = np.random.default_rng(0).permuted(np.tile(normal, (len(rest), 1)), axis=1)
        changes = found.means[..., None] + found.margins()[..., None] * normal[:, np.newaxis]
        if outcome.observed(self.data) is None:
            return np.asarray(np.exp(changes[0].clip(-300, 300)))
        scores = (changes[:, :, np.newaxis] + rest[:, None, :, None]).reshape(len(rest), -1, count)
        values = outcome.values(Draws(scores, self._parameters))
        return np.asarray(values.reshape(len(settings), -1, *values.shape[1:]).mean(axis=1))

    def _apart(self, positions: list[int], settings: Floats) -> tuple[Profile, Floats]:
        """Return the profile at the settings, and scores by some rows without those variables."""
        x = self._sample[self._averaged]
        own = x[:, list(map(self.model.selected.index, positions))]
        found = self._profile(positions, np.vstack([settings, own]))
        scores = np.hstack([each.scores[..., 0] for each in self._averaged_model.draws(Rows(x))])
        asked = slice(len(settings))
        profile = Profile(found.means[:, asked], found.errors[:, asked], found.freedoms[:, asked])
        return profile, scores - found.means[:, len(settings) :]

    def _profile(
        self, positions: list[int], settings: Floats, origin: Floats | None = None
    ) -> Profile:
        assert self.selection.posterior is not None
        teams = [self.selection.team(each) for each in positions]
        return self.selection.posterior.profile(teams, settings, origin)

    @property
    def _averaged_model(self) -> Averaged:
        assert isinstance(self.model.predictor.posterior, Averaged)
        return self.model.predictor.posterior

    @property
    def _parameters(self) -> dict[str, Floats]:
        return dict(self._averaged_model.parameters)


def forest_plot(rows: list[tuple[str, str, Size]], title: str) -> Plot:
    """Draw sizes, each with a label and the name of its series."""
    names = list(dict.fromkeys(series for _, series, _ in rows))
    values = np.array([(size.estimate, size.lower, size.upper) for _, _, size in rows]).T
    lines = []
    for name in names:
        own = np.where([series == name for _, series, _ in rows], values, np.nan)
        lines.append(Line(own[0], (own[1], own[2]), name if len(names) > 1 else ""))
    is_ratio = rows[0][2].measure != "difference"
    scale = _ratio_axis(lines) if is_ratio else Axis.around(np.append(values, 0))
    labels, positions = [label for label, _, _ in rows], np.arange(float(len(rows)))
    return Plot(labels, positions, lines, scale, "", title, reference=float(is_ratio))


def _ratio_axis(lines: Sequence[Line]) -> Axis:
    ends = np.concatenate([end for line in lines for end in line.band or ()])
    estimates = np.concatenate([line.values for line in lines])
    shown = np.r_[ends.clip(1 / _WIDEST_RATIO, _WIDEST_RATIO), estimates, 1]
    return Axis.around(shown[~np.isnan(shown)].clip(1e-12, 1e12), "log")
