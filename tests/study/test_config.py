import contextlib
import re

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.data.paper import Friedman
from abcbf_cli.errors import InputError, UnavailableError
from abcbf_cli.study import identity, plan
from abcbf_cli.study.config import load_study, read_study
from abcbf_cli.study.document import parse
from abcbf_cli.study.store import Store
from tests.shared import ROOT

DATA = "data: {setup: friedman}\n"


def study(text, *overrides, quick=False):
    return read_study(parse(text, "c.yaml"), "c", overrides, quick)


def seeds(text):
    runs = plan.runs(Store(study(text + "folders: {simulations: absent, results: absent}")))
    return {(str(run.replicate), run.method.kind): (run.replicate.seed, run.seed) for run in runs}


def test_lists_make_grids_but_for_settings_that_are_lists():
    made = study("""
        data: {setup: [friedman, linear], p: [10, 20], sigma: 1e-1}
        abc: {trees: [5, 10], pool: {prior: fixed, theta: [0.1, 0.2]}, keep: [0.1, 0.5], count: 5}
        baselines: [lasso, {method: random-forest, rules: [bonferroni, quantile]}]
    """)
    assert [(each.source.setup, each.source.p, each.source.sigma) for each in made.problems] == [
        (setup, p, 0.1) for setup in ("friedman", "linear") for p in (10, 20)
    ]
    assert [each.label for each in made.methods] == [
        *(f"abc (trees={t}, pool.theta={theta})" for t in (5, 10) for theta in (0.1, 0.2)),
        "lasso",
        "random-forest",
    ]
    assert [rule.label for rule in made.methods[0].rules] == ["keep=0.1", "keep=0.5", "count=5"]


def test_a_method_can_be_held_to_some_problems_and_replicates():
    found = seeds("""
replicates: 3
data: {setup: friedman, p: [10, 20]}
abc: [{only: {p: 10}}, {only: {p: 20}, replicates: 1}]
""")
    assert [name for name, _ in found] == [
        "friedman (p=10), replicate 1",
        "friedman (p=20), replicate 1",
        "friedman (p=10), replicate 2",
        "friedman (p=10), replicate 3",
    ]


def test_overrides_reach_every_entry_or_one():
    text = DATA + "abc: [{trees: 5}, adaptive]\nquick: {abc.draws: 60, abc.0.trees: 2, seed: 4}"
    made = study(text, "data.p=[10, 20]", "seed=5", quick=True)
    assert [each.settings.draws for each in made.methods] == [60, 60]
    assert made.methods[0].settings.trees == 2 != made.methods[1].settings.trees
    assert (len(made.problems), made.seed, made.results.name) == (2, 5, "c-quick")
    assert study(text).methods[0].settings.trees == 5


def test_seeds_depend_on_what_a_run_is_and_on_nothing_else():
    plain = seeds(DATA + "baselines: lasso\n")
    dressed = seeds("""
replicates: 2
name: other
data: [linear, {setup: friedman, n: 500, sigma: 1.0}]
abc: {label: Mine, draws: 50, trees: 20, pool: {prior: beta-binomial}, keep: 0.5, cutoff: 0.2}
baselines: [rlt, lasso]
""")
    assert plain.items() <= dressed.items()
    assert len({seed for _, seed in dressed.values()}) == len(dressed)
    assert not set(plain.values()) & set(seeds(DATA + "seed: 2\nbaselines: lasso\n").values())


