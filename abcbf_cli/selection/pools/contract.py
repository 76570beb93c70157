"""The contract of a pool prior."""

from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from pydantic import PositiveFloat

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.errors import InputError
from abcbf_cli.selection.streams import Streams, smallest
from abcbf_cli.settings import Settings, suggest


class PoolPrior(Settings):
    """A distribution of the pool's size. Given the size, all pools are equally likely.

    `prior` is the name by which a config asks for it.
    """

    prior: str
    weights: dict[str, PositiveFloat] = {}  # noqa: RUF012 - pydantic copies defaults
    """Members are then drawn one by one in proportion to these; an unnamed variable has 1."""
    always: tuple[str, ...] = ()
    """Variables that are added to every pool."""

    @abstractmethod
    def log_weights(self, n: int, p: int, trees: int) -> Floats:
        """Return, for sizes 0 to p, the log probability of one such pool, up to a constant."""

    def size_probabilities(self, n: int, p: int, trees: int) -> Floats:
        factorials = log_rising(1, p)
        logs = self.log_weights(n, p, trees) - factorials - factorials[::-1]
        weights = np.exp(logs - logs.max())
        return np.asarray(weights / weights.sum())

    def sampler(self, names: Sequence[str], n: int, trees: int) -> Callable[[Streams], Bools]:
        """Return a function that gives each draw its pool, as a mask over the variables."""
        p = len(names)
        cumulative = self.size_probabilities(n, p, trees).cumsum()[:-1]
        weights = np.ones(p)
        weights[_positions("weights", list(self.weights), names)] = list(self.weights.values())
        always = _positions("always", self.always, names)

        def draw(streams: Streams) -> Bools:
            sizes = np.searchsorted(cumulative, streams.uniforms("pool size", 1)[:, 0], "right")
            keys = streams.uniforms("pool", p)
            if self.weights:  # the first arrivals in a race of exponential clocks
                keys = -np.log1p(-keys) / weights
            pools = smallest(keys, sizes)
            pools[:, always] = True
            return pools

        return draw


def log_rising(start: float, most: int) -> Floats:
    """Return log(start (start + 1) ... (start + k - 1)) for k = 0, ..., most."""
    return np.concatenate([[0], np.log(start + np.arange(most)).cumsum()])


def _positions(key: str, wanted: Sequence[str], names: Sequence[str]) -> list[int]:
    positions = {name: position for position, name in enumerate(names)}
    for name in wanted:
        if name not in positions:
            raise InputError(f"pool.{key}: there is no variable '{name}'; {suggest(name, names)}")
    return [positions[name] for name in wanted]
