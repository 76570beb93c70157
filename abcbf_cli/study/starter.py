"""The commented config that `abcbf simulate --setup` writes."""

import itertools
import re
import textwrap
from pathlib import Path
from typing import Any

import yaml

from abcbf_cli import storage
from abcbf_cli.errors import InputError
from abcbf_cli.study import config
from abcbf_cli.study.config import Study
from abcbf_cli.study.document import Document

_SHOWN = ("n", "p", "sigma", "correlation")

_TEMPLATE = """\
# A simulation study. `abcbf run {file}` runs all of it, and computes only what is new.
# Any setting of data, abc or a baseline can be a list: p: [100, 1000] makes a grid.

seed: {seed}
replicates: {replicates}

data:
{data}
abc:
  method: abc       # as published; adaptive suits narrow and very wide tables better
  draws: 1000
  trees: 20
  burn_in: 200
  # Changing the next two samples nothing again.
  keep: 0.1         # accept this share of the draws, those closest to the data
  cutoff: 0.5       # select a variable if this share of the accepted forests use it
  # predict: [abc1, abc2]

# With R there are also lasso, random-forest and more; see `abcbf doctor`.
baselines: [bart, dart]
"""


def config_for(flags: dict[str, Any]) -> tuple[Path, bool]:
    """Return a config in the current folder for these data, and whether it had to be written."""
    top: dict[str, Any] = {name: flags[name] for name in ("seed", "replicates") if name in flags}
    data = {name: value for name, value in flags.items() if name not in top}
    study = _validated(top, data)
    settings = study.problems[0].settings
    defaults = {name: settings[name] for name in _SHOWN if settings.get(name) is not None}
    shown = yaml.safe_dump({"setup": data["setup"]} | defaults | data, sort_keys=False)
    stem = re.sub(r"\W+", "-", data["setup"]).strip("-")
    numbered = (f"{stem}-{number}" for number in itertools.count(2))
    names = itertools.chain(["config", stem], numbered)
    while (path := Path(f"{next(names)}.yaml")).exists() or path.is_symlink():
        if _same_data(path, study):
            return path, False
    text = _TEMPLATE.format(
        file=path,
        seed=study.seed,
        replicates=study.problems[0].replicates,
        data=textwrap.indent(shown, "  "),
    )
    with storage.atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
    return path, True


def _validated(top: dict[str, Any], data: dict[str, Any]) -> Study:
    document = Document("abcbf simulate", top | {"data": data})
    document.places |= {(name,): f"--{name}" for name in top}
    document.places |= {("data", name): f"--{name}" for name in data}
    config.make_importable(Path.cwd())
    return config.read_study(document, "config")


def _same_data(path: Path, study: Study) -> bool:
    try:
        other = config.load_study(path)
    except (InputError, OSError):
        return False
    first, second = ([(r.key, r.seed) for r in each.replicates()] for each in (study, other))
    return first == second