def test_seeds_are_those_of_earlier_releases_even_with_a_new_setting():
    class Later(Friedman):
        novelty: int = 3

    assert identity.data_seed(1, Later(p=10), 1) == identity.data_seed(1, Friedman(p=10), 1)
    assert seeds(DATA) == {
        ("friedman, replicate 1", "abc"): (3187327200528072429, 3417086320895648477)
    }


ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(9)
)
WIDE = list(range(20, 200))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "c.yaml: a config is keys with values"),
        ("seed: 1", "the key 'data' is missing"),
        ("dta: friedman", "line 1: dta: unknown key; did you mean 'data'?"),
        ("data: fridman", "line 1: data.setup: there is no setup 'fridman'; did you mean 'fri"),
        (
            "data:\n  setup: lls\n  sigam: 2",
            "line 3: data.sigam: unknown key; did you mean 'sigma'",
        ),
        ("data: {setup: lls, correlation: equicorelated}", "did you mean 'equicorrelated'?"),
        ("data: {setup: lls, p: []}", "data.p: an empty list"),
        ("data: {setup: lls, sigma: yes}", "data.sigma: expected a number"),
        (DATA + "abc:\n- trees: 5\n- draws: 0", "line 4: abc.1.draws: should be greater"),
        (DATA + "abc: {cutof: 0.2}", "did you mean 'cutoff'?"),
        (DATA + "abc: {keep: [0.1, 2]}", "line 2: abc.keep: should be less"),
        (DATA + "abc: {count: 2000}", "abc.count: there are only 1000 draws"),
        (DATA + "abc: {fdr: 0.1}", "only 'method: adaptive'"),
        (DATA + "abc: {pool: {prior: fixed, thta: 1}}", "no key 'thta'; did you mean 'theta'"),
        (DATA + "abc: {pool: {prior: fixd}}", "did you mean 'fixed'?"),
        (DATA + "abc: {predict: abc3}", "abc.predict: 'abc3' is not a choice"),
        (DATA + "abc: {only: {setup: fridman}}", "did you mean 'friedman'?"),
        (DATA + "abc: {label: 'T={tree}'}", "did you mean 'trees'?"),
        (DATA + "baselines: [laso]", "did you mean 'lasso'?"),
        (DATA + "baselines: [lasso, lasso]", "'lasso' is there twice"),
        (DATA + "baselines: ['absent_module:f']", "cannot import 'absent_module'"),
        (DATA + "report:\n  figures:\n  - {kind: metrics, row: p}", "line 4: report.figures.0.row"),
        (DATA + "run: {job: 2}", "did you mean 'jobs'?"),
        (DATA + "run: {slurm: {cores: 2, memory: 1GB}}", "give either 'interface'"),
        (DATA + "name: ../up", "cannot name a folder"),
        (DATA + "seed: 1\nseed: 2", "line 3: the key 'seed' is given twice"),
        (DATA + "seed: [1", "line 2: this is not valid YAML"),
        (DATA + "seed: !!python/name:os.getcwd ''", "is not allowed"),
        (DATA + "seed: &a [*a]", "limit of 20 levels"),
        ("seed: " + "[" * 600, "limit of 20 levels"),
        (ALIASES, "limit of 100,000 values"),
        (f"data: {{setup: lls, n: {WIDE}, p: {WIDE}}}", "passes the limit of 10,000"),
        (DATA + "replicates: 1000000000", "limit of 500,000 runs"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_fault_is_named_with_its_place(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        study(text)


def test_a_fault_in_an_override_is_placed_there():
    with pytest.raises(InputError, match=r"--set abc.drws=5: abc.drws: .* 'draws'"):
        study(DATA, "abc.drws=5")
    with pytest.raises(InputError, match=r"line 3: abc.draws: should be"):
        study(DATA + "quick:\n  abc.draws: -1", quick=True)


def test_a_large_file_is_refused(tmp_path):
    (tmp_path / "c.yaml").write_text(DATA + "#" * 200_000)
    with pytest.raises(InputError, match="limit of 200,000 bytes"):
        load_study(tmp_path / "c.yaml")


WORDS = st.sampled_from(
    ["setup", "method", "pool", "prior", "only", "keep", "label", "p", "lasso", "linear", "0", ""]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 30) | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)


@given(st.sampled_from(["data", "abc", "baselines", "report", "run", "quick"]), VALUES)
def test_any_section_gives_a_study_or_a_message_with_the_file(section, value):
    try:
        outcome = study(yaml.safe_dump({"data": "friedman", section: value}), quick=True).name
    except InputError as error:
        outcome = str(error)[:6]
    assert outcome in ("c", "c.yaml")


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize(
    "path", sorted((ROOT / "configs").rglob("*.yaml")), ids=lambda path: str(path.relative_to(ROOT))
)
def test_every_config_of_the_project_loads(path, quick, monkeypatch):
    def offline(self):
        raise UnavailableError("offline")

    monkeypatch.setattr("abcbf_cli.data.hiv.Hiv.files", offline)
    with contextlib.chdir(ROOT):
        made = load_study(path, quick=quick)
    assert any(method.problems for method in made.methods)


def test_text_stays_as_it_was_typed(tmp_path):
    (path := tmp_path / "t.csv").write_text("x,1.10\n1,2\n")
    words = "[010, 99:59, no, null, 1e3, 0x1F, 1_000, .inf]"
    text = f"name: 2024\ndata: {{setup: table, path: '{path}', target: 1.10, missing: {words}}}\n"
    made = study(text + "seed: 010")
    assert (made.name, made.seed, made.problems[0].source.target) == ("2024", 10, "1.10")
    assert made.problems[0].source.missing == tuple(words[1:-1].split(", "))
    assert study(text, "data.missing=[08, 1.50]").problems[0].source.missing == ("08", "1.50")
    quick = study(text + "quick: {data.missing: 007}", quick=True)
    assert quick.problems[0].source.missing == ("007",)
