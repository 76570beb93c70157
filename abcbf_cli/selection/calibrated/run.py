"""One run, from a data set to its evidence."""

import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.seeds import derive_seed
from abcbf_cli.selection.calibrated import forests, guide
from abcbf_cli.selection.calibrated._fitted.posterior import FittedPosterior
from abcbf_cli.selection.calibrated.effects import Anatomy
from abcbf_cli.selection.calibrated.evidence import DEFAULT_FDR, CalibratedEvidence
from abcbf_cli.selection.calibrated.grouping import KINSHIP, LEAST_INCLUSION
from abcbf_cli.selection.calibrated.kernel.layout import EXTRA, FEATURE, FORMS, SHAPE
from abcbf_cli.selection.calibrated.stages import CHAINS, Weighing
from abcbf_cli.selection.contract import Cut
from abcbf_cli.selection.draws import Progress
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.rules import Acceptance

if TYPE_CHECKING:
    from abcbf_cli.selection.calibrated.method import Calibrated

PILOTS = 4
WHOLE_PILOTS = 2
CHAIN_DRAWS = 250
SETTLED, UNSETTLED = 0.05, 0.12
"""The chains stop if no standard error is above the first, and warn if one is above the second."""
DOUBLINGS = 2
ANATOMY_ROWS = 1000


def weigh(
    settings: "Calibrated", data: Dataset, seed: int, jobs: int, progress: Progress | None
) -> CalibratedEvidence:
    threads, acceptance = ThreadPoolExecutor(jobs), Acceptance(keep=settings.keep)
    shown = 0

    def reach(share: float) -> None:
        """Progress is counted in ABC draws, which are a small part of the work."""
        nonlocal shown
        if progress and (step := int(share * settings.draws) - shown):
            progress(step)
            shown += step

    try:
        work = Weighing(data, seed, threads)
        searched = forests.search(settings, settings.draws, work, seed, jobs)
        accepted = acceptance.accept(searched)
        work.start_from(np.split(accepted.used, accepted.used_counts.cumsum()[:-1]))
        pilots = PILOTS + WHOLE_PILOTS * (work.pilot is not work.whole)
        for stage in range(pilots):
            reach((stage + 1) / (pilots + 1) / 2)
            if stage == PILOTS:
                work.use_all_rows()
            work.improve()
        work.aim()
        work.run(CHAIN_DRAWS // 10)
        reach(1 / 2)
        work.run(2 * round(CHAIN_DRAWS / 2 * settings.length))
        for doubling in range(DOUBLINGS):
            reach(1 - 1 / 4 / (doubling + 1))
            if _errors(work).max() > SETTLED:
                work.run(len(work.models[0]), keep=True)
        reach(1)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
    evidence = _evidence(work, searched, acceptance, seed)
    _check_settled(evidence, data.names)
    return evidence


def _check_settled(evidence: CalibratedEvidence, names: Sequence[str]) -> None:
    """Warn if the chains disagree on a finding, or on a column that is in none."""
    errors = evidence.se.copy()
    for finding in evidence.answer(Cut(fdr=DEFAULT_FDR)).findings or ():
        shares = (
            evidence.posterior.draws_using(finding.members).reshape(2 * CHAINS, -1).mean(axis=1)
        )
        errors[list(finding.members)] = 0
        errors[finding.members[0]] = shares.std(ddof=1) / np.sqrt(len(shares))
    if errors.max() > UNSETTLED:
        warnings.warn(
            f"the chains have not settled: the chance for '{names[int(errors.argmax())]}' has a "
            f"standard error of {errors.max():.2f}, so another seed may give other findings; "
            "raise --draws to run them longer",
            AbcbfWarning,
            stacklevel=4,
        )


def _errors(work: Weighing) -> Floats:
    """Return each candidate's standard error, from the spread of the chains' halves."""
    half, count = len(work.models[0]) // 2, len(work.candidates.columns)
    shares = [guide.uses(each, count) for own in work.models for each in (own[:half], own[half:])]
    return np.asarray(np.std(shares, axis=0, ddof=1) / np.sqrt(len(shares)))


def _evidence(
    work: Weighing, searched: ReferenceTable, acceptance: Acceptance, seed: int
) -> CalibratedEvidence:
    data, columns = work.data, work.candidates.columns
    models = [model for own in work.models for model in own]
    posterior = _column_draws(models, columns, data.p)
    shares, se = posterior.use_counts() / len(models), np.zeros(data.p)
    se[columns] = _errors(work)
    # A column that no draw has is ranked by its rough odds, below all that one has.
    rough = np.exp(work.survey.log_odds.clip(-700, 0))
    inclusion = np.where(shares > 0, shares, rough / (1 + rough * len(models)))
    residuals = work.pilot.residuals[0]
    if work.order is not None:
        residuals = residuals[work.order.argsort()]
    rows: Ints = np.arange(0, data.n, -(-data.n // ANATOMY_ROWS))
    if (groups := work.pilot.data.clusters) is None:
        groups = np.zeros(data.n, int)
    else:
        rows = np.arange(data.n) if work.sample is None else work.sample
    anatomy = Anatomy(
        columns,
        work.candidates.at_rows(rows).basis,
        groups[rows],
        work.target.parts.pooled.astype(bool).tolist(),
        work.chains[0],
        models,
        ~np.isin(columns, data.categorical) & (len(work.pilot.predictor) == 1),
        derive_seed(seed, "effects"),
    )
    kin = _kin(work, shares[columns] * ~np.isin(columns, data.adjust))
    fitted = FittedPosterior(data, work.order, work.candidates, models, work.target.prior, seed)
    return CalibratedEvidence(
        searched, acceptance, posterior, inclusion, se, kin, data.adjust, anatomy, residuals, fitted
    )


def _column_draws(models: Sequence[Ints], columns: Ints, variables: int) -> ReferenceTable:
    terms, sizes = np.concatenate(models), np.array([len(model) for model in models])
    mains = terms[:, SHAPE] != EXTRA
    draws = np.repeat(np.arange(len(models)), sizes)[mains]
    used = columns[terms[mains, FEATURE] // FORMS]
    return ReferenceTable(
        draw=np.arange(len(models)),
        epsilon=np.full(len(models), np.nan),
        sigma=np.full(len(models), np.nan),
        splits=sizes,
        pool_size=np.full(len(models), len(columns)),
        used_counts=np.bincount(draws, minlength=len(models)),
        used=used[np.lexsort((used, draws))].astype(np.int32),
        variables=variables,
    )


def _kin(work: Weighing, shares: Floats) -> dict[int, list[int]]:
    columns, scores = work.candidates.columns, work.candidates.scores
    drawn = np.flatnonzero(shares)
    kin, others = {}, scores[drawn]
    for seed in np.flatnonzero(shares >= LEAST_INCLUSION):
        near = drawn[(np.abs(others @ scores[seed]) >= KINSHIP) & (drawn != seed)]
        kin[int(columns[seed])] = np.sort(columns[near]).tolist()
    return kin
