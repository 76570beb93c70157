"""How often the 95% intervals of effect sizes hold the truth.

    python -m benchmarks.coverage [--replicates N] [--only SETTING]

Each table has 12 normal columns. The first, a treatment of two values, is adjusted for. The next
five have effects from strong to weak, and the rest have none. A setting changes the outcome, the
design or the shape of the effects. The true size is that between the values which each size names.
"""

import argparse
import warnings
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from abcbf_cli.analysis.plan import Plan
from abcbf_cli.analysis.selection import SURE
from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset

SLOPES = np.array([0.5, 0.7, -0.5, 0.3, -0.2, 0.12])
KINDS = ("adjusted", "sure findings", "other findings", "not findings")


@dataclass(frozen=True)
class Setting:
    outcome: str = "numeric"
    rows: int = 200
    columns: int = 12
    groups: int = 0
    """With groups, the treatment and the first column are constant in each."""
    confounded: bool = False
    """Whether the treatment and the first column both follow the weakest column."""
    bent: bool = False
    """Whether effects level off, as tanh(2x) does."""
    skewed: bool = False
    """Whether the noise is skewed, and twice as large among the few who are treated."""


SETTINGS = {
    "numeric": Setting(),
    "numeric, 50 rows": Setting(rows=50),
    "numeric, 200 columns": Setting(columns=200, confounded=True),
    "confounded": Setting(confounded=True),
    "effects that level off": Setting(bent=True),
    "skewed, unequal noise": Setting(skewed=True),
    "20 groups": Setting(groups=20),
    "binary": Setting("binary", 500),
    "binary, confounded": Setting("binary", 500, confounded=True),
    "binary, 150 groups": Setting("binary", 600, groups=150),
    "three classes": Setting("classes", 500),
    "ordinal": Setting("ordinal", 400),
    "count": Setting("count", 250),
    "survival": Setting("survival", 300),
    "survival, 30 groups": Setting("survival", 300, groups=30),
}


def simulate(setting: Setting, seed: int) -> Dataset:
    random, n = np.random.default_rng(seed), setting.rows
    x, clusters, levels = random.normal(size=(n, setting.columns)), None, 0
    if setting.groups:
        clusters = np.arange(n) % setting.groups
        x[:, :2], levels = x[clusters, :2], random.normal(0, 0.7, setting.groups)[clusters]
    if setting.confounded:
        x[:, :2] = 0.7 * x[:, :2] + 0.7 * x[:, 5:6]
    x[:, 0] = x[:, 0] > 0.8 * setting.skewed
    score = sum(effect(setting, column, x[:, column]) for column in range(len(SLOPES))) + levels
    own: dict[str, object] = {"kind": setting.outcome}
    match setting.outcome:
        case "numeric" if setting.skewed:
            y, own = score + (1 + x[:, 0]) * (random.exponential(size=n) - 1), {}
        case "numeric":
            y, own = score + random.normal(size=n), {}
        case "binary":
            y, own = score + random.logistic(size=n) > 0.5, {"binary": True}
        case "ordinal":
            y = np.digitize(score + random.logistic(size=n), [-1, 0.3, 1.5])
        case "classes":
            y = np.argmax(np.outer([0, 1, -1], score) + random.gumbel(size=(3, n)), axis=0)
        case "count":
            y = random.poisson(np.exp(score) * random.gamma(2, size=n))
        case _:
            time, end = random.exponential(np.exp(-score)), random.exponential(2, n)
            y, own["event"] = np.minimum(time, end), time < end
    names = tuple(f"x{column}" for column in range(setting.columns))
    return Dataset(x, y.astype(float), names, clusters=clusters, adjust=(0,), **own)


def effect(setting: Setting, column: int, values: Floats) -> Floats:
    slope = SLOPES[column] if column < len(SLOPES) else 0
    return slope * (1.2 * np.tanh(2 * values) if setting.bent else values)


def covered(setting: Setting, seed: int) -> list[tuple[str, bool]]:
    """Return for each size what kind of column it is of, and whether it holds the truth."""
    plan = Plan(seed=seed)
    evidence = plan.sampler().gather(simulate(setting, seed), seed)
    kinds = {0: KINDS[0]} | {
        each.members[0]: KINDS[1 if each.chance >= SURE else 2]
        for each in evidence.answer(plan.cut).findings
    }
    found = []
    for column in {*range(8), *kinds}:
        for size in evidence.fitted_posterior.sizes(column):
            truth = np.diff(effect(setting, column, np.array([size.start, size.end])))[0]
            if size.classes:
                truth *= np.subtract(*np.array([0, 1, -1])[list(size.classes)])
            truth = truth if size.measure == "difference" else np.exp(truth)
            found.append((kinds.get(column, KINDS[3]), size.lower <= truth <= size.upper))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--only", choices=SETTINGS, action="append")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"| setting | {' | '.join(KINDS)} |\n" + "|---" * (len(KINDS) + 1) + "|")
    counts = defaultdict(list)

    def show(name: str) -> None:
        own = (counts[name, kind] for kind in KINDS)
        cells = [f"{np.mean(each):.0%} of {len(each):,}" if each else "" for each in own]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)

    for number, name in enumerate(SETTINGS):
        if name in (options.only or SETTINGS):
            for replicate in range(options.replicates):
                for kind, holds in covered(SETTINGS[name], 10_000 * number + replicate):
                    counts[name, kind].append(holds)
                    counts["all", kind].append(holds)
            show(name)
    show("all")


if __name__ == "__main__":
    main()
