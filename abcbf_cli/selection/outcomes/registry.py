"""The outcomes, by `Dataset.outcome`."""

from abcbf_cli.data.dataset import OutcomeName
from abcbf_cli.selection.outcomes._binomial import Binomial
from abcbf_cli.selection.outcomes._matched import Matched
from abcbf_cli.selection.outcomes._ordinal import Ordinal
from abcbf_cli.selection.outcomes.binary import Binary
from abcbf_cli.selection.outcomes.classes import Classes
from abcbf_cli.selection.outcomes.contract import Outcome
from abcbf_cli.selection.outcomes.count import Count
from abcbf_cli.selection.outcomes.numeric import Numeric
from abcbf_cli.selection.outcomes.survival import Survival

OUTCOMES: dict[OutcomeName, Outcome] = {
    "numeric": Numeric(),
    "binary": Binary(),
    "classes": Classes(),
    "count": Count(),
    "survival": Survival(),
    "ordinal": Ordinal(),
    "binomial": Binomial(),
    "matched": Matched(),
}
