"""How long tasks will take: a rough model, scaled by the times of the tasks that are stored."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from abcbf_cli.selection.adaptive import Adaptive
from abcbf_cli.study.plan import Run, Standing, Task

# All are seconds on one core, at 500 rows and 100 variables.
TREE_SWEEP = {"native": 4e-7, "bart-mean": 4e-7, "r-bart": 2.5e-5, "bart": 4e-7, "dart": 4e-7}
TREE_SWEEP |= {"r-dart": 2.5e-5, "spike-and-forests": 7e-7}
"""To update one tree once, by engine or baseline."""

OTHER_DRAW = 0.01
REFIT = 0.25
ADAPTIVE_DRAW = Adaptive.draw_cost

FIT = {"random-forest": (0.014, 1), "lasso": (0.2, 0.8), "dynamic-trees": (0.006, 0)}
FIT |= {"rlt": (0.5, 0), "susie": (0.12, 1), "ipss": (9, 0.8), "boruta": (82 / 500, 1)}
FIT |= {"least-squares": (0.3, 2)}
"""To fit an R baseline, per tree or particle if it has any, and the power of p in that."""
OTHER_FIT = (2, 0.5)

FORESTS_PER_FOLD = 1.6
"""What a fold of recursive feature elimination costs, in forests on all the variables."""


class Costs:
    def __init__(self, standings: Iterable[Standing]) -> None:
        self._measured: defaultdict[object, float] = defaultdict(float)
        self._modelled: defaultdict[object, float] = defaultdict(float)
        for each in standings:
            for piece in each.pieces:
                self._learn(each.run, "main", piece.seconds, len(piece.rows) or 1)
            for (_, predictor), record in each.predictions.items():
                self._learn(each.run, predictor, record.seconds, 1)

    def seconds(self, task: Task) -> float:
        """Estimate from the same method on the same problem, else on others, else by the model."""
        step = task.step if task.rule else "main"
        modelled = _model(task.run, step) * len(task.draws)
        for group in _groups(task.run, step):
            if self._measured.get(group):
                return modelled * self._measured[group] / self._modelled[group]
        return modelled

    def _learn(self, run: Run, step: str, seconds: float, units: int) -> None:
        for group in _groups(run, step):
            self._measured[group] += seconds
            self._modelled[group] += _model(run, step) * units


def _groups(run: Run, step: str) -> list[object]:
    return [(run.method.key, step, run.replicate.problem), (run.method.key, step)]


def _model(run: Run, step: str) -> float:
    """Return the seconds of one draw, for a step that is counted in draws; else of the step."""
    settings, problem = run.method.values, run.replicate.problem.settings
    n, p = (run.data.n, run.data.p) if run.data else (problem.get("n"), problem.get("p"))
    rows = (n if isinstance(n, int) and n > 0 else 500) / 500
    columns = (p if isinstance(p, int) and p > 0 else 100) / 100
    if step == "abc2":
        return REFIT * rows
    speed = TREE_SWEEP.get(settings.get("engine", run.method.kind))
    if (selector := run.method.selector) is None:
        if speed is None:
            seconds, power = FIT.get(run.method.kind, OTHER_FIT)
            units = _units(settings) if run.method.kind in FIT else 1
            return float(seconds * units * rows * columns**power)
        sweeps = settings.get("chains", 1) * (settings["burn_in"] + settings["samples"])
        return float(speed * rows * settings["trees"] * sweeps)
    forest = speed and speed * settings["trees"] * (settings["burn_in"] + 1)
    draw: float = (forest or OTHER_DRAW) * (1 + rows) / 4
    if step == "abc1":
        return float(draw * settings["draws"] / 3)
    return draw * selector.draw_cost * (1 if run.method.divisible_draws else selector.total_draws)


def _units(settings: Mapping[str, Any]) -> float:
    """Return how many trees or particles a baseline fits; 1 if it has neither."""
    size = settings.get("trees", settings.get("particles", 1)) * settings.get("passes", 1)
    folds = settings["folds"] if "rfe" in settings.get("rules", ()) else 0
    return float(size * (1 + FORESTS_PER_FOLD * folds))
