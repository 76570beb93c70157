import numpy as np
import pytest
from scipy import stats

from abcbf_cli.forest.compiler import jit
from abcbf_cli.forest.variates import below, chi_square, normal, normal_above, uniform
from tests.forest.theory import SIGNIFICANCE, assert_frequencies

UNIFORM, BELOW, NORMAL, ABOVE, CHI_SQUARE = range(5)


@jit
def fill(streams, kind, parameter, values):
    for index in range(len(values)):
        stream = streams[index % len(streams)]
        if kind == UNIFORM:
            values[index] = uniform(stream)
        elif kind == BELOW:
            values[index] = below(stream, int(parameter))
        elif kind == NORMAL:
            values[index] = normal(stream)
        elif kind == ABOVE:
            values[index] = normal_above(stream, parameter)
        else:
            values[index] = chi_square(stream, parameter)


def draw(kind, parameter=0, count=100_000, seeds=(1,)):
    values = np.empty(count)
    fill(np.array(list(seeds), [("random", np.uint64)]), kind, float(parameter), values)
    return values


def assert_follows(values, distribution):
    assert stats.kstest(values, distribution.cdf).pvalue > SIGNIFICANCE


def test_uniform():
    values = draw(UNIFORM)
    assert_follows(values, stats.uniform())
    assert_follows((values[::2] + values[1::2]) / 2, stats.triang(0.5))


def test_neighbouring_seeds_give_unrelated_streams():
    values = draw(UNIFORM, seeds=range(100_000))
    assert_follows((values[::2] + values[1::2]) / 2, stats.triang(0.5))


def test_below():
    assert_frequencies(draw(BELOW, 7).tolist(), dict.fromkeys(range(7), 1))
    assert not draw(BELOW, 1).any()
    assert_follows(draw(BELOW, 2**31 - 1), stats.uniform(0, 2**31))


def test_normal_in_the_middle_and_in_both_tails():
    values = draw(NORMAL, count=10_000_000)
    counts, edges = np.histogram(values.clip(-4.5, 4.5), 450, (-4.5, 4.5))
    chances = np.diff(stats.norm.cdf([-np.inf, *edges[1:-1], np.inf]))
    assert stats.chisquare(counts, chances * len(values)).pvalue > SIGNIFICANCE
    for tail in values[values > 3.6], -values[values < -3.6]:
        assert stats.binomtest(len(tail), len(values), stats.norm.sf(3.6)).pvalue > SIGNIFICANCE
        assert_follows(tail, stats.truncnorm(3.6, np.inf))


@pytest.mark.parametrize("bound", [-6, -0.5, 0, 0.4, 1, 1.01, 4, 30])
def test_truncated_normal(bound):
    values = draw(ABOVE, bound, 50_000)
    assert values.min() > bound
    assert_follows(stats.norm.logsf(bound) - stats.norm.logsf(values), stats.expon())


@pytest.mark.parametrize("degrees", [2, 3, 10.5, 253, 1_000_003])
def test_chi_square(degrees):
    assert_follows(draw(CHI_SQUARE, degrees), stats.chi2(degrees))
