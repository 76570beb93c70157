"""The comparison methods, by the name that a config gives them."""

from abcbf_cli.baselines._least_squares import LeastSquares
from abcbf_cli.baselines.bart import Bart, Dart
from abcbf_cli.baselines.boruta import Boruta
from abcbf_cli.baselines.contract import Baseline
from abcbf_cli.baselines.custom import Custom
from abcbf_cli.baselines.dynamic_trees import DynamicTrees
from abcbf_cli.baselines.ipss import Ipss
from abcbf_cli.baselines.lasso import Lasso, LassoPath
from abcbf_cli.baselines.r_bart import RBart, RDart
from abcbf_cli.baselines.random_forest import RandomForest
from abcbf_cli.baselines.rlt import Rlt
from abcbf_cli.baselines.spike_and_forests import SpikeAndForests
from abcbf_cli.baselines.susie import Susie
from abcbf_cli.errors import InputError
from abcbf_cli.settings import suggest

BASELINES: dict[str, type[Baseline]] = {
    "bart": Bart,
    "dart": Dart,
    "spike-and-forests": SpikeAndForests,
    "r-bart": RBart,
    "r-dart": RDart,
    "random-forest": RandomForest,
    "lasso": Lasso,
    "lasso-path": LassoPath,
    "least-squares": LeastSquares,
    "dynamic-trees": DynamicTrees,
    "rlt": Rlt,
    "ipss": Ipss,
    "susie": Susie,
    "boruta": Boruta,
}


def baseline_type(method: str) -> type[Baseline]:
    """Return the class for a registered name, or for a user's `package.module:function`."""
    if ":" in method:
        return Custom
    if method not in BASELINES:
        raise InputError(f"unknown baseline '{method}'; {suggest(method, BASELINES)}")
    return BASELINES[method]
