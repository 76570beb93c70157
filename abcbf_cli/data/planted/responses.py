"""From the terms of a signal to a response of each outcome."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import OutcomeName
from abcbf_cli.data.planted.shapes import standardised
from abcbf_cli.settings import Settings

GUMBEL_SD = np.pi / np.sqrt(6)
WEIBULL_SHAPE = 1.5
MEAN_COUNT = 3.0
_LOGISTIC_SD = np.pi / np.sqrt(3)
_MEDIAN_TRIALS = 20

_KEYS: dict[str, tuple[OutcomeName, ...]] = {
    "noise": ("numeric", "binary"),
    "rate": ("binary",),
    "classes": ("classes", "ordinal"),
    "dispersion": ("count", "binomial"),
    "zeros": ("count",),
    "exposure": ("count",),
    "censored": ("survival",),
    "censoring": ("survival",),
    "strata": ("survival",),
    "entry": ("survival",),
    "controls": ("matched",),
}


@dataclass(frozen=True, eq=False)
class Causes:
    """All that a response is drawn from."""

    terms: Floats
    """Terms by rows."""
    bystander: Floats
    """A standardised column that is in no term."""
    clusters: Ints | None
    random: np.random.Generator
    other_clusters: Ints | None = None


class Response(Settings):
    """Each outcome follows a score, whose parts are measured against noise of variance 1."""

    outcome: OutcomeName = "numeric"
    signal: float = Field(0.7, gt=0, lt=1)
    """The signal's variance, over that of signal and noise."""
    noise: Literal["normal", "skewed", "heavy", "growing", "bystander"] = "normal"
    rate: float = Field(0.5, gt=0, lt=1)
    classes: int = Field(3, ge=3, le=20)
    dispersion: float = Field(0.5, ge=0, le=100)
    """A count with mean m has the variance m + dispersion * m^2. With trials, it is the variance
    that each row adds to its log odds."""
    zeros: float = Field(0.0, ge=0, lt=1)
    """The share of counts that are set to 0 whatever their mean."""
    exposure: bool = False
    censored: float = Field(0.3, ge=0, lt=1)
    censoring: Literal["independent", "bystander"] = "independent"
    group_share: float = Field(0.5, ge=0, lt=1)
    """The variance of the groups' levels, over that of levels and noise."""
    strata: int = Field(0, ge=0)
    """The number of centres, each with a baseline hazard of its own."""
    entry: Literal["start", "late", "previous"] = "start"
    """Rows are at risk from time 0, from a time that follows an irrelevant column, or from when
    their group's previous row ended."""
    controls: int = Field(2, ge=1)
    """For each case, in a matched set."""

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        for key, outcomes in _KEYS.items():
            changed = getattr(self, key) != type(self).model_fields[key].default
            if changed and self.outcome not in outcomes:
                raise ValueError(f"{key} needs the outcome {' or '.join(outcomes)}")
        return self

    def respond(self, causes: Causes) -> dict[str, Any]:
        """Return the fields of a `Dataset` that hold its response."""
        return {
            "numeric": self._numeric,
            "binary": self._binary,
            "classes": self._classes,
            "count": self._count,
            "survival": self._survival,
            "ordinal": self._ordinal,
            "binomial": self._binomial,
            "matched": self._matched,
        }[self.outcome](causes)

    def _score(self, signal: Floats, causes: Causes) -> Floats:
        """Scale signals that have variance 1, and add each group's level."""
        score = signal * np.sqrt(self.signal / (1 - self.signal))
        groupings = [each for each in (causes.clusters, causes.other_clusters) if each is not None]
        for codes in groupings:
            levels = causes.random.standard_normal((*signal.shape[:-1], codes.max() + 1))
            size = np.sqrt(self.group_share / (1 - self.group_share) / len(groupings))
            score += size * levels[..., codes]
        return np.asarray(score)

    def _single_score(self, causes: Causes) -> Floats:
        return self._score(standardised(causes.terms.sum(axis=0)), causes)

    def _numeric(self, causes: Causes) -> dict[str, Any]:
        score, random = self._single_score(causes), causes.random
        noise = random.standard_normal(len(score))
        if self.noise == "skewed":
            noise = (np.exp(noise) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1))
        elif self.noise == "heavy":
            noise /= np.sqrt(random.chisquare(3, len(score)))
        elif self.noise != "normal":
            follows = standardised(score) if self.noise == "growing" else causes.bystander
            spread = np.exp(0.6 * np.clip(follows, -2.5, 2.5))
            noise *= spread / np.sqrt(np.mean(spread**2))
        return {"y": score + noise}

    def _binary(self, causes: Causes) -> dict[str, Any]:
        latent = self._numeric(causes)["y"]
        return {"y": (latent > np.quantile(latent, 1 - self.rate)).astype(float), "binary": True}

    def _classes(self, causes: Causes) -> dict[str, Any]:
        # A term's weights sum to 0 over the classes: a part common to all would cancel.
        weights = standardised(causes.random.standard_normal((len(causes.terms), self.classes)))
        signals = weights.T @ causes.terms
        scores = self._score(signals / (np.sqrt(signals.var(axis=1).mean()) or 1), causes)
        chosen = np.argmax(GUMBEL_SD * scores + causes.random.gumbel(size=scores.shape), axis=0)
        return {"y": np.unique(chosen, return_inverse=True)[1].astype(float), "kind": "classes"}

    def _count(self, causes: Causes) -> dict[str, Any]:
        mean, random = np.exp(self._single_score(causes) / 2), causes.random
        exposure = None
        if self.exposure:
            exposure = np.exp(0.5 * causes.bystander + 0.5 * random.standard_normal(len(mean)))
            mean *= exposure
        mean *= MEAN_COUNT / np.median(mean)
        if self.dispersion:
            mean *= random.gamma(1 / self.dispersion, self.dispersion, len(mean))
        counts = random.poisson(mean) * (random.random(len(mean)) >= self.zeros)
        return {"y": counts.astype(float), "kind": "count", "exposure": exposure}

    def _survival(self, causes: Causes) -> dict[str, Any]:
        hazard, random = np.exp(GUMBEL_SD * self._single_score(causes)), causes.random
        strata = _in_runs(causes.bystander, self.strata) if self.strata else None
        if strata is not None:
            hazard *= np.exp(2 * strata / self.strata + random.standard_normal(self.strata)[strata])
        time, limit = random.weibull(WEIBULL_SHAPE, (2, len(hazard)))
        time /= hazard ** (1 / WEIBULL_SHAPE)
        if self.censoring == "bystander":
            limit *= np.exp(-causes.bystander)
        limit *= np.quantile(time / limit, 1 - self.censored) if self.censored else np.inf
        made = {"y": np.minimum(time, limit), "kind": "survival", "event": time <= limit}
        return made | {"strata": strata} | self._entered(np.minimum(time, limit), causes)

    def _entered(self, durations: Floats, causes: Causes) -> dict[str, Floats]:
        """Delay each row. On the scale of the cumulative baseline hazard, time has no memory."""
        if self.entry == "start":
            return {}
        spans = durations**WEIBULL_SHAPE
        if self.entry == "late":
            starts = np.median(spans) * np.exp(causes.bystander)
        else:
            assert causes.clusters is not None
            starts = np.zeros(len(spans))
            for group in range(causes.clusters.max() + 1):
                rows = np.flatnonzero(causes.clusters == group)
                starts[rows[1:]] = spans[rows[:-1]].cumsum()
        entry, leaving = np.array([starts, starts + spans]) ** (1 / WEIBULL_SHAPE)
        return {"entry": entry, "y": np.maximum(leaving, np.nextafter(entry, np.inf))}

    def _ordinal(self, causes: Causes) -> dict[str, Any]:
        score = _LOGISTIC_SD * self._single_score(causes)
        latent = score + causes.random.logistic(size=len(score))
        return {"y": _in_runs(latent, self.classes).astype(float), "kind": "ordinal"}

    def _binomial(self, causes: Causes) -> dict[str, Any]:
        score, random = self._single_score(causes), causes.random
        trials = np.ceil(_MEDIAN_TRIALS * random.lognormal(size=len(score)))
        odds = np.exp(score - 1 + np.sqrt(self.dispersion) * random.standard_normal(len(score)))
        successes = random.binomial(trials.astype(int), odds / (1 + odds))
        return {"y": successes.astype(float), "kind": "binomial", "trials": trials}

    def _matched(self, causes: Causes) -> dict[str, Any]:
        """Match rows on an irrelevant column, and draw each set's case by its rows' odds."""
        score = _LOGISTIC_SD * self._single_score(causes)
        sets = _in_runs(causes.bystander, max(len(score) // (self.controls + 1), 1))
        order = np.lexsort((-score - causes.random.gumbel(size=len(score)), sets))
        cases = np.zeros(len(score))
        cases[order[np.unique(sets[order], return_index=True)[1]]] = 1
        return {"y": cases, "binary": True, "kind": "matched", "strata": sets}


def _in_runs(values: Floats, count: int) -> Ints:
    """Number the rows' runs of equal length, from the lowest values to the highest."""
    return np.asarray(np.argsort(values, kind="stable").argsort() * count // len(values))
