"""The pool: the variables that the forest splits on, with the number of splits on each."""

from typing import Any, NamedTuple

import numpy as np

from abcbf_cli.arrays import Ints, Records
from abcbf_cli.forest.compiler import inlined
from abcbf_cli.forest.state import record
from abcbf_cli.forest.variates import below

NO_VARIABLE = -1

TOTALS = record(size=np.int64, splits=np.int64, trees=np.int64)


class Pool(NamedTuple):
    """A set that gains, loses and draws a variable at a cost that does not depend on p."""

    totals: Records
    order: Ints
    """All variables, the members first."""
    place: Ints
    """Per variable, where it is in `order`."""
    uses: Ints
    """Per variable, the forest's splits on it."""


def allocate_pool(variables: int) -> Pool:
    return Pool(np.zeros(1, TOTALS), *np.zeros((3, variables), np.int64))


@inlined
def empty_pool(pool: Pool) -> None:
    pool.totals[0].size, pool.totals[0].splits = 0, 0
    for variable in range(len(pool.order)):
        pool.order[variable], pool.place[variable], pool.uses[variable] = variable, variable, 0


@inlined
def pool_size(pool: Pool) -> int:
    return int(pool.totals[0].size)


@inlined
def outsiders(pool: Pool) -> int:
    return len(pool.order) - pool_size(pool)


@inlined
def draw_member(stream: Any, pool: Pool) -> int:
    return int(pool.order[below(stream, pool_size(pool))])


@inlined
def draw_other_member(stream: Any, pool: Pool, member: int) -> int:
    place = below(stream, pool_size(pool) - 1)
    return int(pool.order[place + (place >= pool.place[member])])


@inlined
def draw_outsider(stream: Any, pool: Pool) -> int:
    return int(pool.order[pool_size(pool) + below(stream, outsiders(pool))])


@inlined
def exchange(pool: Pool, lost: int, gained: int) -> None:
    """Count one split fewer on `lost` and one more on `gained`. Either may be `NO_VARIABLE`."""
    totals = pool.totals[0]
    if gained != NO_VARIABLE:
        pool.uses[gained] += 1
        totals.splits += 1
        if pool.uses[gained] == 1:
            _move_to(pool, gained, totals.size)
            totals.size += 1
    if lost != NO_VARIABLE:
        pool.uses[lost] -= 1
        totals.splits -= 1
        if pool.uses[lost] == 0:
            totals.size -= 1
            _move_to(pool, lost, totals.size)


@inlined
def _move_to(pool: Pool, variable: int, place: int) -> None:
    other, vacated = pool.order[place], pool.place[variable]
    pool.order[vacated], pool.place[other] = other, vacated
    pool.order[place], pool.place[variable] = variable, place
