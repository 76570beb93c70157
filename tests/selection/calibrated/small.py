"""Small posteriors, and the model of docs/calibrated.md written out plainly."""

import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.calibrated import guide
from abcbf_cli.selection.calibrated.basis import Candidates, feature_values
from abcbf_cli.selection.calibrated.chains import Target
from abcbf_cli.selection.calibrated.coding import code_table
from abcbf_cli.selection.calibrated.kernel.layout import CURVES, EXTRA, FORMS, NONE, feature_keys
from abcbf_cli.selection.calibrated.sums import gather_sums

THREADS = ThreadPoolExecutor(1)


def candidates_of(x, categorical=()):
    data = Dataset(x, np.zeros(len(x)), tuple(map(str, range(x.shape[1]))), categorical)
    return Candidates.of(data, code_table(data, THREADS), np.arange(data.p), None)


def feature(*factors):
    return (*factors, *[NONE] * (3 - len(factors)))


def target_of(candidates, regressions, prior, hints, summed=(), is_open=True):
    """The guide is lopsided on purpose. Only the first column's main features are summed."""
    count = len(candidates.columns)
    way = guide.make_guide(candidates, 0.4 ** np.arange(count), np.unique(feature_keys(hints)))
    way = way._replace(kinds=np.array([[0, 3, 1, 0, 0, 0, 0], [1, 4, 0, 0, 0, 0, 0]]))
    keys = guide.main_keys(candidates, np.arange(1 if is_open else count), 0)
    keys = np.append(keys, feature_keys(np.array(summed, int).reshape(-1, 3)))
    sums = gather_sums(candidates.basis, regressions, keys, is_open, THREADS)
    return Target(candidates.basis, regressions.parts, sums, prior, way)


def design(basis, prior, term):
    """Return a term's features at the rows, times their prior standard deviations."""
    shape, size, *factors = term
    features, scales = [factors], [1.0]
    if shape != EXTRA:
        column = factors[0] // FORMS
        curves = range(CURVES, basis.first[column + 1] - basis.first[column])
        features += [feature(factors[0] + form) for form in curves]
        line, leading, others = (0, 1, 1) if basis.unordered[column] else prior.mixes[shape]
        scales = [line if curves else 1, leading, *[others] * len(curves)][: len(features)]
    values = feature_values(basis, np.array(features), slice(0, basis.codes.shape[1]))
    return prior.sizes[size] * np.array(scales)[:, np.newaxis] * values.astype(float)


def degree(term):
    return sum(factor != NONE for factor in term[2:])


def extras_mean(prior, columns, order):
    return prior.extras[order - 1] * max(columns - order + 1, 0)


def prior_chance(prior, mains, extras):
    def urn(kinds, shares):
        weights = prior.concentration * shares
        logs = (
            math.lgamma(weights[k] + n) - math.lgamma(weights[k]) for k, n in Counter(kinds).items()
        )
        total = prior.concentration
        return math.exp(sum(logs) + math.lgamma(total) - math.lgamma(total + len(kinds)))

    judged = sum(not prior.forced[term[2] // FORMS] for term in mains)
    chance = math.exp(prior.columns[judged]) * urn([term[0] for term in mains], prior.shapes)
    for terms in (mains, extras):
        chance *= urn([term[1] for term in terms], prior.size_shares)
    used = {factor // FORMS for term in extras for factor in term[2:] if factor != NONE}
    return chance * sum(
        math.comb(len(mains) - len(used), barred)
        * prior.main_only**barred
        * (1 - prior.main_only) ** (len(mains) - barred)
        * extras_chance(prior, len(mains) - barred, extras)
        for barred in range(len(mains) - len(used) + 1)
    )


def extras_chance(prior, eligible, extras):
    chance = 1.0
    for order in (1, 2, 3):
        own = [term for term in extras if degree(term) == order]
        mean = extras_mean(prior, eligible, order)
        chance *= mean ** len(own) / (1 + mean) ** (len(own) + 1) * math.factorial(len(own))
        forms = np.diff(prior.forms[order - 1])
        for term, copies in Counter(own).items():
            each = math.prod(forms[factor % FORMS] for factor in term[2 : 2 + order])
            chance *= (each / math.comb(eligible, order)) ** copies / math.factorial(copies)
    return chance


def prior_draw(prior, count, random):
    def urn(shares, draws):
        return random.choice(len(shares), draws, p=random.dirichlet(prior.concentration * shares))

    weights = np.exp(prior.columns) * [math.comb(count, size) for size in range(count + 1)]
    size = random.choice(count + 1, p=weights / weights.sum())
    columns = random.choice(count, size, replace=False)
    kinds = zip(urn(prior.shapes, size), urn(prior.size_shares, size), columns, strict=True)
    terms = [(shape, scale, *feature(column * FORMS)) for shape, scale, column in kinds]
    features, columns = [], columns[random.random(size) >= prior.main_only]
    for order in (1, 2, 3):
        for _ in range(random.geometric(1 / (1 + extras_mean(prior, len(columns), order))) - 1):
            forms = random.choice(FORMS, order, p=np.diff(prior.forms[order - 1]))
            features.append(feature(*np.sort(random.choice(columns, order, False)) * FORMS + forms))
    sizes = urn(prior.size_shares, len(features))
    terms += [(EXTRA, scale, *each) for scale, each in zip(sizes, features, strict=True)]
    return np.array(terms, np.int32).reshape(-1, 5)
