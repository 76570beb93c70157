"""How often `select` warns about the rows: of clean tables, and of tables with each fault.

    python benchmarks/checks.py FOLDER [--repeats 1] [--only KIND ...] [--long FOLDER]

FOLDER holds real tables, as for the setup `planted`. Each case plants a response on 300 rows and
at most 40 columns of each table. With --long, rough truths with independent noise are planted on
all rows of the tables in that folder too. The status is 1 if over 5% of the clean tables get a
warning.
"""

import argparse
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.spatial.distance import cdist
from scipy.special import expit

from abcbf_cli.analysis.plan import Plan
from abcbf_cli.analysis.selection import select
from abcbf_cli.data.planted._learned import Learned
from abcbf_cli.data.planted.real import Planted
from abcbf_cli.data.tables.memory import as_frame
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.prepare import prepare
from abcbf_cli.seeds import derive_seed

ROWS, COLUMNS, MOST_WARNED = 300, 40, 0.05
SIGNS = {
    "copies": "--keep-copies",
    "group": "belong together",
    "order": "follow each other",
    "leak": "--exclude",
    "entry": "--entry",
    "trials": "--trials",
    "sets": "--strata",
    "cells": "--weights",
    "imputations": "imputations",
    "oversampled": "oversampling",
}


def same(frame, random):
    return frame


def sorted_by_cause(frame, random):
    return frame.sort_values(frame.columns[0])


def sorted_by_target(frame, random):
    return frame.sort_values("y")


