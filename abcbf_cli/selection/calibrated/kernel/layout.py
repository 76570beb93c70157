"""The arrays that the kernels work on.

A *factor* is one form of one column, stored as `column * FORMS + form`. A *feature* is a product of
up to three factors, in rising order and padded with NONE. A *term* is a row of five integers: its
shape, its size, and a feature. An *extra* term has that one feature. A column's *main* term holds
its line, and stands for the line and the curves together.
"""

import math
import mmap
from typing import NamedTuple

import numpy as np

from abcbf_cli.arrays import Bytes, Floats, Ints, Records
from abcbf_cli.forest.state import record

CODES = 256
"""A column is one byte a row, and each of its forms a table with a value for each code."""
MISSING = CODES - 1

VECTOR = 32
"""Cells are padded with zeros to a multiple of this."""

CUTS = 128
LINE, RAW, CURVES, STEPS, VEES, FORMS = 0, 1, 2, 256, 256 + CUTS, 256 + 2 * CUTS
"""The forms: the value with and without its tails clipped, smooth curves, and steps and vees."""
NONE = -1
DEGREES = 3
MOST_COLUMNS = 4000
"""So that a feature's three factors fit in one 63-bit key."""
FACTOR_BITS = 21

SHAPE, SIZE, FEATURE, TERM = 0, 1, 2, 2 + DEGREES
SHAPES = 4
"""Main terms have the shapes below this."""
EXTRA = SHAPES
DROPPED = TERM
MOST_KINDS = 7
"""Of shapes or of sizes."""

MOVES = {
    "add a column": 4,
    "remove a column": 4,
    "substitute a column": 4,
    "change a size or shape": 3,
    "alter an extra term": 2,
    "add an extra term": 1,
    "remove an extra term": 1,
    "add a hinted term": 2,
    "remove a hinted term": 2,
}
"""The kinds of move, and how often each is tried."""


class Basis(NamedTuple):
    """The candidate columns, and the forms that each can take."""

    codes: Bytes
    """Columns by rows."""
    tables: Floats
    """Column c owns the rows from `first[c]` up to `first[c + 1]`: line, raw, then its curves."""
    first: Ints
    shares: Floats
    """Columns by codes: the share of the rows."""
    cuts: Floats
    """Columns by CUTS: rising quantiles of the raw form; of a category, its codes."""
    unordered: Bytes


class Parts(NamedTuple):
    """Independent regressions that share one set of terms, each with noise of equal variance.

    A part's observations are its *cells*: rows, or sums over groups of rows. Each *block* of
    consecutive cells has an intercept, which is projected out.
    """

    weights: Floats
    """Parts by rows: what a row's value is multiplied by."""
    intercepts: Floats
    """Parts by cells; within each block of length 1, or less if its level is a random one."""
    pooled: Bytes
    """Per part, whether its cells are groups."""
    group_edges: Ints
    """Group g is the rows from `group_edges[g]` up to `group_edges[g + 1]`."""
    block_edges: Ints
    """Parts by blocks + 1; a part with fewer blocks repeats its last edge."""
    freedom: Floats
    """Per part, the degrees of freedom of an unknown variance, or 0 if the variance is 1."""
    units: Floats
    """Per part, what a term's size is multiplied by."""


class Sums(NamedTuple):
    """Sufficient statistics: the inner products of the likeliest features, after the response."""

    keys: Ints
    """The features' keys from `feature_keys`, in rising order."""
    products: Floats
    """Parts by places by places."""
    cells: Floats
    """Parts by places by cells. Without cells, no other feature can enter the model."""
    directions: Floats = np.zeros((0, 0, 0), np.float32)
    """Parts by vectors u by cells. With groups, a feature's cells v end as v - u (u'v) for each."""


class Prior(NamedTuple):
    columns: Floats
    """By their number, the log prior of one set of judged columns."""
    shapes: Floats
    """The expected share of each shape among main terms."""
    mixes: Floats
    """Per shape, the standard deviations of the line, the leading curve and the others."""
    sizes: Floats
    size_shares: Floats
    concentration: float
    """How many terms those expected shares are worth."""
    extras: Floats
    """Per degree, the mean number of extra terms for each column."""
    forms: Floats
    """Degrees by FORMS + 1: a factor's cumulative distribution."""
    forced: Bytes
    """Per column, whether it is always in the model."""
    costs: Floats = np.zeros(MOST_COLUMNS)
    """Per column, what a model's log prior loses by holding it."""
    main_only: float = 0.0
    """The probability that a column of the model is barred from extra terms."""


class Guide(NamedTuple):
    """The proposal distributions. They change how fast the chain mixes, and not its limit."""

    columns: Floats
    """A cumulative distribution over the columns, from 0."""
    neighbours: Ints
    """Per column, those most like it."""
    nearness: Floats
    """The chance of each as its substitute, negated if the two are negatively correlated."""
    hint_keys: Ints
    """The keys of the extra terms that are proposed by name, in rising order."""
    hints: Floats
    """A cumulative distribution over them, from 0."""
    kinds: Floats = np.zeros((2, MOST_KINDS))
    """How many terms of each shape, and of each size, a typical model has."""


