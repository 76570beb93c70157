"""An invented study, for the tests of evaluation and of reports."""

import numpy as np

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.evaluation.outcome import Case, Forecast, Note, Outcome, Verdict

AWKWARD = ("=1+1", "<b>&$\\frac$", "_温度")


def outcomes(replicates=4):
    """ABC with two cut-offs, adaptive with a failure, DART, and a skipped method, at two p."""
    random = np.random.default_rng(0)
    for p in (100, 1000):
        problem = {"setup": "linear", "n": 500, "p": p, "correlation": "equicorrelated"}
        names = (*AWKWARD, *(f"x{column + 1}" for column in range(3, p)))
        truth = np.arange(p) < 5
        for replicate in range(replicates):
            y = random.normal(size=50)
            data = Dataset(np.zeros((0, p)), y, names, truth=truth, y_test=y)
            for method, kind in (("ABC", "abc"), ("_new $", "adaptive"), ("DART", "dart")):
                case = Case(problem, replicate, method, kind, {"method": kind, "trees": 20})
                if kind == "adaptive" and replicate == 1:
                    yield Note(case, "failed", "<i>out of memory</i>", 42)
                    continue
                importance = 0.6 * truth * random.random(p) + 0.3 * random.random(p) ** 30
                verdicts = [
                    Verdict(
                        f"keep=0.1, cutoff={cutoff}",
                        importance,
                        importance >= cutoff,
                        se=np.full(p, 0.02),
                        settings={"keep": 0.1, "cutoff": cutoff},
                        forecast=Forecast(y + random.normal(size=50), y - 1, y + 1),
                        sets=[((0, 1), 0.4), ((), 0.1)],
                        is_inclusion=kind != "dart",
                    )
                    for cutoff in ((0.5, 0.25) if kind == "abc" else (0.5,))
                ]
                yield Outcome(case, data, verdicts, 1.0 + replicate, {"sigma": replicate})
            yield Note(Case(problem, replicate, "RLT", "rlt"), "skipped", "RLT is not installed")