def with_idle_labels(frame, random):
    """Add a site, an identifier that repeats and a date, none of which matters."""
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 400, len(frame)), "D")
    site, patient = (random.integers(0, size, len(frame)) for size in (15, len(frame) // 3))
    return frame.assign(site=[f"s{each}" for each in site], patient=patient, visit=days)


def coarse(frame, random):
    """Keep six columns, in three levels each, so that many rows are equal."""
    levels = (frame.iloc[:, :6].rank(pct=True) * 2.99).astype(int)
    return levels.assign(y=frame["y"])


def with_copies(frame, random):
    return pd.concat([frame, frame.sample(frac=0.2, random_state=random)])


def with_drift(frame, random):
    noise = lfilter([1], [1, -0.6], random.normal(size=len(frame)))
    return frame.assign(y=frame["y"] + frame["y"].std() * noise / 2)


def walks(frame, random):
    return pd.DataFrame(random.normal(size=frame.shape).cumsum(axis=0), columns=frame.columns)


def with_leak(frame, random):
    return frame.assign(total=frame["y"] + random.normal(0, frame["y"].std() / 20, len(frame)))


def with_entry(frame, random):
    """Measure time as age, from an entry between 0 and twice the usual time."""
    entry = random.uniform(0, 2 * frame["y"].median(), len(frame))
    return frame.assign(began=entry, y=frame["y"] + entry)


def with_trials(frame, random):
    size = random.integers(5, 100, len(frame))
    return frame.assign(size=size, y=random.binomial(size, expit(frame["y"] / frame["y"].std())))


def in_pairs(frame, random):
    numbered = frame.assign(number=frame.groupby("y").cumcount())
    return numbered[numbered["number"] < frame["y"].value_counts().min()]


def cross_table(frame, random):
    few = coarse(frame, random).iloc[:, [0, 1, 2, 3, 4, -1]]
    return few.value_counts().rename("people").reset_index()


def imputed(frame, random):
    """Stack five versions, in which a tenth of the predictors' cells are drawn anew."""
    gaps = (random.random(frame.shape) < 0.1) & (frame.columns != "y")
    donors = (frame.sample(frac=1, random_state=random).to_numpy() for _ in range(5))
    return pd.concat([frame.mask(gaps, each) for each in donors])


def oversampled(frame, random):
    """Balance the classes with rows between a rare one and one of its five nearest (SMOTE)."""
    rare = frame[frame["y"] == 1].to_numpy()
    start = random.integers(0, len(rare), len(frame) - 2 * len(rare))
    near = cdist(rare, rare).argsort(axis=1)[start, random.integers(1, 6, len(start))]
    made = rare[start] + random.random((len(start), 1)) * (rare[near] - rare[start])
    return pd.concat([frame, pd.DataFrame(made, columns=frame.columns)])


CASES = {
    "linear": (None, {}, same),
    "steps": (None, {"shape": "steps"}, same),
    "pairs, skewed": (None, {"shape": "pairs", "noise": "skewed", "signal": 0.4}, same),
    "smooth, growing": (None, {"shape": "smooth", "noise": "growing"}, same),
    "null, heavy": (None, {"shape": "null", "noise": "heavy"}, with_idle_labels),
    "idle labels": (None, {}, with_idle_labels),
    "many levels, gaps": (None, {"levels": 20, "missing": 0.1}, same),
    "rare": (None, {"outcome": "binary", "rate": 0.08}, with_idle_labels),
    "coarse, binary": (None, {"outcome": "binary"}, coarse),
    "classes, sorted": (None, {"outcome": "classes"}, sorted_by_target),
    "counts": (None, {"outcome": "count", "zeros": 0.2}, with_idle_labels),
    "survival": (None, {"outcome": "survival"}, with_idle_labels),
    "sorted by a cause": (None, {"shape": "steps"}, sorted_by_cause),
    "sorted by the target": (None, {}, sorted_by_target),
    "20 groups": ("group", {"groups": 20}, same),
    "60 groups": ("group", {"groups": 60}, same),
    "binary, 30 groups": ("group", {"groups": 30, "outcome": "binary"}, same),
    "copies": ("copies", {"outcome": "binary"}, with_copies),
    "drift": ("order", {}, with_drift),
    "random walks": ("order", {}, walks),
    "leak": ("leak", {}, with_leak),
    "late entry": ("entry", {"outcome": "survival"}, with_entry),
    "trials": ("trials", {}, with_trials),
    "matched pairs": ("sets", {"outcome": "binary"}, in_pairs),
    "cross-table": ("cells", {"outcome": "binary"}, cross_table),
    "imputations": ("imputations", {}, imputed),
    "oversampled": ("oversampled", {"outcome": "binary", "rate": 0.15}, oversampled),
}
"""The warning that is due, the keys of the setup, and what is then done to the table."""


def noticed(source, change, seed):
    """Return the kinds of warning that one table gets."""
    data, random = source.make(seed), np.random.default_rng(seed)
    kept = np.argsort(~data.truth, kind="stable")[:COLUMNS]
    frame = pd.DataFrame(data.x[:, kept], columns=[data.names[each] for each in kept])
    for each in np.intersect1d(kept, data.categorical):
        frame[data.names[each]] = frame[data.names[each]].astype("category")
    frame["y"] = data.y
    if data.event is not None:
        frame["event"] = data.event
    if data.clusters is not None:
        frame["unit"] = [f"u{each}" for each in data.clusters]
    event = None if data.event is None else "event"
    options = TableOptions(target="y", outcome=data.kind, event=event)
    with warnings.catch_warnings(action="ignore"):
        said = select(prepare(as_frame(change(frame, random)), options), Plan()).warnings
    return {kind for kind, sign in SIGNS.items() if any(sign in message for message in said)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--only", nargs="*", choices=CASES, default=list(CASES), metavar="KIND")
    parser.add_argument("--long", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    clean = []
    for name in arguments.only:
        due, keys, change = CASES[name]
        seen = [
            noticed(source, change, derive_seed(repeat, name, source.table))
            for source in Planted(folder=arguments.folder, n=ROWS, **keys).expand()
            for repeat in range(arguments.repeats)
        ]
        clean += [] if due else seen
        counts = dict(Counter(kind for kinds in seen for kind in kinds))
        print(f"{name:22} due: {due or 'none':7} of {len(seen)} tables: {counts}", flush=True)
    for shape in ("boosted", "network", "kernel", "formula") if arguments.long else ():
        sources = Learned(folder=arguments.long, n=10**6, shape=shape, signal=0.9).expand()
        seen = [noticed(each, same, derive_seed(0, shape, each.table)) for each in sources]
        clean += seen
        print(f"long, {shape:16} due: none    of {len(seen)} tables: {list(filter(None, seen))}")
    print(f"{sum(map(bool, clean))} of {len(clean)} clean tables got a warning")
    return sum(map(bool, clean)) > MOST_WARNED * len(clean)


if __name__ == "__main__":
    sys.exit(main())
