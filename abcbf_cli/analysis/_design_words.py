"""Say how a table's design was understood."""

from functools import partial

import numpy as np

from abcbf_cli.analysis.words import count, name_list
from abcbf_cli.arrays import Bools
from abcbf_cli.data.tables.prepare import PreparedTable
from abcbf_cli.selection.outcomes.registry import OUTCOMES


def rows_read(table: PreparedTable) -> int:
    """A row with a large frequency weight is several rows of the data set."""
    if table.data.weights is None or table.lines is None:
        return table.data.n
    return len(np.unique(table.lines))


def observations(table: PreparedTable, among: Bools | None = None) -> int:
    """Count rows, each as often as its frequency weight says."""
    weights = np.ones(table.data.n) if table.data.weights is None else table.data.weights
    return round(float(weights.sum() if among is None else weights @ among))


def events(table: PreparedTable) -> str:
    data, encoding = table.data, table.encoding
    assert data.event is not None

    total = partial(observations, table)
    told, censored = f"{count(total(data.event), 'event')} by {encoding.event}", ~data.event
    if data.competing is not None:
        told += f", {total(data.competing):,} competing ({name_list(encoding.competing)})"
        censored &= ~data.competing
    return f"{told}, {total(censored):,} censored"


def design_lines(table: PreparedTable) -> list[str]:
    data, encoding = table.data, table.encoding
    lines = list(filter(None, [OUTCOMES[data.outcome].remark(data)]))
    if data.entry is not None:
        lines.append(f"Each row is at risk from {encoding.entry} until {encoding.target}.")
    if data.strata is not None and data.kind == "matched":
        lines.append(f"Matched by {encoding.strata}: {count(data.strata.max() + 1, 'set')}.")
    elif data.strata is not None:
        hazards = count(data.strata.max() + 1, "baseline hazard")
        lines.append(f"Stratified by {encoding.strata}: {hazards}.")
    for name, codes in zip((encoding.group, *encoding.other_groups), data.groupings, strict=False):
        lines.append(f"Grouped by {name}: {count(codes.max() + 1, 'group')}.")
    if data.weights is not None:
        rows = count(observations(table), "row")
        lines.append(f"Weighted by {encoding.weights}, the table stands for {rows}.")
    if data.survey_weights is not None:
        rows = count(round(data.row_weights.sum()), "row")
        lines.append(f"Sampling weights {encoding.survey_weights}: as informative as about {rows}.")
    return lines


def design_methods(table: PreparedTable) -> list[str]:
    """Return the sentences on the design for a paper's section on methods."""
    data, encoding = table.data, table.encoding
    said = {
        "The ordered classes followed a proportional odds model.": data.kind == "ordinal",
        f"Successes out of {encoding.trials} were binomial, with overdispersion.": encoding.trials,
        f"The likelihood was conditional on the cases in each matched set of {encoding.strata}.": (
            data.kind == "matched"
        ),
        f"Each stratum of {encoding.strata} had a baseline hazard of its own.": (
            encoding.strata and data.kind == "survival"
        ),
        f"Rows were at risk only after {encoding.entry}.": encoding.entry,
        "Competing events were censored, so hazards are cause-specific.": encoding.competing,
        f"Rows had the frequency weights {encoding.weights}.": encoding.weights,
        f"Rows had the sampling weights {encoding.survey_weights}, and the evidence was discounted "
        "by the design effect.": encoding.survey_weights,
    }
    sentences = [OUTCOMES[data.outcome].remark(data), *(each for each in said if said[each])]
    for name, codes in zip((encoding.group, *encoding.other_groups), data.groupings, strict=False):
        groups = count(codes.max() + 1, "group")
        sentences.append(f"Each of the {groups} of {name} had a level of its own in the model.")
    return list(filter(None, sentences))
