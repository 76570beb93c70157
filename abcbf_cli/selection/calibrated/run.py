"""One run, from a data set to its evidence. `_converge` is the algorithm."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.selection.calibrated import forests, guide
from abcbf_cli.selection.calibrated._fitted.posterior import FittedPosterior
from abcbf_cli.selection.calibrated._misfit import LEAST_GAIN, beside_remainder
from abcbf_cli.selection.calibrated._round import CHAINS, Round, Table
from abcbf_cli.selection.calibrated.evidence import DEFAULT_FDR, CalibratedEvidence
from abcbf_cli.selection.calibrated.grouping import KINSHIP, LEAST_INCLUSION
from abcbf_cli.selection.calibrated.kernel.layout import EXTRA, FEATURE, FORMS, SHAPE
from abcbf_cli.selection.calibrated.prior import entry_odds
from abcbf_cli.selection.calibrated.survey import Survey
from abcbf_cli.selection.contract import Cut
from abcbf_cli.selection.draws import Progress
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.rules import Acceptance

if TYPE_CHECKING:
    from abcbf_cli.selection.calibrated.method import Calibrated

CHAIN_DRAWS = 250
SETTLED, UNSETTLED = 0.05, 0.12
"""The chains stop if no standard error is above the first, and warn if one is above the second."""
DOUBLINGS = 2
_ROUND_DRAWS = 24
_MOST_ROUNDS = 20
_TOLERANCE = 0.01
"""The fit has converged once it moves by less than this share of the noise's variance."""

PILOTS, WHOLE_PILOTS, ANATOMY_ROWS = 4, 2, 1000
"""Not used: the rounds go on until the fit has converged."""


def weigh(
    settings: "Calibrated", data: Dataset, seed: int, jobs: int, progress: Progress | None
) -> CalibratedEvidence:
    threads, acceptance = ThreadPoolExecutor(jobs), Acceptance(keep=settings.keep)
    reach = _counter(progress, settings.draws)
    try:
        table = Table.of(data, seed, threads)
        survey = Survey.of(table.pilot, 0, threads)
        searched = forests._search(settings, settings.draws, table, survey, seed, jobs)
        accepted = acceptance.accept(searched)
        starts = np.split(accepted.used, accepted.used_counts.cumsum()[:-1])
        now = _converge(Round.first(table, table.first_candidates(survey), starts), reach)
        now = now.drawn(2 * round(CHAIN_DRAWS / 2 * settings.length))
        for doubling in range(DOUBLINGS):
            reach(1 - 1 / 4 / (doubling + 1))
            if _errors(_halves(now), _teams(now)).max() > SETTLED:
                now = now.drawn(len(now.draws[0]), keep=True)
        reach(1)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
    evidence = _evidence(now, searched, acceptance)
    _check_settled(evidence, data.names, _teams(now))
    return evidence


def _converge(now: Round, reach: Callable[[float], None]) -> Round:
    """Alternate between drawing models and refitting, until neither has anything left to do."""
    for number in range(_MOST_ROUNDS):
        reach((1 - 2 ** -(1 + number / 2)) / 2)
        now = now.drawn(_ROUND_DRAWS)
        # The first round knows nothing of an unequal spread, so the second may inherit its bias.
        is_early = number < (2 if now.table.pilot.has_unequal_spread else 1)
        # A mean of a few models is itself unsure, by about a unit for each coefficient.
        unsure = len(now.fitted) * (1 + now.width)
        if is_early or now.movement > unsure + _TOLERANCE * now.table.data.n:
            now = now.following(now.remainders, now.fitted, now.draws)
            continue
        # The fit has settled. But a column may only stand in for what the terms cannot follow.
        if not (beside := beside_remainder(now)):
            return now
        now = beside
    warnings.warn(
        f"the fit had not converged after {_MOST_ROUNDS} rounds, so a column may have been missed; "
        "look for extreme values of the target, or try another --outcome",
        AbcbfWarning,
        stacklevel=4,
    )
    return now.drawn(_ROUND_DRAWS)


def _counter(progress: Progress | None, total: int) -> Callable[[float], None]:
    """Return a function that reports the share of the work done, counted in ABC draws."""
    shown = 0

    def reach(share: float) -> None:
        nonlocal shown
        if progress and (step := int(share * total) - shown):
            progress(step)
            shown += step

    return reach


