"""Which move is proposed for a tree, and with what chance.

A split is lone if no other in the forest has its variable, and shared otherwise. The chances leave
out that of the new split's column and cut: those come from their prior, and cancel.
"""

from typing import Any, NamedTuple

from abcbf_cli.arrays import Records
from abcbf_cli.forest.compiler import inlined
from abcbf_cli.forest.spike.pool import (
    NO_VARIABLE,
    Pool,
    draw_member,
    draw_other_member,
    draw_outsider,
    outsiders,
    pool_size,
)
from abcbf_cli.forest.tree import count_prunable, find_prunable, is_prunable
from abcbf_cli.forest.variates import below, uniform

ADD, DELETE, STAY = 0.4, 0.4, 0.2
MOST_RESIZING = 0.7
"""The paper's bound on the share of births among additions, and of deaths among deletions."""

NOTHING, BIRTH, DEATH, REPLACE, RULE = range(5)

Move = tuple[int, int, int]
"""What is done, at which node, and the variable that it is given."""


class Site(NamedTuple):
    """A tree, and all else that the proposals for it depend on."""

    nodes: Records
    leaves: int
    pool: Pool
    rate: float
    """Births and deaths are balanced for a Poisson number of leaves with this rate."""


@inlined
def is_lone(site: Site, node: int) -> bool:
    return bool(site.pool.uses[site.nodes[node].variable] == 1)


@inlined
def count_splits(site: Site, lone: bool) -> int:
    found = 0
    for node in range(site.leaves - 1):
        found += is_lone(site, node) == lone
    return found


@inlined
def draw_split(stream: Any, site: Site, lone: bool) -> int:
    """Return one of the tree's lone splits, or one of its shared ones."""
    node, rank = -1, below(stream, count_splits(site, lone))
    while rank >= 0:
        node += 1
        rank -= is_lone(site, node) == lone
    return node


@inlined
def growth(site: Site) -> float:
    return MOST_RESIZING * min(1.0, site.rate / (site.leaves + 1))


@inlined
def shrinkage(site: Site) -> float:
    return MOST_RESIZING * min(1.0, site.leaves / site.rate)


@inlined
def birth_share(site: Site) -> float:
    """Return the chance that a variable is added by a birth, rather than by replacing another."""
    return growth(site) if count_splits(site, False) > 0 else 1.0


@inlined
def death_share(site: Site, node: int) -> float:
    """Return the chance that a lone split's variable is deleted by a death, not by replacing it."""
    if not is_prunable(site.nodes, node):
        return 0.0
    return shrinkage(site) if pool_size(site.pool) > 1 else 1.0


@inlined
def propose(stream: Any, site: Site) -> Move:
    choice = uniform(stream)
    if choice < ADD:
        return propose_addition(stream, site)
    if choice < ADD + DELETE:
        return propose_deletion(stream, site)
    return propose_stay(stream, site)


@inlined
def propose_addition(stream: Any, site: Site) -> Move:
    if outsiders(site.pool) == 0:
        return NOTHING, 0, NO_VARIABLE
    variable = draw_outsider(stream, site.pool)
    if uniform(stream) < birth_share(site):
        return BIRTH, below(stream, site.leaves), variable
    return REPLACE, draw_split(stream, site, False), variable


@inlined
def propose_deletion(stream: Any, site: Site) -> Move:
    if count_splits(site, True) == 0:
        return NOTHING, 0, NO_VARIABLE
    node = draw_split(stream, site, True)
    if uniform(stream) < death_share(site, node):
        return DEATH, node, NO_VARIABLE
    return REPLACE, node, draw_other_member(stream, site.pool, site.nodes[node].variable)


@inlined
def propose_stay(stream: Any, site: Site) -> Move:
    """Propose a move that keeps the pool, or nothing if the one that is drawn would change it."""
    choice = 2.0 * uniform(stream) - growth(site)
    if choice < 0.0 and pool_size(site.pool) > 0:
        return BIRTH, below(stream, site.leaves), draw_member(stream, site.pool)
    if site.leaves == 1:
        return NOTHING, 0, NO_VARIABLE
    if choice < shrinkage(site):
        node = find_prunable(site.nodes, below(stream, count_prunable(site.nodes, site.leaves)))
        return NOTHING if is_lone(site, node) else DEATH, node, NO_VARIABLE
    node = below(stream, site.leaves - 1)
    if below(stream, 2) == 0:
        return RULE, node, int(site.nodes[node].variable)
    return NOTHING if is_lone(site, node) else REPLACE, node, draw_member(stream, site.pool)


@inlined
def birth_chance(site: Site, variable: int) -> float:
    """Return the chance of proposing a birth on `variable`, at a given leaf."""
    if site.pool.uses[variable] == 0:
        return ADD * birth_share(site) / (site.leaves * outsiders(site.pool))
    return STAY * 0.5 * growth(site) / (site.leaves * pool_size(site.pool))


@inlined
def death_chance(site: Site, node: int) -> float:
    if is_lone(site, node):
        return DELETE * death_share(site, node) / count_splits(site, True)
    return STAY * 0.5 * shrinkage(site) / count_prunable(site.nodes, site.leaves)


@inlined
def change_chance(site: Site, node: int, variable: int) -> float:
    """Return the chance of proposing `variable` for a split; 1 if the reverse is as likely."""
    if site.pool.uses[variable] == 0:
        return ADD * (1.0 - birth_share(site)) / (count_splits(site, False) * outsiders(site.pool))
    if is_lone(site, node) and variable != site.nodes[node].variable:
        choices = count_splits(site, True) * (pool_size(site.pool) - 1)
        return DELETE * (1.0 - death_share(site, node)) / choices
    return 1.0


@inlined
def chance(site: Site, node: int, lost: int, gained: int) -> float:
    """Return the chance of the move that trades a node's split on `lost` for one on `gained`."""
    if lost == NO_VARIABLE:
        return birth_chance(site, gained)
    if gained == NO_VARIABLE:
        return death_chance(site, node)
    return change_chance(site, node, gained)
