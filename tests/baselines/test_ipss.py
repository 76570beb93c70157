import sys

import numpy as np
import pytest

from abcbf_cli.baselines.ipss import Ipss
from abcbf_cli.errors import UnavailableError
from tests.baselines.problems import problem


def test_it_selects_what_the_package_does_and_leaves_the_global_generator_alone():
    package, data = pytest.importorskip("ipss"), problem(p=30)
    np.random.seed(np.random.SeedSequence(3).generate_state(1)[0])  # noqa: NPY002
    expected = package.ipss(data.x, data.y, B=5, target_fdr=0.2)["selected_features"]
    np.random.seed(0)  # noqa: NPY002
    fit = Ipss(fdr=0.2, subsamples=5).fit(data, 3)
    assert np.flatnonzero(fit.selected["q-value"]).tolist() == sorted(expected) != []
    assert np.random.random() == np.random.RandomState(0).random()  # noqa: NPY002


def test_without_the_package_it_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipss", None)
    with pytest.raises(UnavailableError, match=r"ipss is not installed; run: .* install ipss"):
        Ipss().fit(problem(), 1)
