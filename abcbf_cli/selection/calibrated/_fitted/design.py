"""The features of some drawn models, and the prior variance of each in each model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.selection.calibrated.basis import feature_values
from abcbf_cli.selection.calibrated.kernel.layout import (
    CODES,
    CURVES,
    DEGREES,
    EXTRA,
    FEATURE,
    FORMS,
    LINE,
    NONE,
    RAW,
    SHAPE,
    SIZE,
    Basis,
    Prior,
    feature_keys,
    keyed_features,
)

MOST_MODELS, FEWEST_MODELS = 48, 4
_MOST_WORK = 2e10
"""Rows times scores times squared features. Fewer models and columns are taken to stay within."""
_FEWEST_FEATURES, _MOST_FEATURES = 150, 1200


@dataclass(frozen=True, eq=False)
class Design:
    """Place 0 is the intercept. The `drawn` places, which some model has, come first."""

    features: Ints
    """Places by factors."""
    variances: Floats
    """Models by drawn places, in units of the noise; 0 where a model lacks the feature."""
    linear: dict[int, Ints]
    """For the likeliest candidates, likeliest first, the places that a linear model would give
    each: its value, or its levels."""
    inclusion: Floats
    """Per candidate, the share of all draws that hold it."""

    @classmethod
    def of(
        cls,
        models: Sequence[Ints],
        basis: Basis,
        prior: Prior,
        categorical: Ints,
        ranking: Floats,
        scores: int,
    ) -> Self:
        """`ranking` orders the candidates that the draws hold equally often."""
        terms = np.concatenate(models)
        mains = terms[terms[:, SHAPE] != EXTRA, FEATURE] // FORMS
        inclusion = np.bincount(mains, minlength=len(basis.codes)) / len(models)
        room = np.sqrt(_MOST_WORK / (basis.codes.shape[1] * scores))
        room = np.clip(room, _FEWEST_FEATURES, max(_MOST_FEATURES / scores, _FEWEST_FEATURES))
        count = min(MOST_MODELS, len(models))
        while True:
            places = ((np.arange(count) + 0.5) * len(models) / count).astype(int)
            chosen = [_lay_out(models[place], basis, prior) for place in places]
            drawn = np.unique(np.concatenate([[0], *(keys for keys, _ in chosen)]))
            if len(drawn) <= room * 2 / 3 or count <= FEWEST_MODELS:
                break
            count = max(count // 2, FEWEST_MODELS)
        variances = np.array(
            [
                np.bincount(np.searchsorted(drawn, keys), own, len(drawn)).astype(float)
                for keys, own in chosen
            ]
        )
        known = {key: place for place, key in enumerate(drawn.tolist())}
        linear, most = {}, max(room, len(drawn) + room / 3)
        for column in np.lexsort((-ranking, -inclusion)).tolist():
            line, raw = basis.tables[basis.first[column] + np.array([LINE, RAW])]
            forms = [] if basis.unordered[column] else [LINE if np.allclose(line, raw) else RAW]
            if column in categorical:
                forms += range(CURVES, basis.first[column + 1] - basis.first[column])
            if len(known) + len(forms) <= most or inclusion[column] > 0.1:
                keys = (column * FORMS + form + 1 for form in forms)
                linear[column] = np.array([known.setdefault(key, len(known)) for key in keys], int)
        return cls(keyed_features(np.array(list(known))), variances, linear, inclusion)

    @property
    def likely(self) -> Ints:
        """The lines and levels of the candidates that most draws hold."""
        held = [places for column, places in self.linear.items() if self.inclusion[column] > 0.5]
        return np.concatenate([np.empty(0, int), *held])

    @property
    def owners(self) -> Ints:
        """Places by factors: the candidate of each, or NONE."""
        return np.asarray(self.features // FORMS)


def design_values(basis: Basis, features: Ints, rows: slice = slice(None)) -> Floats:
    """Return features by rows, where the first feature is the intercept."""
    start, stop, _ = rows.indices(basis.codes.shape[1])
    values = feature_values(basis, features, slice(start, stop))
    values[0] = 1
    return values


def factor_tables(basis: Basis, factors: Ints) -> Floats:
    """Return factors by codes."""
    every = np.tile(np.arange(CODES, dtype=np.uint8), (len(basis.codes), 1))
    features = np.full((len(factors), DEGREES), NONE)
    features[:, 0] = factors
    return feature_values(basis._replace(codes=every), features, slice(0, CODES))


def _lay_out(model: Ints, basis: Basis, prior: Prior) -> tuple[Ints, Floats]:
    """Return the keys of a model's features and their prior variances, as the chains have them."""
    extras = model[model[:, SHAPE] == EXTRA]
    keys, sizes = [feature_keys(extras[:, FEATURE:])], [prior.sizes[extras[:, SIZE]]]
    for term in model[model[:, SHAPE] != EXTRA]:
        column = int(term[FEATURE]) // FORMS
        curves = basis.first[column + 1] - basis.first[column] - CURVES
        mix = (0, 1, 1) if basis.unordered[column] else prior.mixes[term[SHAPE]]
        shares = np.array(mix if curves else (1,))[np.arange(curves + 1).clip(max=2)]
        forms = np.array([LINE, *range(CURVES, CURVES + curves)])
        keys.append((column * FORMS + forms + 1)[shares > 0])
        sizes.append(prior.sizes[term[SIZE]] * shares[shares > 0])
    return np.concatenate(keys), np.concatenate(sizes) ** 2
