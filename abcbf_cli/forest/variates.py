"""Random variates inside kernels.

`stream` is any record with a uint64 field `random`, the state of a SplitMix64 generator (Steele,
Lea and Flood, 2014). Setting that field is all the seeding there is.
"""

import math
from typing import Any

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.forest.compiler import inlined, subroutine

_LAYERS = 256
_TAIL = 3.6541528853610088
"""Where the bottom layer of a ziggurat of 256 layers ends (Marsaglia and Tsang, 2000)."""


def _ziggurat_edges() -> Floats:
    """Return the half-widths of layers of equal area that cover exp(-x^2 / 2), bottom first."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < _LAYERS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGE = _ziggurat_edges()
_HEIGHT = np.array([math.exp(-(edge**2) / 2) for edge in _EDGE])


@inlined
def bits(stream: Any) -> Any:
    """Return 64 random bits."""
    stream.random += np.uint64(0x9E3779B97F4A7C15)
    mixed = stream.random
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@inlined
def uniform(stream: Any) -> float:
    """Return a uniform variate on (0, 1)."""
    return float((np.int64(bits(stream) >> np.uint64(12)) + 0.5) * 2.0**-52)


@inlined
def below(stream: Any, bound: int) -> int:
    """Return one of 0, ..., bound - 1, for a bound under 2**31."""
    return int((np.int64(bits(stream) >> np.uint64(32)) * bound) >> 32)


@inlined
def normal(stream: Any) -> float:
    """Return a standard normal variate, by the ziggurat method."""
    while True:
        word = bits(stream)
        layer = word & np.uint64(_LAYERS - 1)
        x = float((np.int64(word) >> 11) * 2.0**-52 * _EDGE[layer])
        if abs(x) < _EDGE[layer + np.uint64(1)]:
            return x
        x = _normal_at_edge(stream, np.int64(layer), x)
        if not math.isnan(x):
            return x


@subroutine
def _normal_at_edge(stream: Any, layer: Any, x: float) -> float:
    """Settle a point outside a layer's core; NaN rejects it."""
    if layer == 0:
        return math.copysign(_normal_tail(stream, _TAIL), x)
    height = _HEIGHT[layer] + uniform(stream) * (_HEIGHT[layer + 1] - _HEIGHT[layer])
    return x if height < math.exp(-0.5 * x * x) else math.nan


@subroutine
def _normal_tail(stream: Any, bound: float) -> float:
    """Return a standard normal variate above a positive bound (Robert, 1995)."""
    rate = 0.5 * (bound + math.sqrt(bound * bound + 4.0))
    while True:
        x = bound - math.log(uniform(stream)) / rate
        if uniform(stream) < math.exp(-0.5 * (x - rate) * (x - rate)):
            return x


@inlined
def normal_above(stream: Any, bound: float) -> float:
    """Return a standard normal variate, given that it exceeds `bound`."""
    if bound > 1.0:
        return _normal_tail(stream, bound)
    while True:
        x = normal(stream)
        if bound > 0.0:
            x = abs(x)
        if x > bound:
            return x


@subroutine
def chi_square(stream: Any, degrees: float) -> float:
    """Return a chi-square variate with at least 2 degrees of freedom (Marsaglia and Tsang)."""
    shape = 0.5 * degrees - 1.0 / 3.0
    while True:
        z = normal(stream)
        root = 1.0 + z / math.sqrt(9.0 * shape)
        cube = root * root * root
        if root > 0.0 and math.log(uniform(stream)) < 0.5 * z * z + shape * (
            1.0 - cube + math.log(cube)
        ):
            return 2.0 * shape * cube
