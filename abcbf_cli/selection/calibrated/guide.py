"""Where the chains look next, and which features are summed for them beforehand."""

from collections.abc import Sequence

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.selection.calibrated import screening
from abcbf_cli.selection.calibrated.basis import Candidates
from abcbf_cli.selection.calibrated.kernel.layout import (
    CURVES,
    CUTS,
    DEGREES,
    EXTRA,
    FEATURE,
    FORMS,
    LINE,
    MOST_KINDS,
    NONE,
    SHAPE,
    SIZE,
    STEPS,
    Guide,
    feature_keys,
    keyed_features,
)
from abcbf_cli.selection.calibrated.screening import best
from abcbf_cli.selection.calibrated.survey import Survey
from abcbf_cli.selection.outcomes.binary import logistic

MAIN_FEATURES = 700
"""The most lines and curves that are summed for columns that are not needed."""
SUMMED_WORK = 1.5e9
"""Rows times squared features up to which the lines and curves of unlikely columns are summed."""
LEAST_INTEREST = 0.003
_CURVED = 0.1
"""The rough chance from which a column's curves are summed, whatever they cost."""
NEEDED = 100
"""Closed chains need the columns in the models, and this many with at least LEAST_INTEREST."""
TWINNED, REMEMBERED = 40, 150
"""How many of the models' commonest extra terms are summed for near copies too, and at all."""
TWINS = 3
"""Not used: `_TWIN_TERMS` is shared among all near copies."""
_TWIN_TERMS = 200
"""So many extra terms are summed for near copies, so that each can take a column's place."""
_NEAR_COPY = 0.9


def plan(
    candidates: Candidates, survey: Survey, models: Sequence[Ints], forced: Bools, is_open: bool
) -> tuple[Guide, Ints]:
    """Return a guide from the latest models, and the keys of the features to sum.

    Unless the chains are open to any term, those are all that they can use.
    """
    columns, shares = candidates.columns, uses(models, len(candidates.columns))
    chances = interest(candidates, shares, survey.log_odds[columns])
    spreading = 0.3 * logistic(survey.spread_odds[columns])
    leaders = best(shares + np.maximum(spreading, 0.1 * chances), screening.LEADERS)
    scanned = [scores[columns] for scores in survey.scanned]
    hints = [screening.hinted_terms(candidates, survey.rows, scanned, leaders)]
    hints.append(common_extras(models, REMEMBERED))
    needed = np.zeros(len(columns), bool)
    if not is_open:
        hints.append(twin_keys(candidates, common_extras(models, TWINNED)))
        needed = (shares > 0) | (chances > LEAST_INTEREST) & (
            chances >= np.sort(chances)[-NEEDED:][0]
        )
    hint_keys = np.unique(np.concatenate(hints))
    # On a long table each curve is costly. A column with little evidence gets its line alone.
    alike = interest(candidates, shares, np.full(len(columns), -np.inf)) - shares
    curved = (shares > 0.5) | (logistic(survey.log_odds[columns]) > _CURVED)
    curved |= (alike > LEAST_INTEREST) | (candidates.basis.unordered > 0)
    wanted = best(chances + (needed & curved), len(chances))
    lines = keyed_features(hint_keys) // FORMS * FORMS
    keys = [
        hint_keys,
        main_keys(candidates, wanted, int(np.sum(needed & curved)), len(survey.rows)),
        np.flatnonzero(needed) * FORMS + LINE + 1,
        _model_keys(candidates, models),
        lines[lines >= 0] + 1,
    ]
    way = make_guide(candidates, chances * ~forced + 1e-12, hint_keys)
    return way._replace(kinds=_kinds(models)), np.concatenate(keys)


def _kinds(models: Sequence[Ints]) -> Floats:
    """Return the mean number of terms of each shape, and of each size."""
    terms = np.concatenate(models)
    kinds = terms[terms[:, SHAPE] != EXTRA, SHAPE], terms[:, SIZE]
    return np.array([np.bincount(each, minlength=MOST_KINDS) for each in kinds]) / len(models)


def uses(models: Sequence[Ints], count: int) -> Floats:
    """Return per candidate the share of the models that have it."""
    terms = np.concatenate(models)
    columns = terms[terms[:, SHAPE] != EXTRA, FEATURE] // FORMS
    return np.bincount(columns, minlength=count) / len(models)


