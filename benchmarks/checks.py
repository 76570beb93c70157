"""How often `select` warns about the rows: of clean tables, and of tables with each fault.

    python benchmarks/checks.py FOLDER [--repeats 1] [--only KIND ...]

FOLDER holds real tables, as for the setup `planted`. Each case plants a response on 300 rows and
at most 40 columns of each table. The status is 1 if over 5% of the clean tables get a warning.
"""

import argparse
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from abcbf_cli.analysis.plan import Plan
from abcbf_cli.analysis.selection import select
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
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES), metavar="KIND")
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
    print(f"{sum(map(bool, clean))} of {len(clean)} clean tables got a warning")
    return sum(map(bool, clean)) > MOST_WARNED * len(clean)


if __name__ == "__main__":
    sys.exit(main())
