"""What the LASSO finds at the false share of the calibrated method.

    python -m benchmarks.equal_false_share results/comparison/outcomes/metrics.parquet

With hindsight, the LASSO gets the best rule for each table, and may mix rules to meet the share
exactly. No user could choose so well.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linprog

SCORES = ["false_share", "found", "sharp"]
LOOSE = 0.15


def best_found(rules: pd.DataFrame, false_share: float) -> float:
    """Return the most that mixtures of rules find; the rest of a mixture selects nothing."""
    members = pd.get_dummies(rules.index.get_level_values("table")).to_numpy(float).T
    limits = np.vstack([rules["false_share"] / len(members), members])
    return abs(
        linprog(-rules["found"] / len(members), limits, [false_share, *[1] * len(members)]).fun
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("metrics", type=Path)
    metrics = pd.read_parquet(parser.parse_args().metrics)
    compared = metrics.loc[metrics["label"].str.startswith("LASSO"), "shape"]
    metrics = metrics[metrics["shape"].isin(compared)].copy()
    metrics["effects"] = np.where(metrics["shape"] == "linear", "linear", "nonlinear")
    print(
        "| outcome | effects | false share | found | sharp | LASSO finds, at that share "
        f"| at {LOOSE} | `one-se`: false share, found |\n" + "|---" * 8 + "|"
    )
    for (outcome, effects), part in metrics.groupby(["outcome", "effects"]):
        own = part.loc[part["label"] == "Calibrated", SCORES].mean()
        lasso = part[part["label"].str.startswith("LASSO, ")]
        rules = lasso.groupby(["table", "label"])[SCORES].mean()
        found = [best_found(rules, share) for share in (own["false_share"], LOOSE)]
        cells = " | ".join(f"{each:.2f}" for each in (*own, *found))
        one_se = lasso.loc[lasso["label"] == "LASSO, one-se", SCORES].mean()
        usual = "{false_share:.2f}, {found:.2f}".format(**one_se)
        print(f"| {outcome} | {effects} | {cells} | {usual} |")


if __name__ == "__main__":
    main()