def common_extras(models: Sequence[Ints], most: int) -> Ints:
    """Return the keys of the extra terms that the models have most often."""
    terms = np.concatenate(models)
    keys = feature_keys(terms[terms[:, SHAPE] == EXTRA, FEATURE:])
    keys, counts = np.unique(keys, return_counts=True)
    return keys[best(counts.astype(float), most)]


def interest(candidates: Candidates, share: Floats, log_odds: Floats) -> Floats:
    """Return each candidate's rough chance to be in a model, or to stand in for one that is."""
    own = np.maximum(share, logistic(log_odds))
    likeness = candidates.correlations**8 * share[candidates.neighbours]
    return np.asarray(np.maximum(own, 0.3 * likeness.max(axis=1, initial=0)))


def make_guide(candidates: Candidates, chances: Floats, hint_keys: Ints) -> Guide:
    weights = np.sqrt(chances.clip(max=0.5))
    weights = 0.8 * weights / weights.sum() + 0.2 / len(weights)
    squares = candidates.correlations**2
    nearness = squares**2 / (1.02 - squares)
    nearness *= 0.8 * np.sign(candidates.correlations) / (nearness.sum(axis=1, keepdims=True) + 0.2)
    return Guide(
        np.concatenate([[0], weights.cumsum()]),
        candidates.neighbours,
        nearness,
        hint_keys,
        np.linspace(0, 1, len(hint_keys) + 1),
    )


def main_keys(candidates: Candidates, columns: Ints, needed: int, parts: int = 1) -> Ints:
    """Return the keys of the lines and curves of the first `needed` columns, and more that fit."""
    widths = np.diff(candidates.basis.first)[columns] - CURVES + 1
    room = min(MAIN_FEATURES, np.sqrt(SUMMED_WORK / parts / candidates.basis.codes.shape[1]))
    count = max(needed, int(np.searchsorted(widths.cumsum(), room)))
    columns, widths = columns[:count], widths[:count]
    forms = np.arange(widths.sum()) - np.repeat(widths.cumsum() - widths, widths)
    features = np.full((len(forms), DEGREES), NONE)
    features[:, 0] = np.repeat(columns, widths) * FORMS + np.where(forms, forms + CURVES - 1, LINE)
    return feature_keys(features)


def _model_keys(candidates: Candidates, models: Sequence[Ints]) -> Ints:
    """Return the keys of all features that some models can have."""
    terms = np.concatenate(models)
    mains = terms[terms[:, SHAPE] != EXTRA]
    columns = mains[:, FEATURE] // FORMS
    curved = np.unique(columns[(mains[:, SHAPE] > 0) | (candidates.basis.unordered[columns] > 0)])
    return np.append(feature_keys(terms[:, FEATURE:]), main_keys(candidates, curved, len(curved)))


def twin_keys(candidates: Candidates, keys: Ints) -> Ints:
    """Return these extra terms, commonest first, also with a near copy in one column's place.

    The closest copies in the commonest terms are the hardest to tell apart, and are served first.
    """
    features = keyed_features(keys)
    term, place = np.nonzero(features != NONE)
    columns = features[term, place] // FORMS
    closeness, twins = np.abs(candidates.correlations[columns]), candidates.neighbours[columns]
    absent = (features[term, np.newaxis] // FORMS != twins[..., np.newaxis]).all(axis=2)
    factor, rank = np.nonzero((closeness > _NEAR_COPY) & absent)
    first = best(-(1.001 - closeness[factor, rank]) * (1 + term[factor]), _TWIN_TERMS)
    factor, rank = factor[first], rank[first]
    changed, rows = features[term[factor]], np.arange(len(factor))
    forms = changed[rows, place[factor]] % FORMS
    # The kernel mirrors the cut of a copy that falls where the column rises.
    mirrored = (candidates.correlations[columns[factor], rank] < 0) & (forms >= STEPS)
    forms += mirrored * (CUTS - 1 - 2 * (forms % CUTS))
    changed[rows, place[factor]] = twins[factor, rank] * FORMS + forms
    # NONE is the largest of unsigned integers, and so stays last.
    return np.append(keys, feature_keys(np.sort(changed.view(np.uint32), axis=1).view(np.int32)))
