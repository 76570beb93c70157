"""The studies that come with the project ask only for what they compute."""

import pytest

from abcbf_cli.data.hiv import CLASSES
from abcbf_cli.evaluation.labels import as_text, flatten
from abcbf_cli.report.published import lookup
from abcbf_cli.study.config import load_study
from tests.shared import ROOT

CONFIGS = sorted([*ROOT.glob("configs/paper/*.yaml"), *ROOT.glob("configs/comparison/*.yaml")])


@pytest.fixture(autouse=True)
def _local_files(tmp_path, monkeypatch):
    for group in set(CLASSES.values()):
        (tmp_path / f"{group}_DATA.txt").touch()
        (tmp_path / f"{group}_TSM.txt").touch()
    names = ("I.6.2", "I.6.2b", "I.12.1", "I.12.2")
    lines = ["equation,formula,inputs", *(f"{name},x,x:0:1" for name in names)]
    (tmp_path / "equations.csv").write_text("\n".join(lines))
    monkeypatch.setenv("HIV_DATA", str(tmp_path))
    monkeypatch.setenv("FEYNMAN_DATA", str(tmp_path))


def planned(study):
    """Yield the settings of each result, as a report sees them."""
    for method in study.methods:
        rules = [rule.settings for rule in method.rules]
        rules = rules or [{"rule": rule} for rule in getattr(method.settings, "rules", [""])]
        for problem in method.problems:
            for rule in rules:
                names = {"method": method.label, "kind": method.kind, "label": "", "problem": ""}
                settings = flatten(problem.settings | method.values | rule | names)
                yield {key: as_text(value) for key, value in settings.items()}


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_every_exhibit_has_results(path, quick):
    study = load_study(path, quick=quick)
    assert study.results.parts[:2] == ("results", "quick" if quick else path.parent.name)
    results = list(planned(study))
    for exhibit in (*study.report.figures, *study.report.tables):
        assert set(exhibit.settings_named()) <= set().union(*results)
        for key, values in exhibit.where.items():
            assert set(map(as_text, values)) & {each.get(key) for each in results}


@pytest.mark.parametrize(
    ("config", "source", "number", "count"),
    [
        ("paper/simulation", "prediction", "mse", 16 * 9),
        ("paper/simulation", "prediction", "abc2_mse", 16 * 2),
        ("paper/hiv", "hiv", "true_groups", 16 * 6),  # the random forest's rule, on one drug
        ("paper/prediction", "prediction-swapped", "abc2_mse", 18 * 2 * 2),
        ("paper/timing", "timing", "seconds", 15 * 8),
    ],
)
def test_every_published_number_is_recomputed_once(config, source, number, count):
    results = planned(load_study(ROOT / "configs" / f"{config}.yaml"))
    assert sum(lookup(source, each, number) is not None for each in results) == count
