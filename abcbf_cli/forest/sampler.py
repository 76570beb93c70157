"""The sampler as Python sees it: many short chains on subsets of a table, or one long chain."""

from statistics import NormalDist

import numpy as np

from abcbf_cli.arrays import Bytes, Floats, Ints
from abcbf_cli.errors import WorkError
from abcbf_cli.forest.bins import Bins
from abcbf_cli.forest.forests import KEPT_NODE, Forests
from abcbf_cli.forest.loop import Jobs, Output, run_chains
from abcbf_cli.forest.prior import ForestPrior
from abcbf_cli.forest.state import MAX_LEAVES, allocate

STEP_WORK = 400_000_000
"""Tree updates times rows in one call of the kernel, so that Ctrl-C is heard within a moment."""

UPDATE_OVERHEAD = 1000
"""The fixed cost of a tree update, in rows."""


class Chains:
    """Independent BART chains on one binned table, each with its own rows, pool and seed.

    `rows` and `tickets` have a row per chain. Each chain's prior is calibrated on its own
    training rows, with their standard deviation as the rough sigma unless one is given.
    `changes` is the share of tree updates that change a rule, rather than add or remove one.
    """

    def __init__(
        self,
        prior: ForestPrior,
        bins: Bins,
        y: Floats,
        rows: Ints,
        tickets: Bytes,
        seeds: Ints,
        rough_sigma: float | None = None,
        *,
        changes: float = 0.0,
    ) -> None:
        responses = np.asarray(y, np.float64)[rows]
        rough_sigmas = self._scales = np.ones(len(rows))
        if prior.probit:
            shares = (responses.sum(axis=1) + 0.5) / (rows.shape[1] + 1)
            self._centres = np.array([NormalDist().inv_cdf(share) for share in shares])
        else:
            self._centres = responses.mean(axis=1)
            ranges = np.ptp(responses, axis=1)
            self._scales = np.where(ranges > 0, ranges, np.ptp(y) or 1.0)
            responses = (responses - self._centres[:, np.newaxis]) / self._scales[:, np.newaxis]
            rough = rough_sigma / self._scales if rough_sigma else responses.std(axis=1, ddof=1)
            rough_sigmas = np.maximum(rough, 1e-4)  # well above the residual's float32 rounding
        self._bins, self._model, self._trees = bins, prior.model(), prior.trees
        self._model.settings["changes"] = changes
        self._jobs = Jobs(
            np.array(seeds, np.uint64),
            np.array(rows, np.uint32, order="C"),
            np.array(responses, np.float32, order="C"),
            rough_sigmas,
            -self._centres,
            np.array(tickets, np.uint8, order="C"),
        )
        most_tickets = int(self._jobs.tickets.sum(axis=1).max())
        self.state = allocate(bins, prior.trees, rows.shape[1], most_tickets)

    def sample(self, burn_in: int, samples: int = 1, thin: int = 1) -> Forests:
        """Run each chain for `burn_in + samples` sweeps; keep every `thin`-th of the samples.

        The forests come chain by chain, and a chain's last sweep is always among them.
        """
        keep = np.zeros(burn_in + samples, np.uint8)
        keep[burn_in + (samples - 1) % thin :: thin] = 1
        step = max(1, STEP_WORK // (self._trees * (len(self.state.rows) + UPDATE_OVERHEAD)))
        together = max(1, step // len(keep))
        return Forests.concatenate(
            [
                self._run(slice(chain, chain + together), sweep, keep[sweep : sweep + step])
                for chain in range(0, len(self._centres), together)
                for sweep in range(0, len(keep), step)
            ]
        )

    def _advance(self, jobs: Jobs, first_sweep: int, keep: Bytes, output: Output) -> None:
        run_chains(self.state, self._model, self._bins, jobs, first_sweep, keep, output)

    def _run(self, chains: slice, first_sweep: int, keep: Bytes) -> Forests:
        jobs = Jobs._make(field[chains] for field in self._jobs)
        each = int(keep.sum())
        kept = each * len(jobs.seeds)
        output = Output(
            np.empty(kept * self._trees * MAX_LEAVES, KEPT_NODE),
            np.zeros(kept + 1, np.int64),
            np.empty(kept),
        )
        self._advance(jobs, first_sweep, keep, output)
        if self.state.chain["overflowed"][0]:
            raise WorkError(
                f"a tree needs more than {MAX_LEAVES} leaves, the most that the native sampler "
                "holds; use more trees or a larger min_leaf"
            )
        nodes = output.nodes[: output.ends[-1]].copy()
        last = nodes["split_depth"] < 0
        nodes["column"][last] = nodes["cut"][last] = 0  # left over from earlier trees
        scales = np.repeat(self._scales[chains], each)
        centres = np.repeat(self._centres[chains], each)
        return Forests(nodes, output.ends, centres, scales, output.sigmas * scales)


def whole_table(
    prior: ForestPrior,
    bins: Bins,
    y: Floats,
    seed: int,
    rough_sigma: float | None = None,
    *,
    changes: float = 0.0,
) -> Chains:
    """Return one chain on all rows and all variables: plain BART."""
    rows, tickets = np.arange(len(y))[np.newaxis], np.ones((1, bins.variables), np.uint8)
    seeds = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return Chains(prior, bins, y, rows, tickets, seeds, rough_sigma, changes=changes)


def least_squares_sigma(x: Floats, y: Floats) -> float | None:
    """Return the residual standard deviation of a linear fit, if there are rows enough for one."""
    if x.shape[1] + 1 >= len(y):
        return None
    gaps = np.isnan(x)
    means = np.where(gaps, 0, x).sum(axis=0) / np.maximum((~gaps).sum(axis=0), 1)
    design = np.where(gaps, 0, x - means)
    design /= np.maximum(np.abs(design).max(axis=0, initial=0), np.finfo(float).tiny)
    centred = y - y.mean()
    slopes, _, rank, _ = np.linalg.lstsq(design, centred)
    return float(np.linalg.norm(centred - design @ slopes) / np.sqrt(len(y) - rank - 1))
