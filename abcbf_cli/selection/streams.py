"""Random numbers that depend on the seed and a draw's number alone."""

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.seeds import derive_seed


class Streams:
    """The random numbers of a range of draws. Every array has a row per draw.

    Each purpose has its own sequence of numbers, of which draw k uses the k-th block.
    """

    def __init__(self, seed: int, numbers: range) -> None:
        self.seed, self.numbers = int(seed), numbers

    def uniforms(self, purpose: str, width: int) -> Floats:
        source = np.random.PCG64DXSM(derive_seed(self.seed, purpose))
        source.advance(self.numbers.start * width)
        return np.random.Generator(source).random((len(self.numbers), width))

    def normals(self, purpose: str, width: int) -> Floats:
        """Use the Box-Muller transform, which unlike NumPy's method takes one uniform each."""
        lengths, angles = np.hsplit(self.uniforms(purpose, width + width % 2), 2)
        lengths, angles = np.sqrt(-2 * np.log1p(-lengths)), (2 * np.pi * angles).astype(np.float32)
        return np.hstack([lengths * np.cos(angles), lengths * np.sin(angles)])[:, :width]

    def seeds(self) -> Ints:
        """Return a seed per draw, for the engine."""
        return (self.uniforms("engine", 1)[:, 0] * 2**53).astype(np.int64)


def smallest(keys: Floats, counts: Ints) -> Bools:
    """Mark, in each row of `keys`, as many of the smallest as `counts` says."""
    marked = np.zeros(keys.shape, bool)
    for row, count in enumerate(counts):
        if count:
            marked[row, keys[row].argpartition(count - 1)[:count]] = True
    return marked
