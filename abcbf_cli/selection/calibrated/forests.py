"""The search by ABC forests, whose best draws give the chains their starts."""

from dataclasses import replace

import numpy as np

from abcbf_cli.arrays import Bools
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.calibrated.screening import best
from abcbf_cli.selection.calibrated.stages import Weighing
from abcbf_cli.selection.draws import Draws
from abcbf_cli.selection.engines.registry import EngineSettings
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.streams import Streams

COLUMNS = 100
"""The forests see this many of the columns that look best: the width they were made for."""
TRAIN_SHARE = 0.5


def search(
    settings: EngineSettings,
    draws: int,
    work: Weighing,
    seed: int,
    jobs: int,
) -> ReferenceTable:
    """Run ABC draws on the residuals of the empty model, which every outcome has."""
    data, rows = work.data, np.arange(work.data.n) if work.sample is None else work.sample
    ranked = work.candidates.columns[best(work.survey.promise[work.candidates.columns], COLUMNS)]
    columns = np.sort(ranked)
    originals = rows if work.order is None else work.order[rows]
    narrow = Dataset(
        np.column_stack([data.x[:, each : each + 1][originals] for each in columns]),
        work.whole.residuals[0, rows].clip(-4, 4),
        tuple(data.names[each] for each in columns),
        tuple(np.flatnonzero(np.isin(columns, data.categorical)).tolist()),
        cut_points=data.cut_points,
        clusters=work.whole.data.take(rows).clusters,
    )
    chances = np.maximum(0.5, 1 - np.argsort(ranked) / 40)

    def pools(streams: Streams) -> Bools:
        return streams.uniforms("pool", len(columns)) < chances

    engine = settings.make_engine(narrow, narrow.x)
    sequence = Draws(narrow, seed, engine, pools, TRAIN_SHARE, pseudo_noise=False)
    table = sequence.table(range(draws), jobs, None)
    return replace(table, used=columns[table.used].astype(np.int32), variables=data.p)