_COUNTS = (np.float64, (4, MOST_KINDS + 1))
"""The main terms by shape and by size, and the extra terms by size and by degree, with totals."""

CHAIN = record(
    random=np.uint64,
    terms=np.int64,
    judged=np.int64,  # main terms of columns that are not forced
    shared=np.int64,  # columns that are in an extra term as well as their main term
    width=np.int64,  # coefficients, and one for the response
    log_prior=np.float64,
    term_prior=np.float64,  # the part of the log prior that is a sum over the terms
    counts=_COUNTS,
    # The pending proposal:
    move=np.int64,  # its kind
    added=np.int64,  # terms that it appends
    dropped=np.int64,  # terms that it drops
    changed=np.int64,  # places that it removes or gives another scale, and one for the response
    wider=np.int64,  # the width, with the places that it adds
    next_judged=np.int64,
    next_shared=np.int64,
    next_term_prior=np.float64,
    next_counts=_COUNTS,
    # By kind of move, over the chain's life:
    proposed=(np.int64, len(MOVES)),
    accepted=(np.int64, len(MOVES)),
)


class Model(NamedTuple):
    """One chain's terms, and its pending proposal."""

    chain: Records
    terms: Ints
    """With a further field, which says whether the proposal drops the term."""
    dropped: Ints = np.empty(0, np.int32)
    """The terms that the proposal drops."""
    uses: Ints = np.empty(0, np.int32)
    """Per column, the number of terms that it is in."""


class State(NamedTuple):
    """A model's coefficients, each at a *place*, and room to work."""

    swept: Floats
    """Parts by places by places: see `marginal`. Only the lower triangle is kept up to date."""
    owners: Ints
    """Per place, its term."""
    features: Ints
    scales: Floats
    """Per place, the prior standard deviation of its coefficient."""
    sources: Ints
    """Per place, where its feature is among the sums, or NONE."""
    slots: Ints
    """Per place, the row of `cells` that holds a feature which is not among the sums."""
    cells: Floats
    cross: Floats
    local: Floats
    pivots: Ints
    """The response's place, then those that the proposal changes, then those that it adds."""
    table: Floats
    values: Floats
    next_owners: Ints = np.empty(0, np.int32)
    next_scales: Floats = np.empty(0)
    """Per changed pivot, its term and its scale after the proposal; a scale of 0 removes it."""
    pivot_values: Floats = np.empty((0, 0))
    """Parts by pivots: what each sweep divides by."""
    panel: Floats = np.empty((0, 0, 0))
    """Parts by pivots by places: the pivots' rows of the swept matrix."""
    factors: Floats = np.empty((0, 0))


def empty_model(most_terms: int) -> Model:
    terms = np.zeros((2 * most_terms + DEGREES + 1, TERM + 1), np.int32)
    dropped, uses = np.zeros(len(terms), np.int32), np.zeros(MOST_COLUMNS, np.int32)
    return Model(np.zeros(1, CHAIN), terms, dropped, uses)


def allocate(parts: Parts, sums: Sums, most_places: int) -> State:
    """Pages that a small model never touches take no memory."""
    count, _, rows = sums.cells.shape
    side = -(-most_places // 8) * 8
    return State(
        swept=_zeros(count, side, side),
        owners=np.zeros(most_places, np.int32),
        features=np.zeros((most_places, DEGREES), np.int32),
        scales=np.ones(most_places),
        sources=np.zeros(most_places, np.int32),
        slots=np.arange(most_places, dtype=np.int32),
        cells=_zeros(count, most_places, rows, kind=np.float32),
        cross=np.empty(most_places),
        local=_zeros(most_places**2),
        pivots=np.zeros(most_places, np.int32),
        table=np.zeros(CODES, np.float32),
        values=np.zeros(rows and parts.weights.shape[1], np.float32),
        next_owners=np.zeros(most_places, np.int32),
        next_scales=np.zeros(most_places),
        pivot_values=np.zeros((count, most_places)),
        panel=_zeros(count, most_places, side),
        factors=_zeros(most_places, side),
    )


def _zeros(*shape: int, kind: type[np.floating] = np.float64) -> Floats:
    """Map zeros from the system. NumPy's would be neither aligned, nor in small pages."""
    count = math.prod(shape)
    memory = mmap.mmap(-1, max(count * np.dtype(kind).itemsize, 1), access=mmap.ACCESS_COPY)
    return np.frombuffer(memory, kind, count).reshape(shape)


def feature_keys(features: Ints) -> Ints:
    """Return one integer for each feature."""
    return np.asarray(((features + np.int64(1)) << FACTOR_BITS * np.arange(DEGREES)).sum(axis=-1))


def keyed_features(keys: Ints) -> Ints:
    """Undo `feature_keys`."""
    factors = keys[:, np.newaxis] >> FACTOR_BITS * np.arange(DEGREES) & (1 << FACTOR_BITS) - 1
    return np.asarray(factors - 1, np.int32)
