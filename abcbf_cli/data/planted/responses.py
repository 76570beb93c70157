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

_KEYS: dict[str, tuple[OutcomeName, ...]] = {
    "noise": ("numeric", "binary"),
    "rate": ("binary",),
    "classes": ("classes",),
    "dispersion": ("count",),
    "zeros": ("count",),
    "exposure": ("count",),
    "censored": ("survival",),
    "censoring": ("survival",),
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


class Response(Settings):
    """Each outcome follows a score, whose parts are measured against noise of variance 1."""

    outcome: OutcomeName = "numeric"
    signal: float = Field(0.7, gt=0, lt=1)
    """The signal's variance, over that of signal and noise."""
    noise: Literal["normal", "skewed", "heavy", "growing", "bystander"] = "normal"
    rate: float = Field(0.5, gt=0, lt=1)
    classes: int = Field(3, ge=3, le=20)
    dispersion: float = Field(0.5, ge=0, le=100)
    """A count with mean m has the variance m + dispersion * m^2."""
    zeros: float = Field(0.0, ge=0, lt=1)
    """The share of counts that are set to 0 whatever their mean."""
    exposure: bool = False
    censored: float = Field(0.3, ge=0, lt=1)
    censoring: Literal["independent", "bystander"] = "independent"
    group_share: float = Field(0.5, ge=0, lt=1)
    """The variance of the groups' levels, over that of levels and noise."""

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
        }[self.outcome](causes)

    def _score(self, signal: Floats, causes: Causes) -> Floats:
        """Scale signals that have variance 1, and add each group's level."""
        score = signal * np.sqrt(self.signal / (1 - self.signal))
        if causes.clusters is not None:
            levels = causes.random.standard_normal((*signal.shape[:-1], causes.clusters.max() + 1))
            size = np.sqrt(self.group_share / (1 - self.group_share))
            score += size * levels[..., causes.clusters]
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
        time, limit = random.weibull(WEIBULL_SHAPE, (2, len(hazard)))
        time /= hazard ** (1 / WEIBULL_SHAPE)
        if self.censoring == "bystander":
            limit *= np.exp(-causes.bystander)
        limit *= np.quantile(time / limit, 1 - self.censored) if self.censored else np.inf
        return {"y": np.minimum(time, limit), "kind": "survival", "event": time <= limit}
