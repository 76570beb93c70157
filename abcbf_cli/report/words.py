"""Turns the names of results, such as `lls, p=1000`, into a reader's words: `LLS, p = 1,000`."""

import re
from collections.abc import Mapping

NAMES = {
    "friedman": "Friedman",
    "linear": "Linear",
    "plane": "Plane",
    "cart": "CART",
    "lls": "LLS",
    "hiv": "HIV",
    "feynman": "Feynman",
    "abc": "ABC",
    "bart": "BART",
    "dart": "DART",
    "lasso": "LASSO",
    "rlt": "RLT",
    "random-forest": "Random forest",
    "dynamic-trees": "Dynamic trees",
    "spike-and-forests": "Spike-and-Forests",
    "trees=1": "1 tree",
    "correlation=none": "independent",
}

PHRASES = {
    "trees": "{} trees",
    "draws": "{} draws",
    "burn_in": "burn-in {}",
    "cutoff": "cut-off {}",
    "count": "best {}",
    "keep": "best {}",
    "train_share": "{} for training",
    "split": "{} split",
    "test_order": "test order {}",
    "fdr": "FDR {}",
    "snr": "SNR {}",
    "outcome": "{}",
    "sigma": "\N{GREEK SMALL LETTER SIGMA} = {}",
}

AXES = {
    "n": "Rows, n",
    "p": "Variables, p",
    "sigma": "Noise, \N{GREEK SMALL LETTER SIGMA}",
    "snr": "Signal-to-noise ratio",
    "fdr": "Nominal false discovery rate",
    "cutoff": "Cut-off",
    "keep": "Share of draws accepted",
    "count": "Draws accepted",
    "burn_in": "Burn-in",
    "train_share": "Share of rows for training",
    "label": "Method",
}

PERCENTAGES = {"keep", "train_share"}

Labels = Mapping[str, str]
"""A user's own words: for a key, a metric, a name such as `lls`, or a setting such as `p=100`."""


def spoken(name: str, labels: Labels) -> str:
    """Reword each part of a name. A part that is neither known nor `key=value` stays as it is."""
    if name in labels:
        return labels[name]
    return ", ".join(filter(None, (_part(part, labels) for part in name.split(", "))))


def axis_title(key: str, labels: Labels) -> str:
    usual = AXES.get(key, re.sub(r"[_.]", " ", key).capitalize() if len(key) > 1 else key)
    return labels.get(key, usual)


def value_text(key: str, value: str) -> str:
    """Write 1000 as 1,000, inf as its sign, and a share of draws or of rows as a percentage."""
    if key in PERCENTAGES and re.fullmatch(r"\d*\.?\d+", value):
        return f"{100 * float(value):g}%"
    if re.fullmatch(r"[1-9]\d{3,11}", value):
        return f"{int(value):,}"
    return "\N{INFINITY}" if value in ("inf", "Infinity") else value


def _part(part: str, labels: Labels) -> str:
    setting = re.fullmatch(r"([A-Za-z_][\w.]*)=(.+)", part)
    if part in labels or not setting:
        return labels.get(part, NAMES.get(part, part))
    key, value = setting[1], value_text(setting[1], setting[2])
    if key in labels:
        return f"{labels[key]} = {value}"
    if part in NAMES:
        return NAMES[part]
    return PHRASES[key].format(value) if key in PHRASES else f"{key.replace('_', ' ')} = {value}"
