"""What the LASSO finds at the false share of the calibrated method.

    python -m benchmarks.equal_false_share results/comparison/outcomes/metrics.parquet

The LASSO gets its best rule with hindsight, and may mix two rules to meet the share exactly.
`first-K` knows about how many columns are true, which no user does, so it is shown apart.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linprog

SCORES = ["false_share", "found", "sharp"]


def best_found(rules: pd.DataFrame, false_share: float) -> float:
    """Return the most that a mixture of rules finds; the rest of the mixture selects nothing."""
    limits = np.array([rules["false_share"], np.ones(len(rules))])
    return -linprog(-rules["found"], limits, [false_share, 1]).fun


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("metrics", type=Path)
    metrics = pd.read_parquet(parser.parse_args().metrics)
    metrics["effects"] = np.where(metrics["shape"] == "linear", "linear", "nonlinear")
    print(
        "| outcome | effects | false share | found | sharp | LASSO | LASSO, with `first-K` "
        "| `one-se`: false share, found |\n" + "|---" * 8 + "|"
    )
    for (outcome, effects), part in metrics.groupby(["outcome", "effects"]):
        own = part.loc[part["label"] == "Calibrated", SCORES].mean()
        lasso = part[part["label"].str.startswith("LASSO, ")]
        rules = lasso.groupby(lasso["label"].str.removeprefix("LASSO, "))[SCORES].mean()
        blind = rules[~rules.index.str.startswith("first")]
        found = [best_found(each, own["false_share"]) for each in (blind, rules)]
        cells = " | ".join(f"{each:.2f}" for each in (*own, *found))
        usual = "{false_share:.2f}, {found:.2f}".format(**rules.loc["one-se"])
        print(f"| {outcome} | {effects} | {cells} | {usual} |")


if __name__ == "__main__":
    main()