def _check_settled(evidence: CalibratedEvidence, names: Sequence[str], teams: Ints) -> None:
    """Warn if chains with one target disagree on a finding, or on a column that is in none."""
    found = [each.members for each in evidence.answer(Cut(fdr=DEFAULT_FDR)).findings or ()]
    taken = {member for members in found for member in members}
    sets = found + [
        (each,) for each in np.flatnonzero(evidence.se > SETTLED).tolist() if each not in taken
    ]
    if not sets:
        return
    shares = [evidence.posterior.draws_using(each).reshape(len(teams), -1).mean(1) for each in sets]
    errors = _errors(np.transpose(shares), teams)
    if errors.max() > UNSETTLED:
        name = names[sets[errors.argmax()][0]]
        warnings.warn(
            f"the chains have not settled: the chance for '{name}' has a "
            f"standard error of {errors.max():.2f}, so another seed may give other findings; "
            "raise --draws to run them longer",
            AbcbfWarning,
            stacklevel=4,
        )


def _halves(now: Round) -> Floats:
    """Return, for each half of each chain, the share of its draws that hold each candidate."""
    half, count = len(now.draws[0]) // 2, len(now.candidates.columns)
    return np.array(
        [guide.uses(each, count) for own in now.draws for each in (own[:half], own[half:])]
    )


def _teams(now: Round) -> Ints:
    """Number the chains' halves by their target. Longer runs bring only those of one together."""
    return np.repeat([list(now.remainders).index(each) for each in now.remainders], 2)


def _errors(halves: Floats, teams: Ints) -> Floats:
    """Return the standard errors of the means of the halves, from their spread within teams."""
    own = [halves[teams == team] for team in np.unique(teams)]
    squares = sum(len(each) * each.var(axis=0) for each in own)
    return np.asarray(np.sqrt(squares / (len(halves) - len(own)) / len(halves)))


def _evidence(now: Round, searched: ReferenceTable, acceptance: Acceptance) -> CalibratedEvidence:
    table, columns, models = now.table, now.candidates.columns, now.models
    data, seed = table.data, table.seed
    posterior = _column_draws(models, columns, data.p)
    shares, se = posterior.use_counts() / len(models), np.zeros(data.p)
    se[columns] = _errors(_halves(now), np.zeros(2 * CHAINS, int))
    # A column that no draw has is ranked by its rough odds, below all that one has.
    rough = np.exp(now.survey.log_odds.clip(-700, 0))
    inclusion = np.where(shares > 0, shares, rough / (1 + rough * len(models)))
    residuals = table.pilot.residuals[0]
    if table.order is not None:
        residuals = residuals[table.order.argsort()]
    drawn, first = np.arange(np.count_nonzero(shares)), now.remainders[0]
    diagnostics, doubtful = {"rounds": now.number + 1.0, **_acceptance_rates(now)}, columns[:0]
    if remainders := [each for each in now.remainders if each and each.share]:
        diagnostics["forest_share"] = remainders[0].share
        votes = np.mean([each.doubtful(now.candidates, LEAST_GAIN) for each in remainders], axis=0)
        doubtful = columns[votes >= 0.5]
    return CalibratedEvidence(
        searched,
        acceptance,
        posterior,
        inclusion,
        se,
        _kin(now, shares[columns] * ~np.isin(columns, data.adjust)),
        data.adjust,
        leftovers=residuals,
        fitted=FittedPosterior(data, table.order, now.candidates, models, now.target.prior, seed),
        diagnostics=diagnostics,
        doubtful=tuple(doubtful[shares[doubtful] > 0].tolist()),
        held_back=tuple(sorted(columns[list(first.likely)].tolist())) if first else (),
        entry=entry_odds(data.p - len(data.adjust), (drawn - len(data.adjust)).clip(0)),
    )


def _acceptance_rates(now: Round) -> dict[str, float]:
    """Return for each kind of move the share of its proposals that the chains accepted."""
    counts = np.sum([list(chain.moves.values()) for chain in now.chains], axis=0)
    return {
        "accepted_" + move.replace(" ", "_"): float(accepted / max(proposed, 1))
        for move, (proposed, accepted) in zip(now.chains[0].moves, counts, strict=True)
    }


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


def _kin(now: Round, shares: Floats) -> dict[int, list[int]]:
    columns, scores = now.candidates.columns, now.candidates.scores
    drawn = np.flatnonzero(shares)
    kin, others = {}, scores[drawn]
    for seed in np.flatnonzero(shares >= LEAST_INCLUSION):
        near = drawn[(np.abs(others @ scores[seed]) >= KINSHIP) & (drawn != seed)]
        kin[int(columns[seed])] = np.sort(columns[near]).tolist()
    return kin
