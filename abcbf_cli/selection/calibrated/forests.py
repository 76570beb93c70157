"""The search by ABC forests, whose best draws give the chains their starts."""

from dataclasses import replace

import numpy as np

from abcbf_cli.arrays import Bools
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.calibrated._round import Table
from abcbf_cli.selection.calibrated.screening import best
from abcbf_cli.selection.calibrated.stages import Weighing
from abcbf_cli.selection.calibrated.survey import Survey
from abcbf_cli.selection.draws import Draws
from abcbf_cli.selection.engines.registry import EngineSettings
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.streams import Streams

COLUMNS = 100
"""The forests see this many of the columns that look best: the width they were made for."""
TRAIN_SHARE = 0.5
_MOST_ROWS = 3000
"""The forests only start the chains, and so need no more rows than these."""


def search(
    settings: EngineSettings,
    draws: int,
    work: Weighing,
    seed: int,
    jobs: int,
) -> ReferenceTable:
    """Run the search on a table that is weighed step by step."""
    return _search(settings, draws, work._table, work.survey, seed, jobs)


def _search(
    settings: EngineSettings, draws: int, table: Table, survey: Survey, seed: int, jobs: int
) -> ReferenceTable:
    """Run ABC draws on the residuals of the empty model, which every outcome has."""
    data, pilot = table.data, table.pilot
    rows = np.linspace(0, data.n - 1, min(data.n, _MOST_ROWS)).round().astype(int)
    ranked = best(survey.promise, COLUMNS)
    columns = np.sort(ranked)
    originals = rows if table.order is None else table.order[rows]
    narrow = Dataset(
        np.column_stack([data.x[:, each : each + 1][originals] for each in columns]),
        pilot.residuals[0, rows].clip(-4, 4),
        tuple(data.names[each] for each in columns),
        tuple(np.flatnonzero(np.isin(columns, data.categorical)).tolist()),
        cut_points=data.cut_points,
        clusters=pilot.data.take(rows).clusters,
    )
    chances = np.maximum(0.5, 1 - np.argsort(ranked) / 40)

    def pools(streams: Streams) -> Bools:
        return streams.uniforms("pool", len(columns)) < chances

    engine = settings.make_engine(narrow, narrow.x)
    sequence = Draws(narrow, seed, engine, pools, TRAIN_SHARE, pseudo_noise=False)
    drawn = sequence.table(range(draws), jobs, None)
    return replace(drawn, used=columns[drawn.used].astype(np.int32), variables=data.p)
