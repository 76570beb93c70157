"""The arrays that the kernels work on.

A *factor* is one form of one column, stored as `column * FORMS + form`. A *feature* is a product of
up to three factors, in rising order and padded with NONE. A *term* is a row of five integers: its
shape, its size, and a feature. An *extra* term has that one feature. A column's *main* term holds
its line, and stands for the line and the curves together.
"""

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
    "change a size or shape": 2,
    "alter an extra term": 2,
    "add an extra term": 1,
    "remove an extra term": 1,
    "add a hinted term": 1,
    "remove a hinted term": 1,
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
    """The products of the features that are needed most. Place 0 is the response."""

    keys: Ints
    """Rising."""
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


class Guide(NamedTuple):
    """Where to look. It changes how fast the chain mixes, and not what it converges to."""

    columns: Floats
    """A cumulative distribution over the columns, from 0."""
    neighbours: Ints
    """Per column, those most like it."""
    nearness: Floats
    """The chance of each as its substitute, negated if the two are negatively correlated."""
    hint_keys: Ints
    """Extra terms that are worth a try, rising."""
    hints: Floats
    """A cumulative distribution over them, from 0."""


CHAIN = record(
    random=np.uint64,
    terms=np.int64,
    added=np.int64,  # terms that the proposal appends
    width=np.int64,  # coefficients, and one for the response
    wider=np.int64,  # the same, with those of the added terms
    log_prior=np.float64,
    counts=(np.float64, (4, MOST_KINDS + 1)),  # room for the prior
    move=np.int64,  # the kind of the pending proposal
    proposed=(np.int64, len(MOVES)),
    accepted=(np.int64, len(MOVES)),
)


class Model(NamedTuple):
    """One chain's terms, and its pending proposal."""

    chain: Records
    terms: Ints
    """With a further field, which says whether the proposal drops the term."""


class State(NamedTuple):
    """A model's coefficients, each at a *place*, and room to work."""

    swept: Floats
    """Parts by places by places: see `marginal`."""
    owners: Ints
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
    table: Floats
    values: Floats


def empty_model(most_terms: int) -> Model:
    return Model(np.zeros(1, CHAIN), np.zeros((2 * most_terms + DEGREES + 1, TERM + 1), np.int32))


def allocate(parts: Parts, sums: Sums, most_places: int) -> State:
    """Pages that a small model never touches take no memory."""
    count, _, rows = sums.cells.shape
    return State(
        swept=np.empty((count, most_places, most_places)),
        owners=np.zeros(most_places, np.int32),
        features=np.zeros((most_places, DEGREES), np.int32),
        scales=np.ones(most_places),
        sources=np.zeros(most_places, np.int32),
        slots=np.arange(most_places, dtype=np.int32),
        cells=np.zeros((count, most_places, rows), np.float32),
        cross=np.empty(most_places),
        local=np.empty(most_places**2),
        pivots=np.zeros(most_places, np.int32),
        table=np.zeros(CODES, np.float32),
        values=np.zeros(rows and parts.weights.shape[1], np.float32),
    )


def feature_keys(features: Ints) -> Ints:
    """Return one integer for each feature."""
    return np.asarray(((features + np.int64(1)) << FACTOR_BITS * np.arange(DEGREES)).sum(axis=-1))


def keyed_features(keys: Ints) -> Ints:
    """Undo `feature_keys`."""
    factors = keys[:, np.newaxis] >> FACTOR_BITS * np.arange(DEGREES) & (1 << FACTOR_BITS) - 1
    return np.asarray(factors - 1, np.int32)
